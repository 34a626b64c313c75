"""Related studies, read from whatever holds them and cut down to what a search needs."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from importlib import import_module
from itertools import compress
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.results.labels import PARAMS_PREFIX, VALUE
from srde_asktell.results.reading.columns import Record, stated_directions
from srde_asktell.results.reading.cv_results import SEARCH_CV_OPENING
from srde_asktell.results.reading.known import KnownTable
from srde_asktell.space.fidelity import FIDELITY_COST
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.validation import as_result, brief, is_missing

MOST_STUDIES = 100
# Together they keep about so many results, and each between the next two numbers.
_KEPT_IN_ALL, _FEWEST_KEPT, _MOST_KEPT = 1_000, 32, 128
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class Studies(list[dict[str, Any]]):
    """As plain data. Each has `params`, with a column by name, and `scores`, which are normal by rank."""

    def sharing(self, names: Collection[str]) -> Studies:
        """Their results that have any of these parameters."""
        found = Studies()
        for study in self:
            columns = {name: column for name, column in study["params"].items() if name in names}
            kept = [any(cell is not None for cell in row) for row in zip(*columns.values(), strict=True)]
            if len(set(scores := list(compress(study["scores"], kept)))) > 1:
                params = {name: list(compress(column, kept)) for name, column in columns.items()}
                found.append({"params": params, "scores": scores})
        return found


def read_related(
    given: Any, parameters: Collection[str] | None, maximize: bool, objective: str = "value"
) -> Studies:
    """With None for the `parameters`, all are kept. The other arguments are for tables that do not say."""
    if isinstance(given, Studies):
        return given
    if not isinstance(given, list | tuple) or any(map(_is_row, given)):
        raise TypeError(
            f"related must be a list of studies, files or tables: write related=[{brief(given)}]. A setting "
            "without a result belongs in start_points"
        )
    if len(given) > MOST_STUDIES:
        raise ValueError(
            f"related has {len(given):,} studies, and the limit is {MOST_STUDIES}: pass the closest"
        )
    kept = min(max(_KEPT_IN_ALL // (len(given) or 1), _FEWEST_KEPT), _MOST_KEPT)
    studies = Studies()
    for place, source in enumerate(given):
        name = os.fspath(source) if isinstance(source, str | os.PathLike) else f"related[{place}]"
        table = KnownTable(name, _table_of(source, parameters, objective))
        studies.append(_study(name, table.records, table.labels, parameters, maximize, objective, kept))
    return studies


def plain_value(value: Any) -> Any:
    """As JSON can hold it, with any other choice by its text."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, str | bool | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return None if value is not None and is_missing(value) else _ADDRESS.sub("", repr(value))


def with_blanks_read(column: list[Any], choices: Collection[str]) -> list[Any]:
    """Many tables write the choice None as a blank. Where one writes it out, a blank is an absence."""
    blank = "None" if "None" in choices and "None" not in column else None
    return [blank if cell is None else cell for cell in column]


def normal_scores(values: Floats) -> Floats:
    """The quantiles of the normal law at their ranks, which equal values share."""
    from scipy.special import ndtri

    ordered = np.sort(values)
    ranks = ordered.searchsorted(values) + ordered.searchsorted(values, "right")
    return np.asarray(ndtri(ranks / (2 * len(values))))


def _is_row(source: Any) -> bool:
    return isinstance(source, Mapping) and any(map(is_number, source.values()))


