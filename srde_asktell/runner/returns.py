"""What an objective may return, and its split into a value, constraints and equalities."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.results.labels import is_result_column
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.told import ResultReader, Told, as_result_record
from srde_asktell.results.residuals import Observations
from srde_asktell.space.labels import is_table
from srde_asktell.validation import NotRealError, brief, is_single

_KEYS = "value", "constraints", "equalities"


class WrongFormError(TypeError, ValueError):
    """The function returned something that is not shaped like a result."""


def read_returned(problem: Problem, returned: Any, x: Floats, vectorized: bool) -> list[Told]:
    """What `fun` returned for the points in the rows of `x`."""
    if len(problem.measured) == 1 and not problem.fit:  # the usual forms, quickly
        if type(returned) in (float, np.float64) and not vectorized:
            return [Told({problem.names[0]: float(returned)})]
        if type(returned) is np.ndarray and returned.shape == (len(x),) and returned.dtype.kind == "f":
            return [Told({problem.names[0]: value}) for value in returned.tolist()]
    if inspect.iscoroutine(returned):
        returned.close()
        raise WrongFormError("fun returned a coroutine: await it, or use minimize_async")
    reader = ResultReader(problem, keeps_others=True)
    try:
        parts = _split(problem, returned, vectorized)
        if not vectorized:
            results = [reader.read(x[0], *parts)]
        else:
            _check_batch(*parts, problem.objectives, len(x))
            results = reader.read_many(None, range(len(x)), x, *parts)
        problem.require_residuals(told.outputs for told in results)
        return results
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, NotRealError) else WrongFormError
        forms = _forms(problem.objectives, vectorized)
        forms = f"a dict with {', '.join(problem.measured)}" if problem.is_named else forms
        advice = "" if problem.fit else f". Return {forms}"
        raise kind(f"fun returned {brief(returned)}, but {error}{advice}") from None


def doubt_of(problem: Problem, returned: Any) -> str | None:
    """Why a failure may be an oversight. A plain NaN is taken as meant."""
    if returned is None:
        return "fun returned None. If that is no failure, does it lack a return statement?"
    if problem.fit is None or isinstance(value := _split(problem, returned, False)[0], dict):
        return None
    if not (is_nan := np.isnan(problem.fit.residuals("value", value))).any() or is_nan.all():
        return None
    return (
        f"fun gives NaN for {is_nan.sum():,} of {len(is_nan):,} residuals, first at place {is_nan.argmax()}, "
        "which fails the trial. To skip a measurement, pass observed= with NaN in its place"
    )


def _split(problem: Problem, returned: Any, vectorized: bool) -> tuple[Any, Any, Any]:
    """The value, constraints and equalities. Only a plain tuple holds them by position."""
    if isinstance(returned, float) or type(returned) is np.ndarray or (vectorized and is_table(returned)):
        return returned, None, None
    if (record := as_result_record("the result", returned, problem)) is not None:
        if not any(is_result_column(label) or label in problem.measured for label in record):
            raise TypeError(f"a result cannot have the labels {brief(list(record))}")
        # The parts may have labels of their own and, in a batch, an index of their own.
        is_apart = vectorized and "value" in record and record.keys() <= set(_KEYS)
        rest = {label: cell for label, cell in record.items() if label not in _KEYS[1:]}
        return record["value"] if is_apart else rest, record.get("constraints"), record.get("equalities")
    objectives = problem.objectives
    if not isinstance(returned, tuple):
        return returned, None, None
    if (objectives > 1 or problem.fit) and not vectorized and all(map(is_single, returned)):
        return returned, None, None
    if problem.fit and not vectorized:
        return _split_of_fit(problem.fit, returned)
    if len(returned) == 2 and (returned[1] is None or not is_single(returned[1])):
        return returned[0], returned[1], None
    # Two bare numbers could be two objectives, a value and a constraint, or a value and its error bar.
    raise TypeError(f"objectives is {objectives}, and constraints must come second, in a list")


def _split_of_fit(fit: Observations, returned: tuple[Any, ...]) -> tuple[Any, Any, Any]:
    """Several series of values must not pass for values and their constraints."""
    if fit.observed is not None:
        has_constraints = len(returned) == 2 and np.size(returned[0]) in (1, fit.observed.size)
        return (returned[0], returned[1], None) if has_constraints else (returned, None, None)
    if len(returned) == 2 and isinstance(returned[1], list | None):
        return returned[0], returned[1], None
    raise TypeError("all residuals must be in one array, and any constraints come second, in a list")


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
