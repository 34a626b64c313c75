"""The results that are analyzed."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.analysis.conditions import Condition, Dependencies, all_hold, failure_region
from srde_asktell.analysis.tables import read_table
from srde_asktell.arrays import Bools, Floats
from srde_asktell.gp.bayesian.posterior import Fitter
from srde_asktell.gp.penalties import is_penalty
from srde_asktell.optimizer.recommendation import ResultTable, widened
from srde_asktell.results.feasibility import Feasibility
from srde_asktell.results.measures import read_limits
from srde_asktell.space.naming import Naming, NamingWithGaps
from srde_asktell.space.space import Space
from srde_asktell.validation import is_missing

_ID_LABELS = "trial", "number", "id"
_BY_ROW = (
    *("rows", "x", "values", "costs", "failed", "penalized", "lacking", "legal", "feasible"),
    *("_constraints", "_violations"),
)


class Failures(NamedTuple):
    """The region that holds most failures, if any does, and the results that show it."""

    evidence: Evidence
    region: list[Condition]


class Evidence:
    """A row for each finished result, in the order given. Answers are drawn from `at_cost(1)`.

    Attributes:
        x: NaN stands for a parameter that does not apply to a result.
        values: A column for each objective; NaN throughout for a failure.
        penalized: Which of those are penalties, which say nothing of the objective.
        lacking: Which results failed or have a penalty.
        feasible: Which results have values, meet their constraints as told, and lie where a trial may.
        costs: Each result's share of a full evaluation.
        whole: The evidence of every level, of which this has the `rows`.
    """

    def __init__(
        self, table: Any, space: Space, maximize: Any, names: Sequence[str] | None, limits: Sequence[str] = ()
    ) -> None:
        reading = read_table(table, space, maximize, names)
        known, self._places, objectives, self.names, self.is_history, self.n_unfinished = reading[:6]
        self._levels, self.costs, self.has_fidelity = reading.levels, reading.costs, bool(reading.levels)
        self.whole, self.rows = self, np.arange(len(known.x))
        self.space, self.signs, self.fitter = space, np.array(objectives.signs), Fitter()
        self.x, self._records, outputs = known.x, known.records, known.outputs
        self.failed = outputs.failed
        self.values = np.where(self.failed[:, None], np.nan, outputs.columns)
        self.penalized = np.zeros(self.values.shape, dtype=bool)
        for cost in np.unique(self.costs):  # each level may have units of its own
            scores = self.signs * self.values[rows := self.costs == cost]
            self.penalized[rows] = np.column_stack([is_penalty(column) for column in scores.T])
        self.lacking: Bools = self.failed | self.penalized.any(axis=1)
        self._constraints = outputs.constraints
        self.limits = [limit for text in limits for limit in read_limits(text)]

        feasibility = Feasibility(space)
        feasibility.note(outputs)
        self._violations = feasibility.violations(outputs, is_known=True)
        self.legal = feasibility.legal(np.where(np.isnan(self.x), space.low, self.x))
        if self.is_history:
            self.legal &= np.array(
                [record.get("legal") not in (False, "False") for record in self._records], bool
            )
        self.feasible: Bools = (self._violations == 0) & self.legal

    def __len__(self) -> int:
        return len(self.x)

    @property
    def at_full(self) -> str:
        """Words to follow "results", if there may be others."""
        return " at full fidelity" if self.has_fidelity else ""

    def at_cost(self, cost: float) -> Evidence:
        """The results of one level."""
        part, rows = copy.copy(self), np.flatnonzero(self.costs == cost)
        for cached in ("naming", "dependencies"):
            vars(part).pop(cached, None)
        for name in _BY_ROW:
            if (column := getattr(self, name)) is not None:
                setattr(part, name, column[rows])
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

    def table(self, objective: int) -> ResultTable:
        scores = self.signs[objective] * self.values[:, objective]
        return ResultTable.of(self.x, scores, self._constraints, self._violations, self.legal)

    def excesses(self) -> Floats:
        """For each result, how far it lies beyond each of the `limits`; NaN where that was not measured."""
        table = np.zeros((len(self), 0)) if self._constraints is None else self._constraints
        return widened(table, len(self.limits))[:, : len(self.limits)]

    def label(self, row: int) -> str:
        """What the user calls a result."""
        record = self._records[row := self.rows.item(row)]
        ids = (
            record[label] for label in _ID_LABELS if label in record and label not in self.space.parameters
        )
        return str(next(ids, self._places[row]))

    def level(self, row: int) -> str:
        """What the user calls a result's fidelity. A blank is the full one."""
        level = self._levels[self.rows[row]] if self._levels else None
        if is_missing(level) or level == "":
            return "full"
        return f"{level:.6g}" if isinstance(level, float) else str(level)

    def failure_message(self, row: int) -> str:
        record = self._records[self.rows[row]]
        message = None if "message" in self.space.parameters else record.get("message")
        return "" if is_missing(message) else str(message)
