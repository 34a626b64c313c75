"""The coordinates of a parametrization, in the user's units."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srde_asktell import Categorical, Float, Int
from srde_asktell.adapters import Bools, Floats, Parameter

# The core's limits on bounds.
_LARGEST_FLOAT = 1e300
_LARGEST_INT = 2.0**53


class Axes(NamedTuple):
    """One entry per coordinate. A choice appears as its index.

    Attributes:
        low: The lower bound: -inf without one, or 0 on a logarithmic axis.
        high: The upper bound, or inf.
        start: The initial value.
        sigma: The size of a typical step, on the axis's scale.
        log: Whether that scale is the logarithm.
        whole: Whether only integers are allowed.
        unordered: Whether those integers name categories.
    """

    low: Floats
    high: Floats
    start: Floats
    sigma: Floats
    log: Bools
    whole: Bools
    unordered: Bools

    @staticmethod
    def of_shape(shape: tuple[int, ...], **columns: Any) -> Axes:
        """The axes of an array, from columns that broadcast to its shape."""
        columns = {"sigma": 1.0, "log": False, "whole": False, "unordered": False, **columns}
        return Axes(**{name: np.broadcast_to(column, shape).ravel() for name, column in columns.items()})

    @staticmethod
    def join(parts: Sequence[Axes]) -> Axes:
        return Axes(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))

    @property
    def open(self) -> Bools:
        """Which axes lack a bound."""
        return ~(np.isfinite(self.scaled(self.low)) & np.isfinite(self.high))

    def scaled(self, values: Floats) -> Floats:
        """Values on the scale where steps are taken."""
        with np.errstate(divide="ignore"):
            return np.where(self.log, np.log(np.maximum(values, 0)), values)

    def unscaled(self, positions: Floats) -> Floats:
        """The legal values nearest to positions on that scale."""
        with np.errstate(over="ignore"):
            return self.legal(np.where(self.log, np.exp(positions), positions))

    def legal(self, values: Floats) -> Floats:
        """The nearest values that both Nevergrad and the core allow."""
        largest = np.where(self.whole, _LARGEST_INT, _LARGEST_FLOAT)
        values = np.where(self.whole, np.rint(values) + 0.0, values).clip(self.low, self.high)
        return values.clip(np.where(self.log, 1 / _LARGEST_FLOAT, -largest), largest)

    def space(self, low: Floats, high: Floats) -> dict[str, Parameter]:
        """The core's space for a box of legal values."""
        columns = (column.tolist() for column in (low, high, self.log, self.whole, self.unordered))
        return {f"x{place}": _parameter(*row) for place, row in enumerate(zip(*columns, strict=True))}


def _parameter(low: float, high: float, log: bool, whole: bool, unordered: bool) -> Parameter:
    if unordered:
        return Categorical(range(int(high) + 1))
    return Int(int(low), int(high), log=log) if whole else Float(low, high, log=log)
