"""The region that an algorithm searches."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats, Rng
from srde_asktell.state import Stored

_FINE_GRID = 32
# The luck with which stochastic rounding goes to the nearest value.
NEAREST = 0.5


class Axis(NamedTuple):
    """One coordinate, in the user's units. A step of 0 means continuous."""

    low: float
    high: float
    step: float = 0
    log: bool = False
    categorical: bool = False


class Box(Stored):
    """Bounds of the coordinates, which are values or their logarithms, and the grids of discrete ones.

    A grid reaches half a step past its first and last value, so that the ends get whole cells.
    Methods take one point or an array of them.
    """

    def __init__(self, axes: Sequence[Axis]) -> None:
        self.dimension = len(axes)
        self.first, self.last, self.step, log, categorical = np.array(axes, dtype=float).T.copy()
        self.logarithmic = np.flatnonzero(log)
        self.categorical = np.flatnonzero(categorical)
        self.discrete = np.flatnonzero(self.step)
        self._grid = first, last, step = tuple(
            row[self.discrete] for row in (self.first, self.last, self.step)
        )
        self._last_cells = np.rint((last - first) / step)
        self.levels = self._last_cells + 1
        below: Floats = self.step.copy()
        below[self.logarithmic] = np.minimum(self.step, self.first)[self.logarithmic]
        self.low = self.from_values(self.first - below / 2)
        self.high = self.from_values(self.last + self.step / 2)
        # exp(log(v)) may fall short of v. Past this margin it does not, so the ends can be reached.
        margin = 4 * np.spacing(np.maximum(np.maximum(-self.low, self.high), 1)) * log
        self.low -= margin
        self.high += margin
        self.width = self.high - self.low
        # Numbers between these are inside on every axis, which is quick to test.
        self.common_low, self.common_high = float(self.low.max()), float(self.high.min())

    def coarse(self) -> Bools:
        """Which coordinates are categories or have too few values to pass for continuous."""
        coarse = np.zeros(self.dimension, dtype=bool)
        coarse[self.discrete] = self.levels < _FINE_GRID
        coarse[self.categorical] = True
        return coarse

    def is_plain(self) -> bool:
        """Whether every coordinate is a float on a linear scale."""
        return not len(self.discrete) and not len(self.logarithmic)

    def uniform(self, count: int, rng: Rng) -> Floats:
        return self.from_unit(rng.random((count, self.dimension)))

    def from_unit(self, fractions: Floats) -> Floats:
        return np.minimum(self.low + self.width * fractions, self.high)

    def clip(self, points: Floats) -> Floats:
        return np.minimum(np.maximum(points, self.low), self.high)

    def from_values(self, values: Floats) -> Floats:
        return self._on_log_axes(np.log, values)

    def to_values(self, points: Floats) -> Floats:
        """Values in the user's units, on their grids."""
        return self.round_values(self._unrounded(points))

    def round_values(self, values: Floats) -> Floats:
        """Move values in the user's units to their grids, in place."""
        if len(self.discrete):
            values.T[self.discrete] = self._grid_values(self._nearest_cells(values)).T
        return values

    def cells(self, points: Floats) -> Floats:
        """The position on its grid, from 0, of each discrete coordinate."""
        return self._nearest_cells(self._unrounded(points))

    def at_cells(self, points: Floats, cells: Floats) -> Floats:
        """The points with their discrete coordinates moved to the given grid positions."""
        values = self._unrounded(points)
        values[..., self.discrete] = self._grid_values(cells.clip(0, self._last_cells))
        moved = points.copy()
        moved[..., self.discrete] = self.from_values(values)[..., self.discrete]
        return moved

    def snap(self, points: Floats, luck: Floats | float = NEAREST) -> Floats:
        """Round to the grids, stochastically if `luck` is uniform in [0, 1) for each discrete coordinate."""
        if not len(self.discrete):
            return points
        offsets = 0.999 * (luck - NEAREST)  # short of half a step, so that a value on its grid stays there
        return self.at_cells(points, self._nearest_cells(self._unrounded(points), offsets))

    def _unrounded(self, points: Floats) -> Floats:
        return self._on_log_axes(np.exp, points)

    def _on_log_axes(self, function: np.ufunc, numbers: Floats) -> Floats:
        mapped = numbers.copy()
        if len(self.logarithmic):
            mapped.T[self.logarithmic] = function(numbers.T[self.logarithmic])
        return mapped

    def _nearest_cells(self, values: Floats, offsets: Floats | float = 0.0) -> Floats:
        first, _, step = self._grid
        steps = (values.take(self.discrete, -1) - first) / step
        cells: Floats = np.minimum(np.maximum(np.rint(steps + offsets), 0.0), self._last_cells)
        return cells + 0.0  # no -0.0

    def _grid_values(self, cells: Floats) -> Floats:
        first, last, step = self._grid
        values: Floats = np.where(cells == self._last_cells, last, first + cells * step)  # 49 * (1 / 49) < 1
        return values
