"""Constraints as Optuna stores them: a list in Optuna 4, and one attribute for each from 5.0."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

from optuna import Study, Trial
from optuna.trial import FrozenTrial

from srde_asktell.adapters import ConstraintPlaces, as_results
from srde_optuna.storage.access import write_attribute

ConstraintsFunc = Callable[[FrozenTrial], Sequence[float]]
Constraints = dict[str, float]

_LIST_KEY = "constraints"
_NAMED_PREFIX = "constraints:"


class NamedPlaces(ConstraintPlaces):
    """Labels the places for the search. A name that gets a spare place shows once the rows next grow."""

    _labels: Sequence[str] = ()

    def admit(self, names: Iterable[str]) -> bool:
        is_outgrown = super().admit(names)
        if len(self._labels) < self.width:
            spare = (f"spare place {place}" for place in range(len(self.names), self.width))
            self._labels = [f"system_attrs_{_NAMED_PREFIX}{name}" for name in (*self.names, *spare)]
        return is_outgrown

    def cells(self, constraints: Constraints) -> dict[str, float]:
        return dict(zip(self._labels, self.row(constraints), strict=True))


def read_constraints(trial: FrozenTrial) -> Constraints | None:
    """As in Optuna 5, a listed one is named by its place. None if it has neither kind. NaN violates."""
    attributes = trial.system_attrs
    keys = sorted(key for key in attributes if key.startswith(_NAMED_PREFIX))
    if (listed := attributes.get(_LIST_KEY)) is None and not keys:
        return None
    found = {str(place): value for place, value in enumerate(listed or ())}
    found |= {key.removeprefix(_NAMED_PREFIX): attributes[key] for key in keys}
    return {name: math.inf if math.isnan(value) else value for name, value in found.items()}


def demands_constraints(trial: FrozenTrial) -> bool:
    """Whether this trial makes all those without constraints infeasible. Optuna 5 takes them as feasible."""
    return _LIST_KEY in trial.system_attrs and not hasattr(Trial, "set_constraint")


def constraint_cells(trials: Sequence[FrozenTrial]) -> list[Constraints]:
    """For each trial, every constraint that any has, by its label in a history.

    Optuna counts one that a trial lacks as met, unless it `demands_constraints`: then all are NaN.
    """
    found, are_demanded = list(map(read_constraints, trials)), any(map(demands_constraints, trials))
    names = dict.fromkeys(name for each in found for name in each or ())
    absent = math.nan if are_demanded else 0.0
    return [
        {f"constraint_{name}": absent if each is None else each.get(name, 0.0) for name in names}
        for each in found
    ]


def store_constraints(study: Study, trial: FrozenTrial, constraints_func: ConstraintsFunc) -> None:
    """Write the list where `study.best_trial` looks for it."""
    stored = [math.inf]  # if the function fails; Optuna's own None would let the trial be the best
    try:
        values = as_results("the answer of constraints_func", constraints_func(trial)).tolist()
        if any(map(math.isnan, values)):
            raise ValueError(f"constraints_func returned NaN in {values}: return inf for a sure violation")
        stored = values
    finally:
        write_attribute(study, trial, _LIST_KEY, stored)
