"""What cannot be copied to a worker, such as a C library or a connection, comes from its own import."""

from __future__ import annotations

import ast
import functools
import importlib
import os
import runpy
import sys
import threading
from collections import deque
from collections.abc import Callable, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, NoReturn

from srde_asktell.runner.evaluation import Unavailable
from srde_asktell.runner.reach import Reach, Step, parts
from srde_asktell.validation import brief

# A worker makes new ones.
LOCKS = {type(threading.Lock()): threading.Lock, type(threading.RLock()): threading.RLock}

_USES = "getattr", "setattr", "call", "bool", "enter", "exit", "getitem", "iter", "next", "len"
_FIX = (
    "Make it inside fun, at the top level of a module, or in the initializer of a ProcessPoolExecutor. "
    "If fun is safe in threads, you can pass executor='threads' instead"
)


class Import(NamedTuple):
    """The way to an object from the globals of a module, or of the script at this path.

    Attributes:
        is_hopeless: Whether the import is known to give something else than the caller has.
    """

    source: str | Path
    steps: tuple[Step, ...] = ()
    is_hopeless: bool = False

    def get(self) -> Any:
        """The object or else, since the work may never need it, a stand-in that raises if it is used."""
        if not self.is_hopeless:
            is_script = isinstance(self.source, Path)
            found = _script(self.source) if is_script else vars(importlib.import_module(str(self.source)))
            try:
                for is_item, key in self.steps:
                    found = found[key] if is_item else getattr(found, key)
                return found
            except (AttributeError, LookupError, TypeError):
                pass

        def refuse(*_: object, **__: object) -> NoReturn:
            path = "".join(f"[{key!r}]" if is_item else f".{key}" for is_item, key in self.steps[1:])
            raise Unavailable(
                f"fun uses the global {self.steps[0][1]}{path}, which cannot be copied to a worker process, "
                f"and which a worker does not get by importing. {_FIX}"
            )

        return type("StandIn", (), {f"__{use}__": refuse for use in _USES})()


class Uncopyable:
    """Finds the smallest parts of values that keep them from being pickled."""

    def __init__(self, try_to_pickle: Callable[[Any], None]) -> None:
        self._try_to_pickle = try_to_pickle
        self._failed: dict[int, Any] = {}
        self.smallest: dict[int, Any] = {}

    def look_in(self, value: Any) -> bool:
        """Whether it has any."""
        if id(value) not in self._failed:
            try:
                self._try_to_pickle(value)
                return False
            except Exception as error:
                is_too_deep = isinstance(error.__cause__, RecursionError)
            self._failed[id(value)] = value
            is_smallest = is_too_deep or not [part for _, part in parts(value) if self.look_in(part)]
            if is_smallest and type(value) not in LOCKS:
                self.smallest[id(value)] = value
        return True

    def imports(self, modules: Mapping[str, ModuleType], reach: Reach) -> dict[int, Import]:
        """For each part found, by its id, the shortest way to it from the user's modules or script."""
        if not self.smallest:
            return {}
        script = vars(sys.modules["__main__"])
        path, assigned = Path(script.get("__file__", "")).absolute(), _assigned_under_guard(script, reach)
        queue: deque[tuple[Import, Any]] = deque((Import(n), vars(each)) for n, each in modules.items())
        queue.append((Import(path, is_hopeless=assigned is None), script))
        left, seen, found = dict(self.smallest), {id(each) for _, each in queue}, {}
        while queue and left:
            way, holder = queue.popleft()
            for step, part in parts(holder):
                if id(part) not in seen:
                    seen.add(id(part))
                    is_hopeless = way.is_hopeless or step[1] in (assigned or ())
                    queue.append((Import(way.source, (*way.steps, step), is_hopeless), part))
                    if left.pop(id(part), None) is not None:
                        found[id(part)] = queue[-1][0]
        for part in left.values():
            raise TypeError(f"fun holds {brief(part)}, which cannot be copied to a worker process. {_FIX}")
        return found


def _assigned_under_guard(script: dict[str, Any], reach: Reach) -> set[str] | None:
    """The names that the script sets only when it is run. None if it has no guard to make importing safe."""
    body = (
        ast.parse(Path(file).read_bytes()).body if os.path.isfile(file := script.get("__file__", "")) else []
    )
    guards = [node for node in body if isinstance(node, ast.If) and "__main__" in ast.unparse(node.test)]
    nodes = [node for guard in guards for node in ast.walk(guard)]
    names = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    called = {node.id for node in nodes if isinstance(node, ast.Name)}
    for function in (node for node in body if isinstance(node, ast.FunctionDef) and node.name in called):
        if id(script.get(function.name)) not in reach.definitions:  # as main() is not
            nodes += ast.walk(function)
    names |= {name for node in nodes if isinstance(node, ast.Global) for name in node.names}
    names |= {
        node.attr for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    }
    return names if guards else None


@functools.cache
def _script(path: Path) -> dict[str, Any]:
    """Its globals after an import, which a worker that `multiprocessing` spawned has done already."""
    main = vars(sys.modules["__main__"])
    is_imported = Path(main.get("__file__", "")).absolute() == path
    return dict(main) if is_imported else runpy.run_path(str(path), run_name="__mp_main__")
