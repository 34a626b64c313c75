"""Named parameters in the form that DEHB and SMAC3 take."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import ConfigSpace

from benchmarks.parameters import Parameter


def config_space(parameters: Mapping[str, Parameter]) -> Any:
    """A `ConfigurationSpace` with the log scales and the conditions."""
    space = ConfigSpace.ConfigurationSpace()
    for name, parameter in parameters.items():
        if parameter.choices:
            space.add(ConfigSpace.Categorical(name, parameter.choices))
        else:
            kind = ConfigSpace.Integer if parameter.integer else ConfigSpace.Float
            space.add(kind(name, (parameter.low, parameter.high), log=parameter.log))
        if parameter.only_if:
            parent, choices = parameter.only_if
            space.add(ConfigSpace.InCondition(space[name], space[parent], list(choices)))
    return space
