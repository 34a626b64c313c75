"""The settings that a user asks about."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.arrays import Floats
from srde_asktell.space.labels import as_record, as_rows, is_table
from srde_asktell.space.parameters import Categorical
from srde_asktell.validation import is_missing, is_single


def read_settings(given: Any, evidence: Evidence) -> tuple[Floats, bool]:
    """A row like `x` for each setting, and whether one was given by itself."""
    if not is_table(given) and as_record("params", given) is not None:
        return _read_setting("params", given, evidence)[None], True
    rows = as_rows("params", given, "a dict of values by name, or a list of such dicts")
    if rows and all(is_single(row) and as_record("params", row) is None for row in rows):
        return _read_setting("params", rows, evidence)[None], True
    x = [_read_setting(f"params[{place}]", row, evidence) for place, row in enumerate(rows)]
    return np.array(x).reshape(len(rows), len(evidence.space.low)), False


def _read_setting(name: str, given: Any, evidence: Evidence) -> Floats:
    """A parameter may be left out where it does not apply, or if some results lack it too."""
    space, dependencies = evidence.space, evidence.dependencies
    record = as_record(name, given)
    if record is None:
        return dependencies.applied(space.encode(given)[0][None]).ravel()
    is_given, x, _ = space.encode_some(name, _without_blanks(record, space.parameters))
    is_needed = ~np.isnan(dependencies.applied(x[None])[0])
    is_needed[list(dependencies.optional)] = False
    is_given |= space.low == space.high
    if missing := [space.naming.names[place] for place in np.flatnonzero(is_needed & ~is_given)]:
        raise ValueError(f"{name} lacks {', '.join(missing[:20])}: give a value for every parameter")
    return dependencies.applied(np.where(is_given, x, np.nan)[None]).ravel()


def _without_blanks(record: Mapping[Any, Any], parameters: Mapping[str, Any]) -> dict[Any, Any]:
    def is_blank(name: Any, value: Any) -> bool:
        parameter = parameters.get(name)
        is_choice = isinstance(parameter, Categorical) and any(map(is_missing, parameter.choices))
        return is_missing(value) and not is_choice

    return {
        name: _listed(value, parameters.get(name))
        for name, value in record.items()
        if not is_blank(name, value)
    }


def _listed(value: Any, parameter: Any) -> Any:
    """An object such as StandardScaler() equals no other, so it stands for the choice that looks like it."""
    if not isinstance(parameter, Categorical) or isinstance(value, str | Number):
        return value
    alike = [each for each in parameter.choices if type(each) is type(value) and repr(each) == repr(value)]
    return alike[0] if len(alike) == 1 and "..." not in repr(value) else value
