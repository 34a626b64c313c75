"""Reads reported metrics, which may be of any type, as numbers."""

from __future__ import annotations

import math
from typing import Any


def as_number(value: Any) -> float:
    """NaN if it is not a single number."""
    number = _single_number(value)
    return math.nan if number is None else number


def as_objective(name: str, value: Any) -> float:
    """NaN for None. Anything else that is not a number would fail every trial in silence, so it raises."""
    if value is not None and _single_number(value) is None:
        raise TypeError(f"{name!r} must be a single number, or NaN for a failure, got {value!r}")
    return as_number(value)


def _single_number(value: Any) -> float | None:
    try:
        plain = value.item() if hasattr(value, "item") else value  # an array or a tensor
        return None if isinstance(plain, str | bytes) else float(plain)
    except (TypeError, ValueError, RuntimeError, OverflowError):
        return None
