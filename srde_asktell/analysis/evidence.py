"""The results that are analyzed."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.analysis.conditions import Condition, Dependencies, all_hold, failure_region
from srde_asktell.analysis.rules import Rules
from srde_asktell.arrays import HUGE, Bools, Floats, Ints
from srde_asktell.gp.bayesian.posterior import Fitter
from srde_asktell.gp.penalties import is_penalty
from srde_asktell.results.front import distinct
from srde_asktell.results.table import ResultTable
from srde_asktell.space.fidelity import FIDELITY
from srde_asktell.space.naming import Naming, NamingWithGaps
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.validation import is_missing

_ENOUGH, _ENOUGH_PER_PARAMETER = 30, 10
_LARGEST_GRID = 100_000
_QUICK = 0.05  # seconds


class Failures(NamedTuple):
    """The region that holds most failures, if any does, and the results that show it."""

    evidence: Evidence
    region: list[Condition]


class Readings(NamedTuple):
    """What a model is fitted to, with a row for each result.

    Attributes:
        scores: The values times their `sign`, so that low is good.
        errors: How much lower and how much higher each may be, if it is a pruned trial's estimate; else 0.
    """

    x: Floats
    scores: Floats
    errors: Floats
    feasible: Bools
    sign: float

    def take(self, rows: Bools) -> Readings:
        return Readings(self.x[rows], self.scores[rows], self.errors[rows], self.feasible[rows], self.sign)


class Unfinished(NamedTuple):
    """The trials that were pruned or are still running, and the estimates that some have."""

    n_trials: int = 0
    estimates: Readings | None = None


class Evidence:
    """A table of results, and what every analysis asks of it. Answers are drawn from `at_cost(1)`.

    Args:
        names: What the objectives are called.
        rules: What a setting must keep to.

    Attributes:
        x: NaN stands for a parameter that does not apply to a result.
        values: A column for each objective; NaN throughout for a failure.
        penalized: Which of those are penalties, which say nothing of the objective.
        lacking: Which results failed or have a penalty.
        feasible: Which results have values, meet their constraints as told, and lie where a trial may.
        costs: Each result's share of a full evaluation.
        whole: The evidence of every level, of which this has the `rows`.
    """

    def __init__(self, table: ResultTable, names: list[str], rules: Rules, unfinished: Unfinished) -> None:
        self.table, self.names, self.rules, self.unfinished = table, names, rules, unfinished
        self.whole, self.fitter = self, Fitter()
        self.rows: Ints = np.arange(len(table))
        self.space, self.limits = table.problem.space, table.problem.limits
        self.signs, self.has_fidelity = np.array(table.problem.signs), table.costs is not None
        self.x, self.values, self.costs, self.failed = (
            table.x,
            table.scores * self.signs,
            table.shares,
            table.failed,
        )
        self.penalized = np.zeros(self.values.shape, dtype=bool)
        for cost in np.unique(self.costs):  # each level may have units of its own
            scores = table.scores[rows := self.costs == cost]
            self.penalized[rows] = np.column_stack([is_penalty(column) for column in scores.T])
        self.lacking: Bools = self.failed | self.penalized.any(axis=1)
        self.allowed = table.flags("allowed")
        self.feasible: Bools = (table.violations == 0) & self.allowed

    def __len__(self) -> int:
        return len(self.x)

    @property
    def at_full(self) -> str:
        """Words to follow "results", if there may be others."""
        return " at full fidelity" if self.has_fidelity else ""

    @property
    def is_constrained(self) -> bool:
        """Whether there are rules, or a result has broken a limit or a constraint."""
        return bool(self.rules or self.table.violations[~self.failed].any())

    def at_cost(self, cost: float) -> Evidence:
        """The results of one level."""
        rows = np.flatnonzero(self.costs == cost)
        part = Evidence(self.table.take(rows), self.names, self.rules, self.unfinished)
        part.whole, part.rows, part.fitter = self, rows, self.fitter
        return part

    @cached_property
    def naming(self) -> Naming:
        space = self.space
        return NamingWithGaps(space.parameters) if np.isnan(self.x[~self.failed]).any() else space.naming

    @cached_property
    def dependencies(self) -> Dependencies:
        estimates = self.unfinished.estimates
        return Dependencies(
            self.space, np.vstack([self.x[~self.failed], *[each.x for each in [estimates] if each]])
        )

    @cached_property
    def is_exhausted(self) -> bool:
        """Whether the space is a grid, and every setting that its rules allow has been tried."""
        box, tried = self.space.box, self.x[self.allowed]
        if len(box.discrete) < box.dimension or np.log(box.levels).sum() > math.log(_LARGEST_GRID):
            return False
        cells = np.indices(box.levels.astype(np.intp).tolist(), float).reshape(box.dimension, -1).T
        grid = self.dependencies.applied(
            self.space.decode(box.at_cells(np.tile(box.low, (len(cells), 1)), cells))
        )
        of_grid, of_tried = np.split(distinct(np.vstack([grid, tried])), [len(grid)])
        return not any(self.rules.allow(each[None])[0] for each in grid[~np.isin(of_grid, of_tried)])

    def of_objective(self, objective: int) -> Readings:
        """Failures and penalties say nothing of it."""
        sign = self.signs.item(objective)
        scores = np.where(self.penalized[:, objective], np.nan, sign * self.values[:, objective])
        readings, estimates = self.readings(scores, sign), self.unfinished.estimates
        if estimates is None or not len(readings.x):
            return readings
        pairs: Any = zip(readings[:-1], estimates[:-1], strict=True)
        return Readings._make([*(np.concatenate([own, more]) for own, more in pairs), sign])

    def readings(self, scores: Floats, sign: float) -> Readings:
        """The finite ones. Those far outside a range that was narrowed count until enough lie inside it."""
        rows = np.flatnonzero(np.abs(scores) < HUGE)
        is_far = (self.space.too_far(x := self.x[rows]) & ~np.isnan(x)).any(axis=1)
        if is_far.any():
            gaps = np.nansum(np.abs(x - x.clip(self.space.low, self.space.high)) / _spans(x), axis=1) * is_far
            most = max(np.count_nonzero(~is_far), _ENOUGH + _ENOUGH_PER_PARAMETER * len(self.space.free))
            rows = rows[gaps <= np.sort(gaps)[:most][-1]]
        return Readings(self.x[rows], scores[rows], np.zeros((len(rows), 2)), self.feasible[rows], sign)

    @cached_property
    def seconds(self) -> Floats:
        """How long each trial took. NaN unless it was timed as it ran, and all NaN if all were quick."""
        seconds = np.full(len(self), np.nan)
        for place, row in enumerate(self.table.rows):
            times: list[Any] = [row.details.get(name) for name in ("worker", "started", "finished")]
            if all(map(is_number, times)):
                seconds[place] = times[2] - times[1]
        return seconds if np.fmax.reduce(seconds, initial=0.0) > _QUICK else seconds * np.nan

    def failures(self) -> Failures:
        """Cheap trials may fail for reasons of their own, so they count only if full ones do not object."""
        whole, region = self.whole, failure_region(self.space, self.x, self.lacking)
        if not region and len(whole) > len(self):
            wider = failure_region(self.space, whole.x, whole.lacking)
            if self.lacking[all_hold(wider, self.x)].all():
                return Failures(whole, wider)
        return Failures(self, region)

    def excesses(self) -> Floats:
        """For each result, how far it lies beyond each of the `limits`; NaN where that was not measured."""
        block, count = self.table.constraints, len(self.limits)
        return np.full((len(self), count), np.nan) if block is None else block[:, :count]

    def label(self, row: int) -> str:
        """What the user calls a result."""
        return str(self.table.rows[row].id)

    def level(self, row: int) -> str:
        """What the user calls a result's fidelity. A blank is the full one."""
        result, fidelity = self.table.rows[row], self.table.problem.fidelity
        level = fidelity.level(result.cost) if fidelity and result.cost else result.details.get(FIDELITY)
        return "full" if is_missing(level) else f"{level:.6g}" if isinstance(level, float) else str(level)

    def failure_message(self, row: int) -> str:
        message = self.table.rows[row].details.get("message")
        return "" if is_missing(message) else str(message)


def _spans(x: Floats) -> Floats:
    spans: Floats = np.fmax(np.fmax.reduce(x) - np.fmin.reduce(x), 1e-300)
    return spans
