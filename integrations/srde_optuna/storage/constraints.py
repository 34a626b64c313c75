"""Constraints as Optuna stores them: a list in Optuna 4, and one attribute for each from 5.0."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from optuna import Study
from optuna.trial import FrozenTrial

from srde_optuna.storage.access import write_attribute

ConstraintsFunc = Callable[[FrozenTrial], Sequence[float]]

_LIST_KEY = "constraints"
_NAMED_PREFIX = "constraints:"


def read_constraints(trial: FrozenTrial) -> list[float]:
    """The listed values, then the named ones in order of name. A `constraints_func` that failed violates."""
    attributes = trial.system_attrs
    listed = attributes.get(_LIST_KEY, ())
    named = [attributes[key] for key in sorted(attributes) if key.startswith(_NAMED_PREFIX)]
    return [*([math.inf] if listed is None else listed), *named]


def store_constraints(study: Study, trial: FrozenTrial, constraints_func: ConstraintsFunc) -> None:
    """Write the list where `study.best_trial` looks for it; None if it cannot be had, as Optuna does."""
    stored = None
    try:
        stored = _as_floats(constraints_func(trial))
    finally:
        write_attribute(study, trial, _LIST_KEY, stored)


def _as_floats(returned: Sequence[float]) -> list[float]:
    try:
        values = [value.__float__() for value in returned]
    except (AttributeError, TypeError):
        raise TypeError(f"constraints_func must return a sequence of numbers, got {returned!r}") from None
    if any(map(math.isnan, values)):
        raise ValueError(f"constraints_func returned NaN in {values}: return inf for a sure violation")
    return values
