"""Pareto dominance, for every front in the library and its adapters. All losses are minimized."""

from __future__ import annotations

from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.validation import as_whole, brief

# So many rows are compared with the front at once, which bounds the memory.
_BLOCK = 256


def dominates(first: Floats, second: Floats) -> Bools:
    """Whether one is as good as the other in every objective, and better in one. Objectives run on axis 0."""
    return _covers(first, second) & ~_covers(second, first)


def non_dominated(losses: Any, settled: int = 0) -> Bools:
    """Return a flag for each row of a table that says whether it is on the table's Pareto front.

    A row is on it unless another is as good in every objective. Of equal rows the first is, and a row with
    NaN never is.

    Args:
        losses: A row for each result and a column for each objective. Negate those that are maximized.
        settled: The first so many rows are a front already, so they need no comparing with each other.

    Examples:
        >>> non_dominated([[1, 4], [2, 5], [3, 2]]).tolist()
        [True, False, True]
    """
    table = np.asarray(losses, dtype=float)
    if table.ndim != 2:
        raise ValueError(f"losses must have a row for each result, such as [[1, 4]]; got {brief(losses)}")
    columns, rows = np.ascontiguousarray(table.T), np.flatnonzero(~np.isnan(table).any(axis=1))
    front, rest = np.split(rows, [rows.searchsorted(as_whole("settled", settled, minimum=0))])
    for start in range(0, len(rest), _BLOCK):
        new = rest[start : start + _BLOCK]
        rivals = np.concatenate((front, new))
        ours, theirs = columns[:, new, None], columns[:, None, rivals]
        covers, covered, lag = _covers(ours, theirs), _covers(theirs, ours), new[:, None] - rivals
        beaten = np.asarray((covers & (~covered | (lag < 0))).any(axis=0))
        beaten[len(front) :] |= (covered & (~covers | (lag > 0))).any(axis=1)
        front = rivals[~beaten]
    kept = np.zeros(len(table), dtype=bool)
    kept[front] = True
    return kept


def _covers(first: Floats, second: Floats) -> Bools:
    covering: Bools = np.logical_and.reduce(first <= second)
    return covering
