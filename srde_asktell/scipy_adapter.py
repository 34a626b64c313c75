"""The algorithms as a `method` of `scipy.optimize.minimize`."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.runner.api import minimize
from srde_asktell.runner.result import Result
from srde_asktell.runner.stopping import CallBudget
from srde_asktell.space.labels import is_table
from srde_asktell.space.space import Space
from srde_asktell.validation import as_whole, brief

_EVALUATIONS_PER_DIMENSION = 200
_MINIMIZE_OPTIONS = inspect.signature(minimize).parameters.keys() - {"fun", "space"}


class _Range(NamedTuple):
    """The constraint low <= measure(x) <= high."""

    measure: Callable[[Floats], Any]
    low: Any
    high: Any


def scipy_method(
    fun: Callable[..., Any],
    x0: Floats,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    budget: int | None = None,
    maxfev: int | None = None,
    maxfun: int | None = None,
    maxiter: int | None = None,
    disp: bool = False,
    **options: Any,
) -> Any:
    """Pass this as `method=` to `scipy.optimize.minimize`, with finite bounds. `x0` is evaluated first.

    Args:
        fun: The objective, called as `fun(x, *args)`.
        x0: The first point to evaluate; it is moved inside the bounds if need be.
        args: Further arguments of `fun`.
        bounds: A finite (low, high) pair for each value of `x0`, or a `Bounds`.
        constraints: `LinearConstraint` or `NonlinearConstraint` objects, or SciPy's dicts.
        callback: Called after each evaluation, in either of SciPy's forms. It stops the run by raising
            `StopIteration`.
        budget: The most calls of `fun`, retries and the like included. By default 200 per dimension. They all
            count in `nfev`.
        maxfev: The same as `budget`. Of several limits, the least holds.
        maxfun: The same as `budget`.
        maxiter: The same as `budget`.
        disp: Print how the run ended, and show a progress bar if tqdm is installed.
        **options: Arguments of `srde_asktell.minimize`, such as `seed`, `algorithm`, `workers` and
            `checkpoint`. Any other, such as `ftol`, is ignored with an `OptimizeWarning`. `fidelity` is
            refused, and derivatives and `tol` are not used.

    Returns:
        An `OptimizeResult`. `success` means that its point is feasible, that no callback stopped the run,
        and that it did not end in a streak of failures that looks like an outage.
    """
    from scipy.optimize import OptimizeResult, OptimizeWarning

    foreign = [name for name in options if name not in _MINIMIZE_OPTIONS]
    if unused := [name for name in foreign if options.pop(name) is not None]:
        warnings.warn(f"scipy_method does not use {', '.join(unused)}", OptimizeWarning, stacklevel=3)
    if options.get("vectorized"):
        raise ValueError("SciPy's objectives take one point: use srde_asktell.minimize for vectorized=True")
    if options.get("objectives", 1) != 1:
        raise ValueError("SciPy's objectives return one value: use srde_asktell.minimize for several")
    if options.get("fidelity") is not None:
        raise ValueError("SciPy's objectives take no fidelity: use srde_asktell.minimize for fidelity=")
    box = _read_bounds(bounds, len(x0))
    listed = (
        constraints if isinstance(constraints, Sequence) else [] if constraints is None else [constraints]
    )
    limits = [limit for limit in (budget, maxfev, maxfun, maxiter) if limit not in (None, np.inf)]
    given_starts = options.pop("start_points", None)
    further_starts = [] if given_starts is None else Space(box).encode_all("start_points", given_starts)
    result = minimize(
        partial(_evaluate, fun, args, [_read_constraint(constraint) for constraint in listed]),
        box,
        CallBudget(as_whole("budget", min(limits, default=_EVALUATIONS_PER_DIMENSION * len(x0)), minimum=1)),
        start_points=[np.clip(x0, *box.T), *(x for x, _ in further_starts)],
        callback=None if callback is None else partial(_call_back, callback),
        **{"progress": bool(disp) and find_spec("tqdm") is not None, **options},
    )
    success = result.feasible and result.stop_reason not in ("callback", "outage")
    outcome = "" if result.feasible else " without a feasible point"
    message = f"Stopped by the {str(result.stop_reason).replace('_', ' ')}{outcome}."
    if result.stop_reason == "outage":
        message = "Stopped while every call of fun was failing, which looks like an outage."
    if disp:
        print(f"{message} Best value {result.value:.6g} after {result.n_evaluations} evaluations.")
    return OptimizeResult(
        x=result.x,
        fun=result.value,
        success=success,
        status=int(not success),
        message=message,
        nfev=result.n_calls,
        nit=result.n_evaluations,
    )


def _read_bounds(bounds: Any, dimension: int) -> Floats:
    pairs = np.column_stack([bounds.lb, bounds.ub]) if hasattr(bounds, "lb") else bounds
    if is_table(pairs):
        pairs = np.column_stack([(space := Space(pairs)).low, space.high])
    box = np.array(pairs, dtype=float)  # None becomes NaN
    if box.shape not in ((1, 2), (dimension, 2)) or not np.isfinite(box).all():
        raise ValueError(
            f"bounds must be a finite (low, high) pair for each of the {dimension} values of x0, "
            f"got {brief(bounds)}"
        )
    return np.broadcast_to(box, (dimension, 2))


def _read_constraint(constraint: Any) -> _Range:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    if isinstance(constraint, LinearConstraint):
        return _Range(constraint.A.dot, constraint.lb, constraint.ub)
    if isinstance(constraint, NonlinearConstraint):
        return _Range(constraint.fun, constraint.lb, constraint.ub)
    if isinstance(constraint, Mapping) and callable(constraint.get("fun")):
        high = {"eq": 0.0, "ineq": np.inf}.get(str(constraint.get("type")).lower())
        if high is not None:
            return _Range(partial(_call, constraint["fun"], constraint.get("args", ())), 0.0, high)
    raise TypeError(
        "constraints must be LinearConstraint or NonlinearConstraint objects, or dicts with 'fun' and "
        f"a 'type' of 'eq' or 'ineq'; got {brief(constraint)}"
    )


def _call(fun: Callable[..., Any], args: Sequence[Any], x: Floats) -> Any:
    return fun(x.copy(), *args)


def _evaluate(fun: Callable[..., Any], args: Sequence[Any], ranges: list[_Range], x: Floats) -> Any:
    if (value := _call(fun, args, x)) is None:
        return None
    inequalities: list[float] = []
    equalities: list[float] = []
    for measure, *ends in ranges:
        measured, low, high = np.broadcast_arrays(np.ravel(measure(x.copy())).astype(float), *ends)
        equal = low == high
        has_low, has_high = ~equal & np.isfinite(low), ~equal & np.isfinite(high)
        equalities.extend(measured[equal] - low[equal])
        inequalities.extend([*(low[has_low] - measured[has_low]), *(measured[has_high] - high[has_high])])
    return {"value": value, "constraints": inequalities or None, "equalities": equalities or None}


def _call_back(callback: Callable[..., object], result: Result) -> bool:
    from scipy.optimize import OptimizeResult

    try:
        if _wants_result(callback):
            callback(intermediate_result=OptimizeResult(x=result.x, fun=result.value))
        else:
            callback(result.x)
    except StopIteration:
        return True
    return False


def _wants_result(callback: Callable[..., object]) -> bool:
    try:
        return set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-ins have no signature
        return False
