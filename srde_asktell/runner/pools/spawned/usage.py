"""The names that code reads and assigns, as far as its instructions tell."""

from __future__ import annotations

import ast
import contextlib
import dis
import inspect
import re
import sys
import tokenize
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from types import CodeType

from srde_asktell.runner.pools.spawned.modules import MAIN

_UNIQUE = {
    *(
        "mkdtemp",
        "mkstemp",
        "mktemp",
        "TemporaryDirectory",
        "NamedTemporaryFile",
        "getpid",
        "current_process",
    ),
    *("uuid1", "uuid4", "token_hex", "token_urlsafe", "urandom", "time_ns"),
}


@dataclass
class Usage:
    """What some code does with names, not counting the functions that it defines.

    Attributes:
        words: Every name and string in it.
        bound: The globals that it assigns.
        stored: The attributes, closure variables and literal keys that it assigns.
        filled: The words of code that puts items into containers, any of which may name such a container.
        changed: The globals and attributes that it certainly changes in place.
    """

    words: set[str] = field(default_factory=set)
    read_attributes: set[str] = field(default_factory=set)
    read_globals: set[str] = field(default_factory=set)
    bound: set[str] = field(default_factory=set)
    stored: set[str] = field(default_factory=set)
    filled: set[str] = field(default_factory=set)
    changed: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, codes: Iterable[CodeType]) -> Usage:
        usage = cls()
        for code in codes:
            usage.add(code)
        return usage

    def add(self, code: CodeType) -> None:
        words = {*code.co_names, *code.co_freevars, *_strings(code.co_consts)}
        self.words |= words
        if words & {"append", "setdefault"}:
            self.filled |= words
        key, steps = None, list(dis.get_instructions(code))
        for place, step in enumerate(steps):
            operation, name = step.opname, step.argval
            if operation in ("LOAD_GLOBAL", "LOAD_ATTR") and _changes_it(steps[place + 1 : place + 5]):
                self.changed.add(name)
            if operation in ("LOAD_GLOBAL", "LOAD_NAME"):
                self.read_globals.add(name)
            elif operation == "LOAD_ATTR":
                self.read_attributes.add(name)
            elif operation == "STORE_GLOBAL" or (operation == "STORE_NAME" and code.co_name == "<module>"):
                self.bound.add(name)
            elif operation == "STORE_ATTR" or (operation == "STORE_DEREF" and name in code.co_freevars):
                self.stored.add(name)
            elif operation == "STORE_SUBSCR":
                self.filled |= words
                self.stored.update(_strings([key]))
            key = name if operation == "LOAD_CONST" else None


def nested(code: CodeType) -> Iterator[CodeType]:
    """The code, and that of the functions and classes inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def unsure_names() -> set[str]:
    """The script's globals that importing it may not give: those that an `if` or a function assigns."""
    statements = _statements(MAIN)
    branches = _compiled([statement for statement in statements if isinstance(statement, ast.If)])
    return Usage.of([branches, *list(nested(_compiled(statements)))[1:]]).bound


def under_the_guard(modules: Iterable[str], shared: Collection[str]) -> Usage:
    """What only the caller runs: the `__main__` guard, and the functions of these modules that it leads to.

    Args:
        shared: The names of the functions that a worker runs too.
    """
    functions: dict[str, list[CodeType]] = {}
    for module in {MAIN, *modules}:
        for code in nested(_compiled(_statements(module))):
            if code.co_flags & inspect.CO_OPTIMIZED and not code.co_name.startswith("__"):  # no class bodies
                functions.setdefault(code.co_name, []).append(code)
    guards = [
        statement
        for statement in _statements(MAIN)
        if isinstance(statement, ast.If) and "__name__" in ast.unparse(statement.test)
    ]
    usage = Usage.of([_compiled([line for guard in guards for line in _callers_branch(guard)])])
    while called := [name for name in usage.words if name in functions and name not in shared]:
        for name in called:
            for code in functions.pop(name):
                usage.add(code)
    return usage


def scratch_names(module: str) -> set[str]:
    """The globals that a module derives from a temporary file, the process's id or a unique name."""
    names = set[str]()
    for statement in _statements(module):
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            usage = Usage.of([_compiled([statement])])
            if usage.words & _UNIQUE or usage.read_globals & names:
                names |= usage.bound
    return names


def _changes_it(following: list[dis.Instruction]) -> bool:
    """Whether these change what was just loaded, as in `it.add(x)`, `it[i] = x` or `it[:] = x`."""
    if following and following[0].opname in ("LOAD_ATTR", "LOAD_METHOD"):
        return following[0].argval in ("add", "append", "extend", "insert", "setdefault", "update")
    operations = " ".join(step.opname for step in following)
    return bool(re.match(r"(LOAD_FAST |(LOAD_CONST )+(BUILD_SLICE )?)STORE_(SUBSCR|SLICE)", operations))


def _callers_branch(guard: ast.If) -> list[ast.stmt]:
    test = ast.unparse(guard.test)
    return guard.orelse if "!= '__main__'" in test or "== '__mp_main__'" in test else guard.body


def _statements(module: str) -> list[ast.stmt]:
    with (
        contextlib.suppress(AttributeError, OSError, SyntaxError, TypeError, ValueError),  # it has no source
        tokenize.open(str(sys.modules[module].__file__)) as file,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore")  # importing it has given them already
        return ast.parse(file.read()).body
    return []


def _compiled(statements: list[ast.stmt]) -> CodeType:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return compile(ast.Module(statements, []), "<source>", "exec", dont_inherit=True)


def _strings(constants: Iterable[object]) -> Iterator[str]:
    for constant in constants:
        if isinstance(constant, str):
            yield constant
        elif isinstance(constant, tuple | frozenset):
            yield from _strings(constant)
