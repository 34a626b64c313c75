"""The box that the core searches. Where a parameter has no bound, it grows to follow the best result."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srde_asktell.adapters import Bools, Floats
from srde_nevergrad.axes import Axes

# In sigmas either side of the initial value: the width that Nevergrad gives a bounded parameter.
_REACH = 3.0
# Sigma can be lost to rounding next to a huge initial value.
_FEWEST_FLOATS = 1e3
# A point within this share of the width from an open side presses against it.
_MARGIN = 0.1
_SCOUT_STRIDE = 3.0


class Window(NamedTuple):
    """Corners in the user's units. An axis with both bounds spans them from the start."""

    axes: Axes
    low: Floats
    high: Floats

    @staticmethod
    def first(axes: Axes) -> Window:
        start = axes.legal(axes.start)
        centre = axes.scaled(start)
        reach = np.maximum(_REACH * axes.sigma, _FEWEST_FLOATS * np.spacing(np.abs(centre)))
        low = np.minimum(axes.unscaled(centre - reach), start - axes.whole)
        high = np.maximum(axes.unscaled(centre + reach), start + axes.whole)
        low, high = np.where(axes.open, low, axes.low), np.where(axes.open, high, axes.high)
        return Window(axes, axes.legal(low), axes.legal(high))

    def holds(self, x: Floats) -> bool:
        return bool(((self.low <= x) & (x <= self.high)).all())

    def is_pressed_by(self, x: Floats) -> bool:
        """Whether x is near or past a side that could move."""
        return bool(np.any(self._pressed(x)))

    def scout(self, x: Floats) -> Floats:
        """A point further from the initial value, on the axes where x presses."""
        axes = self.axes
        start = axes.scaled(axes.legal(axes.start))
        further = axes.unscaled(start + _SCOUT_STRIDE * (axes.scaled(x) - start))
        return np.where(np.any(self._pressed(x), axis=0), further, x)

    def grown(self, x: Floats) -> Window:
        """Each side that x presses moves to a whole width beyond x."""
        axes = self.axes
        below, above = self._pressed(x)
        at, width = axes.scaled(x), self._widths(x)
        low = np.where(below, axes.unscaled(at - width), self.low)
        high = np.where(above, axes.unscaled(at + width), self.high)
        return Window(axes, low, high)

    def widened(self, factor: float) -> Window:
        """Every side that is no bound moves out by so many widths."""
        axes = self.axes
        with np.errstate(over="ignore"):
            step = factor * self.widths()
        low, high = axes.unscaled(axes.scaled(self.low) - step), axes.unscaled(axes.scaled(self.high) + step)
        return Window(axes, np.where(axes.open, low, self.low), np.where(axes.open, high, self.high))

    def widths(self) -> Floats:
        return self._widths(self.low)

    def _widths(self, x: Floats) -> Floats:
        """Of the window stretched to hold x, on the axes' scales."""
        return self.axes.scaled(np.maximum(self.high, x)) - self.axes.scaled(np.minimum(self.low, x))

    def _pressed(self, x: Floats) -> tuple[Bools, Bools]:
        axes = self.axes
        at, margin = axes.scaled(x), _MARGIN * self._widths(x)
        below = (at < axes.scaled(self.low) + margin) & (self.low > axes.legal(axes.low))
        above = (at > axes.scaled(self.high) - margin) & (self.high < axes.legal(axes.high))
        return below, above
