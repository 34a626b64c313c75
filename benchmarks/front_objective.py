"""The referee of a run with several objectives, which is scored by hypervolume."""

from __future__ import annotations

import math

import moocore
import numpy as np

from benchmarks.objective import Objective, RunOver, checkpoints
from benchmarks.problem import Array, FrontScale, Outcome, Problem

REFERENCE = 1.1


def front_error(values: Array, scale: FrontScale) -> float:
    """The share of the box between the ideal and the reference point that no row of values dominates.

    Sets that dominate none of it score between 1 and 2, by their distance from it.
    """
    if not len(values):
        return math.inf
    scaled = (values - scale.ideal) / (scale.nadir - scale.ideal) / REFERENCE
    distance = float(np.linalg.norm(np.maximum(scaled - 1, 0), axis=1).min())
    if distance:
        return 1 + distance / (1 + distance)
    return 1 - float(moocore.hypervolume(scaled, ref=np.ones(scaled.shape[1])))


class FrontObjective(Objective):
    """Keeps every result: a run is scored by all its feasible ones, whichever the solver itself kept."""

    def __init__(self, problem: Problem, budget: int, in_flight: int = 1) -> None:
        super().__init__(problem, budget, in_flight)
        self._values = np.full((budget, problem.objectives), math.nan)
        self._violations = np.full(budget, math.inf)

    def many(self, points: Array) -> Outcome:
        """Evaluate an (n, D) array in row order; rows past the end of the run do not count."""
        if self.over:
            raise RunOver
        values, constraints = outcome = self.problem.evaluate(points[: self.budget - self.evaluations])
        rows = slice(self.evaluations, self.evaluations + len(values))
        self._values[rows] = values
        self._violations[rows] = 0.0 if constraints is None else constraints.violations()
        self.evaluations += len(values)
        if self.evaluations == self.budget:
            self._end()
        return outcome

    def curves(self) -> tuple[list[float], list[float]]:
        """The front's error, and the least violation, at each checkpoint."""
        scale, counts = self.problem.front_scale, checkpoints(self.budget)
        assert scale is not None
        usable = (self._violations == 0) & np.isfinite(self._values).all(axis=1)
        errors = [front_error(self._values[:count][usable[:count]], scale) for count in counts]
        return errors, [float(self._violations[:count].min()) for count in counts]
