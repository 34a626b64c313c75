"""Reads the dicts that hosts pass to `ingest`."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gest_api.vocs import VOCS, BoundsConstraint, Constant, LessThanConstraint

from srde_asktell.adapters import Parameter, as_result
from srde_gest.variables import read_point


class Result(NamedTuple):
    """One evaluation.

    Attributes:
        value: The objective, or a list of several; NaN for a failure.
        margins: The constraints, each met when at most 0.
        is_void: Whether the host says that it never ended or must not be used.
        other_constants: The names of the constants for which it states another value than the VOCS.
    """

    id: int | None
    point: dict[str, Any]
    value: float | list[float]
    margins: list[float]
    is_void: bool
    other_constants: list[str]

    @property
    def has_no_value(self) -> bool:
        return bool(np.isnan(self.value).any())

    def as_row(self) -> dict[str, Any]:
        """For `add_many`. The prefix keeps a variable from being taken for a result's column."""
        row = {f"params_{name}": value for name, value in self.point.items()}
        row["value"] = self.value
        return row | {f"constraint_{index}": margin for index, margin in enumerate(self.margins)}


def read_result(vocs: VOCS, space: Mapping[str, Parameter], given: Any) -> Result:
    """The keys that are not in the VOCS are those by which libEnsemble, Optimas and Xopt mark a result."""
    if not isinstance(given, Mapping):
        raise ValueError(f"it must be a dict, got {given!r}")
    is_void = bool(given.get("_ignored")) or not given.get("sim_ended", True)
    has_failed = given.get("xopt_error") == 1 or getattr(given.get("_status"), "name", None) == "FAILED"
    outputs = [] if is_void or has_failed else [*vocs.objectives, *vocs.constraints]
    if missing := [name for name in dict.fromkeys([*space, *outputs]) if name not in given]:
        raise ValueError(f"it lacks {missing}: give every variable and output, with NaN for a failure")
    numbers = {name: as_result(repr(name), given[name]) for name in outputs}
    if not numbers or any(map(math.isnan, numbers.values())):
        values, margins = [math.nan] * len(vocs.objectives), []
    else:
        values = [numbers[name] for name in vocs.objectives]
        margins = [
            each for name, limit in vocs.constraints.items() for each in _margins(limit, numbers[name])
        ]
    id = as_result("_id", given.get("_id"))
    value = values if len(values) > 1 else values[0]
    others = [name for name, constant in vocs.constants.items() if _differs(given.get(name), constant)]
    point = read_point(space, given)
    return Result(int(id) if math.isfinite(id) else None, point, value, margins, is_void, others)


def _differs(stated: Any, constant: Constant) -> bool:
    """Only for certain: a host may store a constant as a blank, in its dtype, or with fewer digits."""
    try:
        dtype = None if constant.dtype is None else np.dtype(constant.dtype).base
        number, wanted = np.asarray(stated, float), np.asarray(constant.value, dtype).astype(float)
        tolerance = 1e-6 if (wanted != wanted.round()).any() else 0  # a whole number may be a seed or a date
        return not (np.isnan(number).all() or np.allclose(number, wanted, rtol=tolerance, atol=0))
    except (TypeError, ValueError):
        text, wanted_text = (
            each.decode(errors="replace") if isinstance(each, bytes) else str(each)
            for each in (stated, constant.value)
        )
        return isinstance(stated, str | bytes | Mapping) and text not in ("", wanted_text)


def _margins(constraint: Any, number: float) -> list[float]:
    if isinstance(constraint, BoundsConstraint):
        low, high = constraint.range
        return [low - number, number - high]
    margin = (
        number - constraint.value if isinstance(constraint, LessThanConstraint) else constraint.value - number
    )
    return [margin or sys.float_info.min]  # the standard's limits are strict
