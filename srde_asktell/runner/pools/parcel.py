"""The one way in which work reaches another process, whoever starts that process.

cloudpickle copies the script's functions with their globals. The user's other modules are imported by the
worker, and then take the caller's values of the variables that the work can reach.
"""

from __future__ import annotations

import contextlib
import io
import os
import pickle
import sys
import threading
from typing import Any, Generic, TypeVar

from srde_asktell.runner.pools.packing import pack, register
from srde_asktell.runner.pools.uncopyable import Import
from srde_asktell.runner.users_code import is_installed

Work = TypeVar("Work")

_PROGRAM = os.urandom(8)
# The objects that the latest parcel brought for this process's modules, by that parcel's id.
_delivered: dict[bytes, list[Any]] = {}
_delivering = threading.Lock()


class Parcel(Generic[Work]):
    """Holds work as it is until it is pickled, which a thread or a forked process never needs."""

    def __init__(self, work: Work) -> None:
        self._work: Work | None = work
        self._id, self._sender, self._python = os.urandom(8), (_PROGRAM, os.getpid()), sys.version_info[:2]

    def __getstate__(self) -> dict[str, Any]:
        self.seal()
        return vars(self) | {"_work": None}

    def seal(self) -> None:
        """Take the copy that all workers get. A `TypeError` says what stands in the way."""
        if not hasattr(self, "_for_each_call"):
            self._paths = [os.path.abspath(path) for path in sys.path if not is_installed(path)]
            self._lazy, self._for_modules, self._for_each_call = pack(self._work)

    def open(self) -> Work:
        """Modules are one to a process, but each thread that opens this gets its own copy of the rest."""
        if self._work is not None:
            return self._work
        if self._python != sys.version_info[:2]:
            raise RuntimeError("a worker has another version of Python than the caller: give them the same")
        is_abroad = self._sender != (_PROGRAM, os.getpid())
        with _delivering:
            if self._id not in _delivered:
                sys.path += [path for path in self._paths if path not in sys.path]
                unpickler = _Unpickler(self._for_modules, [])
                (_, variables), objects = unpickler.load(), unpickler.load()
                for name in self._lazy if is_abroad else ():  # an earlier run may have left them
                    package, _, last = name.rpartition(".")
                    if sys.modules.pop(name, None) and package in sys.modules:
                        vars(sys.modules[package]).pop(last, None)
                for variable in variables if is_abroad else ():
                    _assign(*variable)
                _delivered.clear()
                _delivered[self._id] = objects
            unpickler = _Unpickler(self._for_each_call, _delivered[self._id])
            work: Work = unpickler.load()
            if is_abroad:  # so that the work can pickle the script's classes, as to save a model
                vars(sys.modules["__main__"]).update(unpickler.load())
        return work


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: bytes, objects: list[Any]) -> None:
        super().__init__(io.BytesIO(content))
        self._objects = objects

    def persistent_load(self, reference: Import | int) -> Any:
        return self._objects[reference] if isinstance(reference, int) else reference.get()


def _assign(owner: Any, name: str, value: Any) -> None:
    if isinstance(owner, dict):
        owner[name] = value
    elif name == "__wrapped__":  # what it has cached may rest on other values
        owner.cache_clear()
    elif name == "registry" and not isinstance(owner, type):
        register(owner, value)
    elif name == "__closure__":
        for own, cell in zip(owner.__closure__ or (), value or (), strict=True):
            with contextlib.suppress(ValueError):  # it is empty
                own.cell_contents = cell.cell_contents
    elif name not in vars(owner) or vars(owner)[name] is not value:  # an enum refuses even its own members
        setattr(owner, name, value)
