"""What an optimizer remembers in order to answer: the best result, the front and a sample."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats
from srde_asktell.de.population import Population
from srde_asktell.optimizer.recommendation import modelled_constraints, recommended
from srde_asktell.optimizer.result_sample import ResultSample
from srde_asktell.results.answers import Best, FrontPoint, best_place
from srde_asktell.results.front import Front, front_of_one
from srde_asktell.results.problem import Problem
from srde_asktell.results.table import ResultTable
from srde_asktell.results.violations import UNMEASURED
from srde_asktell.state import Stored


class Reports(Stored):
    """Keeps the results that may be reported.

    Attributes:
        best: Feasible before infeasible, then by violation, then by the first objective.
        sample: The results that `recommendation` rests on.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, self._sign = problem, problem.signs[0]
        self.best: Best | None = None
        self._best_point = np.zeros(problem.space.box.dimension)
        self.sample = ResultSample(len(problem.space.low))
        self._front = Front(problem.objectives) if problem.objectives > 1 else None

    def note_one(self, x: Floats, point: Floats, score: float) -> None:
        """Note a feasible result of ordinary size."""
        self.sample.note_one(x, score)
        best = self.best
        if best is None or score < self._sign * best._value or best._violation:
            self._keep(x, point, score, 0.0)

    def note_many(self, x: Floats, points: Floats, scores: Floats) -> None:
        """Likewise for several."""
        self.sample.note(x, scores)
        best, score = self.best, scores.item(place := scores.argmin())
        if best is None or score < self._sign * best._value or best._violation:
            self._keep(x[place], points[place], score, 0.0)

    def note(self, table: ResultTable, points: Floats) -> None:
        if not table.is_ordinary:
            kept = ~table.failed & (table.shares == 1)
            table, points = table.take(kept), points[kept]
        scores, violations = table.scores[:, 0], table.violations
        if self._front is None:
            self.sample.note(table.x, scores, violations, modelled_constraints(table), table.allowed)
        else:
            self._front.note(table)
        if (place := best_place(table)) is not None:
            best, score, violation = self.best, scores.item(place), violations.item(place)
            if best is None or (violation, score) < (best._violation, self._sign * best._value):
                self._keep(table.setting(place), points[place].copy(), score, violation)

    def overturn(self) -> None:
        """Every result so far turns out to lack a constraint."""
        if (best := self.best) is not None:
            self.best = Best(best.x, best.value, max(best.violation, UNMEASURED), best._naming)
        self.sample.overturn(UNMEASURED)
        self._front = self._front and Front(self._problem.objectives)

    def best_as_population(self) -> Population:
        """A population of one, or of none."""
        score, violation = (self._sign * self.best.value, self.best.violation) if self.best else (0.0, 0.0)
        best = Population(self._best_point[None].copy(), np.clip([score], -HUGE, HUGE), np.array([violation]))
        return best.part(slice(1 if self.best else 0))

    def front(self) -> tuple[FrontPoint, ...]:
        return front_of_one(self.best) if self._front is None else self._front.listed()

    def recommendation(self) -> Best | None:
        self._problem.require_one_objective("recommend()")
        if self.best is None or not self.best.feasible:
            return self.best
        return recommended(self.sample.table(self._problem, self.best))

    def _keep(self, x: Floats, point: Floats, score: float, violation: float) -> None:
        if x.base is not None:  # a view would keep its whole batch alive
            x, point = x.copy(), point.copy()
            x.setflags(write=False)
        self.best, self._best_point = Best(x, self._sign * score, violation, self._problem.naming), point
