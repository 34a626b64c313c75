"""Turns the entries of `param_distributions` into parameters that SRDE can search."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from srde_asktell import Categorical, Float, Int, Ordinal
from srde_asktell.adapters import Parameter

# The probability left out at an end. Random draws never land on a bound, so people write `uniform(0, 4)`
# for a parameter that must be positive.
_BOUNDED_TAIL, _UNBOUNDED_TAIL = 1e-6, 1e-3
_DISCRETE_QUANTILES, _MOST_LISTED = 1000, 1000
_FIX = "give a list, a SciPy distribution of one number such as loguniform(0.01, 100), or a Float or an Int"


class Axis(NamedTuple):
    """A parameter as SRDE sees it, and the way from its value to the estimator's.

    Attributes:
        source: The list, range or continuous distribution that the values come from, if any.
    """

    parameter: Parameter
    value: Callable[[Any], Any] = lambda same: same
    source: Any = None

    @property
    def listed(self) -> Sequence[Any]:
        """The estimator's values, or none if they are not held in a list."""
        return self.source if isinstance(self.source, list | tuple) else ()

    @property
    def size(self) -> float:
        """How many values there are; infinite for a continuous range."""
        parameter = self.parameter
        if isinstance(parameter, Categorical):
            return len(parameter.choices)
        span = parameter.high - parameter.low
        if parameter.step is None:
            return math.inf if span else 1
        return math.floor(round(span / parameter.step, 9)) + 1

    def values(self) -> list[Any]:
        """The estimator's values; of very many, those at the ends and in the middle."""
        if isinstance(parameter := self.parameter, Categorical):
            return list(map(self.value, parameter.choices))
        low, high = parameter.low, parameter.high
        if self.size <= _MOST_LISTED:
            return [self.value(low + place * (parameter.step or 0)) for place in range(int(self.size))]
        middle = math.sqrt(low * high) if parameter.log else (low + high) / 2
        return [self.value(each) for each in (low, type(low)(middle), high)]


def read_axes(distributions: Any) -> dict[str, Axis]:
    """The axes of one dict, sorted by name so that the order of its keys does not matter."""
    if not isinstance(distributions, Mapping):
        raise TypeError(f"param_distributions must be a dict or a list of dicts, but holds {distributions!r}")
    return {
        name: _axis(f"param_distributions[{name!r}]", each) for name, each in sorted(distributions.items())
    }


def parameter_of(name: str, entries: list[Any], tried: list[Any]) -> Parameter:
    """In the estimator's own values, one that holds all that some dicts give for a name."""
    axes = [_axis(f"param_distributions[{name!r}]", each) for each in entries]
    if len(entries) == 1 and isinstance(entries[0], Parameter):
        return entries[0]
    values = [value for axis in axes for value in axis.values()]
    if all(axis.size <= _MOST_LISTED for axis in axes) or not all(map(is_number, values)):
        choices = list({(type(each), repr(each)): each for each in (*values, *tried)}.values())
        numbers = sorted(set(filter(is_number, choices)))
        if 2 * len(numbers) <= len(choices):
            return Categorical(choices)
        if all(isinstance(each, Integral) for each in choices) and len(numbers) > numbers[-1] - numbers[0]:
            return Int(numbers[0], numbers[-1])
        return Ordinal([*numbers, *(each for each in choices if not is_number(each))])
    low, middle, high = min(*values, *tried), np.median(values), max(*values, *tried)
    # On the scale that has the median nearer to its middle.
    log = low > 0 and bool(
        abs(math.log(middle / low, high / low) - 0.5) < abs((middle - low) / (high - low) - 0.5)
    )
    return (Int if all(isinstance(each, Integral) for each in values) else Float)(low, high, log)


def _axis(label: str, given: Any) -> Axis:
    if isinstance(given, Parameter):
        return Axis(given, source=getattr(given, "choices", None))
    if isinstance(getattr(given, "dist", given), stats.rv_continuous | stats.rv_discrete):
        return _from_distribution(label, given)
    if hasattr(given, "rvs"):
        raise TypeError(f"{label} is a {type(given).__name__}, which SRDE cannot map to a range: {_FIX}")
    if isinstance(given, str | bytes | Mapping | set | frozenset) or not isinstance(given, Iterable):
        raise TypeError(f"{label} is {given!r}: {_FIX}. A single value goes in a list of its own")
    values = given if isinstance(given, range) else list(given)
    if not values:
        raise ValueError(f"{label} is empty: list at least one value")
    return _from_list(values)


def _from_distribution(label: str, distribution: Any) -> Axis:
    """Search among the quantiles, which keeps the scale that the distribution was chosen for."""
    family = getattr(distribution, "dist", distribution)
    refusal = f"{label} is a {family.name} whose quantiles are not single finite numbers: check its arguments"
    try:
        low, high = distribution.support()
        first, last = (_BOUNDED_TAIL if math.isfinite(end) else _UNBOUNDED_TAIL for end in (low, high))
        ends = np.array([distribution.ppf(first), distribution.ppf(1 - last)])
    except (TypeError, ValueError, RecursionError, NotImplementedError) as error:
        raise ValueError(refusal) from error
    if ends.shape != (2,) or not np.isfinite(ends).all():
        raise ValueError(refusal)
    if isinstance(family, stats.rv_continuous):
        return Axis(Float(first, 1 - last), lambda quantile: float(distribution.ppf(quantile)), distribution)
    if isinstance(family, type(stats.randint)):
        return _from_list(range(int(low), int(high) + 1))
    values = np.unique(distribution.ppf(np.linspace(first, 1 - last, _DISCRETE_QUANTILES))).tolist()
    return _from_list([int(value) for value in values] if all(value % 1 == 0 for value in values) else values)


def _from_list(values: Sequence[Any]) -> Axis:
    """Numbers have an order. A few others among them, such as None for no limit, go after the largest."""
    if not isinstance(values, range):
        numbers = sorted(filter(is_number, values))
        if 2 * len(numbers) <= len(values):
            return Axis(Categorical(range(len(values))), values.__getitem__, values)
        values = [*numbers, *(value for value in values if not is_number(value))]
    return Axis(Int(0, len(values) - 1), values.__getitem__, values)


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and value == value  # not NaN
