"""The best result so far."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats
from srde_asktell.de.population import FAILED, Population
from srde_asktell.optimizer.trial import Best
from srde_asktell.space.naming import Naming
from srde_asktell.state import Stored


class Incumbent(Stored):
    """Keeps the best result: feasible before infeasible, then by violation, then by score.

    A score is the value times `sign`, so that a lower one is better.
    """

    def __init__(self, naming: Naming, dimension: int, sign: float) -> None:
        self.best: Best | None = None
        self._naming = naming
        self._sign = sign
        self._best_point = np.zeros(dimension)

    def note_one(self, x: Floats, point: Floats, score: float) -> None:
        """Note a feasible result of ordinary size."""
        best = self.best
        if best is None or score < self._sign * best._value or best._violation:
            self._keep(x, point, score, 0.0)

    def note(self, x: Floats, points: Floats, scores: Floats, violations: Floats) -> None:
        best = self.best
        row = np.lexsort((scores, violations))[0] if np.count_nonzero(violations) else scores.argmin()
        score, violation = scores.item(row), violations.item(row)
        if violation < FAILED and (
            best is None or (violation, score) < (best._violation, self._sign * best._value)
        ):
            self._keep(x[row], points[row], score, violation)

    def overturn(self, violation: float) -> None:
        if (best := self.best) is not None:
            self.best = Best(best.x, best.value, max(best.violation, violation), self._naming)

    def as_population(self) -> Population:
        """The best result as a population of one, or of none."""
        score, violation = (self._sign * self.best.value, self.best.violation) if self.best else (0.0, 0.0)
        best = Population(self._best_point[None].copy(), np.clip([score], -HUGE, HUGE), np.array([violation]))
        return best.part(slice(1 if self.best else 0))

    def _keep(self, x: Floats, point: Floats, score: float, violation: float) -> None:
        if x.base is not None:  # a view would keep its whole batch alive
            x, point = x.copy(), point.copy()
            x.setflags(write=False)
        self.best = Best(x, self._sign * score, violation, self._naming)
        self._best_point = point
