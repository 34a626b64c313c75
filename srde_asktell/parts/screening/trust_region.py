"""The neighbourhood in which the local model is trusted."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

# In shares of each range.
FIRST_RADIUS, LARGEST_RADIUS = 0.12, 0.25
# A failure shrinks the radius by the factor exp(-SHRINKING / D).
SHRINKING = 1.0
# A success sets it to this many times the step, within these factors of what it was.
GROWTH, LEAST_CHANGE, MOST_CHANGE = 2.0, 0.6, 1.6
# Below this radius little is at stake, so it may shrink faster.
POLISHING = 1e-3
_MOST_SLACK = 30


class TrustRegion(Stored):
    """A ball about a result, which grows on successes and shrinks on failures.

    Lengths are in shares of the ranges, and leave out coarse coordinates, which have no small steps.

    Attributes:
        score: The violation and the value at the centre.
        failures: The results in the region since the centre last moved.
    """

    def __init__(self, box: Box) -> None:
        self._coarse = box.coarse()
        self._width = np.where(self._coarse, np.inf, box.width)
        self.dimension = max(1, int(np.count_nonzero(~self._coarse)))
        self.centre = box.from_unit(np.full(box.dimension, 0.5))
        self.score = math.inf, math.inf
        self.radius = self.first_radius
        self.failures = 0

    @property
    def first_radius(self) -> float:
        return FIRST_RADIUS * math.sqrt(self.dimension)

    def lengths(self, points: Floats) -> Floats:
        """Of the steps from the centre to the points."""
        shares = (points - self.centre) / self._width
        lengths: Floats = np.sqrt(np.einsum("...i,...i->...", shares, shares))
        return lengths

    def is_near(self, point: Floats) -> bool:
        """Whether a result says something about the region. It may have been asked when that was larger."""
        same = self._coarse.all() or (point == self.centre)[self._coarse].all()
        return bool(same and self.lengths(point) <= 1.5 * self.radius)

    def pull_in(self, points: Floats) -> Floats:
        """The points, with steps longer than the radius cut short."""
        shares = self.radius / np.maximum(self.lengths(points), self.radius)
        pulled = self.centre + (points - self.centre) * shares[:, None]
        return np.where(self._coarse | (shares == 1)[:, None], points, pulled)

    def succeed(self, point: Floats, score: tuple[float, float]) -> None:
        step = float(self.lengths(point))
        least = LEAST_CHANGE if self.radius > POLISHING else LEAST_CHANGE**3
        radius = min(max(GROWTH * step, least * self.radius), MOST_CHANGE * self.radius)
        self.move(point, score, min(max(radius, step / 2), self._warranted(step)))

    def fail(self, point: Floats) -> None:
        self.failures += 1
        rate = SHRINKING / self.dimension * (1 if self.radius > POLISHING else 2)
        self.radius = max(
            min(self.radius * math.exp(-rate), self._warranted(float(self.lengths(point)))), 1e-100
        )

    def move(self, point: Floats, score: tuple[float, float], radius: float) -> None:
        self.centre, self.score = point.copy(), score
        self.failures = 0
        self.radius = min(radius, LARGEST_RADIUS * math.sqrt(self.dimension))

    def _warranted(self, step: float) -> float:
        """A step far shorter than allowed shows that the model has found the bottom."""
        return max(_MOST_SLACK * step, self.radius / 10) if step else math.inf
