"""Pickles in which the user's functions use the globals of the process that loads them.

What a worker can import goes by name. With cloudpickle the rest goes by value: lambdas, closures, and what
the script defines under its `__main__` guard.
"""

from __future__ import annotations

import contextlib
import functools
import importlib
import pickle
import sys
import threading
from collections.abc import Callable, Collection
from types import CellType, CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from srde_asktell.runner.pools.spawned.modules import (
    MAIN,
    home_of,
    is_importable,
    is_users,
    module_of,
    namespace,
)
from srde_asktell.runner.pools.spawned.places import Kind, Place, attributes

_LOCKS: dict[type, Callable[[], object]] = {
    type(threading.Lock()): threading.Lock,
    type(threading.RLock()): threading.RLock,
}
_FUNCTION_STATE = "__defaults__", "__kwdefaults__", "__dict__", "__module__", "__name__", "__qualname__"


class CannotSend(TypeError):
    """The objective, or something that it needs, cannot reach another process."""


class Pickler(pickle.Pickler):
    """Mixed into cloudpickle's pickler, if that is installed.

    Attributes:
        met: The functions, classes and modules in what was dumped, each with its place if it went by name.
    """

    copies_code = False

    def __init__(
        self, write: Callable[[bytes], object], unsure: Collection[str], refuses: Callable[[Any], bool]
    ) -> None:
        super().__init__(SimpleNamespace(write=write), pickle.HIGHEST_PROTOCOL)
        self._unsure, self._refuses = unsure, refuses
        self.met: list[tuple[Any, Place | None]] = []

    def reducer_override(self, obj: Any) -> Any:
        kind = type(obj)
        if self._refuses(obj):
            raise pickle.PicklingError(f"cannot pickle {kind.__name__!r} object")
        if kind in _LOCKS:
            return _LOCKS[kind], ()
        if (
            kind is np.ndarray
            and type(base := obj.base) is np.ndarray
            and base.flags.forc
            and not base.dtype.hasobject
        ):
            offset = (
                obj.ctypes.data - base.ctypes.data
            )  # a view must stay one, or writes would not show in it
            return np.ndarray, (obj.shape, obj.dtype, base, offset if obj.size else 0, obj.strides)
        if issubclass(kind, ModuleType) and id(sys.modules.get(obj.__name__)) == id(obj):
            self.met.append((obj, None))
            return importlib.import_module, (obj.__name__,)
        if (
            kind is FunctionType
            or issubclass(kind, type)
            or (callable(obj) and "__wrapped__" in attributes(obj))
        ):
            place = self._place_of(obj)
            self.met.append((obj, place))
            if place is not None:
                return _find, (place, Kind.of(obj))
            if not self.copies_code and module_of(obj) == MAIN and not is_importable(MAIN):
                raise pickle.PicklingError("it was defined interactively")
        if not self.copies_code:
            return NotImplemented
        reduced = super().reducer_override(obj)
        if reduced is NotImplemented or kind is not FunctionType or not is_importable(home := home_of(obj)):
            return reduced
        return _new_function, (obj.__code__, home), _state_of(obj), None, None, _set_state

    def _place_of(self, definition: Any) -> Place | None:
        """Where a worker finds one of the user's definitions by importing it."""
        module, name = module_of(definition), getattr(definition, "__qualname__", "")
        place = Place.named(module, name)
        if not is_users(module) or place.get() is not definition or not is_importable(module):
            return None
        can_be_copied = self.copies_code and not hasattr(definition, "cache_clear")
        return None if can_be_copied and module == MAIN and place.steps[0].key in self._unsure else place


def new_pickler(
    write: Callable[[bytes], object],
    unsure: Collection[str],
    refuses: Callable[[Any], bool] = lambda _: False,
) -> Pickler:
    """`unsure` has the names in the script that a worker may lack, or have another definition of."""
    try:
        import cloudpickle
    except ImportError:
        return Pickler(write, unsure, refuses)
    return _mixed_into(cloudpickle.Pickler)(write, unsure, refuses)


def is_lock(value: Any) -> bool:
    return type(value) in _LOCKS


@functools.cache
def _mixed_into(base: type) -> type[Pickler]:
    return type("CopyingPickler", (Pickler, base), {"copies_code": True})


def _find(place: Place, kind: Kind) -> Any:
    namespace(place.module)  # an import that fails has its own story to tell
    if not kind.describes(found := place.get()):
        raise CannotSend(
            f"a worker process that imports {place} does not get the one that is in use here: "
            "define it once, outside the `__main__` guard, or install cloudpickle, or pass executor='threads'"
        )
    return found


def _new_function(code: CodeType, module: str) -> FunctionType:
    return FunctionType(code, namespace(module), closure=tuple(CellType() for _ in code.co_freevars))


def _state_of(function: FunctionType) -> tuple[dict[str, Any], dict[int, Any]]:
    cells = {}
    for index, cell in enumerate(function.__closure__ or ()):
        with contextlib.suppress(ValueError):  # it is empty
            cells[index] = cell.cell_contents
    state = {name: getattr(function, name) for name in (*_FUNCTION_STATE, "__doc__", "__annotations__")}
    return state | {"__module__": module_of(function)}, cells


def _set_state(function: Any, state: tuple[dict[str, Any], dict[int, Any]]) -> None:
    for name, value in state[0].items():
        setattr(function, name, value)
    for index, value in state[1].items():
        function.__closure__[index].cell_contents = value
