"""The named parameters of tuning problems, described apart from any optimizer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Parameter:
    """One parameter. Its coordinate in a point is its value, or for a category the choice's index.

    Attributes:
        only_if: For a conditional parameter, an earlier parameter and the choices that need this one.
    """

    low: float
    high: float
    log: bool = False
    integer: bool = False
    choices: tuple[Any, ...] = ()
    only_if: tuple[str, tuple[Any, ...]] | None = None

    def is_active(self, params: Mapping[str, Any]) -> bool:
        """Whether a trial with these earlier values has this parameter."""
        return self.only_if is None or params[self.only_if[0]] in self.only_if[1]

    def coordinate(self, value: Any) -> float:
        """The number that stands for a value."""
        return float(self.choices.index(value) if self.choices else value)

    def value(self, coordinate: float) -> Any:
        """The value that a number stands for."""
        if self.choices:
            return self.choices[round(coordinate)]
        return round(coordinate) if self.integer else coordinate

    def to_unit(self, coordinate: float) -> float:
        """How far along the range a number lies, from 0 to 1, on the parameter's own scale."""
        if self.log:
            return math.log(coordinate / self.low) / math.log(self.high / self.low)
        return (coordinate - self.low) / (self.high - self.low)

    def from_unit(self, share: float) -> float:
        """The inverse of `to_unit`."""
        if self.log:
            return self.low * math.pow(self.high / self.low, share)
        return self.low + share * (self.high - self.low)


def logarithmic(low: float, high: float) -> Parameter:
    """A float searched on a logarithmic scale."""
    return Parameter(low, high, log=True)


def integer(low: int, high: int, log: bool = False) -> Parameter:
    """A whole number, both ends included."""
    return Parameter(low, high, log, integer=True)


def category(*choices: Any) -> Parameter:
    """One of several choices with no order."""
    return Parameter(0, len(choices) - 1, choices=choices)
