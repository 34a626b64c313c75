"""The line search of Davies, Swann and Campey, as explicit state: read `probe`, then `record` its score."""

from __future__ import annotations

from typing import Literal

from srde_asktell.arrays import Floats
from srde_asktell.de.population import FAILED
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

# Violation, then value: the smaller is the better.
Score = tuple[float, float]
WORST: Score = (FAILED, FAILED)

_MOST_PROBES = 50


class LineSearch(Stored):
    """Doubles its stride while that does no harm, then tries the vertex of a parabola around the best point.

    Places on the line are counted in first strides from the origin. No place is evaluated twice.
    """

    def __init__(self, box: Box, origin: Floats, score: Score, first_stride: Floats) -> None:
        self.box = box
        self.origin = origin
        self.first_stride = first_stride
        self.scores = {0.0: score}
        self.phase: Literal["forward", "backward", "expand", "halve", "vertex", "done"] = "forward"
        self.base = 0.0
        self.stride = 1.0
        self._aim(1.0)

    def record(self, score: Score) -> None:
        """Take the score of `probe`, and move it on unless the search is then done."""
        self.scores[self.place] = score
        no_worse = score <= self.scores[self.base] and score != WORST
        if self.phase == "vertex":
            self.base = self.place if no_worse else self.base
            self.phase = "done"
        elif self.phase == "halve":
            self.base = self.place if no_worse else self.base
            self._aim_at_vertex()
        elif no_worse:
            self.base, self.stride = self.place, 2 * self.stride
            self.phase = "expand" if len(self.scores) <= _MOST_PROBES else "done"
            self._aim(self.base + self.stride)
        elif self.phase == "backward":
            self._aim_at_vertex()
        else:
            self.phase, self.stride = (
                ("backward", -1.0) if self.phase == "forward" else ("halve", self.stride / 2)
            )
            self._aim(self.base + self.stride)

    def best(self) -> tuple[Floats, Score]:
        """The best point found, which is the origin unless another is strictly better."""
        if self.scores[self.base] < self.scores[0.0]:
            return self._point_at(self.base), self.scores[self.base]
        return self.origin, self.scores[0.0]

    def _aim_at_vertex(self) -> None:
        violations, values = zip(
            *(self.scores[self.base + side * self.stride] for side in (-1, 0, 1)), strict=True
        )
        curvature = values[0] - 2 * values[1] + values[2]
        if len(set(violations)) == 1 and curvature > 0:
            self.phase = "vertex"
            self._aim(self.base + self.stride * ((values[0] - values[2]) / (2 * curvature)))
        else:
            self.phase = "done"

    def _aim(self, place: float) -> None:
        if self.phase == "done":
            return
        self.place = place
        self.probe = self._point_at(place)
        if (self.probe == self._point_at(self.base)).all():  # a bound or rounding blocks the way
            if self.phase == "vertex":
                self.phase = "done"
            else:
                self.record(WORST)

    def _point_at(self, place: float) -> Floats:
        return self.box.clip(self.origin + place * self.first_stride)
