"""Which modules are the user's own, as opposed to Python's and those of installed packages."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
from importlib.machinery import PathFinder, SourceFileLoader
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

Source = tuple[CodeType, str]  # the code of a module, and the name of its package

_STANDARD_LIBRARY = Path(os.__file__).parent
_PACKAGE_FOLDERS = {"site-packages", "dist-packages"}


def users_modules() -> dict[str, ModuleType]:
    modules = sys.modules.copy().items()
    return {name: each for name, each in modules if issubclass(type(each), ModuleType) and is_users(name)}


def home(definition: Any) -> str:
    """The name of its module. Some compiled classes have something else in that place."""
    return name if isinstance(name := definition.__module__, str) else "builtins"


def is_users(module: str) -> bool:
    if module == "__main__" or module not in sys.modules:
        return True
    members = getattr(sys.modules[module], "__dict__", {})
    location = members.get("__file__") or next(iter(members.get("__path__") or ()), None)
    return isinstance(location, str) and not (module.startswith("srde_asktell") or is_installed(location))


@functools.cache
def is_installed(location: str) -> bool:
    path = Path(location)
    if path.is_relative_to(_STANDARD_LIBRARY) or not _PACKAGE_FOLDERS.isdisjoint(path.parts):
        return True
    return any(each.name in _installed_in(each.parent) for each in (path, *path.parents))


@functools.cache
def _installed_in(folder: Path) -> set[str]:
    """What pip has put in a folder of another name, as with --target."""
    records = (record.read_text(errors="replace") for record in folder.glob("*.dist-info/RECORD"))
    return {line.split(",")[0].split("/")[0] for record in records for line in record.splitlines()}


def unimported_code(name: str) -> Source | None:
    """That of a module of the user's, without running any of it."""
    top, *rest = name.split(".")
    with contextlib.suppress(ImportError, SyntaxError, ValueError):  # the function may never import it
        spec = find_spec(top)
        for part in rest:
            spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
        if spec and isinstance(spec.loader, SourceFileLoader) and not is_installed(spec.loader.path):
            source = Path(spec.loader.path).read_bytes()
            package = name if spec.submodule_search_locations else name.rpartition(".")[0]
            return (
                None if top == "srde_asktell" else (compile(source, name, "exec", dont_inherit=True), package)
            )
    return None
