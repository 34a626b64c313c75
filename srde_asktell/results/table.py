"""The table of results that the search, the answers, the analysis and the plots all take."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats, Ints, all_between
from srde_asktell.results.labels import KINDS
from srde_asktell.results.outputs import Outputs, others, reading
from srde_asktell.results.problem import Problem
from srde_asktell.results.violations import FAILED, UNMEASURED, bounded, mean_violation

# For the constraints and for the equalities, the name of each that results have. Lists give numbers.
Labels = tuple[tuple[str, ...], ...]

_BY_ROW = "x", "values", "constraints", "equalities", "lacking", "allowed", "costs"


@dataclass(slots=True, eq=False)
class Row:
    """One result.

    Attributes:
        x: Where it was measured, like `Trial.x`, but perhaps off the grid or somewhat out of bounds.
        id: What the user calls it.
        cost: Of its level, if there is a fidelity.
        allowed: Whether it lies where the best may.
        is_known: Whether it comes from elsewhere. A NaN is then a gap, and no sign of a bad point.
        details: How its trial went, by the names in `labels.DETAILS`.
    """

    x: Floats
    outputs: Outputs
    id: Any = None
    cost: float | None = None
    allowed: bool = True
    is_known: bool = False
    notes: str | None = None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(eq=False)
class ResultTable:
    """Results of a problem. Their numbers are in arrays, and `column` gives any output or detail by name.

    Attributes:
        values: A column for each objective. NaN in any of them is a failure.
        constraints: A column for each limit and then for each constraint; None if no result has any.
        lacking: Which results lack a constraint that others have. NaN in any other result is a violation.
        allowed: As in `Row`. Here and in `lacking` and `costs`, None stands for the usual in every row.
        labels: Of the constraints that these and any earlier results have, apart from the limits.
        rows: What it was made from; none if that was arrays.
    """

    problem: Problem
    x: Floats
    values: Floats
    constraints: Floats | None = None
    equalities: Floats | None = None
    lacking: Bools | None = None
    allowed: Bools | None = None
    costs: Floats | None = None
    labels: Labels = ((), ())
    rows: Sequence[Row] = ()

    @classmethod
    def of(cls, problem: Problem, rows: Sequence[Row], labels: Labels = ((), ())) -> ResultTable:
        """The `labels` are those of earlier results."""
        count, allowed = len(rows), [row.allowed for row in rows]
        if problem.fit:  # nothing shows which measurements a bare sum was of
            allowed = [row.allowed and not problem.is_bare_sum(row.outputs) for row in rows]
        x = np.array([row.x for row in rows], dtype=float).reshape(count, len(problem.space.low))
        values = np.array([[row.outputs[name] for row in rows] for name in problem.names], dtype=float).T
        table = cls(problem, x, values, allowed=None if all(allowed) else np.array(allowed), rows=rows)
        if problem.fidelity or any(row.cost for row in rows):
            full = problem.fidelity.full if problem.fidelity else 1.0
            table.costs = np.array([row.cost or full for row in rows], dtype=float)
        blocks, lacking, names = [], [], [list(each) for each in labels]
        for kind, own in zip(KINDS, names, strict=True):
            block, flags = _block(rows, [row.outputs.get(kind) for row in rows], own, values)
            blocks.append(block)
            lacking += flags
        if problem.limits and not table.failed.all():
            excesses = np.array(
                [[limit.excess(reading(row.outputs, limit.name)) for limit in problem.limits] for row in rows]
            )
            lacking += np.flatnonzero(np.isnan(excesses).any(axis=1)).tolist()
            blocks[0] = excesses if blocks[0] is None else np.hstack([excesses, blocks[0]])
        if lacking:
            table.lacking = np.zeros(count, dtype=bool)
            table.lacking[lacking] = True
        (table.constraints, table.equalities), table.labels = blocks, tuple(map(tuple, names))
        return table

    @classmethod
    def of_arrays(
        cls, problem: Problem, x: Floats, values: Any, constraints: Any, equalities: Any, labels: Labels
    ) -> ResultTable | None:
        """The quick way for plain arrays that are shaped like the earlier results; None for anything else."""
        if type(values) is list and all(type(each) is float for each in values):
            values = np.array(values)
        arrays: list[Any] = []
        for given, width in (
            (values, problem.objectives),
            (constraints, len(labels[0])),
            (equalities, len(labels[1])),
        ):
            if given is None and not width:
                arrays.append(None)
            elif type(given) is not np.ndarray or given.dtype.kind not in "biuf":
                return None
            elif given.shape == (len(x), width) or (width == 1 and given.shape == (len(x),)):
                arrays.append(given.astype(float).reshape(len(x), width))
            else:
                return None
        return cls(problem, x, arrays[0], arrays[1], arrays[2], labels=labels)

    def extended(self, rows: Sequence[Row]) -> ResultTable:
        """With more rows. It is made anew only if they bring a new kind of column."""
        new, rows = ResultTable.of(self.problem, rows, self.labels), [*self.rows, *rows]
        columns: dict[str, Any] = {}
        for name in _BY_ROW:
            first, second = getattr(self, name), getattr(new, name)
            if name in ("lacking", "allowed") and (first is not None or second is not None):
                first, second = (each.flags(name) for each in (self, new))
            if new.labels != self.labels or np.shape(first)[1:] != np.shape(second)[1:]:
                return ResultTable.of(self.problem, rows)
            columns[name] = None if first is None or second is None else np.concatenate([first, second])
        return replace(self, rows=rows, **columns)

    def take(self, places: Ints | Bools) -> ResultTable:
        arrays: dict[str, Any] = {
            name: array[places] for name in _BY_ROW if (array := getattr(self, name)) is not None
        }
        rows = [self.rows[place] for place in np.arange(len(self))[places].tolist()] if self.rows else ()
        return replace(self, rows=rows, **arrays)

    def __len__(self) -> int:
        return len(self.x)

    def flags(self, name: str) -> Bools:
        """`lacking` or `allowed`, with a flag for each row in any case."""
        flags: Bools | None = getattr(self, name)
        return np.full(len(self), name == "allowed") if flags is None else flags

    def column(self, name: str) -> list[Any]:
        """Of a detail or an output, with None where a result lacks it."""
        return [row.details.get(name, row.outputs.get(name)) for row in self.rows]

    def setting(self, place: int) -> Floats:
        """The read-only `x` of a result that is allowed, without any rounding error in a value on a grid."""
        space = self.problem.space
        x: Floats = self.x[place].copy() if space.is_plain else space.locate(self.x[[place]])[0][0]
        x.setflags(write=False)
        return x

    def others(self, place: int) -> dict[str, Any]:
        """The outputs of one result that are neither objectives nor constraints."""
        return others(self.problem, self.rows[place].outputs) if self.rows else {}

    @cached_property
    def is_known(self) -> Bools:
        return np.array([row.is_known for row in self.rows], dtype=bool)

    @cached_property
    def is_ordinary(self) -> bool:
        """Whether it has results, and all may be answers and are of usual size. That saves work."""
        is_usual = self.allowed is None and self.costs is None and self.lacking is None
        return is_usual and len(self.x) > 0 and all_between(-HUGE, self.values, HUGE)

    @cached_property
    def failed(self) -> Bools:
        return np.asarray(np.isnan(self.values).any(axis=1))

    @cached_property
    def scores(self) -> Floats:
        """The values as they are minimized, with NaN throughout for a failure."""
        signs = self.problem.signs
        scores = self.values * signs if -1 in signs else self.values
        return scores if self.is_ordinary else np.where(self.failed[:, None], np.nan, scores)

    @cached_property
    def shares(self) -> Floats:
        """What each cost, in full evaluations."""
        fidelity = self.problem.fidelity
        return np.ones(len(self)) if self.costs is None else self.costs / (fidelity.full if fidelity else 1)

    @cached_property
    def violations(self) -> Floats:
        """The verdict on each result, which is 0 if it is feasible. Nothing else judges constraints."""
        if self.lacking is None:
            violations = mean_violation(len(self.x), bounded(self.constraints), bounded(self.equalities))
        else:
            blocks, gaps = (self.constraints, self.equalities), self.lacking[:, None]
            measured = (
                None if each is None else np.where(gaps & np.isnan(each), 0.0, each) for each in blocks
            )
            violations = np.maximum(
                mean_violation(len(self.x), *map(bounded, measured)), UNMEASURED * self.lacking
            )
        if not self.is_ordinary:
            violations[self.failed] = FAILED
        return violations

    @cached_property
    def eligible(self) -> Bools:
        """Which results may be an answer: those that are allowed, at full fidelity and no failures."""
        eligible: Bools = ~self.failed & self.flags("allowed") & (self.shares == 1)
        return eligible

    def best_so_far(self) -> Floats:
        """After each result, the best feasible value of the first objective; NaN until there is one."""
        scores = np.where(self.eligible & (self.violations == 0), self.scores[:, 0], np.nan)
        return np.asarray(np.fmin.accumulate(scores) * self.problem.signs[0])


def _block(
    rows: Sequence[Row], cells: list[Any], names: list[str], values: Floats
) -> tuple[Floats | None, list[int]]:
    """One kind of constraint as an array, and the rows that lack some. The `names` gain any new ones.

    An empty list says that none applies. A failure or an infinite penalty may have any constraints, and shows
    nothing of what is measured.
    """
    if cells.count(None) == len(cells):
        return None, list(range(len(cells))) if names else []
    for place, cell in enumerate(cells):
        if cell and (type(cell) is dict or len(cell) > len(names)):
            cells[place] = _placed(cell, names if np.isfinite(values[place]).all() else [*names])
    width, n_named, lacking = max(len(cell or ()) for cell in cells), len(names), []
    for place, (row, cell) in enumerate(zip(rows, cells, strict=True)):
        if cell == []:
            cells[place] = [0.0] * width
            continue
        cell = cell or []
        if len(cell) < n_named or None in cell or (row.is_known and any(map(math.isnan, cell))):
            lacking.append(place)
        if len(cell) < width or not cell:
            cells[place] = cell + [math.nan if at < n_named else 0.0 for at in range(len(cell), width)]
    return np.array(cells, dtype=float).reshape(len(cells), width), lacking


def _placed(cell: list[float] | dict[str, float], names: list[str]) -> list[Any]:
    """The numbers in the order of the names, with None for gaps. A name may take the place of a number."""
    if isinstance(cell, list):
        unused = (name for name in map(str, itertools.count(len(names))) if name not in names)
        names += list(itertools.islice(unused, max(0, len(cell) - len(names))))
        return cell
    for name in [name for name in cell if name not in names]:
        numbered = (place for place, each in enumerate(names) if each.isdigit() and each not in cell)
        place = len(names) if name.isdigit() else next(numbered, len(names))
        names[place : place + 1] = [name]
    return [cell.get(name) for name in names]
