"""Output warping: values and constraints on scales that a smooth model can fit."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats, Ints
from srde_asktell.gp.settings import (
    BENDS,
    CAP,
    CONSTRAINT_CURVES,
    LEAST_OUTLIER,
    OUTLIER_GAP,
    PENALTY_GAP,
)

_ROUNDING = 1e-13
_TINY = 1e-280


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
    gaps = np.flatnonzero((above / OUTLIER_GAP > excess[first:-1]) & (above > LEAST_OUTLIER))
    if len(gaps):
        limit = ranked[first + gaps[-1]]
    elif first < below_worst < len(ranked) - 2 and excess[-1] / PENALTY_GAP > excess[below_worst]:
        limit = ranked[below_worst]
    kept &= values <= limit
    return kept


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


def _typical_size(numbers: Floats) -> Floats:
    sizes = np.sort(np.abs(numbers), axis=0)
    median = sizes[len(sizes) // 2]
    typical: Floats = np.maximum(np.where(median > 0, median, sizes[-1]), _TINY)
    return typical