def _table_of(source: Any, parameters: Collection[str] | None, objective: str) -> Any:
    """Files are read by layers above this one, and hosts are known by their attributes."""
    if isinstance(source, str | os.PathLike):
        if not os.path.isfile(path := os.path.expanduser(source)):
            raise FileNotFoundError(
                f"there is no file {path!r}: give related an earlier search's file, or a sheet"
            )
        if path.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")):
            return import_module("srde_asktell.sheets.loose").read_results(path, parameters, objective)
        with open(path, "rb") as file:
            if file.read(len(SEARCH_CV_OPENING)) == SEARCH_CV_OPENING:
                return import_module("srde_sklearn.checkpoint").results_in(path, None)
        source = import_module("srde_asktell.experiment.api").Experiment(path)
    if hasattr(type(source), "history"):
        return [*source.known, *source.history]
    if hasattr(source, "get_params"):
        if not hasattr(source, "cv_results_"):
            raise ValueError(f"related has {brief(source)}, which has no cv_results_: fit it first")
        main = f"mean_test_{source.refit if isinstance(source.refit, str) else 'score'}"
        return source.cv_results_ | (
            {"mean_test_score": source.cv_results_[main]} if main in source.cv_results_ else {}
        )
    if hasattr(type(source), "trials_dataframe"):
        return [
            {PARAMS_PREFIX + name: value for name, value in trial.params.items()}
            | {
                "value": trial.values,
                "state": trial.state.name,
                "maximize": source.directions[0].name == "MAXIMIZE",
            }
            for trial in source.get_trials(deepcopy=False)
        ]
    return source


def _study(
    name: str,
    records: Sequence[Record],
    labels: list[Any],
    parameters: Collection[str] | None,
    maximize: bool,
    objective: str,
    most: int,
) -> dict[str, Any]:
    prefixed = {
        label.removeprefix(PARAMS_PREFIX): label for label in labels if str(label).startswith(PARAMS_PREFIX)
    }
    columns = prefixed or {label: label for label in labels if isinstance(label, str) and label != objective}
    values = [label for label in labels if VALUE.fullmatch(str(label))]
    values = [objective] if objective in labels and len(values) != 1 else values
    if not records or len(values) != 1:
        said = f"has {len(values)} objectives" if values else f"has no results in a column named {objective}"
        raise ValueError(f"{name} {said}: a related study needs the parameters and one value")
    if not (
        shared := {own: label for own, label in columns.items() if parameters is None or own in parameters}
    ):
        raise ValueError(
            f"{name} shares no parameter with this search, as it has {brief(list(columns))}: rename them, or "
            "leave it out"
        )
    records = _of_one_level(
        [each for each in records if str(each.get("state")).lower() not in ("running", "waiting")]
    )
    sign = -1 if (stated_directions(records[0], 1) or [maximize])[0] else 1
    losses = np.array([sign * _value(name, record, values[0]) for record in records])
    if len(np.unique(losses[~np.isnan(losses)])) < 2:
        raise ValueError(f"{name} has fewer than two different results, and so says nothing: leave it out")
    losses[np.isnan(losses) | [str(record.get("feasible")) == "False" for record in records]] = np.inf
    order, scores = losses.argsort(kind="stable"), normal_scores(losses)
    # The best are kept whole, and ever fewer of the rest.
    places = np.arange(count := min(len(order), most))
    rows = order[places + ((len(order) - count) * (places / (count - 1)) ** 2).astype(int)].tolist()
    params = {
        own: [plain_value(records[row].get(label, math.nan)) for row in rows] for own, label in shared.items()
    }
    return {"params": params, "scores": scores[rows].round(3).tolist()}


def _of_one_level(records: list[Record]) -> list[Record]:
    """Levels of a fidelity need not share their units, so only the one that cost most in all is taken."""
    if not records or FIDELITY_COST not in records[0]:
        return records or [{}]
    costs = [record[FIDELITY_COST] for record in records]
    level = max(set(costs), key=lambda cost: float(cost) * costs.count(cost))
    return [record for record in records if record[FIDELITY_COST] == level]


def _value(name: str, record: Record, label: Any) -> float:
    """A pruned trial counts as failed, since it would have been poor."""
    if str(record.get("state")).lower() == "pruned":
        return math.nan
    if isinstance(cell := record.get(label), list | tuple):
        if len(cell) != 1:
            raise ValueError(
                f"{name} has {len(cell)} objectives: a related study needs the parameters and one value"
            )
        cell = cell[0]
    return cell if type(cell) is float else as_result(f"a value in {name}", cell)
