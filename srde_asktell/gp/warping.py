"""Output warping: values and constraints on scales that a smooth model can fit.

The quick model tries all the curves of a warping in one product. The Bayesian one fits each `Scale` in turn.
"""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Ints
from srde_asktell.gp.penalties import LEAST_OUTLIER, OUTLIER_GAP

# The objective's curves, from nearly logarithmic to linear, in units of the median excess over the best.
BENDS = np.array([0.03, 0.1, 0.3, 1, 3, 30, 1e12])
# As many for a constraint: whether the origin is its least value, 0 or its greatest, and the bend.
CONSTRAINT_CURVES = np.array([(0, 3), (0, 0.3), (0, 1e3), (-1, 0.3), (-1, 0.03), (1, 0.3), (1, 0.03)])
# Excesses are cut off at this many times their upper quartile.
CAP = 30
_ROUNDING = 1e-13
_TINY = 1e-280

# Where a `Scale` turns from linear to logarithmic, in units of the typical excess over the best readings.
_SCALE_BENDS = (1e6, 1.5, 0.2, 0.02, 0.002)
# A sharper bend would make the noise lopsided, and so flatter the lucky readings.
_LEAST_BEND_IN_ERRORS = 3.0
# Where many of the best readings are tied, a sharper bend always seems likelier, whatever the others say.
_TIE, _PLATEAU_SHARE, _LEAST_BEND_AT_A_PLATEAU = 1e-6, 0.25, 0.2
_ORIGIN = 0.1  # as a quantile of the readings


class Warping:
    """The curves log(1 + excess / bend) for some values, where the excess is that over the least of them.

    Attributes:
        columns: The values under each of `BENDS`, with a slope of 1 at the least.
        log_determinants: Of each transformation, so that the likelihoods of the columns can be compared.
        unit: What counts as an excess of 1.
        bend: The one that `backward` undoes.
    """

    def __init__(self, values: Floats) -> None:
        self._least, self.unit, self.bend = values.min(), 1.0, BENDS.item(-1)
        excess = values - self._least
        positive = np.sort(excess[excess > _ROUNDING * excess.max()])
        if len(positive):
            self.unit = positive.item(len(positive) // 2)
            cap = min(CAP * positive.item(len(positive) * 3 // 4), OUTLIER_GAP * self.unit)
            excess = np.minimum(excess, cap) / self.unit
        logarithms = np.log1p(excess[:, None] / BENDS)
        self.columns: Floats = logarithms * BENDS
        self.log_determinants: Floats = -logarithms.sum(axis=0)

    def choose(self, column: int) -> None:
        self.bend = BENDS.item(column)

    def backward(self, warped: Floats) -> Floats:
        """Values from warped ones. Below the least value the curve goes on as a straight line."""
        bent = self.bend * np.expm1(np.clip(warped / self.bend, 0.0, 30.0))
        with np.errstate(over="ignore"):
            values: Floats = self._least + self.unit * (bent + np.minimum(warped, 0.0))
        return values.clip(-HUGE, HUGE)

    def near_least(self, difference: float) -> float:
        """A difference between values near the least one, in warped units."""
        return min(difference / self.unit, 1e6)


class ConstraintWarping:
    """For each constraint, the curves arcsinh((g - origin) / bend).

    About 0 they are linear where feasibility is decided. About the least or the greatest value they are
    logarithms, which straighten a ratio such as load / limit - 1 or 1 - limit / load.

    Attributes:
        columns: (n, constraints, curves), as in `Warping`.
        log_determinants: (constraints, curves).
    """

    def __init__(self, constraints: Floats) -> None:
        reach = np.minimum(_typical_size(constraints), HUGE / LEAST_OUTLIER**2) * LEAST_OUTLIER
        constraints = constraints.clip(-reach, reach)[:, :, None]
        ends, bends = CONSTRAINT_CURVES.T
        self._origins = np.where(ends < 0, constraints.min(axis=0), constraints.max(axis=0)) * np.abs(ends)
        offsets = constraints - self._origins
        self._bends = _typical_size(offsets) * bends
        ratios = (offsets / self._bends).clip(-OUTLIER_GAP, OUTLIER_GAP)
        self.columns: Floats = np.arcsinh(ratios)
        self.log_determinants: Floats = -(np.log(self._bends) + np.log1p(ratios * ratios) / 2).sum(axis=0)

    def choose(self, curves: Ints) -> None:
        self._origins, self._bends = (
            each[np.arange(len(curves)), curves] for each in (self._origins, self._bends)
        )

    def backward(self, warped: Floats) -> Floats:
        constraints: Floats = self._origins + np.sinh(warped.clip(-16, 16)) * self._bends
        return constraints


class Scale:
    """arcsinh((reading - origin) / bend), shifted and stretched to the mean and variance of some readings."""

    def __init__(self, readings: Floats, origin: float, bend: float) -> None:
        self._origin, self._bend = origin, bend
        bent = np.arcsinh((readings - origin) / bend)
        self._mean, self._spread = bent.mean(), bent.std() or 1 / np.hypot(bend, readings[0] - origin)
        self._lowest, self._highest = bent.min(), bent.max()

    def forward(self, readings: Floats) -> Floats:
        scaled: Floats = (np.arcsinh((readings - self._origin) / self._bend) - self._mean) / self._spread
        return scaled

    def slopes(self, readings: Floats) -> Floats:
        slopes: Floats = 1 / (np.hypot(self._bend, readings - self._origin) * self._spread)
        return slopes

    def backward(self, scaled: Floats) -> Floats:
        """Beyond the readings the curve goes on as a straight line, since nothing shows that it steepens."""
        bent = scaled * self._spread + self._mean
        inside = bent.clip(self._lowest, self._highest)
        readings: Floats = self._origin + self._bend * (np.sinh(inside) + np.cosh(inside) * (bent - inside))
        return readings


def weighted_quantile(numbers: Floats, weights: Floats, share: float) -> float:
    order = numbers.argsort(kind="stable")
    sums = weights[order].cumsum()
    return numbers.item(order[sums.searchsorted(share * sums[-1])])


def scales_for(readings: Floats, weights: Floats, error: float) -> list[Scale]:
    """The linear scale, and those that squeeze poor readings without bending within the noise's `error`.

    Args:
        weights: How much of the space each reading stands for.
    """
    origin = float(np.quantile(readings, _ORIGIN))
    above = readings > origin
    unit = weighted_quantile(readings[above], weights[above], 0.5) - origin if above.any() else 1.0
    bends = [bend * unit for bend in _SCALE_BENDS]
    least = min(_LEAST_BEND_IN_ERRORS * error, bends[0])
    if np.mean(np.abs(readings - origin) < _TIE * unit) > _PLATEAU_SHARE:
        least = max(least, _LEAST_BEND_AT_A_PLATEAU * unit)
    return [Scale(readings, origin, bend) for bend in bends if bend >= least]


def _typical_size(numbers: Floats) -> Floats:
    sizes = np.sort(np.abs(numbers), axis=0)
    median = sizes[len(sizes) // 2]
    typical: Floats = np.maximum(np.where(median > 0, median, sizes[-1]), _TINY)
    return typical
