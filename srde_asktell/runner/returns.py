"""What an objective may return, checked and turned into arrays with a row per trial."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from srde_asktell.core.told.measures import Measures
from srde_asktell.core.told.objectives import Objectives
from srde_asktell.core.told.outputs import Outputs as Outputs  # where the pickles of 0.1 and 0.2 look for it
from srde_asktell.core.told.outputs import read_result, read_results
from srde_asktell.core.told.result_columns import is_result_column
from srde_asktell.space.labels import as_record, is_table
from srde_asktell.space.space import Space
from srde_asktell.validation import NotRealError, brief, is_single

_KEYS = "value", "constraints", "equalities"


class WrongFormError(TypeError, ValueError):
    """The function returned something that is not shaped like a result."""


def read_returned(
    returned: Any, objectives: Objectives, space: Space, batch_size: int | None, measures: Measures | None
) -> Outputs:
    """What `fun` returned for one point or, if it is vectorized, for `batch_size` of them."""
    if inspect.iscoroutine(returned):
        returned.close()
        raise WrongFormError("fun returned a coroutine: await it, or use minimize_async")
    try:
        if measures and batch_size is None and isinstance(returned, dict):
            return measures.read(returned)
        parts = _split(returned, objectives.count, vectorized=batch_size is not None)
        if batch_size is None:
            outputs = read_result(objectives, space, *parts)
        else:
            _check_batch(*parts, objectives.count, batch_size)
            outputs = read_results(objectives, space, batch_size, *parts)
        return measures.completed(outputs) if measures else outputs
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, NotRealError) else WrongFormError
        forms = _forms(objectives.count, vectorized=batch_size is not None)
        forms = f"a dict with {', '.join(measures.columns)}" if measures else forms
        raise kind(f"fun returned {brief(returned)}, but {error}. Return {forms}") from None


def _split(returned: Any, objectives: int, vectorized: bool) -> tuple[Any, Any, Any]:
    """The value, constraints and equalities: by name if the names are ours, and otherwise by position."""
    if isinstance(returned, float) or type(returned) is np.ndarray or (vectorized and is_table(returned)):
        return returned, None, None
    record = as_record("the result", returned) or {}
    if "value" in record and record.keys() <= set(_KEYS):
        return record["value"], record.get("constraints"), record.get("equalities")
    if all(map(is_result_column, record)) and any("_" in label for label in record):
        return record, None, None
    if not isinstance(returned, tuple):
        if isinstance(returned, dict) or not record.keys().isdisjoint(_KEYS):
            raise TypeError("it may name only 'value', which it must, 'constraints' and 'equalities'")
        return returned, None, None
    if objectives > 1 and not vectorized and all(map(is_single, returned)):
        return returned, None, None
    if len(returned) == 2 and (returned[1] is None or not is_single(returned[1])):
        return (
            (returned[0], None, returned[1]) if "equalities" in record else (returned[0], returned[1], None)
        )
    # Two bare numbers could be two objectives, a value and a constraint, or a value and its error bar.
    raise TypeError(f"objectives is {objectives}, and constraints must come second, in a list")


def _check_batch(values: Any, constraints: Any, equalities: Any, objectives: int, count: int) -> None:
    """A list could hold rows or columns, and in a square batch nothing would tell them apart."""
    if not isinstance(values, dict):
        if objectives > 1 and getattr(values, "ndim", None) != 2 and not is_table(values):
            raise ValueError("the values must be one array, such as np.column_stack([f1, f2])")
        if hasattr(values, "__len__") and not is_single(values) and len(values) != count:
            raise ValueError(f"that is {len(values)} values for {count} points, not one for each row")
    for name, given in (("constraints", constraints), ("equalities", equalities)):
        if given is not None and (getattr(given, "ndim", None) not in (1, 2) or len(given) != count):
            raise ValueError(
                f"{name} must be an array with a row for each of the {count} points, "
                "such as np.column_stack([g1, g2])"
            )


def _forms(objectives: int, vectorized: bool) -> str:
    if vectorized:
        value, constraints, equalities = "values", "constraints", "equalities"
    else:
        value = "value" if objectives == 1 else f"[{', '.join(f'f{k + 1}' for k in range(objectives))}]"
        constraints, equalities = "[g1, ...]", "[h1, ...]"
    return (
        f"{value}, ({value}, {constraints}) or "
        f'{{"value": {value}, "constraints": {constraints}, "equalities": {equalities}}}'
    )
