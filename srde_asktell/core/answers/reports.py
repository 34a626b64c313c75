"""What an optimizer reports of its results: the best, the front and the recommendation."""

from __future__ import annotations

from srde_asktell.arrays import Floats
from srde_asktell.core.answers.front import Front
from srde_asktell.core.answers.incumbent import Incumbent
from srde_asktell.core.answers.shortlist import Shortlist
from srde_asktell.core.trial import Best, FrontPoint
from srde_asktell.parts.search import Search
from srde_asktell.space.space import Space
from srde_asktell.state import Stored


class Reports(Stored):
    """Keeps the legal results that may be reported.

    Args:
        space: The space that is searched.
        signs: For each objective, the factor that turns its values into scores, which are minimized.

    Attributes:
        incumbent: The best result, by the first objective if there are several.
        shortlist: Results for `recommendation` to choose from. Only a search that estimates needs them.
    """

    def __init__(self, space: Space, signs: tuple[float, ...]) -> None:
        self._naming, self._signs = space.naming, signs
        self.incumbent = Incumbent(space.naming, space.box.dimension, signs[0])
        self.shortlist = Shortlist()
        self._front = Front(space.naming, signs) if len(signs) > 1 else None

    def note(self, x: Floats, points: Floats, scores: Floats, violations: Floats, search: Search) -> None:
        """Note results, given a row of `x`, `points` and unclipped `scores` for each."""
        self.incumbent.note(x, points, scores[:, 0], violations)
        if self._front is not None:
            feasible = violations == 0
            self._front.note(x[feasible], scores[feasible])
        elif search.has_estimate:
            feasible = violations == 0
            self.shortlist.note(x[feasible], points[feasible], scores[feasible, 0])

    def overturn(self, violation: float) -> None:
        """Have every result so far violate by at least this much."""
        self.incumbent.overturn(violation)
        self.shortlist = Shortlist()
        self._front = self._front and Front(self._naming, self._signs)

    def best(self, asked_as: str = "best") -> Best | None:
        if self._front is not None:
            raise ValueError(
                f"{asked_as} needs a single objective, and there are {len(self._signs)}: use front, which "
                "holds the best trade-offs between them"
            )
        return self.incumbent.best

    def front(self) -> tuple[FrontPoint, ...]:
        if self._front is not None:
            return self._front.listed()
        best = self.incumbent.best
        return (FrontPoint(best.x, (best.value,), self._naming),) if best and best.feasible else ()

    def recommendation(self, search: Search) -> Best | None:
        best = self.best("recommend()")
        if not search.has_estimate or (estimate := search.estimate()) is None:
            return best
        point, score = estimate
        x = self.shortlist.find(point, search.box)
        return best if x is None else Best(x, self._signs[0] * float(score), 0.0, self._naming)
