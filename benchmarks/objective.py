"""The referee of one run: it counts evaluations, ends the run and records its progress."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from benchmarks.problem import SOLVED_ERROR, Array, Outcome, Problem

CHECKPOINT_COUNT = 40


class RunOver(Exception):
    """Raised through the solver once the budget is spent or the problem is solved."""


def checkpoints(budget: int) -> list[int]:
    """The log-spaced evaluation counts at which the best so far is recorded."""
    return sorted({round(count) for count in np.geomspace(1, budget, CHECKPOINT_COUNT).tolist()})


class Objective:
    """A problem as one solver sees it in one run.

    Attributes:
        in_flight: How many trials the solver must have asked for before it hears of the oldest.
        evaluations_to_target: When the error first fell to `SOLVED_ERROR`, if it did.
        over: Whether the run has ended.
        recommend: Set by a solver that has its own way to pick a point from noisy results.
    """

    def __init__(self, problem: Problem, budget: int, in_flight: int = 1) -> None:
        self.problem = problem
        self.budget = budget
        self.in_flight = in_flight
        self.evaluations = 0
        self.evaluations_to_target: int | None = None
        self._best = (math.inf, math.inf)  # violation, then value: feasibility comes first
        self._best_point: Array | None = None  # kept for noisy problems only
        self._noisy = problem.true_value is not None
        self._target = -math.inf if problem.optimum is None or self._noisy else problem.optimum + SOLVED_ERROR
        self.recommend: Callable[[], Array | None] = lambda: None
        self._checkpoints = checkpoints(budget)
        self._next_checkpoint = self._checkpoints[0]
        self._progress: list[tuple[float, float]] = []
        self.over = False

    def __call__(self, point: Array) -> float:
        """The value of one point of an unconstrained problem."""
        if self.problem.evaluate_one is None or self.over:
            return float(self.many(np.asarray(point, dtype=float)[None]).values[0])
        value = self.problem.evaluate_one(point)
        self._count(0.0, value)
        return value

    def many(self, points: Array) -> Outcome:
        """Evaluate an (n, D) array in row order; rows past the end of the run do not count."""
        if self.over:
            raise RunOver
        outcome = self.problem.evaluate(points)
        values = outcome.values
        violations = None if outcome.constraints is None else outcome.constraints.violations()
        if self.evaluations + len(values) < self._next_checkpoint and not self._noisy:
            # Nearly every batch meets neither a checkpoint nor the target: only its best counts.
            if violations is None:
                best = (0.0, float(values.min()))
            else:
                row = np.lexsort((values, violations))[0]
                best = (float(violations[row]), float(values[row]))
            if best[1] > self._target:
                self._best = min(self._best, best)
                self.evaluations += len(values)
                return outcome
        for index, value in enumerate(values.tolist()):
            if self.over:
                raise RunOver
            if self._noisy and value < self._best[1]:
                self._best_point = points[index].copy()
            self._count(0.0 if violations is None else float(violations[index]), value)
        return outcome

    def train(self, point: Array) -> Iterator[float]:
        """A point's value after each epoch. Each one taken costs an evaluation; only the last can be best."""
        assert self.problem.training is not None
        for epoch, value in enumerate(self.problem.training.curve(point).tolist(), start=1):
            self._count(0.0, value if epoch == self.problem.training.epochs else math.inf)
            yield value

    def true_errors(self) -> tuple[float | None, float | None]:
        """With noise, the true errors of the recommended point and of the one with the least value seen."""
        true_value, optimum = self.problem.true_value, self.problem.optimum or 0.0
        if true_value is None:
            return None, None
        if self._best_point is None:
            return math.inf, math.inf
        of_best = true_value(self._best_point) - optimum
        point = self.recommend()
        if point is None or np.array_equal(point, self._best_point, equal_nan=True):
            return of_best, of_best
        return true_value(point) - optimum, of_best

    def curves(self) -> tuple[list[float], list[float]]:
        """The best point's error and violation at each checkpoint; an early end carries on flat."""
        progress = self._progress + [self._best] * (len(self._checkpoints) - len(self._progress))
        optimum = self.problem.optimum or 0.0
        errors = [0.0 if value <= self._target else value - optimum for _, value in progress]
        return errors, [violation for violation, _ in progress]

    def _count(self, violation: float, value: float) -> None:
        self.evaluations += 1
        if (violation, value) < self._best and not math.isnan(value):
            self._best = (violation, value)
            if value <= self._target:
                self.evaluations_to_target = self.evaluations
                self._end()
        if self.evaluations == self._next_checkpoint:
            self._progress.append(self._best)
            if self.evaluations == self.budget:
                self._end()
            else:
                self._next_checkpoint = self._checkpoints[len(self._progress)]

    def _end(self) -> None:
        self.over = True
        if not self._noisy:  # a solver must hear the last result before it recommends
            raise RunOver
