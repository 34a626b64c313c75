"""Constraints as Optuna stores them: a list in Optuna 4, and one attribute for each from 5.0."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from optuna import Study, Trial
from optuna.trial import FrozenTrial

from srde_optuna.storage.access import write_attribute

ConstraintsFunc = Callable[[FrozenTrial], Sequence[float]]

_LIST_KEY = "constraints"
_NAMED_PREFIX = "constraints:"


def read_constraints(trial: FrozenTrial) -> list[float] | None:
    """The listed values, then the named ones in order of name; None if it has neither. NaN violates."""
    attributes = trial.system_attrs
    named = [attributes[key] for key in sorted(attributes) if key.startswith(_NAMED_PREFIX)]
    if (listed := attributes.get(_LIST_KEY)) is None:
        return named or None
    return [math.inf if math.isnan(value) else value for value in (*listed, *named)]


def demands_constraints(trial: FrozenTrial) -> bool:
    """Whether this trial makes all those without constraints infeasible. Optuna 5 takes them as feasible."""
    return _LIST_KEY in trial.system_attrs and not hasattr(Trial, "set_constraint")


def constraint_cells(trials: Sequence[FrozenTrial]) -> list[list[float]]:
    """For each trial, a row in which a constraint has the same place as in every other.

    Optuna counts one that a trial lacks as met, unless it `demands_constraints`: then all are NaN.
    """
    names = sorted({key for trial in trials for key in trial.system_attrs if key.startswith(_NAMED_PREFIX)})
    width = max((len(trial.system_attrs.get(_LIST_KEY) or ()) for trial in trials), default=0)
    are_demanded, rows = any(map(demands_constraints, trials)), []
    for trial in trials:
        listed = list(trial.system_attrs.get(_LIST_KEY) or ())
        row = [
            *listed,
            *[0.0] * (width - len(listed)),
            *(trial.system_attrs.get(name, 0.0) for name in names),
        ]
        is_lacking = are_demanded and read_constraints(trial) is None
        rows.append([math.nan if is_lacking else math.inf if math.isnan(each) else each for each in row])
    return rows


def store_constraints(study: Study, trial: FrozenTrial, constraints_func: ConstraintsFunc) -> None:
    """Write the list where `study.best_trial` looks for it."""
    stored = [math.inf]  # if the function fails; Optuna's own None would let the trial be the best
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
