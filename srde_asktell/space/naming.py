"""Vectors <-> values by name."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.fidelity import Fidelity
from srde_asktell.space.ordinal_scale import value_at
from srde_asktell.space.parameters import Categorical, Int, Parameter
from srde_asktell.state import Stored
from srde_asktell.validation import as_number, brief, is_missing

_NAMES_SHOWN = 50


class Naming(Stored):
    """The little of a space that `params` needs, so that a pickled trial stays small.

    Attributes:
        fidelity: What names the levels of trials, if they have any.
    """

    unstored = frozenset({"_names", "_lookups"})
    fidelity: Fidelity | None = None
    _names: tuple[str, ...] | None = None
    _lookups: dict[str, dict[tuple[type, Any], int]] | None = None

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self._count = len(parameters)
        self._own_names = None if tuple(parameters) == default_names(self._count) else tuple(parameters)
        self._integers = tuple(name for name, kind in parameters.items() if isinstance(kind, Int))
        self._choices = {
            name: kind.choices for name, kind in parameters.items() if isinstance(kind, Categorical)
        }

    def with_fidelity(self, fidelity: Fidelity | None) -> Naming:
        if fidelity is None:
            return self
        naming = object.__new__(type(self))
        vars(naming).update(vars(self), fidelity=fidelity)
        return naming

    def level(self, cost: float) -> Any:
        return None if self.fidelity is None else self.fidelity.level(cost)

    @property
    def names(self) -> tuple[str, ...]:
        if self._names is None:
            self._names = self._own_names or default_names(self._count)
        return self._names

    def params(self, x: Floats) -> dict[str, Any]:
        named = dict(zip(self.names, x.tolist(), strict=True))
        for name in self._integers:
            named[name] = int(number) if (number := named[name]).is_integer() else number
        for name in self._choices:
            named[name] = self.value(name, named[name])
        return named

    def value(self, name: str, number: float) -> Any:
        """The inverse of `number`. A result may have been measured between the values of an `Ordinal`."""
        if (choices := self._choices.get(name)) is None:
            return int(number) if name in self._integers and number.is_integer() else number
        is_listed = number.is_integer() and 0 <= number < len(choices)
        return choices[int(number)] if is_listed else value_at(choices, number)

    def vector(self, params: Mapping[Any, Any]) -> Floats:
        """The inverse of `params`. It checks names, types and choices, but not bounds."""
        if len(params) != self._count or not all(map(params.__contains__, self.names)):
            raise ValueError(
                f"point must name exactly the parameters of the space: {name_mismatch(self.names, params)}, "
                "or pass a plain list in the order of the space"
            )
        return np.array([self.number("point", name, params[name]) for name in self.names], dtype=float)

    def number(self, argument: str, name: str, value: Any) -> float:
        """A parameter's value as it appears in `x`. Errors say that it came in `argument`."""
        if name in self._choices:
            return self._choice_index(argument, name, value)
        return value if type(value) is float else as_number(f"{argument}[{name!r}]", value)

    def _choice_index(self, argument: str, name: str, value: Any) -> int:
        if self._lookups is None:
            self._lookups = {name: _lookup(choices) for name, choices in self._choices.items()}
        for form in (value, value.item()) if isinstance(value, np.generic) else (value,):
            with contextlib.suppress(KeyError, TypeError):  # a choice of another type, or one with no hash
                return self._lookups[name][type(form), form]
        choices = self._choices[name]
        matches = [place for place, choice in enumerate(choices) if choice is value] or [
            place for place, choice in enumerate(choices) if _equal(choice, value)
        ]
        if not matches and is_missing(value):  # tables turn None into their own kind of blank
            matches = [place for place, choice in enumerate(choices) if choice is None]
        if not matches:
            raise ValueError(f"{argument} has {name} = {brief(value)}: use one of {brief(choices)}")
        return matches[0]


class NamingWithGaps(Naming):
    """For results in which NaN stands for a parameter that does not apply."""

    def params(self, x: Floats) -> dict[str, Any]:
        named = super().params(np.nan_to_num(x))
        for place in np.flatnonzero(np.isnan(x)).tolist():
            del named[self.names[place]]
        return named


def name_mismatch(names: Collection[str], given: Collection[Any]) -> str:
    """What to add to the given names and remove from them to get `names`; empty if they match."""
    known, present = set(names), set(given)
    missing = [name for name in names if name not in present]
    unknown = [name for name in given if name not in known]
    return " and ".join(
        f"{fix} {wrong[:_NAMES_SHOWN]}{', ...' if len(wrong) > _NAMES_SHOWN else ''}"
        for fix, wrong in (("add", missing), ("remove", unknown))
        if wrong
    )


def default_names(count: int) -> tuple[str, ...]:
    return tuple(f"x{place}" for place in range(count))


def _lookup(choices: tuple[Any, ...]) -> dict[tuple[type, Any], int]:
    places: dict[tuple[type, Any], int] = {}
    for place, choice in enumerate(choices):
        with contextlib.suppress(TypeError):
            places.setdefault((type(choice), choice), place)  # True equals 1, so the type is part of the key
    return places


def _equal(choice: Any, value: Any) -> bool:
    try:
        if isinstance(choice, np.ndarray) or isinstance(value, np.ndarray):
            return np.array_equal(choice, value)
        return bool(choice == value or (choice != choice and value != value))
    except (TypeError, ValueError):  # containers of arrays have no single answer
        return False
