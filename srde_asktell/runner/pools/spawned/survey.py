"""Finds the state that the objective can reach in the user's modules, and which of it can be copied."""

from __future__ import annotations

import argparse
import contextlib
import ctypes
import re
import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable
from functools import cached_property, partial
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    GeneratorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.runner.pools.spawned.modules import (
    MAIN,
    home_of,
    is_importable,
    is_users,
    module_of,
    namespace,
)
from srde_asktell.runner.pools.spawned.pickling import Pickler, new_pickler
from srde_asktell.runner.pools.spawned.places import Place, members
from srde_asktell.runner.pools.spawned.usage import Usage, nested, unsure_names

_ATOMS = type(None), bool, int, float, complex, str, bytes
# Whether two copies of these are one object makes no difference.
_SHAREABLE = *_ATOMS, tuple, frozenset, type, ModuleType, BuiltinFunctionType, CodeType, np.dtype, np.generic
# What these hold is the user's. Any other library's object that cannot be copied is left whole.
_CONTAINERS = (
    *(dict, list, tuple, SimpleNamespace, argparse.Namespace, threading.local),
    *(FunctionType, MethodType, partial, property, cached_property, staticmethod, classmethod),
)


class Copy(NamedTuple):
    """`parts` has the mutable objects in the value by their ids, which shows the values that share one."""

    value: Any
    parts: dict[int, Any]


