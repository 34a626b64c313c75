"""What a fit compares a model's values with, and the residuals that a result keeps."""

from __future__ import annotations

import base64
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.labels import is_table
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
        errors: The deviation of each measurement or of all, if those are stated.
        series: The names of the columns, if the measurements came as a table.
    """

    def __init__(self, observed: Any = None, errors: Any = None, series: list[str] | None = None) -> None:
        self.series = series or _column_names(observed)
        self.observed = None if observed is None else _numbers("observed", observed)
        self.errors = (
            None if errors is None else _numbers("errors", _in_order(errors, self.series), self.series)
        )
        if self.observed is None:
            if errors is not None:
                raise ValueError(
                    "errors needs observed: give that too, or divide the residuals by the errors"
                )
            return
        if np.isinf(self.observed).any() or np.isnan(self.observed).all():
            raise ValueError("observed must have a finite value, and no infinite one: write NaN for a gap")
        if self.errors is not None:
            self.errors = _spread_over(self.errors, self.observed)

    @classmethod
    def given(cls, least_squares: Any, observed: Any, errors: Any) -> Observations | None:
        """From the arguments of these names."""
        is_fit = least_squares is not None and as_flag("least_squares", least_squares)
        return cls(observed, errors) if is_fit or observed is not None or errors is not None else None

    @classmethod
    def described_by(cls, entry: dict[str, Any]) -> Observations:
        given = {name: entry[name] for name in ("observed", "errors") if name in entry}
        arrays = {name: unpacked(each["values"]).reshape(each["shape"]) for name, each in given.items()}
        return cls(**arrays, series=entry.get("series"))

    def described(self) -> dict[str, Any]:
        arrays = {"observed": self.observed, "errors": self.errors}
        return {
            name: {"shape": list(array.shape), "values": packed(array)}
            for name, array in arrays.items()
            if array is not None
        } | ({"series": self.series} if self.series else {})

    def read(self, name: str, given: Any) -> tuple[float, str | None]:
        """The sum of squares and the packed residuals. A failure has none, nor has an infinite sum."""
        residuals = self.residuals(name, given)
        with np.errstate(over="ignore"):
            total = float(np.square(residuals).sum())
        return total, packed(residuals) if math.isfinite(total) else None

    def residuals(self, name: str, given: Any) -> Floats:
        """One series after the other, without the gaps. A lone NaN or infinity stands for all."""
        values, observed = (
            _numbers(name, math.nan if is_missing(given) else given, self.series),
            self.observed,
        )
        if values.size == 1 and not np.isfinite(values).all():
            return values.ravel()
        if observed is None:
            if values.ndim == 0 or not values.size:
                raise ValueError(f"{name} is {brief(given)}: {NOT_THEIR_SUM}")
            return as_series(values).ravel()
        shape, wanted = values.squeeze().shape, observed.squeeze().shape
        # A list may be of rows or of columns, unless the series are the rows.
        is_clear = shape == wanted or (len(shape) == 1 and not _is_tall(observed))
        if values.size != observed.size or not is_clear:
            raise ValueError(
                f"{name} has {_size(values)} values and observed has {_size(observed)}: give the model's "
                "value for each measurement"
            )
        with np.errstate(over="ignore", invalid="ignore"):
            misses = (values.reshape(observed.shape) - observed) / (
                1.0 if self.errors is None else self.errors
            )
        return np.asarray(as_series(misses)[~np.isnan(as_series(observed))])


def as_series(numbers: Floats) -> Floats:
    """A row for each series, which runs along the longer side of a table. Residuals keep this order."""
    return numbers.T if _is_tall(numbers) else numbers.reshape(-1, *numbers.shape[-1:] or [1])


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


def _is_tall(numbers: Floats) -> bool:
    return numbers.ndim == 2 and len(numbers) > numbers.shape[1]


def _spread_over(errors: Floats, observed: Floats) -> Floats:
    if observed.ndim == 2 and errors.shape == (len(as_series(observed)),):
        errors = np.broadcast_to(errors if _is_tall(observed) else errors[:, None], observed.shape).copy()
    if errors.size != 1 and errors.squeeze().shape != observed.squeeze().shape:
        raise ValueError(
            f"errors has {_size(errors)} values and observed has {_size(observed)}: give one for each "
            "measurement, for each series or for all"
        )
    errors = errors.reshape(observed.shape if errors.size > 1 else ())
    if not ((errors > 0) & (errors < math.inf) | np.isnan(observed)).all():
        raise ValueError("errors must be finite and above 0 wherever a value was observed")
    return errors


def _column_names(given: Any) -> list[str] | None:
    names = (
        list(given.dtype.names if isinstance(given, np.ndarray) else given.columns) if is_table(given) else []
    )
    return names if names and all(isinstance(name, str) for name in names) else None


def _in_order(errors: Any, series: list[str] | None) -> Any:
    """A dict or a pandas Series may have an entry for each series, by its name."""
    if not series or is_table(errors) or not hasattr(errors, "keys"):
        return errors
    if set(names := list(errors.keys())) == set(series):
        return np.transpose([errors[each] for each in series])
    if set(names) & set(series):
        raise ValueError(f"errors names {brief(names)} and observed has {brief(series)}: give one for each")
    return errors


def _numbers(name: str, given: Any, series: list[str] | None = None) -> Floats:
    """A masked entry, None and pandas' own blank are NaN. Columns go in the order of the `series`."""
    if (names := _column_names(given)) and series and sorted(names) == sorted(series):
        given, names = given[series], series
    places = {each.casefold(): place for place, each in enumerate(series or ())}
    if names not in (None, series) and any(
        places.get(each.casefold(), place) != place for place, each in enumerate(names or ())
    ):
        raise ValueError(
            f"{name} has the columns {brief(names)} and observed has {brief(series)}: rename them"
        )
    if names and isinstance(given, np.ndarray):
        given = np.column_stack([given[each] for each in names])
    if hasattr(given, "iloc") and np.asarray(given).dtype == object:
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
