"""What an optimizer reports of its results: the best, the front and the recommendation."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.optimizer.incumbent import Incumbent
from srde_asktell.optimizer.recommendation import ResultTable, recommend
from srde_asktell.optimizer.result_sample import ResultSample
from srde_asktell.optimizer.trial import Best, FrontPoint
from srde_asktell.results.front import Front
from srde_asktell.space.space import Space
from srde_asktell.state import Stored


class Reports(Stored):
    """Keeps the results that may be reported.

    Args:
        space: The space that is searched.
        signs: For each objective, the factor that turns its values into scores, which are minimized.

    Attributes:
        incumbent: The best result, by the first objective if there are several.
        sample: The results that `recommendation` rests on.
    """

    def __init__(self, space: Space, signs: tuple[float, ...]) -> None:
        self._naming, self._signs = space.naming, signs
        self.incumbent = Incumbent(space.naming, space.box.dimension, signs[0])
        self.sample = ResultSample(len(space.low))
        self._front = Front(space.naming, signs) if len(signs) > 1 else None

    def note(self, table: ResultTable, points: Floats, scores: Floats) -> None:
        """Note results, given their points and, for each, a row of unclipped scores."""
        x, violations = table.x, table.violations
        if self._front is None:
            self.sample.note(table)
        if np.count_nonzero(legal := table.legal) < len(legal):
            x, points, scores, violations = x[legal], points[legal], scores[legal], violations[legal]
        if len(x):
            self.incumbent.note(x, points, scores[:, 0], violations)
        if self._front is not None:
            feasible = violations == 0
            self._front.note(x[feasible], scores[feasible])

    def overturn(self, violation: float) -> None:
        """Have every result so far violate by at least this much."""
        self.incumbent.overturn(violation)
        self.sample.overturn(violation)
        self._front = self._front and Front(self._naming, self._signs)

    def best(self, asked_as: str = "best") -> Best | None:
        require_one_objective(asked_as, len(self._signs))
        return self.incumbent.best

    def front(self) -> tuple[FrontPoint, ...]:
        if self._front is not None:
            return self._front.listed()
        best = self.incumbent.best
        return (FrontPoint(best.x, (best.value,), self._naming),) if best and best.feasible else ()

    def recommendation(self, space: Space) -> Best | None:
        best, table, sign = self.best("recommend()"), self.sample.table(), self._signs[0]
        if best is None or not best.feasible:
            return best
        if not np.any((table.scores == sign * best.value) & (table.x == best.x).all(axis=1)):
            own = ResultTable.of(best.x[None], np.array([sign * best.value]), None, np.zeros(1), None)
            table = ResultTable.joined([own, table])
        found = recommend(space, sign, table)
        return found and found.best


def require_one_objective(asked_as: str, count: int) -> None:
    if count > 1:
        raise ValueError(
            f"{asked_as} needs a single objective, and there are {count}: use front, which holds the best "
            "trade-offs between them"
        )
