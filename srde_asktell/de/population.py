"""Evaluated points, and how they are ranked."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats, Ints
from srde_asktell.results.violations import FAILED as FAILED
from srde_asktell.state import Stored

Rows = slice | Ints | Bools


class Population(Stored):
    """Points with their values and violations, a row for each member."""

    def __init__(self, points: Floats, values: Floats, violations: Floats) -> None:
        self.points = points
        self.values = values
        self.violations = violations

    @staticmethod
    def join(groups: Sequence[Population]) -> Population:
        return Population(
            np.concatenate([group.points for group in groups]),
            np.concatenate([group.values for group in groups]),
            np.concatenate([group.violations for group in groups]),
        )

    def joined(self, other: Population) -> Population:
        return Population(
            np.concatenate((self.points, other.points)),
            np.concatenate((self.values, other.values)),
            np.concatenate((self.violations, other.violations)),
        )

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Ints) -> Population:
        """A copy of some members."""
        return Population(self.points.take(rows, 0), self.values[rows], self.violations[rows])

    def part(self, rows: Rows) -> Population:
        """Some members, which share memory with these if `rows` is a slice."""
        return Population(self.points[rows], self.values[rows], self.violations[rows])

    def put(self, rows: Rows, members: Population) -> None:
        self.points[rows] = members.points
        self.values[rows] = members.values
        self.violations[rows] = members.violations

    def order(self, epsilon: float = 0.0) -> Ints:
        """Rows from best to worst: by violation, which counts as 0 up to `epsilon`, then by value."""
        if not np.count_nonzero(self.violations):
            return self.values.argsort(kind="stable")
        return np.lexsort((self.values, relaxed(self.violations, epsilon)))

    def best(self, count: int, epsilon: float = 0.0) -> Population:
        """A sorted copy of the best members."""
        return self.take(self.order(epsilon)[:count])

    def outranks(self, others: Population) -> bool:
        """A quick test that is true only if every member is feasible and better than all the others."""
        worst, rival = self.values.item(self.values.argmax()), others.values.item(others.values.argmin())
        return bool(worst < rival) and not np.count_nonzero(self.violations)


class Results(Population):
    """Evaluated trials, with their tickets and any constraint values that were told.

    Attributes:
        objectives: With several objectives, a row of minimized values for each result, which are `FAILED`
            where one failed and NaN where it was not measured. Either makes the result a failure; otherwise
            its value is the first. None with one objective.
        legal: Which results lie where a trial may: on the grid, within the bounds, and allowed by the known
            constraint. The others say nothing of whether their nearest legal point was tried. None if all do.
        residuals: In a fit, an array of objects: each result's vector, or None if it has none.
    """

    residuals: Any = None

    def __init__(
        self,
        points: Floats,
        values: Floats,
        violations: Floats,
        tickets: Floats,
        inequalities: Floats | None = None,
        equalities: Floats | None = None,
        objectives: Floats | None = None,
        legal: Bools | None = None,
        residuals: Any = None,
    ) -> None:
        self.points = points
        self.values = values
        self.violations = violations
        self.tickets = tickets
        self.inequalities = inequalities
        self.equalities = equalities
        self.objectives = objectives
        self.legal = legal
        if residuals is not None:
            self.residuals = residuals

    def __getitem__(self, rows: Rows) -> Results:
        return Results(
            self.points[rows],
            self.values[rows],
            self.violations[rows],
            self.tickets[rows],
            None if self.inequalities is None else self.inequalities[rows],
            None if self.equalities is None else self.equalities[rows],
            None if self.objectives is None else self.objectives[rows],
            None if self.legal is None else self.legal[rows],
            None if self.residuals is None else self.residuals[rows],
        )


def relaxed(violations: Floats, epsilon: float) -> Floats:
    return violations * (violations > epsilon) if epsilon else violations


def gains(trials: Population, values: Floats, violations: Floats, epsilon: float = 0.0) -> Floats:
    """How much each trial improves on a parent: in violation where they differ, else in value.

    A gain is 0 for a tie, and negative for a worse or a failed trial.
    """
    in_value = values - trials.values
    if not (np.count_nonzero(violations) or np.count_nonzero(trials.violations)):
        return in_value
    in_violation = relaxed(violations, epsilon) - relaxed(trials.violations, epsilon)
    return np.where(trials.values == FAILED, -1.0, np.where(in_violation == 0, in_value, in_violation))
