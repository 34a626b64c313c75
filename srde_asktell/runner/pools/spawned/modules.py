"""Which modules are the user's own, and which of them a worker can import."""

from __future__ import annotations

import functools
import gc
import importlib
import os
import sys
from pathlib import Path
from types import FunctionType
from typing import Any

MAIN = "__main__"
_MAIN_IN_WORKER = "__mp_main__"
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_STANDARD_LIBRARY = Path(os.__file__).parent


def module_of(definition: Any) -> str:
    """The module that a class or function claims, by the name that it has in the caller."""
    return _callers_name(getattr(definition, "__module__", None))


def home_of(function: FunctionType) -> str:
    """The module whose globals a function uses, or "" if they are no module's."""
    module = _callers_name(function.__globals__.get("__name__"))
    return module if module in sys.modules and namespace(module) is function.__globals__ else ""


def namespace(module: str) -> dict[str, Any]:
    imported = sys.modules.get(module) or importlib.import_module(module)
    is_rerun = module == MAIN and imported.__name__ == _MAIN_IN_WORKER
    return _script_globals() if is_rerun else getattr(imported, "__dict__", {})


def is_users(module: str) -> bool:
    if _callers_name(module) == MAIN:
        return True
    if sys.modules.get(module) is None or module.partition(".")[0] == "srde_asktell":
        return False
    known = namespace(module)
    location = known.get("__file__") or next(iter(known.get("__path__") or ()), None)
    return isinstance(location, str) and not _is_in_a_library(location)


def is_importable(module: str) -> bool:
    if module != MAIN:
        package = module.partition(".")[0]
        finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
        return bool(package) and any(finder.find_spec(package, None) for finder in finders)
    script = sys.modules[MAIN]
    # A new process runs the script again, unless it is a notebook or a package's `__main__.py`.
    is_package = getattr(script.__spec__, "name", "").endswith(MAIN)
    return not is_package and os.path.isfile(getattr(script, "__file__", ""))


def _callers_name(module: Any) -> str:
    if not isinstance(module, str):
        return ""
    return sys.intern(MAIN if module == _MAIN_IN_WORKER else module)


@functools.cache
def _is_in_a_library(location: str) -> bool:
    path = Path(location)
    return path.is_relative_to(_STANDARD_LIBRARY) or not _LIBRARY_FOLDERS.isdisjoint(path.parts)


@functools.cache
def _script_globals() -> dict[str, Any]:
    """In a spawned process, `__main__` holds only a copy of the globals that the script's functions use."""
    copy = vars(sys.modules[MAIN])
    for found in (*copy.values(), *gc.get_objects()):  # decorators and classes may hide every function
        if type(found) is FunctionType and found.__code__.co_filename == copy.get("__file__"):
            return found.__globals__
    return copy
