"""What an objective may return, checked and turned into arrays with a row per trial."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np

from srde_asktell.results.labelled import as_result_record
from srde_asktell.results.measures import Measures
from srde_asktell.results.objectives import Objectives
from srde_asktell.results.outputs import Outputs, read_result, read_results
from srde_asktell.results.result_columns import is_result_column
from srde_asktell.space.labels import is_table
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
    names, vectorized = measures.columns if measures else [], batch_size is not None
    try:
        parts = _split(returned, objectives.count, vectorized, names)
        if batch_size is None:
            return measures.read(*parts) if measures else read_result(objectives, space, *parts)
        _check_batch(*parts, objectives.count, batch_size)
        if measures:
            return measures.read_many(list(range(batch_size)), *parts)
        return read_results(objectives, space, batch_size, *parts)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, NotRealError) else WrongFormError
        forms = _forms(objectives.count, vectorized)
        forms = f"a dict with {', '.join(names)}" if names else forms
        raise kind(f"fun returned {brief(returned)}, but {error}. Return {forms}") from None


def _split(returned: Any, objectives: int, vectorized: bool, names: Sequence[str]) -> tuple[Any, Any, Any]:
    """The value, constraints and equalities. Only a plain tuple holds them by position."""
    if isinstance(returned, float) or type(returned) is np.ndarray or (vectorized and is_table(returned)):
        return returned, None, None
    if (record := as_result_record("the result", returned)) is not None:
        if "value" in record and record.keys() <= set(_KEYS):
            return record["value"], record.get("constraints"), record.get("equalities")
        is_row = all(map(is_result_column, record)) and any("_" in label for label in record)
        if is_row or not record.keys().isdisjoint(names):
            return record, None, None
        raise TypeError(f"a result cannot have the labels {brief(list(record))}")
    if not isinstance(returned, tuple):
        return returned, None, None
    if objectives > 1 and not vectorized and all(map(is_single, returned)):
        return returned, None, None
    if len(returned) == 2 and (returned[1] is None or not is_single(returned[1])):
        return returned[0], returned[1], None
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
