"""The referee of a run in which the solver may choose the fidelity. Its budget counts full evaluations."""

from __future__ import annotations

import math

import numpy as np

from benchmarks.objective import Objective, RunOver
from benchmarks.problem import Array, Constraints, Level, Outcome, Problem

_ROUNDING = 1e-9  # shares such as 1/52 do not add up exactly


class FidelityObjective(Objective):
    """Charges each evaluation its whole share of a full one, and scores only those at full fidelity.

    Attributes:
        spent: The cost so far. The run ends at the first evaluation that would take it past the budget.
    """

    def __init__(self, problem: Problem, budget: int, in_flight: int = 1) -> None:
        super().__init__(problem, budget, in_flight)
        assert problem.fidelity is not None
        self.fidelity = problem.fidelity
        self.spent = 0.0

    def at(self, point: Array, level: Level) -> Outcome:
        """Evaluate one point at a level. Nothing resumes: a point that was run lower is paid for anew."""
        spent = self.spent + self.fidelity.share(level)
        if self.over or spent > self.budget + _ROUNDING:
            self.over = True
            raise RunOver
        while spent > self._checkpoints[len(self._progress)] + _ROUNDING:
            self._progress.append(self._best)
        self.spent = spent
        self.evaluations += 1
        if level == self.fidelity.full:
            return self.score(point)
        return self.fidelity.evaluate(point[None], level)

    def many(self, points: Array) -> Outcome:
        """Evaluate an (n, D) array in row order at full fidelity, for a solver that knows no other."""
        values, constraints = zip(*(self.at(point, self.fidelity.full) for point in points), strict=True)
        if not self.problem.constrained:
            return Outcome(np.concatenate(values))
        return Outcome(np.concatenate(values), Constraints(*map(np.vstack, zip(*constraints, strict=True))))

    def score(self, point: Array) -> Outcome:
        """Count a point's value at full fidelity, free of charge: for an answer that a peer never ran so."""
        values, constraints = outcome = self.fidelity.in_full(point[None])
        violation = 0.0 if constraints is None else float(constraints.violations()[0])
        if not math.isnan(values[0]):
            self._best = min(self._best, (violation, float(values[0])))
        return outcome
