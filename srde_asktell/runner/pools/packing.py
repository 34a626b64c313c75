"""The pickles in a `Parcel`: cloudpickle's, with the user's modules, and with imports for what it refuses."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import io
import marshal
import sys
from collections import defaultdict
from collections.abc import Mapping
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
import numpy as np

from srde_asktell.runner.pools.uncopyable import LOCKS, Import, Uncopyable
from srde_asktell.runner.reach import Reach, Variable, globals_of
from srde_asktell.runner.users_code import home, is_users, users_modules

_SCALARS = type(None), bool, int, float, str
# These pickle, but as an address in this process, and as a whole file that may not fit in memory.
_NEVER_COPIED = ctypes.CDLL, np.memmap
_CACHED = type(functools.cache(int))


def pack(work: Any) -> tuple[list[str], bytes, bytes]:
    """The modules that only workers import; the variables of the others; and the work.

    The work refers to those variables' objects, so that what was one object stays one.
    """
    survey, first, second = _Survey(work), io.BytesIO(), io.BytesIO()
    pickler = _Sender(first, survey, [])
    # Importing the script may set those variables too, so that is done before they are assigned.
    pickler.dump((list(survey.uncopyable.smallest.values()), survey.variables))
    pickler.dump(objects := [each for _, each in pickler.memo.copy().values()])
    pickler = _Sender(second, survey, objects)
    pickler.dump(work)
    script = vars(sys.modules["__main__"]).items()
    pickler.dump({name: each for name, each in script if id(each) in survey.reach.definitions})
    return [name for name, code in survey.reach.imports.items() if code], first.getvalue(), second.getvalue()


class _Survey:
    """What the work can reach. The dicts and sets go by ids.

    Attributes:
        arrays: For each array, those that were met of it and its views.
        named: The definitions that a worker finds by their names.
        imports: What else it takes from its own modules: their globals, and what cannot be copied.
        variables: Those that it assigns.
    """

    def __init__(self, work: Any) -> None:
        self.reach = reach = Reach()
        self.arrays: dict[int, set[int]] = defaultdict(set)
        self.uncopyable = uncopyable = Uncopyable(lambda value: _Rehearsal(self).dump(value))
        reached = []
        uncopyable.look_in(work)
        for variable in reach:
            uncopyable.look_in(variable[2])
            reached.append(variable)
        copied = {"__main__", "__mp_main__", *cloudpickle.list_registry_pickle_by_value()}
        modules = {n: each for n, each in users_modules().items() if copied.isdisjoint((n, n.split(".")[0]))}
        self.named = {id(each) for each in reach.definitions.values() if _is_named_in(modules, each)}
        homes = {id(vars(module)): Import(name) for name, module in modules.items()}
        self.imports = homes | uncopyable.imports(modules, reach)
        self.variables = [
            (owner, name, value)
            for owner, name, value in reached + _scalars(reach)
            if id(owner) in homes or (id(owner) in self.named and _is_assignable(owner, name, value))
        ]


def _scalars(reach: Reach) -> list[Variable]:
    """These cost nothing to send, and may be read by a name that is made at run time."""
    namespaces = (getattr(each, "__globals__", vars(each)) for each in reach.definitions.values())
    return [
        (namespace, name, value)
        for namespace in {id(each): each for each in namespaces}.values()
        for name, value in namespace.items()
        if type(value) in _SCALARS and not name.startswith("__")
    ]


def _is_named_in(modules: Mapping[str, ModuleType], definition: Any) -> bool:
    with contextlib.suppress(AttributeError, KeyError):
        names = definition.__qualname__.split(".")
        return functools.reduce(getattr, names, modules[definition.__module__]) is definition
    return False


def _is_assignable(owner: Any, name: str, value: Any) -> bool:
    """For a function or a class. Descriptors and names such as `_fields_` are a class's own machinery."""
    if not isinstance(owner, type):
        return name != "__wrapped__" or type(owner) is _CACHED
    return type(value) is FunctionType or not (hasattr(type(value), "__get__") or name[0] == name[-1] == "_")


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind is CodeType:  # with the name of its file, for tracebacks
            return marshal.loads, (marshal.dumps(value),)
        if kind is _CACHED and is_users(home(value)):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if home(kind) not in ("builtins", "numpy") and not is_users(home(kind)):
            library = sys.modules[home(kind)]
            # A library's own object, such as NumPy's global generator, is the worker's own too.
            if name := next((name for name, each in vars(library).items() if each is value), None):
                return getattr, (library, name)
        return super().reducer_override(value)


class _Rehearsal(_Pickler):
    """Pickles to nowhere, and stops at the user's definitions, whose variables are tried one by one."""

    def __init__(self, survey: _Survey) -> None:
        super().__init__(SimpleNamespace(write=id))
        self._survey = survey

    def reducer_override(self, value: Any) -> Any:
        if issubclass(type(value), _NEVER_COPIED):
            raise TypeError
        if type(value) is np.ndarray and value.dtype.kind in "biufc":
            self._survey.arrays[id(value if value.base is None else value.base)].add(id(value))
        if not self._survey.reach.meet(value):
            return super().reducer_override(value)
        if home(type(value)) == "_ctypes":  # a copy of a structure's class would be another C type
            self._survey.uncopyable.smallest[id(value)] = value
        return int, ()


class _Sender(_Pickler):
    def __init__(self, file: io.BytesIO, survey: _Survey, sent: list[Any]) -> None:
        super().__init__(file)
        self._survey = survey
        self._references = {id(each): place for place, each in enumerate(sent)} | survey.imports

    def persistent_id(self, value: Any) -> Import | int | None:
        return self._references.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if id(value) in self._survey.named:
            return value.__qualname__
        if kind is FunctionType and "registry" in vars(value) and "__wrapped__" in vars(value):
            return functools.singledispatch, (value.__wrapped__,), value.registry, None, None, register
        if kind in LOCKS:
            return LOCKS[kind], ()
        is_view = kind is np.ndarray and type(base := value.base) is kind and base.flags.forc
        if is_view and len(self._survey.arrays[id(base)]) > 1:  # what shares memory here does so there
            return kind, (value.shape, value.dtype, base, value.ctypes.data - base.ctypes.data, value.strides)
        reduced = super().reducer_override(value)
        if reduced is NotImplemented and hasattr(kind, "__getattr__") and not hasattr(kind, "__setstate__"):
            # pickle would ask the empty copy for __setstate__, which makes a wrapper recurse.
            return _with_state_setter(value.__reduce_ex__(self.proto)) if is_users(home(kind)) else reduced
        if reduced is NotImplemented or kind is not FunctionType:
            return reduced
        make, (code, namespace, *arguments), (attributes, slots), *rest = reduced
        used = {name: value.__globals__[name] for name in globals_of(value)}
        if id(value.__globals__) in self._survey.imports:
            namespace, used = value.__globals__, {}  # a module's closure uses that module's own globals
        return make, (code, namespace, *arguments), (attributes, slots | {"__globals__": used}), *rest


def register(dispatcher: Any, overloads: Mapping[type, Any]) -> None:
    for kind, overload in overloads.items():
        dispatcher.register(kind, overload)


def _with_state_setter(reduced: tuple[Any, ...]) -> tuple[Any, ...]:
    has_plain_state = len(reduced) == 5 and isinstance(reduced[2], dict)
    return (*reduced, _set_state) if has_plain_state else reduced


def _set_state(value: Any, state: dict[str, Any]) -> None:
    vars(value).update(state)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)
