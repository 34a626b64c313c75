"""A short text that changes when a function's code changes, or the values that it reads."""

from __future__ import annotations

import array
import datetime
import functools
import hashlib
import itertools
import marshal
import math
import numbers
import re
from collections import deque
from collections.abc import Callable
from pathlib import PurePath
from types import BuiltinMethodType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from srde_asktell.runner.reach import Reach, attributes, parts
from srde_asktell.runner.users_code import home, unimported_code

_ATOMS = type(None), bool, int, float, complex, str, bytes
_PRINTED = numbers.Number, np.generic, PurePath, range, slice, datetime.date, datetime.timedelta, re.Pattern
# What the objects of these packages hold differs from run to run, and has no bearing on a result.
_MACHINERY = {
    "asyncio",
    "concurrent",
    "distributed",
    "logging",
    "multiprocessing",
    "os",
    "random",
    "srde_asktell",
    "subprocess",
    "tempfile",
    "threading",
    "tqdm",
}
# Of a larger array, table or list about so many entries are read, and five times as many of a variable.
_MOST_ENTRIES = 200_000


def fingerprinter(function: Any) -> Callable[[], str]:
    """Takes the fingerprint each time it is called, but reads a module's file only once.

    So a file that is edited in mid-run is not taken for the one that gave the results.
    """
    read = functools.cache(unimported_code)
    return lambda: _fingerprint(function, Reach(read))


def _fingerprint(function: Any, reach: Reach) -> str:
    """It follows the user's own code wherever that leads, but not comments, data files or packages."""
    digest = hashlib.sha256()
    seen: dict[int, tuple[int, Any]] = {}  # the objects too, so that no id is used again

    def take(variable: Any) -> None:
        waiting = deque([variable])
        for _ in range(5 * _MOST_ENTRIES):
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
    take([code for _, code in sorted(reach.imports.items()) if code])
    return digest.hexdigest()[:16]


def _contents(value: Any) -> list[Any]:
    kind = type(value)
    if kind is CodeType:
        return [value.co_code, value.co_consts, value.co_names]
    if issubclass(kind, _PRINTED):
        return [str(value)]
    if issubclass(kind, set | frozenset):
        return sorted(value, key=repr)
    if kind in (list, tuple, deque, bytearray, array.array):
        return list(value)[:: -_stride(len(value))]
    if issubclass(kind, np.ndarray):
        sample = np.asarray(value).flat[:: _stride(value.size)]
        return [
            value.shape,
            sample.tolist() if value.dtype.hasobject else sample.tobytes(),
            attributes(value),
        ]
    package = home(kind).partition(".")[0]
    if package == "pandas" and hasattr(kind, "iloc"):
        rows = value.iloc[:: _stride(value.size)]
        return [rows.to_numpy(), *(axis.to_numpy() for axis in rows.axes)]
    own = [each for (_, key), part in parts(value) for each in (key, part)]
    if issubclass(kind, type | ModuleType | FunctionType | BuiltinMethodType | np.ufunc):
        return [value.__name__, getattr(value, "__self__", None), *own]
    return [kind] if package in _MACHINERY else [kind, *(own or attributes(value).items())]


def _stride(size: int) -> int:
    """It shares no factor with the size, so that a sample has entries of every column."""
    return next(each for each in itertools.count(1 + size // _MOST_ENTRIES) if math.gcd(each, size) == 1)