class Survey:
    """Follows the names in the user's code, from the objects that it is given.

    Args:
        guard: What only the caller runs, as far as that is known in advance.

    Attributes:
        copies: The values that can be copied.
        originals: The others, of which a worker needs its own. Their members follow them, or are in `copies`.
        functions: What each function that was reached does, by its code.
        usage: What they do together.
    """

    def __init__(self, guard: Usage) -> None:
        self.unsure = unsure_names()
        self.copies: dict[Place, Copy] = {}
        self.originals: dict[Place, Any] = {}
        self.functions: dict[CodeType, Usage] = {}
        self.usage = Usage()
        self._guard = guard
        self._modules: set[str] = set()
        self._opened: dict[int, Place] = {}
        self._queue: deque[tuple[Place, Any]] = deque()

    def copy_of(self, value: Any, refuses: Callable[[Any], bool]) -> Copy:
        """Note the code in a value, and raise if it does not pickle."""
        pickler = new_pickler(lambda _: None, self.unsure, refuses)
        try:
            pickler.dump(value)
        finally:
            for definition, place in pickler.met:
                self._meet(definition, place)
        return Copy(value, _mutable_parts(pickler))

    def finish(self) -> None:
        """Any name in the code may be an attribute of any module that was met."""
        while True:
            while self._queue:
                self._visit(*self._queue.popleft())
            for module in list(self._modules):
                self._want(module, self.usage.words)
            if not self._queue:
                return

    def first_place(self, original: Any) -> Place | None:
        return self._opened.get(id(original))

    def _want(self, module: str, names: set[str]) -> None:
        known = namespace(module)
        is_open = is_users(module) and is_importable(module)
        for name in sorted(names & known.keys()):
            place, value = Place.named(module, name), known[name]
            # Of a library, a worker needs only the submodules that the caller has imported.
            is_wanted = is_open or sys.modules.get(f"{module}.{name}", self) is value
            if is_wanted and not name.startswith("__") and not self._is_known(place):
                self._queue.append((place, value))

    def _is_known(self, place: Place) -> bool:
        return place in self.copies or place in self.originals

    def _visit(self, place: Place, value: Any) -> None:
        if self._is_known(place):
            return
        is_assigned = place.steps[0].key in self._guard.bound or place.name in self._guard.stored
        if not is_assigned and place.name not in self.unsure and _is_a_librarys_global(place, value):
            return
        try:
            copy = self.copy_of(value, is_library_handle if is_assigned else _owns_a_resource)
        except Exception as error:
            if isinstance(error, RecursionError) or isinstance(error.__cause__, RecursionError):
                self.originals[place] = value  # a web of objects, each of which would fail in the same way
            else:
                self._open(place, value)
        else:
            if not self._is_known(place):  # a definition in its own place has just been opened
                self.copies[place] = copy

    def _open(self, place: Place, value: Any) -> None:
        self.originals[place] = value
        if self._opened.setdefault(id(value), place) != place:
            return
        kind = type(value)
        self._meet(value, None)
        if is_own := is_users(module_of(kind)):
            self._follow(kind)
        if issubclass(kind, type):
            self._follow(value.__bases__)
        for step, member in members(value):
            if step.key == "__wrapped__" and not issubclass(kind, FunctionType):
                self._open(place.then(step), member)  # the wrapper would go on calling its own
            elif (
                is_own
                or issubclass(kind, (*_CONTAINERS, type))
                or step.key in self._guard.stored
                or is_users(module_of(member if type(member) in (FunctionType, MethodType) else type(member)))
            ):
                self._queue.append((place.then(step), member))

    def _follow(self, value: Any) -> None:
        with contextlib.suppress(Exception):  # the code that is met before a failure is still noted
            self.copy_of(value, is_library_handle)

    def _meet(self, definition: Any, place: Place | None) -> None:
        if place is not None:
            if place not in self.originals:
                self.copies.pop(place, None)
                self._open(place, definition)
        elif issubclass(type(definition), ModuleType):
            if definition.__name__ in sys.modules:
                self._modules.add(definition.__name__)
        elif type(definition) is GeneratorType and definition.gi_frame is not None:
            if is_users(home := definition.gi_frame.f_globals.get("__name__", "")):
                self._read(definition.gi_code, home)
        elif type(definition) is FunctionType and is_users(home := home_of(definition)):
            self._read(definition.__code__, home)

    def _read(self, code: CodeType, home: str) -> None:
        usage = self.functions[code] = self.functions.get(code) or Usage.of(nested(code))
        for part in nested(code):
            self.usage.add(part)
        known = namespace(home)
        self._want(home, set(known) if usage.read_globals & {"globals", "eval"} else usage.read_globals)
        if usage.words & {"query", "eval"}:  # pandas looks up the names in a text
            self._want(home, set(re.findall(r"\w+", " ".join(usage.words))))
        packages = home.split(".")
        prefixes = [packages[:end] for end in range(len(packages) + 1)]  # for imports inside the function
        named = {".".join([*prefix, word]).strip(".") for prefix in prefixes for word in usage.words}
        named |= {known[name].__name__ for name in usage.read_globals if type(known.get(name)) is ModuleType}
        for module in filter(is_users, named):
            self._modules.add(module)
            if usage.words & {"getattr", "vars", "__dict__"} and module not in (home, MAIN):
                self._want(module, set(namespace(module)))


def is_library_handle(value: Any) -> bool:
    """cloudpickle would copy the address at which the library was loaded."""
    return issubclass(type(value), ctypes.CDLL)


def _owns_a_resource(value: Any) -> bool:
    """These may pickle, but a copy would share a file or a handle, or read a whole file into memory."""
    kind = type(value)
    return hasattr(kind, "__del__") or issubclass(kind, ctypes.CDLL | np.memmap | weakref.finalize)


def _is_a_librarys_global(place: Place, value: Any) -> bool:
    """Whether `from library import name` gave it, as it may give a generator that each worker must own."""
    kind = type(value)
    if len(place.steps) > 1 or issubclass(kind, (*_ATOMS, tuple, type, ModuleType, FunctionType)):
        return False
    return any(
        type(module) is ModuleType and vars(module).get(place.name) is value and not is_users(module.__name__)
        for module in list(sys.modules.values())
    )


def _mutable_parts(pickler: Pickler) -> dict[int, Any]:
    imported = {id(met) for met, place in pickler.met if place is not None or not is_users(module_of(met))}
    memo: Any = pickler.memo
    return {
        key: part
        for key, (_, part) in memo.copy().items()
        if key not in imported and not issubclass(type(part), _SHAREABLE)
    }
