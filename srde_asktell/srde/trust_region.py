"""The neighbourhood in which the local model is trusted."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.box import Box
from srde_asktell.srde.settings import FIRST_RADIUS, GROWTH, MOST_CHANGE, REACH
from srde_asktell.state import Stored


class TrustRegion(Stored):
    """A ball about a result, which grows on successes and shrinks on failures.

    Lengths are in shares of the ranges, and leave out coarse coordinates, which have no small steps.
    """

    def __init__(self, box: Box) -> None:
        self._coarse = box.coarse()
        self._width = np.where(self._coarse, np.inf, box.width)
        self.dimension = max(1, int(np.count_nonzero(~self._coarse)))
        self.centre = box.from_unit(np.full(box.dimension, 0.5))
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
        return np.where(self.lengths(points)[:, None] > self.radius, self.to_edge(points), points)

    def to_edge(self, points: Floats) -> Floats:
        shares = self.radius / np.maximum(self.lengths(points), self.radius / 30)
        return np.where(self._coarse, points, self.centre + (points - self.centre) * shares[:, None])

    def succeed(self, point: Floats) -> None:
        step = float(self.lengths(point))
        radius = min(max(GROWTH * step, self.radius / MOST_CHANGE), MOST_CHANGE * self.radius)
        self.move(point, max(radius, step / 2))

    def fail(self) -> None:
        self.radius = max(self.radius * math.exp(-1 / self.dimension), 1e-100)

    def move(self, point: Floats, radius: float) -> None:
        self.centre, self.radius = point.copy(), min(radius, REACH * math.sqrt(self.dimension))
