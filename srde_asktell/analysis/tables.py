"""A user's table of results, read for an analysis."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.analysis.conditions import Dependencies
from srde_asktell.arrays import Floats
from srde_asktell.results.known_results import KnownResults, as_records, is_cheap, is_unfinished, read_known
from srde_asktell.results.objectives import Objectives
from srde_asktell.results.result_columns import (
    HISTORY_PREFIX,
    ResultColumns,
    Row,
    stated_directions,
    value_columns,
)
from srde_asktell.results.warnings import warn_of_unused_results
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST
from srde_asktell.space.space import Space
from srde_asktell.validation import as_list, is_single


class Reading(NamedTuple):
    """What was made of a table.

    Attributes:
        places: Of each result's row in the table.
        is_history: Whether a search wrote the table, so that its rows are in the order that they came.
        n_unfinished: The rows that were left out, as their trials were pruned or are still running.
        levels: Each result's fidelity, or None if the table has no such thing.
        costs: Each result's share of a full evaluation.
    """

    results: KnownResults
    places: list[int]
    objectives: Objectives
    names: list[str]
    is_history: bool
    n_unfinished: int
    levels: list[Any] | None
    costs: Floats


def read_table(table: Any, space: Space, maximize: Any, names: Sequence[str] | None) -> Reading:
    listed = None if names is None else as_list("names", names, "a list with a name for each objective")
    records = _with_value_columns(as_records("table", table), listed or [], space)
    labels = list({label: None for record in records for label in record if label not in space.parameters})
    is_history = any(str(label).startswith(HISTORY_PREFIX) for label in labels)
    objectives = _objectives(records, labels, maximize, listed)
    blanks = _blanks(labels, space)
    has_fidelity = FIDELITY_COST in labels
    if FIDELITY in labels and not (has_fidelity or is_history):
        raise ValueError(
            "table has a column 'fidelity': add 'fidelity_cost' with each row's share of a full evaluation, "
            "or keep only the full results and remove it"
        )
    # With these columns, cheap results would be left out.
    hidden = (FIDELITY, FIDELITY_COST) if has_fidelity else ()
    finished = {
        place: blanks | {label: cell for label, cell in record.items() if label not in hidden}
        for place, record in enumerate(records)
        if not (is_history and is_unfinished(record))
    }
    results = read_known("table", list(finished.values()), space, objectives, may_have_gaps=True)
    place_of = {id(record): place for place, record in finished.items()}
    if not is_history and (forgotten := _forgotten(results, space)):
        unused = {why: [place_of[id(each)] for each in rows] for why, rows in forgotten.items()}
        warn_of_unused_results("table", len(records), unused)
        left_out = {id(each) for rows in forgotten.values() for each in rows}
        whole = [record for record in results.records if id(record) not in left_out]
        results = read_known("table", whole, space, objectives, may_have_gaps=True)
    places, n_unfinished = [place_of[id(each)] for each in results.records], len(records) - len(finished)
    rows, names = [records[place] for place in places], _names(listed, objectives.count)
    levels = [row.get(FIDELITY, row.get(FIDELITY_COST)) for row in rows] if has_fidelity else None
    costs = np.array([float(row[FIDELITY_COST]) if has_fidelity and is_cheap(row) else 1.0 for row in rows])
    return Reading(results, places, objectives, names, is_history, n_unfinished, levels, costs)


def _with_value_columns(records: list[Row], names: list[Any], space: Space) -> list[Row]:
    """Columns that are called by the objectives' names hold their values."""
    labels = [label for label in (records[0] if records else ()) if label not in space.parameters]
    if not names or ResultColumns(labels).value_labels or not all(name in labels for name in names):
        return records
    renamed = dict(zip(names, value_columns(len(names)), strict=True))
    return [{renamed.get(label, label): cell for label, cell in record.items()} for record in records]


def _blanks(labels: list[Any], space: Space) -> dict[Any, Any]:
    """A blank for each parameter of a history, which may have applied to no finished trial."""
    return {
        label: None
        for name, parameter in space.parameters.items()
        if (label := HISTORY_PREFIX + name) in labels and None not in getattr(parameter, "choices", ())
    }


def _forgotten(results: KnownResults, space: Space) -> dict[str, list[Row]]:
    """The rows with a blank that no other parameter explains, by the reason to give."""
    succeeded, forgotten = ~results.outputs.failed, {}
    for place in sorted(Dependencies(space, results.x[succeeded]).optional):
        rows = np.flatnonzero(lacking := succeeded & np.isnan(results.x[:, place])).tolist()
        succeeded &= ~lacking
        if rows:
            forgotten[f"{space.naming.names[place]} is missing"] = [results.records[row] for row in rows]
    return forgotten


def _objectives(records: list[Row], labels: list[Any], maximize: Any, names: list[Any] | None) -> Objectives:
    """As many as the table has values. Our own histories know their directions."""
    columns = ResultColumns(labels)
    if records:
        cells = (columns.value(record) for record in records)
        count = max(Counter(1 if is_single(cell) else len(cell) for cell in cells))
    else:
        count = len(maximize) if maximize is not None and not is_single(maximize) else len(names or [None])
    if maximize is None:
        if {"number", "state"} <= set(labels):
            warnings.warn(
                "Optuna's table does not say which values are better, so lower ones are taken to be: pass "
                "maximize=True or maximize=False, or give the study to srde_optuna.analyze",
                stacklevel=5,
            )
        first = records[0] if records else {}
        maximize = stated_directions({label: first.get(label) for label in labels}, count) or False
    return Objectives(count, maximize)


def _names(names: list[Any] | None, count: int) -> list[str]:
    if names is None:
        return value_columns(count)
    listed = [str(name) for name in names]
    if len(set(listed)) != len(listed) or len(listed) != count:
        raise ValueError(f"names is {listed}: give a different name to each of the {count} objectives")
    return listed
