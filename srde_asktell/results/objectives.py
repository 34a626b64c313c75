"""How many objectives there are, which are maximized, and the reading of their values."""

from __future__ import annotations

from collections.abc import Sized
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.labels import refuse_labels
from srde_asktell.state import Stored
from srde_asktell.validation import as_flag, as_list, as_result, as_results, as_whole, brief, is_single


class Objectives(Stored):
    """Turns values as told into *scores*, which are all minimized, and in which a failure is NaN throughout.

    Attributes:
        count: The number of objectives.
        signs: For each objective, -1 if it is maximized and otherwise 1.
    """

    def __init__(self, count: Any = 1, maximize: Any = False, most: int = 1_000) -> None:
        self.count = as_whole("objectives", count, minimum=1)
        if self.count > most:
            fix = "this algorithm takes one: use SRDE for several" if most == 1 else f"the limit is {most}"
            raise ValueError(f"objectives is {self.count}, but {fix}")
        refuse_labels("maximize", maximize)
        wanted = "True, False or a list with one of them for each objective"
        flags = [maximize] * self.count if is_single(maximize) else as_list("maximize", maximize, wanted)
        self.signs = tuple(-1.0 if as_flag("maximize", flag) else 1.0 for flag in flags)
        if len(flags) != self.count:
            raise ValueError(
                f"maximize has {len(flags)} flags, but objectives is {self.count}: give one flag for each, "
                f"or use SRDE with objectives={len(flags)}"
            )

    @property
    def maximize(self) -> bool | tuple[bool, ...]:
        flags = tuple(sign < 0 for sign in self.signs)
        return flags if self.count > 1 else flags[0]

    def read_one(self, name: str, value: Any) -> Floats:
        """One result's values as told, one for each objective. A lone NaN or None stands for all."""
        if self.count == 1:
            return np.array([read_single(name, value)])
        refuse_labels(name, value)
        if is_single(value):
            if np.isnan(as_result(name, value)):
                return np.full(self.count, np.nan)
        elif len(values := as_results(name, value)) == self.count:
            return values
        raise ValueError(
            f"{name} must hold {self.count} numbers, one for each objective, or be None for a failure; "
            f"got {brief(value)}"
        )

    def read_many(self, name: str, values: Any) -> Floats:
        """Values as told, with a row for each result."""
        if self.count == 1:
            return as_results(name, values)[:, None]
        if type(values) is np.ndarray and values.shape[1:] == (self.count,) and values.dtype.kind in "biuf":
            return values.astype(float)
        rows = as_list(name, values, f"a row of {self.count} numbers for each trial")
        table = [self.read_one(f"{name}[{place}]", row) for place, row in enumerate(rows)]
        return np.array(table).reshape(len(rows), self.count)

    def scores(self, values: Floats) -> Floats:
        """The scores of rows of values."""
        if self.count == 1:
            return values if self.signs[0] > 0 else -values
        return np.where(np.isnan(values).any(axis=1, keepdims=True), np.nan, values * self.signs)


def read_single(name: str, value: Any) -> float:
    """The value of a lone objective."""
    try:
        return as_result(name, value)
    except TypeError as error:
        if isinstance(value, Sized) and not is_single(value) and len(value) > 1:
            raise TypeError(
                f"{error}; for several objectives use SRDE with objectives={len(value)}"
            ) from None
        raise
