"""Sends the objective to a process that was spawned, and so inherits nothing.

Whatever the process can import goes by name, so that a function uses the globals that are there: what an
initializer has set, and libraries, locks and connections that could not be copied. With cloudpickle, the rest
goes by value: lambdas, closures, and what the script defines only under its `__main__` guard.
"""

from __future__ import annotations

import contextlib
import importlib
import io
import os
import pickle
import sys
from collections.abc import Iterator
from types import CodeType, FunctionType
from typing import Any, NamedTuple

_MAIN = "__main__"


class Parcel(NamedTuple):
    """A pickled object, and *spares*: the script's globals that it uses, for a process that lacks them."""

    content: bytes
    spares: dict[str, bytes]

    def unpack(self) -> Any:
        spares = dict(self.spares)
        for name in self.spares:
            with contextlib.suppress(Exception):  # it may never be needed
                _Unpickler(b"", spares).persistent_load(name)
        return _Unpickler(self.content, spares).load()


class _Unpickler(pickle.Unpickler):
    def __init__(self, content: bytes, spares: dict[str, bytes]) -> None:
        super().__init__(io.BytesIO(content))
        self._spares = spares

    def persistent_load(self, name: str) -> Any:
        """A global of the script, which is set from its spare if this process lacks it."""
        namespace = _namespace(_MAIN)
        if name not in namespace:
            if name not in self._spares:
                raise pickle.UnpicklingError(f"{name} cannot be sent: define it at the top level of a module")
            namespace[name] = _Unpickler(self._spares.pop(name), self._spares).load()
            setattr(sys.modules[_MAIN], name, namespace[name])
        return namespace[name]


def pack(content: Any) -> Parcel:
    try:
        import cloudpickle
    except ImportError:
        pickled = pickle.dumps(content)
        if _MAIN.encode() in pickled and not _is_importable(_MAIN):
            raise pickle.PicklingError("it was defined interactively") from None
        return Parcel(pickled, {})
    pickler = type("Pickler", (_ByName, cloudpickle.Pickler), {})
    script = vars(sys.modules[_MAIN])
    wanted: list[str] = []
    parcel = Parcel(pickler(content, wanted).pickled(), {})
    tried = set()
    for name in wanted:  # it grows as spares are packed
        if name in script and name not in tried:
            tried.add(name)
            with contextlib.suppress(Exception):  # what cannot be copied must be made on import
                parcel.spares[name] = pickler(script[name], wanted).pickled()
    return parcel


class _ByName(pickle.Pickler):
    """Mixed into cloudpickle's pickler, which would copy the script's functions and any function's globals.

    Args:
        wanted: Collects the names of the script's globals that the content refers to.
    """

    def __init__(self, content: Any, wanted: list[str]) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self._content, self._wanted = content, wanted
        self._bare: dict[FunctionType, FunctionType] = {}

    def pickled(self) -> bytes:
        self.dump(self._content)
        return self._file.getvalue()

    def persistent_id(self, obj: Any) -> str | None:
        if not isinstance(obj, FunctionType | type) or obj.__module__ != _MAIN or obj is self._content:
            return None
        name: str = obj.__name__
        if getattr(sys.modules[_MAIN], name, None) is not obj or not _is_importable(_MAIN):
            return None
        self._wanted.append(name)
        return name

    def reducer_override(self, obj: Any) -> Any:
        reduced = super().reducer_override(obj)
        if reduced is NotImplemented or not isinstance(obj, FunctionType):
            return reduced
        module = obj.__globals__.get("__name__", "")
        if getattr(sys.modules.get(module), "__dict__", None) is not obj.__globals__ or not _is_importable(
            module
        ):
            return reduced
        if module == _MAIN:
            self._wanted.extend(_global_names(obj.__code__))
        if obj not in self._bare:
            self._bare[obj] = _with_globals(obj, {})
        return _in_module, (self._bare[obj], module)


def _in_module(function: FunctionType, module: str) -> FunctionType:
    return _with_globals(function, _namespace(module))


def _with_globals(function: FunctionType, namespace: dict[str, Any]) -> FunctionType:
    twin = FunctionType(
        function.__code__, namespace, function.__name__, function.__defaults__, function.__closure__
    )
    twin.__kwdefaults__ = function.__kwdefaults__
    vars(twin).update(vars(function))
    return twin


def _namespace(module: str) -> dict[str, Any]:
    """The globals of a module's functions. In a spawned process, `__main__` holds only a copy of them."""
    namespace = vars(importlib.import_module(module))
    for value in namespace.values() if module == _MAIN else ():
        for member in (value, *vars(value).values()) if isinstance(value, type) else (value,):
            if isinstance(member, FunctionType) and member.__globals__.get("__name__") == "__mp_main__":
                return member.__globals__
    return namespace


def _global_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _is_importable(module: str) -> bool:
    if module != _MAIN:
        package = module.partition(".")[0]
        return any(
            finder.find_spec(package, None) for finder in sys.meta_path if hasattr(finder, "find_spec")
        )
    script = sys.modules[_MAIN]
    # A new process runs the script again, unless it is a notebook or a package's `__main__.py`.
    is_package = getattr(script.__spec__, "name", "").endswith(_MAIN)
    return not is_package and os.path.isfile(getattr(script, "__file__", ""))
