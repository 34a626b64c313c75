"""The user's own code, as opposed to installed packages, and the variables that it can read."""

from __future__ import annotations

import dis
import functools
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

from srde_asktell.runner.objective import Objective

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
}
_FUNCTION_PARTS = "__code__", "__defaults__", "__kwdefaults__", "__closure__", "__dict__"
_STANDARD_LIBRARY = Path(os.__file__).parent
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}


class Reach:
    """Iterating gives the variables of all that has been met, and of what is met in those meanwhile.

    Attributes:
        definitions: The user's functions, classes and modules that have been met, by their ids.
        imports: The names that their import statements mention.
    """

    def __init__(self) -> None:
        self.definitions: dict[int, Any] = {}
        self.imports: set[str] = set()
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
            for name, module in sorted(users_modules().items()) if self.imports else ():
                if name.rpartition(".")[2] in self.imports:
                    self.meet(module)

    def _variables(self, definition: Any) -> Iterator[Variable]:
        members = vars(definition)
        if isinstance(definition, ModuleType):
            mentioned = sorted(self._words.intersection(members))
            yield from ((members, name, members[name]) for name in mentioned if not name.startswith("__"))
        elif isinstance(definition, type):
            yield definition, "__bases__", definition.__bases__
            yield from (
                (definition, n, each) for n, each in members.items() if callable(each) or n[:2] != "__"
            )
        elif _is_users_function(definition):
            yield from ((definition, name, getattr(definition, name)) for name in _FUNCTION_PARTS)
            namespace, (names, words, imports) = definition.__globals__, mentions(definition.__code__)
            yield from ((namespace, name, namespace[name]) for name in sorted(names) if name in namespace)
            self._words |= words
            self.imports |= imports
        else:
            yield definition, "__wrapped__", definition.__wrapped__


def parts(value: Any) -> Iterator[tuple[Step, Any]]:
    """What a value holds, and the step to each. The objects of libraries are not taken apart."""
    kind = type(value)
    if issubclass(kind, dict | list | tuple):
        items = value.items() if issubclass(kind, dict) else enumerate(value)
        yield from (((True, key), item) for key, item in list(items))
    hidden = next((names for holder, names in _HOLDERS.items() if issubclass(kind, holder)), None)
    if hidden is not None or is_users((value if issubclass(kind, type) else kind).__module__):
        yield from (((False, name), part) for name, part in getattr(value, "__dict__", {}).items())
        for name in hidden or getattr(kind, "__slots__", ()):
            try:
                yield (False, name), getattr(value, name)
            except (AttributeError, ValueError):  # an empty slot or cell
                continue


def users_modules() -> dict[str, ModuleType]:
    modules = sys.modules.copy().items()
    return {name: each for name, each in modules if isinstance(each, ModuleType) and is_users(name)}


def is_users(module: object) -> bool:
    """For the name of a module."""
    if not isinstance(module, str) or module == "__main__" or module not in sys.modules:
        return True
    members = getattr(sys.modules[module], "__dict__", {})
    location = members.get("__file__") or next(iter(members.get("__path__") or ()), None)
    return isinstance(location, str) and not (module.startswith("srde_asktell") or is_installed(location))


@functools.cache
def is_installed(file: str) -> bool:
    return Path(file).is_relative_to(_STANDARD_LIBRARY) or not _PACKAGE_FOLDERS.isdisjoint(Path(file).parts)


def _is_definition(value: Any) -> bool:
    kind = type(value)  # a proxy would answer isinstance for what it stands for
    if issubclass(kind, ModuleType):
        return is_users(value.__name__)
    if issubclass(kind, type):
        return is_users(value.__module__)
    if _is_users_function(value):
        return True
    is_wrapper = callable(value) and not is_users(kind.__module__)
    return is_wrapper and _is_definition(getattr(value, "__dict__", {}).get("__wrapped__"))


def _is_users_function(value: Any) -> bool:
    return type(value) is FunctionType and is_users(value.__globals__.get("__name__"))


@functools.lru_cache(10_000)
def mentions(code: CodeType) -> tuple[set[str], set[str], set[str]]:
    """The globals that some code reads; all its names and texts; and what it imports."""
    steps = list(dis.get_instructions(code))
    names = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "STORE_GLOBAL", "LOAD_NAME")}
    words = {*code.co_names, *(each for each in code.co_consts if isinstance(each, str))}
    names.update(re.findall(r"@(\w+)", " ".join(words)))  # in a query of pandas
    imported = (step.argval for step in steps if step.opname in ("IMPORT_NAME", "IMPORT_FROM"))
    found = names, words, {part for name in imported for part in name.split(".") if part}
    for inner in (each for each in code.co_consts if isinstance(each, CodeType)):
        for own, more in zip(found, mentions(inner), strict=True):
            own |= more
    return found
