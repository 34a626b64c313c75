"""Where a value is kept, in terms that hold in another process too: a module, and the steps from there."""

from __future__ import annotations

import contextlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from enum import Enum
from functools import partial
from types import FunctionType, MethodType
from typing import Any, NamedTuple, cast

from srde_asktell.runner.pools.spawned.modules import MAIN, home_of, is_users, module_of, namespace
from srde_asktell.runner.pools.spawned.usage import nested

MISSING: Any = object()

# What an object holds outside its `__dict__`.
_FIXED_ATTRIBUTES: dict[type, tuple[str, ...]] = {
    FunctionType: ("__defaults__", "__kwdefaults__"),
    MethodType: ("__func__", "__self__"),
    partial: ("func", "args", "keywords"),
    property: ("fget", "fset", "fdel"),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
}


class Step(NamedTuple):
    """`how` is "attribute", "item", or "cell" for a variable of a closure."""

    how: str
    key: Any

    def __str__(self) -> str:
        return f"[{self.key!r}]" if self.how == "item" else f".{self.key}"


class Place(NamedTuple):
    module: str
    steps: tuple[Step, ...]

    @classmethod
    def named(cls, module: str, name: str) -> Place:
        return cls(module, tuple(Step("attribute", sys.intern(part)) for part in name.split(".")))

    def __str__(self) -> str:
        return f"{self.module}{''.join(map(str, self.steps))}".removeprefix(f"{MAIN}.")

    @property
    def name(self) -> Any:
        return self.steps[-1].key

    @property
    def holder(self) -> Place:
        return Place(self.module, self.steps[:-1])

    def then(self, step: Step) -> Place:
        return Place(self.module, (*self.steps, step))

    def is_within(self, places: set[Place]) -> bool:
        return any(Place(self.module, self.steps[: end + 1]) in places for end in range(len(self.steps)))

    def get(self) -> Any:
        """The value here, or `MISSING`."""
        try:
            value = namespace(self.module)[self.steps[0].key]
            for step in self.steps[1:]:
                value = _member(value, step)
        except Exception:
            return MISSING
        return value

    def put(self, value: Any) -> None:
        how, key = self.steps[-1]
        if len(self.steps) == 1:
            namespace(self.module)[key] = vars(sys.modules[self.module])[key] = value
            return
        holder = self.holder.get()
        if how == "cell":
            holder.__closure__[holder.__code__.co_freevars.index(key)].cell_contents = value
        elif how == "item" and isinstance(holder, tuple):
            self.holder.put(tuple.__new__(type(holder), (*holder[:key], value, *holder[key + 1 :])))
        elif how == "item":
            if isinstance(holder, list) and key == len(holder):
                holder.append(value)
            holder[key] = value
        elif isinstance(holder, type):
            setattr(holder, key, value)
        elif inspect.isdatadescriptor(getattr(type(holder), key, None)):
            object.__setattr__(holder, key, value)  # the class may be frozen
        else:
            vars(holder)[key] = value


class Kind(NamedTuple):
    """Tells whether two processes have the same sort of object in a place, or the same function."""

    name: str
    line: int = 0
    instructions: str = ""

    @classmethod
    def of(cls, value: Any) -> Kind:
        if isinstance(value, type):
            return cls(" ".join(base.__qualname__ for base in value.__mro__))
        if isinstance(value, tuple):
            return cls(f"{type(value).__qualname__} of {len(value)}")
        if type(value) is not FunctionType:
            wrapped = attributes(value).get("__wrapped__")
            inner = cls.of(wrapped) if type(wrapped) is FunctionType else cls("")
            return inner._replace(name=f"{type(value).__qualname__} {inner.name}")
        codes = list(nested(value.__code__))
        parts = [
            (code.co_code, code.co_names, [c for c in code.co_consts if c not in codes]) for code in codes
        ]
        return cls(f"{home_of(value)} {codes[0].co_name}", codes[0].co_firstlineno, repr(parts))

    def describes(self, value: Any) -> bool:
        """An edit of the script may have moved a function, and an import hook may have rewritten it."""
        name, line, instructions = Kind.of(value)
        return name == self.name and (line == self.line or instructions == self.instructions)


def attributes(value: Any) -> Mapping[str, Any]:
    """An object's own `__dict__`, without running any `__getattr__`."""
    kind: Any = type(value)
    with contextlib.suppress(Exception):
        return cast("Mapping[str, Any]", kind.__getattribute__(value, "__dict__"))
    return {}


def members(value: Any) -> Iterator[tuple[Step, Any]]:
    """What an object holds, leaving out the machinery of classes and functions."""
    kind = type(value)
    steps = [Step("attribute", name) for name in _attribute_names(value)]
    if kind is FunctionType:
        steps += [Step("cell", name) for name in value.__code__.co_freevars]
    elif issubclass(kind, dict):
        steps += [Step("item", key) for key in value if type(key) in (str, int, float, bool, bytes, tuple)]
    elif issubclass(kind, list | tuple):
        steps += [Step("item", index) for index in range(len(value))]
    for step in steps:
        with contextlib.suppress(Exception):  # as from an empty slot or cell
            yield step, _member(value, step)


def _attribute_names(value: Any) -> list[str]:
    own = attributes(value)
    if isinstance(value, type):
        return [name for name, member in own.items() if _is_users_member(value, name, member)]
    slots = [
        name
        for base in type(value).__mro__
        if is_users(module_of(base))
        for name, member in vars(base).items()
        if inspect.ismemberdescriptor(member)
    ]
    plain = [name for name in own if name == "__wrapped__" or not name.startswith("__")]
    return [*_FIXED_ATTRIBUTES.get(type(value), ()), *slots, *plain]


def _is_users_member(owner: type, name: str, member: Any) -> bool:
    function = member.__func__ if isinstance(member, staticmethod | classmethod) else member
    if type(function) is FunctionType:
        is_generated = function.__code__.co_filename == "<string>" and name.startswith("__")
        return not is_generated and (is_users(home_of(function)) or "__wrapped__" in vars(function))
    is_machinery = name.startswith(("__", "_abc_")) or inspect.ismemberdescriptor(member)
    return isinstance(member, property) or not (is_machinery or issubclass(owner, Enum))


def _member(holder: Any, step: Step) -> Any:
    how, key = step
    if how == "cell":
        return holder.__closure__[holder.__code__.co_freevars.index(key)].cell_contents
    if how == "item":
        if isinstance(holder, dict) and key not in holder:  # a defaultdict would make it
            raise KeyError(key)
        return holder[key]
    own = attributes(holder)
    return own[key] if key in own or isinstance(holder, type) else object.__getattribute__(holder, key)
