"""Checks of users' numbers. Each error names the argument and the fix."""

from __future__ import annotations

import contextlib
import math
import operator
from collections.abc import Collection, Mapping, Set
from itertools import islice
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats

MAX_DIMENSION = 100_000
MAX_ROWS = 10_000_000
MAX_COORDINATES = 100_000_000


class NotRealError(TypeError):
    """A complex number or a word, as a function may give where it is not defined."""


def as_number(name: str, value: Any) -> float:
    """A float from a NumPy scalar, a one-element array or anything with `__float__`, but never from text."""
    if isinstance(value, float):
        return float(value)
    plain = value
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        plain = math.nan if np.ma.is_masked(value) else value.item()
    if not isinstance(plain, str | bytes | complex | np.ndarray):
        try:
            return float(plain.__float__())
        except OverflowError:
            return math.inf if plain > 0 else -math.inf
        except (AttributeError, TypeError, ValueError, RuntimeError):
            pass
    is_word = isinstance(plain, str) and not any(map(str.isdigit, plain))
    kind = NotRealError if is_word or isinstance(plain, complex) else TypeError
    raise kind(f"{name} must be one real number, got {brief(value)}")


def is_missing(value: Any) -> bool:
    """Whether a value is None, NaN, or the blank cell of pandas."""
    return value is None or type(value).__name__ == "NAType" or (isinstance(value, float) and value != value)


def is_single(value: Any) -> bool:
    """Whether this is one value, and not a collection of them."""
    return not hasattr(value, "__iter__") or getattr(value, "ndim", 1) == 0 or isinstance(value, str | bytes)


def as_result(name: str, value: Any) -> float:
    """A number, or NaN for a missing one."""
    if isinstance(value, float):
        return float(value) if value == value else math.nan
    return math.nan if is_missing(value) else as_number(name, value)


def as_results(name: str, values: Any) -> Floats:
    """A new vector of numbers, with NaN for missing ones."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in "biuf":
        return values.astype(float)
    items = as_list(name, values, "a sequence of numbers")
    numbers = [
        item if type(item) is float else as_result(f"{name}[{place}]", item)
        for place, item in enumerate(items)
    ]
    return np.array(numbers, dtype=float)


def as_list(name: str, items: Any, wanted: str, most: int = MAX_ROWS) -> list[Any]:
    """The items of something ordered, of which there may be at most `most`."""
    if type(items) is list and len(items) <= most:  # the usual case, which every told constraint meets
        return items.copy()
    if hasattr(items, "columns") and hasattr(items, "__array__"):  # a table would yield its labels or columns
        items = np.asarray(items)
    try:
        iterator = None if isinstance(items, str | bytes | Mapping | Set) else iter(items)
    except TypeError:
        iterator = None
    if iterator is None:
        raise TypeError(f"{name} must be {wanted}, got {brief(items)}")
    with contextlib.suppress(OverflowError):  # a range can be too long to have a length
        if operator.length_hint(items) <= most and len(listed := list(islice(iterator, most + 1))) <= most:
            return listed
    raise ValueError(f"{name} has more than {most:,} items, which is the limit: pass fewer")


def as_texts(name: str, given: Any) -> list[str]:
    """A lone text is a list of one, and None an empty one."""
    texts = (
        [given]
        if isinstance(given, str)
        else []
        if given is None
        else as_list(name, given, "a list of texts")
    )
    if not all(isinstance(text, str) for text in texts):
        raise TypeError(f"{name} must be a list of texts, got {brief(given)}")
    return texts


def as_whole(name: str, value: Any, minimum: int | None = None) -> int:
    """An integer; a float such as 1e4 passes if it is whole."""
    if isinstance(value, float | np.floating):
        if not float(value).is_integer():
            raise ValueError(f"{name} must be a whole number, got {value}")
        value = int(value)
    try:
        whole = None if isinstance(value, bool | np.bool_) else operator.index(value)
    except TypeError:
        whole = None
    if whole is None:
        raise TypeError(f"{name} must be a whole number, got {brief(value)}")
    if minimum is not None and whole < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {whole}")
    return whole


def as_count(name: str, value: Any) -> int | None:
    """A whole number of at least 1, or None."""
    return None if value is None else as_whole(name, value, minimum=1)


def as_within(name: str, value: Any, low: float, high: float) -> float:
    """A finite number in [low, high]."""
    number = as_number(name, value)
    if not (low <= number <= high and math.isfinite(number)):
        raise ValueError(f"{name} must be a finite number from {low} to {high}, got {number}")
    return number


def as_positive(name: str, value: Any) -> float:
    number = as_number(name, value)
    if not 0 < number < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, got {number}")
    return number


def as_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {brief(value)}")
    return bool(value)


def as_one_of(name: str, value: Any, allowed: Collection[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {brief(value)}")
    return value


def most_rows(dimension: int) -> int:
    return min(MAX_ROWS, MAX_COORDINATES // dimension)


def check_rows(name: str, rows: int, dimension: int) -> None:
    """Refuse a batch or population that would exhaust memory."""
    limit = most_rows(dimension)
    if rows > limit:
        raise ValueError(
            f"{name} is {rows:,}, past the limit of {limit:,} points in {dimension:,} dimensions: "
            f"pass a smaller {name}"
        )


def brief(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:77]}..."
