"""Objects to plain data and back, under a format number.

A stored object is known by its class name alone, so classes may move between modules. Outside a `Snapshot`,
renaming a class or one of its attributes changes the format: see docs/contributing/formats.md.
"""

from __future__ import annotations

from collections import deque
from importlib import import_module
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from srde_asktell.storage import release
from srde_asktell.storage.files import FormatError as FormatError

FORMAT = 7

Fields = dict[str, Any]
Value = TypeVar("Value")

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

    def _stored_fields(self) -> Fields:
        names = vars(self) if hasattr(self, "__dict__") else self.__slots__
        return {name: getattr(self, name) for name in names if name not in self.unstored}

    def _restore_fields(self, fields: Fields) -> None:
        for name, field in fields.items():
            object.__setattr__(self, name, field)


class Snapshot(NamedTuple):
    """A value outside the format. The release that wrote it reads the value, and any other reads None."""

    value: Any


def stored_form(value: Stored) -> dict[str, Any]:
    """What `restore` takes."""
    writer = _Writer()
    writer.write(value)
    return {"format": FORMAT, "records": writer.records}


def copied(value: Value) -> Value:
    """A deep copy in which stored objects still share their parts, as they would not in `copy.deepcopy`."""
    writer = _Writer()
    written = writer.write(value)
    twin: Value = _Reader(writer.records).read(written)
    return twin


def stored_classes() -> dict[str, type]:
    """The classes that a state may hold, by the names that it knows them by."""
    for _ in import_module("srde_asktell").ALGORITHMS.values():
        pass  # an algorithm and its parts may be imported only when it is first wanted
    return _KINDS


def restore(state: dict[str, Any]) -> Any:
    """Rebuild an object. Every pickle names this function, so it never moves."""
    refuse_newer(state["format"])
    records = state["records"]
    if state["format"] < FORMAT:
        records = import_module("srde_asktell.storage.old_states").extracted(records, state["format"])
    return _Reader(records).read(("shared", 0))


def refuse_newer(written_format: int) -> None:
    if written_format > FORMAT:
        raise FormatError(
            f"this state has format {written_format}, written by a newer srde-asktell; "
            f"this release reads formats up to {FORMAT}: upgrade srde-asktell"
        )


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
        if kind is Snapshot:
            return "snapshot", release.FINGERPRINT, self.write(value.value)
        return "foreign", value  # a user's own object, such as a categorical choice

    def _record(self, value: Any) -> tuple[Any, ...]:
        if isinstance(value, np.ndarray):
            return "array", value.dtype.str, value.shape, value.tobytes(), value.flags.writeable
        if isinstance(value, np.random.Generator):
            return "generator", value.bit_generator.state
        kind = type(value)
        fields = {name: self.write(field) for name, field in value._stored_fields().items()}
        return "object", kind.__name__ if _KINDS.get(kind.__name__) is kind else kind, fields


class _Reader:
    """Builds a record only when a value refers to it."""

    def __init__(self, records: list[Any]) -> None:
        self._records = records
        self._built: dict[int, Any] = {}

    def read(self, value: Any) -> Any:
        if type(value) in _ATOMS:
            return value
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
            case ("snapshot", fingerprint, item):
                return self.read(item) if fingerprint == release.FINGERPRINT else None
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
            case ("object", kind, fields):
                if isinstance(kind, str) and kind not in _KINDS and kind not in stored_classes():
                    raise FormatError(f"this state holds a {kind}, from a newer srde-asktell: upgrade it")
                built = self._built[place] = object.__new__(_KINDS.get(kind, kind))
                built._restore_fields({name: self.read(field) for name, field in fields.items()})
