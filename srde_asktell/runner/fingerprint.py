"""A short text that changes when a function's code changes, or the values that it reads."""

from __future__ import annotations

import argparse
import dataclasses
import datetime
import hashlib
import marshal
import numbers
import sys
from collections import deque
from importlib.machinery import PathFinder
from pathlib import Path, PurePath
from types import BuiltinMethodType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from srde_asktell.runner.reach import Reach, is_installed, parts

_ATOMS = type(None), bool, int, float, complex, str, bytes
_PRINTED = numbers.Number, np.generic, PurePath, range, slice, datetime.date, datetime.timedelta
# Of a larger array or table, about so many entries are read, and so many objects of any one variable.
_MOST_ENTRIES = 200_000


def fingerprint(function: Any) -> str:
    """It follows the user's own code wherever that leads, but not comments, layout, files or packages."""
    reach, digest = Reach(), hashlib.sha256()
    seen: dict[int, tuple[int, Any]] = {}  # the objects too, so that no id is used again

    def take(variable: Any) -> None:
        waiting = deque([variable])
        for _ in range(_MOST_ENTRIES):
            if not waiting:
                break
            if type(value := waiting.popleft()) in _ATOMS:
                digest.update(marshal.dumps(value, 2))
            elif id(value) in seen:
                waiting.append(seen[id(value)][0])
            else:
                if type(value) not in (tuple, frozenset, CodeType):  # Python shares these as it likes
                    seen[id(value)] = len(seen), value
                contents = [] if reach.meet(value) else _contents(value)
                waiting += len(contents), *contents

    take(function)
    for _, _, value in reach:
        take(value)
    for name in sorted(reach.imports - sys.modules.keys()):  # the function imports these only once it runs
        if (spec := PathFinder.find_spec(name)) and spec.origin and not is_installed(spec.origin):
            digest.update(Path(spec.origin).read_bytes())
    return digest.hexdigest()[:16]


def _contents(value: Any) -> list[Any]:
    kind = type(value)
    if kind is CodeType:
        return [value.co_code, value.co_consts, value.co_names]
    if issubclass(kind, _PRINTED):
        return [str(value)]
    if issubclass(kind, set | frozenset):
        return sorted(value, key=repr)
    if issubclass(kind, np.ndarray):
        sample = np.asarray(value).flat[:: 1 + value.size // _MOST_ENTRIES]
        return [value.shape, sample.tolist() if value.dtype.hasobject else sample.tobytes()]
    if kind.__module__.startswith("pandas") and hasattr(kind, "iloc"):
        return [
            list(getattr(value, "columns", ())),
            value.iloc[:: 1 + value.size // _MOST_ENTRIES].to_numpy(),
        ]
    own = [each for (_, key), part in parts(value) for each in (key, part)]
    if issubclass(kind, type | ModuleType | FunctionType | BuiltinMethodType | np.ufunc):
        return [value.__name__, getattr(value, "__self__", None), *own]
    # Most of a library's object is its machinery, which differs from run to run. These hold only settings.
    is_plain = kind is argparse.Namespace or dataclasses.is_dataclass(kind) or hasattr(kind, "get_params")
    attributes = getattr(value, "__dict__", {}).items()
    settings = (item for item in attributes if item[0][:1] != "_" and (is_plain or type(item[1]) in _ATOMS))
    return [kind, *(own or settings)]
