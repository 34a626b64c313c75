"""The results that are analyzed."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from srde_asktell.analysis.conditions import Dependencies
from srde_asktell.analysis.tables import read_table
from srde_asktell.arrays import HUGE, Bools, Floats
from srde_asktell.core.answers.recommendation import ResultTable, widened
from srde_asktell.core.feasibility import Feasibility
from srde_asktell.core.told.measures import read_limits
from srde_asktell.space.naming import Naming, NamingWithGaps
from srde_asktell.space.space import Space
from srde_asktell.surrogate.estimation.response import Fitter
from srde_asktell.validation import is_missing

_ID_LABELS = "trial", "number", "id"
_PENALTY_GAP = 999


class Evidence:
    """A row for each finished result, in the order given.

    Attributes:
        x: NaN stands for a parameter that does not apply to a result.
        values: A column for each objective; NaN throughout for a failure.
        penalized: Which of those are penalties, which say nothing of the objective.
        lacking: Which results failed or have a penalty.
        feasible: Which results have values, meet their constraints as told, and lie where a trial may.
    """

    def __init__(
        self, table: Any, space: Space, maximize: Any, names: Sequence[str] | None, limits: Sequence[str] = ()
    ) -> None:
        known, self._places, objectives, self.names, self.is_history, self.n_unfinished = read_table(
            table, space, maximize, names
        )
        self.space, self.signs, self.fitter = space, np.array(objectives.signs), Fitter()
        self.x, self._records, outputs = known.x, known.records, known.outputs
        self.failed = outputs.failed
        self.values = np.where(self.failed[:, None], np.nan, outputs.columns)
        self.penalized = np.column_stack([_penalties(scores) for scores in (self.signs * self.values).T])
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

    @cached_property
    def naming(self) -> Naming:
        space = self.space
        return NamingWithGaps(space.parameters) if np.isnan(self.x[~self.failed]).any() else space.naming

    @cached_property
    def dependencies(self) -> Dependencies:
        return Dependencies(self.space, self.x[~self.failed])

    def table(self, objective: int) -> ResultTable:
        scores = self.signs[objective] * self.values[:, objective]
        return ResultTable.of(self.x, scores, self._constraints, self._violations, self.legal)

    def excesses(self) -> Floats:
        """For each result, how far it lies beyond each of the `limits`; NaN where that was not measured."""
        table = np.zeros((len(self), 0)) if self._constraints is None else self._constraints
        return widened(table, len(self.limits))[:, : len(self.limits)]

    def label(self, row: int) -> str:
        """What the user calls a result."""
        record = self._records[row]
        ids = (
            record[label] for label in _ID_LABELS if label in record and label not in self.space.parameters
        )
        return str(next(ids, self._places[row]))

    def failure_message(self, row: int) -> str:
        message = None if "message" in self.space.parameters else self._records[row].get("message")
        return "" if is_missing(message) else str(message)


def _penalties(scores: Floats) -> Bools:
    """Infinite scores, and those such as 1e9 that a function gives in place of a value."""
    worst = scores[scores < HUGE].max(initial=0.0)
    others = np.unique(scores[(scores > -HUGE) & (scores <= worst / 2)])
    is_apart = len(others) > 2 and worst / _PENALTY_GAP >= np.abs(others).max(initial=1.0)
    is_chosen = np.count_nonzero(scores > worst / 2) > 1 or worst == float(f"{worst:.1g}")
    return scores > worst / 2 if is_apart and is_chosen else scores >= HUGE
