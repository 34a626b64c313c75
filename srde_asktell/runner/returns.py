"""What an objective may return, checked and turned into arrays with a row per trial."""

from __future__ import annotations

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.outcomes import as_constraint_row
from srde_asktell.validation import as_result, as_results, brief

_FORMS = 'value, (value, [g1, ...]) or {"value": value, "constraints": [...], "equalities": [...]}'


class Outputs(NamedTuple):
    values: Floats
    constraints: Floats | None = None
    equalities: Floats | None = None


def read_one(returned: Any) -> Outputs:
    value, constraints, equalities = _split(returned)
    return Outputs(
        np.array([as_result("the value that fun returns", value)]),
        as_constraint_row("constraints", constraints),
        as_constraint_row("equalities", equalities),
    )


def read_many(returned: Any, count: int) -> Outputs:
    values, constraints, equalities = _split(returned)
    numbers = as_results("the values that a vectorized fun returns", values)
    if len(numbers) != count:
        raise ValueError(f"fun returned {len(numbers)} values for {count} points: return one for each row")
    return Outputs(
        numbers, _table("constraints", constraints, count), _table("equalities", equalities, count)
    )


def _split(returned: Any) -> tuple[Any, Any, Any]:
    if isinstance(returned, float | np.ndarray):
        return returned, None, None
    if inspect.iscoroutine(returned):
        returned.close()
        raise TypeError("fun returned a coroutine: await it, or use minimize_async")
    if isinstance(returned, Mapping):
        if "value" in returned and returned.keys() <= {"value", "constraints", "equalities"}:
            return returned["value"], returned.get("constraints"), returned.get("equalities")
    elif not isinstance(returned, tuple):
        return returned, None, None
    # Two bare numbers could be two objectives, or a value and its error bar.
    elif len(returned) == 2 and (returned[1] is None or _is_sequence(returned[1])):
        return returned[0], returned[1], None
    raise TypeError(f"fun returned {brief(returned)}: return {_FORMS}")


def _is_sequence(given: Any) -> bool:
    return isinstance(given, list | tuple) or np.ndim(given) > 0


def _table(name: str, given: Any, count: int) -> Floats | None:
    if given is None:
        return None
    # A list could hold rows or columns, and in a square batch nothing would tell them apart.
    if getattr(given, "ndim", None) not in (1, 2) or len(given) != count:
        raise ValueError(
            f"{name} must be an array with a row for each of the {count} points, "
            f"such as np.column_stack([g1, g2]); got {brief(given)}"
        )
    table = np.array(given, dtype=float)
    return table if table.ndim == 2 else table[:, None]
