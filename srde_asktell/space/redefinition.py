"""Points of one space in the terms of another, whose ranges or choices differ."""

from __future__ import annotations

from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.naming import Naming
from srde_asktell.space.ordinal_scale import has_scale
from srde_asktell.space.parameters import Categorical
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
