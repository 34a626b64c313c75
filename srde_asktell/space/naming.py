"""Vectors <-> values by name."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.parameters import Categorical, Int, Parameter
from srde_asktell.state import Stored
from srde_asktell.validation import as_number, brief


class Naming(Stored):
    """The little of a space that `params` needs, so that a pickled trial stays small."""

    unstored = frozenset({"_names", "_lookups"})
    _names: tuple[str, ...] | None = None
    _lookups: dict[str, dict[tuple[type, Any], int]] | None = None

    def __init__(self, parameters: Mapping[str, Parameter]) -> None:
        self._count = len(parameters)
        self._own_names = None if tuple(parameters) == default_names(self._count) else tuple(parameters)
        self._integers = tuple(name for name, kind in parameters.items() if isinstance(kind, Int))
        self._choices = {
            name: kind.choices for name, kind in parameters.items() if isinstance(kind, Categorical)
        }

    @property
    def names(self) -> tuple[str, ...]:
        if self._names is None:
            self._names = self._own_names or default_names(self._count)
        return self._names

    def params(self, x: Floats) -> dict[str, Any]:
        named = dict(zip(self.names, x.tolist(), strict=True))
        for name in self._integers:
            named[name] = int(named[name])
        for name, choices in self._choices.items():
            named[name] = choices[int(named[name])]
        return named

    def vector(self, params: Mapping[str, Any]) -> Floats:
        """The inverse of `params`. It checks names, types and choices, but not bounds."""
        if len(params) != self._count or not all(map(params.__contains__, self.names)):
            known = set(self.names)
            missing = [name for name in self.names if name not in params]
            unknown = [name for name in params if name not in known]
            fixes = [
                f"{fix} {brief(names)}" for fix, names in (("add", missing), ("remove", unknown)) if names
            ]
            raise ValueError(f"point must name exactly the parameters of the space: {' and '.join(fixes)}")
        numbers = []
        for name in self.names:
            value = params[name]
            if name in self._choices:
                value = self._choice_index(name, value)
            elif type(value) is not float:
                value = as_number(f"point[{name!r}]", value)
            numbers.append(value)
        return np.array(numbers, dtype=float)

    def _choice_index(self, name: str, value: Any) -> int:
        if self._lookups is None:
            self._lookups = {name: _lookup(choices) for name, choices in self._choices.items()}
        for form in (value, value.item()) if isinstance(value, np.generic) else (value,):
            with contextlib.suppress(KeyError, TypeError):  # a choice of another type, or one with no hash
                return self._lookups[name][type(form), form]
        choices = self._choices[name]
        matches = [place for place, choice in enumerate(choices) if choice is value] or [
            place for place, choice in enumerate(choices) if _equal(choice, value)
        ]
        if not matches:
            raise ValueError(f"point has {name} = {brief(value)}: use one of {brief(choices)}")
        return matches[0]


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
