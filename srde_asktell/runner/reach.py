"""The variables that a function can read, through any of the user's own code."""

from __future__ import annotations

import contextlib
import dis
import functools
import re
import sys
from collections.abc import Callable, Iterator
from importlib.util import resolve_name
from types import (
    CellType,
    CodeType,
    FunctionType,
    GenericAlias,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    ModuleType,
    SimpleNamespace,
    UnionType,
)
from typing import Any, NamedTuple

from srde_asktell.runner.objective import Objective
from srde_asktell.runner.users_code import Source, home, is_users, unimported_code, users_modules

# Its owner, which is a function, a class or a dict of globals; its name; and its value.
Variable = tuple[Any, str, Any]
Step = tuple[bool, Any]  # whether it is to an item rather than an attribute, and the key or name

# What has `parts`, besides containers and the user's own objects, with any parts outside its dict.
_HOLDERS: dict[type, tuple[str, ...]] = {
    Objective: (),
    SimpleNamespace: (),
    functools.partial: ("func", "args", "keywords"),
    functools.cached_property: (),
    property: ("fget",),
    classmethod: ("__func__",),
    MethodType: ("__self__", "__func__"),
    FunctionType: ("__defaults__", "__kwdefaults__", "__closure__"),
    CellType: ("cell_contents",),
    GenericAlias: ("__args__",),
    UnionType: ("__args__",),
}
_FUNCTION_PARTS = "__code__", "__defaults__", "__kwdefaults__", "__closure__", "__dict__"


class Reach:
    """Iterating gives the variables of all that has been met, and of what is met in those meanwhile.

    Args:
        read: Stands in for `unimported_code`.

    Attributes:
        definitions: The user's functions, classes and modules that have been met, by their ids.
        imports: For each module that they import as they run, its code if it is the user's and not loaded.
    """

    def __init__(self, read: Callable[[str], Source | None] = unimported_code) -> None:
        self._read = read
        self.definitions: dict[int, Any] = {}
        self.imports: dict[str, CodeType | None] = {}
        self._words: set[str] = set()  # any of these may be read from a module

    def meet(self, value: Any) -> bool:
        """Whether this is a function, class or module of the user's, or a library's wrapper around one."""
        if is_definition := _is_definition(value):
            self.definitions.setdefault(id(value), value)
        return is_definition

    def __iter__(self) -> Iterator[Variable]:
        seen: set[tuple[int, str]] = set()
        while new := {
            (id(owner), name): (owner, name, value)
            for definition in list(self.definitions.values())
            for owner, name, value in self._variables(definition)
            if (id(owner), name) not in seen
        }:
            seen.update(new)
            yield from new.values()

    def _variables(self, definition: Any) -> Iterator[Variable]:
        members = vars(definition)
        if isinstance(definition, ModuleType):
            mentioned = sorted(self._words.intersection(members))
            yield from ((members, name, members[name]) for name in mentioned if not name.startswith("__"))
        elif isinstance(definition, type):
            yield definition, "__bases__", definition.__bases__
            if "__subclasses__" in self._words:
                yield definition, "__subclasses__", type.__subclasses__(definition)
            for name, value in members.items():
                if callable(value) or not name.startswith("__") or name.endswith("_fields__"):
                    yield definition, name, value
        elif _is_users_function(definition):
            yield from ((definition, name, getattr(definition, name)) for name in _FUNCTION_PARTS)
            namespace = definition.__globals__
            yield from ((namespace, name, namespace[name]) for name in globals_of(definition))
            self._note(definition.__code__, namespace.get("__package__"))
            if "getattr" in _mentions(definition.__code__).names:  # it may read any name of its modules
                used = (namespace[name] for name in globals_of(definition))
                self._words.update(
                    *(vars(each) for each in used if type(each) is ModuleType and self.meet(each))
                )
        else:  # that of `singledispatch` has a registry
            yield from ((definition, n, members[n]) for n in ("__wrapped__", "registry") if n in members)

    def _note(self, code: CodeType, package: str | None) -> None:
        _, words, imports = _mentions(code)
        self._words |= words
        names = {resolve_name(name, package) for name in imports if package or name[0] != "."}
        if "import_module" in words:
            names |= (words | users_modules().keys()) - {"__main__", "__mp_main__"}
        for name in sorted(names - self.imports.keys()):
            self.imports[name] = None
            if name in sys.modules:
                self.meet(sys.modules[name])
            elif found := self._read(name):
                self.imports[name] = found[0]
                self._note(*found)


def globals_of(function: FunctionType) -> list[str]:
    """The names of those that it may read."""
    names, namespace = _mentions(function.__code__).names, function.__globals__
    reads_any = not names.isdisjoint(("globals", "eval", "exec"))
    return sorted(name for name in namespace if name in names or (reads_any and not name.startswith("_")))


def parts(value: Any) -> Iterator[tuple[Step, Any]]:
    """What a value holds, and the step to each. The objects of libraries are not taken apart."""
    kind = type(value)
    if issubclass(kind, dict | MappingProxyType | list | tuple):
        items = enumerate(value) if issubclass(kind, list | tuple) else value.items()
        yield from (((True, key), item) for key, item in list(items))
    hidden = next((names for holder, names in _HOLDERS.items() if issubclass(kind, holder)), None)
    if hidden is not None or is_users(home(value if issubclass(kind, type) else kind)):
        yield from (((False, name), part) for name, part in attributes(value, hidden or ()).items())


def attributes(value: Any, hidden: tuple[str, ...] = ()) -> dict[str, Any]:
    """Those in its dict and its slots, and any others that are named. None of its own code is run."""
    members = (
        item for kind in type(value).__mro__ if "__slots__" in vars(kind) for item in vars(kind).items()
    )
    found = {}
    for name in (
        "__dict__",
        *hidden,
        *(name for name, each in members if type(each) is MemberDescriptorType),
    ):
        with contextlib.suppress(AttributeError, ValueError):  # as for an empty slot or cell
            found[name] = object.__getattribute__(value, name)
    own = found.pop("__dict__", None)
    return dict(own) | found if isinstance(own, dict | MappingProxyType) else found


def _is_definition(value: Any) -> bool:
    kind = type(value)  # a proxy would answer isinstance for what it stands for
    if issubclass(kind, ModuleType):
        return is_users(value.__name__)
    if issubclass(kind, type):
        return is_users(home(value))
    if _is_users_function(value):
        return True
    is_wrapper = callable(value) and not is_users(home(kind))
    return is_wrapper and _is_definition(attributes(value).get("__wrapped__"))


def _is_users_function(value: Any) -> bool:
    return type(value) is FunctionType and is_users(value.__globals__.get("__name__", ""))


class _Mentions(NamedTuple):
    """The globals that some code reads; all its names and texts; and the modules that it may import."""

    names: set[str]
    words: set[str]
    imports: set[str]


@functools.lru_cache(10_000)
def _mentions(code: CodeType) -> _Mentions:
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "STORE_GLOBAL", "LOAD_NAME")}
    words = {*code.co_names, *(each for each in code.co_consts if isinstance(each, str))}
    names.update(re.findall(r"@(\w+)", " ".join(words)))  # in a query of pandas
    found = _Mentions(names, words, set())
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname == "IMPORT_NAME":
            dots, path = "." * level.argval, step.argval.split(".") if step.argval else []
            paths = [path[:end] for end in range(1, len(path) + 1)] + [
                [*path, m] for m in members.argval or ()
            ]
            found.imports.update(dots + ".".join(each) for each in paths)
            found.imports.update([dots] if dots else [])
    for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
        for own, more in zip(found, _mentions(inner), strict=True):
            own |= more
    return found
