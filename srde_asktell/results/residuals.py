"""What a fit compares a model's values with, and the residuals that a result keeps."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.state import Stored
from srde_asktell.validation import as_flag, brief, is_missing

# Among a result's outputs. It is text, so that it is small in a file and cannot be changed.
RESIDUALS = "residuals:"
NOT_THEIR_SUM = "a fit takes a number for each measurement, and not their sum of squares"
MOST_RESIDUALS, MOST_FITTED = 10_000_000, 300


class OtherLengthError(ValueError):
    """A result has not as many residuals as the others."""


class Observations(Stored):
    """The measurements of a fit. If there are none, the results are residuals already.

    Attributes:
        observed: With NaN for a gap.
        errors: The deviation of each measurement, if those are stated.
    """

    def __init__(self, observed: Any = None, errors: Any = None) -> None:
        self.observed = None if observed is None else _numbers("observed", observed)
        self.errors = None if errors is None else _numbers("errors", errors)
        if self.observed is None:
            if errors is not None:
                raise ValueError(
                    "errors needs observed: give that too, or divide the residuals by the errors"
                )
            return
        if np.isinf(self.observed).any() or np.isnan(self.observed).all():
            raise ValueError("observed must have a finite value, and no infinite one: write NaN for a gap")
        if self.errors is not None:
            if self.errors.size != 1 and self.errors.shape != self.observed.shape:
                raise ValueError(
                    f"errors has {_size(self.errors)} values and observed has {_size(self.observed)}: give "
                    "one for each, or one for all"
                )
            used = np.broadcast_to(self.errors, self.observed.shape)[~np.isnan(self.observed)]
            if not ((used > 0) & (used < math.inf)).all():
                raise ValueError("errors must be finite and above 0 wherever a value was observed")

    @classmethod
    def given(cls, least_squares: Any, observed: Any, errors: Any) -> Observations | None:
        """From the arguments of these names."""
        is_fit = least_squares is not None and as_flag("least_squares", least_squares)
        return cls(observed, errors) if is_fit or observed is not None or errors is not None else None

    @classmethod
    def described_by(cls, entry: dict[str, Any]) -> Observations:
        arrays = {name: unpacked(each["values"]).reshape(each["shape"]) for name, each in entry.items()}
        return cls(**arrays)

    def described(self) -> dict[str, Any]:
        arrays = {"observed": self.observed, "errors": self.errors}
        return {
            name: {"shape": list(array.shape), "values": packed(array)}
            for name, array in arrays.items()
            if array is not None
        }

    def read(self, name: str, given: Any) -> tuple[float, str | None]:
        """The sum of squares and the packed residuals. A failure has none, nor has an infinite sum."""
        if is_missing(given):
            return math.nan, None
        values, observed = _numbers(name, given), self.observed
        if values.size == 1 and not np.isfinite(values).all():
            return abs(values.item()), None
        if observed is None and (values.ndim == 0 or not values.size):
            raise ValueError(f"{name} is {brief(given)}: {NOT_THEIR_SUM}")
        with np.errstate(over="ignore", invalid="ignore"):
            if observed is not None:
                shapes = values.squeeze().shape, observed.squeeze().shape
                if values.size != observed.size or (len(shapes[0]) > 1 and shapes[0] != shapes[1]):
                    raise ValueError(
                        f"{name} has {_size(values)} values and observed has {_size(observed)}: give the "
                        "model's value for each measurement"
                    )
                misses = (values.reshape(observed.shape) - observed) / (
                    1.0 if self.errors is None else self.errors
                )
                values = as_series(misses)[~np.isnan(as_series(observed))]
            total = float(np.square(values).sum())
        return total, packed(as_series(values)) if math.isfinite(total) else None


def as_series(numbers: Floats) -> Floats:
    """A row for each series, which runs along the longer side of a table. Residuals keep this order."""
    is_tall = numbers.ndim == 2 and len(numbers) > numbers.shape[1]
    return numbers.T if is_tall else numbers.reshape(-1, *numbers.shape[-1:] or [1])


def packed(numbers: Floats) -> str:
    return base64.b64encode(np.where(np.isnan(numbers), np.nan, numbers).astype("<f8").tobytes()).decode()


def unpacked(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text), "<f8")


def common_length(length: int, texts: Iterable[str | None]) -> int:
    """Of some packed residuals and of earlier ones; 0 while there are none."""
    for own in (len(text.rstrip("=")) * 3 // 32 for text in texts if text):
        if length not in (0, own):
            raise OtherLengthError(
                f"a result has {own:,} residuals, and earlier ones have {length:,}: give as many "
                "every time, or NaN for a failure"
            )
        length = own
    return length


def _numbers(name: str, given: Any) -> Floats:
    """A masked entry, None and pandas' own blank are NaN."""
    if hasattr(given, "iloc"):
        given = given.astype(object).where(given.notna(), None)
    try:
        if np.iscomplexobj(given) or np.asarray(given).dtype.kind in "SUM":
            raise TypeError
        numbers: Floats = np.ma.array(given, dtype=float, copy=True).filled(np.nan)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be an array of real numbers, got {brief(given)}. Join several arrays into one, and "
            "give the two parts of a complex one side by side"
        ) from None
    if numbers.size > MOST_RESIDUALS:
        raise ValueError(
            f"{name} has {numbers.size:,} values, and the limit is {MOST_RESIDUALS:,}: average some"
        )
    return numbers


def _size(numbers: Floats) -> str:
    return " by ".join(f"{each:,}" for each in numbers.shape) or "1"
