"""The kinds of parameter in a search space."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sized
from dataclasses import dataclass
from typing import Any

from srde_asktell.state import Stored
from srde_asktell.validation import (
    MAX_COORDINATES,
    MAX_ROWS,
    as_flag,
    as_list,
    as_number,
    as_positive,
    as_whole,
)

# Sums of a few such bounds stay finite.
_LARGEST_FLOAT = 1e300
# Up to here a float holds every integer.
_LARGEST_INT = 2**53
# As a share of the bounds: on a finer grid, floats cannot tell neighbours apart.
_FINEST_STEP = 2.0**-50


class AnyParameter(Stored):
    """What type checkers infer for the values of a dict that mixes the kinds."""


@dataclass(frozen=True)
class Float(AnyParameter):
    """A real number from `low` to `high`, both included. With `low == high` it is a constant.

    Args:
        low: The smallest value.
        high: The largest value. Neither bound may exceed 1e300 in size.
        log: Search on a logarithmic scale; needs `low > 0`.
        step: Allow only `low`, `low + step`, ... up to `high`. It must be at least 2^-50 of the larger bound.
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        step = None if self.step is None else as_positive("step", self.step)
        _settle(self, as_number("low", self.low), as_number("high", self.high), step, _LARGEST_FLOAT)
        if step is not None and self.low < self.high and step < _FINEST_STEP * max(-self.low, self.high):
            raise ValueError(f"step {step} is too fine for this range: leave it out")


@dataclass(frozen=True)
class Int(AnyParameter):
    """An integer from `low` to `high`, both included. With `low == high` it is a constant.

    Args:
        low: The smallest value.
        high: The largest value. Neither bound may exceed 2^53 in size, nor may their distance.
        log: Search on a logarithmic scale; needs `low > 0`.
        step: Allow only `low`, `low + step`, ... up to `high`.
    """

    low: int
    high: int
    log: bool = False
    step: int = 1

    def __post_init__(self) -> None:
        step = as_whole("step", self.step, minimum=1)
        _settle(self, as_whole("low", self.low), as_whole("high", self.high), step, _LARGEST_INT)
        if self.high - self.low > _LARGEST_INT:
            raise ValueError(f"low and high are more than {_LARGEST_INT:.3g} apart: use a Float")


@dataclass(frozen=True, init=False)
class Categorical(AnyParameter):
    """One of several choices that have no order. In `trial.x` it appears as the index of the choice.

    Args:
        choices: A list of objects of any kind; they must pickle if the optimizer is to. There may be 100
            million, or 10 million from an iterator.
    """

    choices: tuple[Any, ...]

    def __init__(self, choices: Iterable[Any]) -> None:
        # An iterator may be endless, which shows only once it has filled the memory up to the limit.
        most = MAX_COORDINATES if isinstance(choices, Sized) else MAX_ROWS
        listed = tuple(as_list("choices", choices, "a list such as ['relu', 'tanh']", most))
        if not listed:
            raise ValueError("choices is empty: give at least one choice")
        object.__setattr__(self, "choices", listed)


class Ordinal(Categorical):
    """One of several values that have an order, so that neighbours in the list give similar results.

    In `trial.x` it appears as the index of the value.

    Args:
        choices: The values in their order, such as [1, 2, 5, 10] or ["low", "medium", "high"].
    """


Parameter = Float | Int | Categorical


def _settle(parameter: Float | Int, low: float, high: float, step: float | None, largest: float) -> None:
    log = as_flag("log", parameter.log)
    for name, bound in (("low", low), ("high", high)):
        if abs(bound) > largest or math.isnan(bound):
            raise ValueError(f"{name} must be a finite bound of size at most {largest:.3g}, got {bound}")
    if low > high:
        raise ValueError(f"low ({low}) is above high ({high}): swap them")
    if log and low <= 0:
        raise ValueError(f"log=True needs low above 0, got {low}: raise low or use a linear scale")
    for name, value in (("low", low), ("high", high), ("log", log), ("step", step)):
        object.__setattr__(parameter, name, value)
