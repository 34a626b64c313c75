"""The results that are analyzed, read from a table."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from srde_asktell.analysis.conditions import Dependencies
from srde_asktell.arrays import Bools, Floats
from srde_asktell.core.answers.recommendation import ResultTable
from srde_asktell.core.feasibility import Feasibility
from srde_asktell.core.told.known_results import as_records, is_unfinished, read_known
from srde_asktell.core.told.objectives import Objectives
from srde_asktell.core.told.result_columns import HISTORY_PREFIX, ResultColumns, Row
from srde_asktell.space.naming import Naming
from srde_asktell.space.space import Space
from srde_asktell.surrogate.estimation.response import Fitter
from srde_asktell.validation import as_list, is_missing, is_single

_ID_LABELS = "trial", "number", "id"


class _NamingWithGaps(Naming):
    def params(self, x: Floats) -> dict[str, Any]:
        named = super().params(np.nan_to_num(x))
        for place in np.flatnonzero(np.isnan(x)).tolist():
            del named[self.names[place]]
        return named


class Evidence:
    """A row for each finished result, in the order given.

    Attributes:
        x: NaN stands for a parameter that does not apply to a result.
        values: A column for each objective; NaN throughout for a failure.
        feasible: Which results have values, meet their constraints as told, and lie where a trial may.
        n_unfinished: The rows that were left out, as their trials were pruned or are still running.
    """

    def __init__(self, table: Any, space: Space, maximize: Any, names: Sequence[str] | None) -> None:
        records = as_records("table", table)
        labels = list(
            {label: None for record in records for label in record if label not in space.parameters}
        )
        is_history = any(str(label).startswith(HISTORY_PREFIX) for label in labels)
        finished = [record for record in records if not (is_history and is_unfinished(record))]
        self.space, self.n_unfinished = space, len(records) - len(finished)
        self.fitter = Fitter()
        objectives = _objectives(records, labels, maximize, names)
        self.signs, self.names = np.array(objectives.signs), _names(names, objectives.count)
        if is_history:  # a parameter may have applied to none of the finished trials
            finished[:1] = [_with_gaps_named(first, labels, space) for first in finished[:1]]
        known = read_known("table", finished, space, objectives, may_have_gaps=True)
        self.x, self._records, outputs = known.x, known.records, known.outputs
        self.failed = outputs.failed
        self.values = np.where(self.failed[:, None], np.nan, outputs.columns)
        self._constraints = outputs.constraints

        feasibility = Feasibility(space)
        feasibility.note(outputs)
        self._violations = feasibility.violations(outputs, is_known=True)
        self.legal = feasibility.legal(np.where(np.isnan(self.x), space.low, self.x))
        if is_history:
            self.legal &= np.array(
                [record.get("legal") not in (False, "False") for record in self._records], bool
            )
        self.feasible: Bools = (self._violations == 0) & self.legal

    def __len__(self) -> int:
        return len(self.x)

    @cached_property
    def naming(self) -> Naming:
        space = self.space
        return _NamingWithGaps(space.parameters) if np.isnan(self.x[~self.failed]).any() else space.naming

    @cached_property
    def dependencies(self) -> Dependencies:
        return Dependencies(self.space, self.x[~self.failed])

    def table(self, objective: int) -> ResultTable:
        scores = self.signs[objective] * self.values[:, objective]
        return ResultTable.of(self.x, scores, self._constraints, self._violations, self.legal)

    def label(self, row: int) -> str:
        """What the user calls a result."""
        record = self._records[row]
        ids = (
            record[label] for label in _ID_LABELS if label in record and label not in self.space.parameters
        )
        return str(next(ids, row))

    def failure_message(self, row: int) -> str:
        message = None if "message" in self.space.parameters else self._records[row].get("message")
        return "" if is_missing(message) else str(message)


def _with_gaps_named(record: Row, labels: list[Any], space: Space) -> Row:
    """The record with a blank for each of the table's parameters that it lacks, unless that is a choice."""
    blanks = {
        label: None
        for name, parameter in space.parameters.items()
        if (label := HISTORY_PREFIX + name) in labels and None not in getattr(parameter, "choices", ())
    }
    return blanks | dict(record)


def _objectives(
    records: list[Row], labels: list[Any], maximize: Any, names: Sequence[str] | None
) -> Objectives:
    """As many as the table has values. A history knows their directions."""
    columns = ResultColumns(labels)
    if records:
        cells = (columns.value(record) for record in records)
        count = max(Counter(1 if is_single(cell) else len(cell) for cell in cells))
    else:
        count = len(maximize) if maximize is not None and not is_single(maximize) else len(names or [None])
    if maximize is None:
        stems = ["maximize"] if count == 1 else [f"maximize_{place}" for place in range(count)]
        first = records[0] if records else {}
        maximize = [stem in labels and str(first.get(stem)).lower() in ("true", "1") for stem in stems]
    return Objectives(count, maximize)


def _names(names: Sequence[str] | None, count: int) -> list[str]:
    if names is None:
        return ["value"] if count == 1 else [f"value_{place}" for place in range(count)]
    listed = [str(name) for name in as_list("names", names, "a list with a name for each objective")]
    if len(set(listed)) != len(listed) or len(listed) != count:
        raise ValueError(f"names is {listed}: give a different name to each of the {count} objectives")
    return listed
