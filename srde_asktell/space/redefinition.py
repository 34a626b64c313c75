"""Points of one space in the terms of another, whose ranges or choices differ."""

from __future__ import annotations

from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.naming import Naming
from srde_asktell.space.ordinal_scale import has_scale
from srde_asktell.space.parameters import Categorical, Float, Parameter
from srde_asktell.space.space import Space
from srde_asktell.validation import brief

# For some parameters, the choices that points have and the space no longer lists. They follow its own in `x`.
Retired = dict[str, list[Any]]


def naming_with(space: Space, retired: Retired) -> Naming:
    if not retired:
        return space.naming
    parameters = dict(space.parameters)
    for name, choices in retired.items():
        parameters[name] = Categorical([*getattr(parameters[name], "choices", ()), *choices])
    return Naming(parameters)


def holding(space: Space, x: Floats) -> Space:
    """A space in which the same rows mean the same, and none is `too_far`."""
    changes: dict[str, Parameter] = {}
    for place in np.flatnonzero((space.too_far(x) & ~np.isnan(x)).any(axis=0)).tolist():
        parameter = space.parameters[name := space.naming.names[place]]
        low, high = (
            min(space.low[place], np.nanmin(x[:, place])),
            max(space.high[place], np.nanmax(x[:, place])),
        )
        if isinstance(parameter, Categorical) and not has_scale(parameter):
            changes[name] = Categorical(range(int(high) + 1))
        else:
            changes[name] = Float(low, high, getattr(parameter, "log", False) and bool(low > 0))
    return space.changed(changes) if changes else space


def converted(x: Floats, old: Space, retired: Retired, new: Space) -> tuple[Floats, Retired]:
    """The same values as rows like the `x` of the new space, which has the same names."""
    naming, x, now_retired = naming_with(old, retired), x.copy(), Retired()
    for column, (name, parameter) in zip(x.T, new.parameters.items(), strict=True):
        if not isinstance(parameter, Categorical) and not isinstance(old.parameters[name], Categorical):
            continue
        used, rows = np.unique(column, return_inverse=True)
        numbers = []
        for value in (naming.value(name, number) for number in used.tolist()):
            try:
                numbers.append(new.measured("space", name, value))
            except (TypeError, ValueError):
                if not isinstance(parameter, Categorical) or has_scale(parameter):
                    raise ValueError(
                        f"{name} has been {brief(value)}, so it cannot become a number: keep it a list of "
                        "choices, or start another experiment"
                    ) from None
                numbers.append(len(parameter.choices) + len(now_retired.setdefault(name, [])))
                now_retired[name].append(value)
        column[:] = np.array(numbers, dtype=float)[rows]
    x.setflags(write=False)
    return x, now_retired
