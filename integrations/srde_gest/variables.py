"""The variables of a VOCS as a search space, and a host's values as points in it."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from gest_api.vocs import VOCS, ContextualVariable, DiscreteVariable

from srde_asktell import Categorical, Float, Int, Ordinal
from srde_asktell.adapters import Parameter, as_result


def read_space(vocs: VOCS, log: Collection[str], integer: Collection[str]) -> dict[str, Parameter]:
    """A parameter for each variable."""
    ranges = [name for name, variable in vocs.variables.items() if _is_range(variable)]
    for argument, names in (("log", log), ("integer", integer)):
        if isinstance(names, str) or not isinstance(names, Collection) or not set(names) <= set(ranges):
            raise ValueError(f"{argument} must be a list of names from {ranges}, got {names!r}")
    space = {}
    for name, variable in vocs.variables.items():
        try:
            space[name] = _parameter(variable, name in log, name in integer)
        except ValueError as error:
            raise ValueError(f"variable {name!r}: {error}") from None
    return space


def read_point(space: Mapping[str, Parameter], result: Mapping[str, Any]) -> dict[str, Any]:
    """A result's variables as plain values."""
    point = {}
    for name, parameter in space.items():
        value = result[name]
        if isinstance(parameter, Categorical):
            # Optimas stores choices as text, and libEnsemble in the variable's dtype.
            alike = (each for each in parameter.choices if value == each or str(value) == str(each))
            point[name] = next(alike, value)
        else:
            point[name] = as_result(repr(name), value)
    return point


def apply_rule(rule: Callable[[Any], Any], constants: Mapping[str, Any], params: Mapping[str, Any]) -> Any:
    """What a rule says of a point with its constants. Pickles name this function, so it cannot move."""
    return rule({**params, **constants})


def _is_range(variable: Any) -> bool:
    """Consecutive integers count, as Optimas ignores `dtype` and has no other range of them."""
    if not isinstance(variable, DiscreteVariable):
        return True
    values = variable.values
    return all(isinstance(each, Integral) for each in values) and max(values) - min(values) < len(values)


def _parameter(variable: Any, is_log: bool, is_integer: bool) -> Parameter:
    if isinstance(variable, ContextualVariable):
        raise ValueError("SRDE has no contextual variables: make it a constant or an observable")
    if isinstance(variable.dtype, tuple):
        raise ValueError("SRDE has no array variables: give one variable for each element")
    if isinstance(variable, DiscreteVariable):
        if is_log:
            return Int(min(variable.values), max(variable.values), log=True)
        # A set's order differs from one process to the next.
        if all(isinstance(value, Real) for value in variable.values):
            return Ordinal(sorted(variable.values))
        return Categorical(sorted(variable.values, key=repr))
    low, high = variable.domain
    is_integer |= variable.dtype is not None and np.issubdtype(variable.dtype, np.integer)
    if is_integer and math.isfinite(high - low):
        return Int(math.ceil(low), math.floor(high), log=is_log)
    return Float(low, high, log=is_log)
