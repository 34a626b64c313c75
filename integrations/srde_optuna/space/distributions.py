"""Optuna's distributions and values <-> the core's parameters and numbers."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial

from srde_asktell import Categorical, Float, Int
from srde_asktell.adapters import Parameter

Numeric = FloatDistribution | IntDistribution
# Parameter values as Optuna stores them: a choice is its index.
Point = dict[str, float]
Distributions = dict[str, BaseDistribution]

_LARGEST_BOUND = 1e300


class Params(NamedTuple):
    """The parameters that a trial has so far."""

    point: Point
    distributions: Distributions


def to_params(distributions: Distributions, point: Point) -> dict[str, Any]:
    return {name: to_value(distributions[name], number) for name, number in point.items()}


def read_params(trial: FrozenTrial) -> Params:
    params = trial.params.copy()  # another thread may be adding to both
    distributions = {name: each for name, each in trial.distributions.copy().items() if name in params}
    return Params(
        {name: each.to_internal_repr(params[name]) for name, each in distributions.items()}, distributions
    )


def to_parameter(distribution: BaseDistribution) -> Parameter:
    """The core's parameter. Choices become their indices, as in Optuna's storage."""
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(range(len(distribution.choices)))
    if not isinstance(distribution, Numeric):
        raise TypeError(f"SRDESampler cannot search {distribution!r}: use a float, int or categorical one")
    try:
        if isinstance(distribution, IntDistribution):
            return Int(distribution.low, distribution.high, distribution.log, distribution.step)
        return Float(distribution.low, distribution.high, distribution.log, distribution.step)
    except ValueError:
        # Too wide, or a grid finer than floats are: search it as continuous, and round in `to_value`.
        return Float(bounded(distribution.low), bounded(distribution.high), distribution.log)


def to_value(distribution: BaseDistribution, number: float) -> Any:
    """The legal value for a number of the core. One outside the range is reflected into it."""
    if not isinstance(distribution, Numeric):
        return distribution.to_external_repr(number)
    low, high = distribution.low, distribution.high
    if not low <= number <= high:
        number = _reflect(number, low, high, distribution.log)
    if isinstance(distribution, IntDistribution):
        steps = (2 * (round(number) - low) + distribution.step) // (2 * distribution.step)
        return min(max(low + steps * distribution.step, low), high)
    if distribution.step is not None and abs(math.remainder(number - low, distribution.step)) > (
        1e-9 * distribution.step
    ):
        number -= math.remainder(number - low, distribution.step)
    return float(min(max(number, low), high))


def to_nearest(distribution: BaseDistribution, value: Any) -> float:
    """The core's legal number that is nearest to a value from the user. A ValueError if there is none."""
    number = distribution.to_internal_repr(value)
    if not isinstance(distribution, Numeric):
        return int(number)
    number = min(max(number, distribution.low), distribution.high)
    return bounded(to_value(distribution, number))


def count_values(distribution: BaseDistribution) -> float:
    if isinstance(distribution, CategoricalDistribution):
        return float(len(distribution.choices))
    if isinstance(distribution, Numeric) and distribution.step is not None:
        return round(bounded((distribution.high - distribution.low) / distribution.step), 0) + 1
    return 1.0 if distribution.single() else math.inf


def bounded(bound: float) -> float:
    """The nearest number that leaves room for arithmetic."""
    return float(min(max(bound, -_LARGEST_BOUND), _LARGEST_BOUND))


def _reflect(number: float, low: float, high: float, log: bool) -> float:
    if log and number > 0:
        return math.exp(_reflect(math.log(number), math.log(low), math.log(high), log=False))
    period = 2 * (bounded(high) - bounded(low))
    return low + abs(math.remainder(number - bounded(low), period)) if period else low
