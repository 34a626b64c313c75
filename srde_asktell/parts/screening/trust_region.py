"""The neighbourhood in which the local model is trusted."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

FIRST_RADIUS = 0.12
LARGEST_RADIUS = 0.25
# A failure shrinks the radius by the factor exp(-SHRINKING / D^SHRINKING_POWER).
SHRINKING, SHRINKING_POWER = 1.0, 1.0
# A success sets it to this many times the step, within these factors of what it was.
GROWTH, LEAST_CHANGE, MOST_CHANGE = 2.0, 0.6, 1.6
# Below this radius little is at stake, so it may shrink twice as fast.
POLISHING = 1e-3


class TrustRegion(Stored):
    """A ball about a result, which grows on successes and shrinks on failures.

    Lengths are in shares of the ranges, and leave out coarse coordinates, which have no small steps.

    Attributes:
        score: The violation and the value at the centre.
    """

    def __init__(self, box: Box) -> None:
        self._coarse = box.coarse()
        self._width = np.where(self._coarse, np.inf, box.width)
        self.dimension = max(1, int(np.count_nonzero(~self._coarse)))
        self.centre = box.from_unit(np.full(box.dimension, 0.5))
        self.score = math.inf, math.inf
        self.radius = self.first_radius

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
        least = LEAST_CHANGE if self.radius > POLISHING else LEAST_CHANGE / 2
        radius = min(max(GROWTH * step, least * self.radius), MOST_CHANGE * self.radius)
        self.move(point, score, max(radius, step / 2))

    def fail(self) -> None:
        rate = SHRINKING / self.dimension**SHRINKING_POWER * (1 if self.radius > POLISHING else 2)
        self.radius = max(self.radius * math.exp(-rate), 1e-100)

    def move(self, point: Floats, score: tuple[float, float], radius: float) -> None:
        self.centre, self.score = point.copy(), score
        self.radius = min(radius, LARGEST_RADIUS * math.sqrt(self.dimension))
