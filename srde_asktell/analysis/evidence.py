"""The results that are analyzed."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from srde_asktell.analysis.conditions import Condition, Dependencies, all_hold, failure_region
from srde_asktell.arrays import Bools, Floats, Ints
from srde_asktell.gp.bayesian.posterior import Fitter
from srde_asktell.gp.penalties import is_penalty
from srde_asktell.results.table import ResultTable
from srde_asktell.space.fidelity import FIDELITY
from srde_asktell.space.naming import Naming, NamingWithGaps
from srde_asktell.validation import is_missing


class Failures(NamedTuple):
    """The region that holds most failures, if any does, and the results that show it."""

    evidence: Evidence
    region: list[Condition]


class Evidence:
    """A table of results, and what every analysis asks of it. Answers are drawn from `at_cost(1)`.

    Args:
        names: What the objectives are called.
        is_history: Whether a search made the table, so that its rows are in the order that they came.
        n_unfinished: How many trials it leaves out, as they were pruned or are still running.

    Attributes:
        x: NaN stands for a parameter that does not apply to a result.
        values: A column for each objective; NaN throughout for a failure.
        penalized: Which of those are penalties, which say nothing of the objective.
        lacking: Which results failed or have a penalty.
        feasible: Which results have values, meet their constraints as told, and lie where a trial may.
        costs: Each result's share of a full evaluation.
        whole: The evidence of every level, of which this has the `rows`.
    """

    def __init__(self, table: ResultTable, names: list[str], is_history: bool, n_unfinished: int = 0) -> None:
        self.table, self.names, self.is_history, self.n_unfinished = table, names, is_history, n_unfinished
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

    def at_cost(self, cost: float) -> Evidence:
        """The results of one level."""
        rows = np.flatnonzero(self.costs == cost)
        part = Evidence(self.table.take(rows), self.names, self.is_history, self.n_unfinished)
        part.whole, part.rows, part.fitter = self, rows, self.fitter
        return part

    @cached_property
    def naming(self) -> Naming:
        space = self.space
        return NamingWithGaps(space.parameters) if np.isnan(self.x[~self.failed]).any() else space.naming

    @cached_property
    def dependencies(self) -> Dependencies:
        return Dependencies(self.space, self.x[~self.failed])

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
