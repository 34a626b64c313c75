"""What was measured in one evaluation, by name and as it was given."""

from __future__ import annotations

import math
from collections.abc import Sized
from numbers import Integral, Real
from typing import Any

import numpy as np

from srde_asktell.results.labels import KINDS
from srde_asktell.results.problem import Problem
from srde_asktell.results.residuals import RESIDUALS
from srde_asktell.space.labels import refuse_labels
from srde_asktell.validation import as_result, as_results, brief, is_missing, is_single

# Each objective is a float, with NaN for a failure. Each kind of constraint that was told is a list of
# floats, or a dict of them by name. Any other output is a number, a truth value, a text, or a list that holds
# the text of a `Numeral`.
Outputs = dict[str, Any]

_LONGEST_TEXT = 10_000


class Numeral(float):
    """A number that is shown as it was typed, such as the lot 3.10."""

    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return self._text


def read_values(problem: Problem, name: str, value: Any) -> Outputs:
    """From a number or, with several objectives, a row of them. A lone NaN or None stands for all."""
    if problem.fit is not None:
        total, residuals = problem.fit.read(name, value)
        return {problem.names[0]: total} | ({RESIDUALS: residuals} if residuals else {})
    if (count := problem.objectives) == 1:
        try:
            return {problem.names[0]: as_result(name, value)}
        except TypeError as error:
            if isinstance(value, Sized) and not is_single(value) and len(value) > 1:
                advice = f"for several objectives use SRDE with objectives={len(value)}"
                raise TypeError(f"{error}; {advice}, and for a fit least_squares=True") from None
            raise
    refuse_labels(name, value)
    if is_single(value):
        if math.isnan(as_result(name, value)):
            return dict.fromkeys(problem.names, math.nan)
    elif len(values := as_results(name, value)) == count:
        return dict(zip(problem.names, values.tolist(), strict=True))
    raise ValueError(
        f"{name} must hold {count} numbers, one for each objective, or be None for a failure; "
        f"got {brief(value)}"
    )


def read_constraints(name: str, given: Any) -> list[float]:
    """A bare number is one constraint."""
    if is_single(given) and not isinstance(given, str):
        given = [given]
    refuse_labels(name, given)
    numbers: list[float] = as_results(name, given).tolist()
    return numbers


def list_if_numbered(named: dict[str, float]) -> list[float] | dict[str, float]:
    return list(named.values()) if list(named) == [str(place) for place in range(len(named))] else named


def read_other(name: str, cell: Any) -> Any:
    """An output that is neither an objective nor a constraint; None for a blank."""
    if getattr(cell, "ndim", None) == 0 and hasattr(cell, "item"):  # of NumPy, PyTorch and the like
        cell = str(cell) if isinstance(cell, np.datetime64) else cell.item()
    if is_missing(cell):
        return None
    if not is_single(cell) or (isinstance(cell, str) and len(cell) > _LONGEST_TEXT):
        raise TypeError(
            f"the output {name} must be one number, or a text of up to {_LONGEST_TEXT:,} characters; got "
            f"{brief(cell)}"
        )
    if isinstance(cell, Integral):
        return cell if isinstance(cell, bool) else int(cell)
    if isinstance(cell, Real):
        return [repr(cell)] if isinstance(cell, Numeral) or abs(cell) == math.inf else float(cell)
    return str(cell) or None


def reading(outputs: Outputs, name: str) -> float:
    """An output as a number, or NaN if it has none."""
    cell = outputs.get(name)
    return math.nan if isinstance(cell, str | None) else float(cell[0] if type(cell) is list else cell)


def corrected(problem: Problem, old: Outputs, new: Outputs) -> Outputs:
    """Residuals go with the value that they gave."""
    return {
        name: cell for name, cell in old.items() if name != RESIDUALS or problem.names[0] not in new
    } | new


def others(problem: Problem, outputs: Outputs) -> dict[str, Any]:
    """The outputs that are neither objectives nor constraints, as users get them."""
    return {
        name: Numeral(cell[0]) if type(cell) is list else cell
        for name, cell in outputs.items()
        if name not in KINDS and name not in problem.names and name != RESIDUALS
    }
