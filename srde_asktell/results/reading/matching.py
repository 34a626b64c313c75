"""Which trial each row of a table is the result of."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.results.labels import FORMER_INDEXES, is_id
from srde_asktell.results.problem import Problem
from srde_asktell.validation import brief, is_missing

# What a float32 or a spreadsheet may lose of a setting, as a share of it.
_ROUNDING = 1e-7


def is_same(given: Floats, planned: Floats) -> Bools:
    """NaN is a setting that was not given."""
    return np.asarray(~(np.abs(given - planned) > _ROUNDING * np.abs(planned)))


def match(
    problem: Problem,
    name: str,
    table: Any,
    keys: Mapping[str, list[Any]],
    trials: Any,
    ids: Sequence[int],
    planned: Floats,
    pending: Container[int],
) -> tuple[list[int] | None, Floats | None]:
    """For each trial its row, unless only their order says; and that row's settings, if the table has any.

    Args:
        keys: The table's columns of ids and of parameters.
        trials: As the user gave them; None if the ids are only the places of the points in a batch.
    """
    space, index = problem.space.parameters, _index_of(name, table)
    levels = (level for level in getattr(index, "names", ()) if level in space or is_id(level))
    keys = {**{level: list(index.get_level_values(level)) for level in levels}, **keys}
    for former in [keys.pop(label) for label in FORMER_INDEXES if label in keys and label not in space]:
        index = former if _whole_numbers(former) else index
    settings = {key: cells for key, cells in keys.items() if key in space or not is_id(key)}
    given = settings_of(problem, name, settings, len(ids)) if settings else None
    numbers = next((cells for key, cells in reversed(keys.items()) if key not in settings), None)
    order: list[int] | None
    numbers = numbers and (_whole_numbers(numbers) or numbers)
    if numbers is not None and (trials is not None or set(numbers) == set(ids)):
        order = _order_by_ids(name, numbers, ids)
    else:
        order = _order_by_index(name, index, trials, ids, pending)
        order = order if given is None else _order_by_settings(name, problem, given, planned, order)
    return order, given if given is None or order is None else given[order]


def _index_of(name: str, table: Any) -> Any:
    """The pandas index of a table, a column or a dict of columns; None if it has none."""
    columns = list(table.values()) if isinstance(table, Mapping) else [table]
    indexes = [None if callable(index := getattr(each, "index", None)) else index for each in columns]
    if len(indexes) > 1 and any(index is not None for index in indexes):
        pairs = zip(columns, indexes, strict=True)
        listed = [list(range(len(each)) if own is None else own) for each, own in pairs]
        if any(each != listed[0] for each in listed):
            raise ValueError(f"{name} has columns with different indexes: join them in one DataFrame")
    return next((index for index in indexes if index is not None), None)


def _order_by_ids(name: str, given: list[Any], ids: Sequence[int]) -> list[int]:
    """For each trial, its row."""
    rows = {number: row for row, number in enumerate(given)}
    if rows.keys() != set(ids):
        raise ValueError(
            f"{name} has the ids {brief(given)}: give one row for each of the trials {brief(list(ids))}"
        )
    return [rows[number] for number in ids]


def _whole_numbers(labels: list[Any]) -> list[int] | None:
    """A gap makes floats of them in pandas, and JSON makes texts."""
    texts = [str(each).removesuffix(".0") for each in labels]
    return list(map(int, texts)) if all(text.removeprefix("-").isdecimal() for text in texts) else None


def _order_by_index(
    name: str, index: Any, trials: Any, ids: Sequence[int], pending: Container[int]
) -> list[int] | None:
    """An index of whole numbers may hold the trials' ids, or their places. None if it says nothing."""
    if index is None:
        return None
    labels = _whole_numbers([each[-1] if isinstance(each, tuple) else each for each in index])
    if labels is None or len(set(labels)) < len(places := list(range(len(ids)))):
        return None
    if labels == places and type(index).__name__ == "RangeIndex":  # it was never given labels
        return None
    own = _index_of("trials", trials)
    if own is not None and list(own) == list(index):
        return places
    are_ids, are_places = set(labels) == set(ids), set(labels) == set(places)
    if not (are_ids or are_places) and all(label in pending for label in labels):
        raise ValueError(
            f"{name} has the index {brief(labels)}, which are the ids of other pending trials: give it a "
            "column or an index named id, or pass plain numbers in the order of the trials"
        )
    if np.array_equal(np.argsort(labels), np.argsort(ids)):
        return places
    if list(ids) == sorted(ids) and (are_ids or are_places):
        return [int(row) for row in np.argsort(labels)]
    if are_ids and not are_places:
        return _order_by_ids(name, labels, ids)
    if labels == sorted(labels) and not are_ids:  # what is left of a longer table
        return None
    raise ValueError(
        f"{name} has the index {brief(labels)}, which does not show whose each row is: give it a column or "
        "an index named id, or pass plain numbers in the order of the trials"
    )


def _order_by_settings(
    name: str, problem: Problem, given: Floats, planned: Floats, order: list[int] | None
) -> list[int] | None:
    """For rows with no ids, given their settings and what their index says.

    A row with settings of its own is recorded there, so the trial hardly matters if it has them all.
    """
    if is_same(given if order is None else given[order], planned).all():
        return order
    is_blank = np.isnan(given)
    has_all, columns = not is_blank.any(), np.flatnonzero(~is_blank.any(axis=0))
    if len(columns):
        ours, theirs = (np.lexsort(each[:, columns].T) for each in (planned, given))
        is_distinct = has_all or len(np.unique(planned[:, columns], axis=0)) == len(planned)
        if is_distinct and is_same(given[theirs], planned[ours]).all():
            return [int(row) for row in theirs[np.argsort(ours)]]
    if has_all and order is None and len(given) > 1:  # they may have been rounded, and then sorted
        from scipy.spatial import KDTree

        spans = np.ptp(planned, axis=0) + np.ptp(given, axis=0) + 1e-300
        nearest: list[int] = KDTree(given / spans).query(planned / spans)[1].tolist()
        if len(set(nearest)) == len(nearest):
            return nearest
    edited = given[~is_same(given, planned).all(axis=1)]
    # Rows without settings stay with their trials only if no other row shows that the table was sorted.
    is_sorted = not has_all and any(is_same(x, planned).all(axis=1).any() for x in edited)
    is_placed = has_all or not (np.isnan(edited).any() or is_sorted)
    if order is not None or len(given) == 1 or (is_placed and not problem.fidelity):
        return order
    raise ValueError(
        f"{name} has settings that are not those of the trials, and nothing else shows whose each row is: "
        "give it a column named id"
    )


def settings_of(problem: Problem, name: str, cells: Mapping[str, Sequence[Any]], count: int) -> Floats:
    """Rows like `x` from some parameters' columns, with NaN for a blank or for another parameter."""
    space = problem.space
    if unknown := [parameter for parameter in cells if parameter not in space.parameters]:
        raise ValueError(f"{name} has the parameters {brief(unknown)}, which the space lacks: remove them")
    given = np.full((count, len(space.low)), np.nan)
    for parameter, column in cells.items():
        given[:, space.naming.names.index(parameter)] = [
            np.nan if is_missing(cell) else space.measured(name, parameter, cell) for cell in column
        ]
    return given
