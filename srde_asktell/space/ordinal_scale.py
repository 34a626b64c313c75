"""Numbers that an `Ordinal` does not list, as places between those that it does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from srde_asktell.space.parameters import Ordinal, Parameter


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def has_scale(parameter: Parameter) -> bool:
    """Whether it lists rising or falling numbers, so that any other number has a place among them."""
    if not isinstance(parameter, Ordinal) or not all(map(is_number, parameter.choices)):
        return False
    return {int(b > a) - int(b < a) for a, b in pairwise(parameter.choices)} in ({1}, {-1})


def place_of(values: Sequence[float], value: float) -> float:
    """An index with a fraction. Beyond an end, it goes on at the pace of the last gap."""
    sign = 1.0 if values[1] > values[0] else -1.0
    before = int(np.searchsorted(sign * np.array(values[1:-1], dtype=float), sign * value))
    return before + (value - values[before]) / (values[before + 1] - values[before])


def value_at(values: Sequence[float], place: float) -> float:
    """The inverse of `place_of`, without its rounding errors."""
    before = min(max(math.floor(place), 0), len(values) - 2)
    gap = values[before + 1] - values[before]
    value = float(values[before] + (place - before) * gap)
    return round(value, 11 - math.floor(math.log10(max(abs(value), abs(gap))))) + 0.0
