"""One space for any trials, whichever parameters and ranges each had."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.trial import FrozenTrial

from srde_asktell import Categorical, Float, Int
from srde_asktell.adapters import Parameter
from srde_optuna.space.distributions import Numeric, bounded, to_parameter


def space_of(trials: Sequence[FrozenTrial]) -> dict[str, Parameter]:
    """For each name, a parameter that holds every range that it had, and every value."""
    distributions: defaultdict[str, list[BaseDistribution]] = defaultdict(list)
    values: defaultdict[str, list[Any]] = defaultdict(list)
    for trial in trials:
        for name, value in trial.params.items():
            if trial.distributions[name] not in distributions[name][-1:]:
                distributions[name].append(trial.distributions[name])
            values[name].append(value)
    return {name: _holding(each, values[name]) for name, each in distributions.items()}


def parameter_cells(trial: FrozenTrial, space: Mapping[str, Parameter]) -> dict[str, Any]:
    """A trial's parameters in the order of the space, and in the form that it gives them back."""
    return {name: _cell(trial.params[name], each) for name, each in space.items() if name in trial.params}


def _cell(value: Any, parameter: Parameter) -> Any:
    if isinstance(parameter, Categorical):
        return value
    return int(value) if isinstance(parameter, Int) else bounded(value)


def _holding(distributions: list[BaseDistribution], values: list[Any]) -> Parameter:
    numeric = [each for each in distributions if isinstance(each, Numeric)]
    if len(numeric) < len(distributions):
        listed = (each.choices for each in distributions if isinstance(each, CategoricalDistribution))
        return Categorical({repr(each): each for choices in (*listed, values) for each in choices}.values())
    low, high = min(*values, *(each.low for each in numeric)), max(*values, *(each.high for each in numeric))
    log = low > 0 and all(each.log for each in numeric)
    if all(isinstance(each, IntDistribution) for each in numeric) and all(
        value == int(value) for value in values
    ):
        step = math.gcd(*(int(each.step or 1) for each in numeric), *(int(value - low) for value in values))
        return to_parameter(
            IntDistribution(int(low), int(high - (high - low) % step), log, 1 if log else step)
        )
    return Float(bounded(low), bounded(high), log)
