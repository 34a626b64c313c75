"""The scales on which a function may be modelled: from nearly logarithmic to linear."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats

# Where the curve turns from linear to logarithmic, in units of the typical excess over the best readings.
_BENDS = (1e6, 1.5, 0.2, 0.02, 0.002)
# A sharper bend would make the noise lopsided, and so flatter the lucky readings.
_LEAST_BEND_IN_ERRORS = 3.0
# Where many of the best readings are tied, a sharper bend always seems likelier, whatever the others say.
_TIE, _PLATEAU_SHARE, _LEAST_BEND_AT_A_PLATEAU = 1e-6, 0.25, 0.2
_ORIGIN = 0.1  # as a quantile of the readings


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
    bends = [bend * unit for bend in _BENDS]
    least = min(_LEAST_BEND_IN_ERRORS * error, bends[0])
    if np.mean(np.abs(readings - origin) < _TIE * unit) > _PLATEAU_SHARE:
        least = max(least, _LEAST_BEND_AT_A_PLATEAU * unit)
    return [Scale(readings, origin, bend) for bend in bends if bend >= least]
