"""Output warping: values and constraints on scales that a smooth model can fit."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats

# From nearly logarithmic to linear, in units of the median excess over the best value.
BENDS = np.array([0.03, 0.1, 0.3, 1, 3, 30, 1e12])
# Excesses are cut off at this many times their upper quartile.
_CAP = 30
_OUTLIER_GAP = 1e12
_LEAST_OUTLIER = 1e6
_PENALTY_GAP = 100
_ROUNDING = 1e-13
_TINY = 1e-300


def ordinary(values: Floats) -> Bools:
    """Which values describe the landscape: not failures, wild outliers or a constant that stands for them."""
    kept: Bools = np.abs(values) < HUGE
    ranked = np.sort(values[kept])
    excess = ranked - ranked[:1]
    first = int(excess.searchsorted(0.0, side="right"))
    if len(excess) - first < 3:
        return kept
    limit = ranked[-1]
    below_worst = int(ranked.searchsorted(limit)) - 1
    # Below the gap may lie mere rounding errors about 0, so what is above it must be large in itself.
    above = excess[first + 1 :]
    gaps = np.flatnonzero((above / _OUTLIER_GAP > excess[first:-1]) & (above > _LEAST_OUTLIER))
    if len(gaps):
        limit = ranked[first + gaps[-1]]
    elif first < below_worst < len(ranked) - 2 and excess[-1] / _PENALTY_GAP > excess[below_worst]:
        limit = ranked[below_worst]
    kept &= values <= limit
    return kept


class Warping:
    """The curves log(1 + excess / bend) for some values, where the excess is that over the least of them.

    Attributes:
        columns: The values under each of `BENDS`, with a slope of 1 at the least.
        log_determinants: Of each transformation, so that the likelihoods of the columns can be compared.
        bend: The one that `backward` undoes.
    """

    def __init__(self, values: Floats) -> None:
        self._least, self._unit, self.bend = values.min(), 1.0, BENDS.item(-1)
        excess = values - self._least
        positive = np.sort(excess[excess > _ROUNDING * excess.max()])
        if len(positive):
            self._unit = positive.item(len(positive) // 2)
            cap = min(_CAP * positive.item(len(positive) * 3 // 4), _OUTLIER_GAP * self._unit)
            excess = np.minimum(excess, cap) / self._unit
        logarithms = np.log1p(excess[:, None] / BENDS)
        self.columns: Floats = logarithms * BENDS
        self.log_determinants: Floats = -logarithms.sum(axis=0)

    def choose(self, column: int) -> None:
        self.bend = BENDS.item(column)

    def backward(self, warped: Floats) -> Floats:
        """Values from warped ones. Below the least value the curve goes on as a straight line."""
        bent = self.bend * np.expm1(np.clip(warped / self.bend, 0.0, 30.0))
        with np.errstate(over="ignore"):
            values: Floats = self._least + self._unit * (bent + np.minimum(warped, 0.0))
        return values.clip(-HUGE, HUGE)

    def near_least(self, difference: float) -> float:
        """A difference between values near the least one, in warped units."""
        return min(difference / self._unit, 1e6)


class ConstraintScale:
    """Linear near zero, where feasibility is decided, and logarithmic far from it."""

    def __init__(self, constraints: Floats) -> None:
        sizes = np.sort(np.abs(constraints), axis=0)
        median = sizes[len(sizes) // 2]
        self._unit = 3 * np.maximum(np.where(median > 0, median, sizes[-1]), _TINY)

    def forward(self, constraints: Floats) -> Floats:
        with np.errstate(over="ignore"):
            ratios: Floats = (constraints / self._unit).clip(-1e3, 1e3)
        return np.arcsinh(ratios)

    def backward(self, scaled: Floats) -> Floats:
        constraints: Floats = np.sinh(scaled.clip(-8, 8)) * self._unit
        return constraints
