"""Objects to plain data and back, under a format number.

A stored object is known by its class name alone, so classes may move between modules. Renaming a class or
one of its attributes changes the format: raise `FORMAT` and add a step to `storage.migrations`.
"""

from __future__ import annotations

from collections import deque
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from srde_asktell.storage.files import FormatError as FormatError

FORMAT = 6

_KINDS: dict[str, type] = {}
_ATOMS = frozenset({type(None), bool, int, float, str, bytes})


class Stored:
    """Base of everything that is part of an optimizer's state; its attributes are that state.

    Attributes:
        unstored: Attributes that can be worked out again. After loading they have their class's value.
    """

    __slots__ = ()
    unstored: ClassVar[frozenset[str]] = frozenset()

    def __init_subclass__(cls) -> None:
        if cls.__module__.startswith("srde_asktell."):
            known = _KINDS.setdefault(cls.__name__, cls)
            if known.__module__ != cls.__module__:
                raise TypeError(f"{cls.__name__} already names a stored class in {known.__module__}")

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (stored_form(self),)


def stored_form(value: Stored) -> dict[str, Any]:
    """What `restore` takes."""
    writer = _Writer()
    writer.write(value)
    return {"format": FORMAT, "records": writer.records}


def stored_classes() -> dict[str, type]:
    """The classes that a state may hold, by the names that it knows them by."""
    for _ in import_module("srde_asktell").ALGORITHMS.values():
        pass  # an algorithm and its parts may be imported only when it is first wanted
    return _KINDS


def restore(state: dict[str, Any]) -> Any:
    """Rebuild an object. Every pickle names this function, so it never moves."""
    if state["format"] > FORMAT:
        raise FormatError(
            f"this state has format {state['format']}, written by a newer srde-asktell; "
            f"this release reads formats up to {FORMAT}: upgrade srde-asktell"
        )
    records = state["records"]
    if state["format"] < FORMAT:
        records = import_module("srde_asktell.storage.migrations").migrated(records, state["format"])
    return _Reader(records).read(("shared", 0))


class _Writer:
    """Turns values into atoms and (tag, ...) tuples. What may have several owners is recorded once."""

    def __init__(self) -> None:
        self.records: list[Any] = []
        self._places: dict[int, int] = {}

    def write(self, value: Any) -> Any:
        kind = type(value)
        if kind in _ATOMS:
            return value
        if kind in (list, tuple, set):
            return kind.__name__, [self.write(item) for item in value]
        if kind is dict:
            return "dict", [(self.write(key), self.write(item)) for key, item in value.items()]
        if kind is deque:
            return "deque", [self.write(item) for item in value], value.maxlen
        if isinstance(value, np.number | np.bool_):
            return "scalar", value.dtype.str, value.tobytes()
        if (
            isinstance(value, Stored)
            or (kind is np.ndarray and value.dtype.kind in "biuf")
            or (kind is np.random.Generator and type(value.bit_generator) is np.random.PCG64)
        ):
            if id(value) not in self._places:
                place = self._places[id(value)] = len(self.records)
                self.records.append(None)
                self.records[place] = self._record(value)
            return "shared", self._places[id(value)]
        return "foreign", value  # a user's own object, such as a categorical choice

    def _record(self, value: Any) -> tuple[Any, ...]:
        if isinstance(value, np.ndarray):
            return "array", value.dtype.str, value.shape, value.tobytes(), value.flags.writeable
        if isinstance(value, np.random.Generator):
            return "generator", value.bit_generator.state
        kind = type(value)
        names = vars(value) if hasattr(value, "__dict__") else value.__slots__
        fields = {name: self.write(getattr(value, name)) for name in names if name not in value.unstored}
        return "object", kind.__name__ if _KINDS.get(kind.__name__) is kind else kind, fields


class _Reader:
    def __init__(self, records: list[Any]) -> None:
        self._records = records
        self._built: dict[int, Any] = {}

    def read(self, value: Any) -> Any:
        match value:
            case ("shared", place):
                if place not in self._built:
                    self._build(place)
                return self._built[place]
            case ("list", items):
                return [self.read(item) for item in items]
            case ("tuple", items):
                return tuple(self.read(item) for item in items)
            case ("set", items):
                return {self.read(item) for item in items}
            case ("dict", pairs):
                return {self.read(key): self.read(item) for key, item in pairs}
            case ("deque", items, limit):
                return deque((self.read(item) for item in items), limit)
            case ("scalar", dtype, content):
                return np.frombuffer(content, dtype)[0]
            case ("foreign", item):
                return item
        return value

    def _build(self, place: int) -> None:
        match self._records[place]:
            case ("array", dtype, shape, content, writeable):
                array = self._built[place] = np.frombuffer(content, dtype).reshape(shape).copy()
                array.setflags(write=writeable)
            case ("generator", state):
                generator = self._built[place] = np.random.Generator(np.random.PCG64(0))
                generator.bit_generator.state = state
            case ("new", kind, arguments):  # from a migration, for what the earlier format lacked
                self._built[place] = stored_classes()[kind](*self.read(arguments))
            case ("object", kind, fields):
                if isinstance(kind, str) and kind not in _KINDS and kind not in stored_classes():
                    raise FormatError(f"this state holds a {kind}, from a newer srde-asktell: upgrade it")
                built = self._built[place] = object.__new__(_KINDS.get(kind, kind))
                for name, field in fields.items():
                    object.__setattr__(built, name, self.read(field))
