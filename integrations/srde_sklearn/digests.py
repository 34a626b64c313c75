"""Tells objects apart by what they hold, alike in every process.

A hash of a pickle, as `joblib.hash` takes, also depends on which parts are shared, cached or laid out alike.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from scipy import sparse, stats

from srde_asktell.adapters import is_users

_ATOMS = type(None), bool, int, float, complex, str, bytes
# These change no result, and often change with the machine.
_HARMLESS = "n_jobs", "verbose"


def digest(value: Any) -> str:
    """Checkpoints hold these texts, so a change to them is a change of the format."""
    found = hashlib.sha256()
    within: set[int] = set()

    def take(item: Any) -> None:
        item = item.item() if isinstance(item, np.generic) else item
        if type(item) in _ATOMS:
            found.update(f"{item!a},".encode())
        elif id(item) not in within:  # or it holds itself
            within.add(id(item))
            try:
                parts = list(_parts(item))
            except Exception:  # such as a lock or a connection, which have no content to compare
                parts = [re.sub("0x[0-9a-fA-F]+", "", repr(item))]
            found.update(f"{len(parts)}:".encode())
            for part in parts:
                take(part)
            within.remove(id(item))

    take(value)
    return found.hexdigest()[:16]


def settings_of(estimator: Any, deep: bool) -> dict[str, Any]:
    """Its parameters, and what it has learnt if it is frozen."""
    learnt = {name: each for name, each in getattr(estimator, "__dict__", {}).items() if name.endswith("_")}
    params = estimator.get_params(deep=deep).items()
    return learnt | {name: each for name, each in params if name.rpartition("__")[2] not in _HARMLESS}


def _parts(value: Any) -> Iterable[Any]:
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, Mapping):
        return sorted(value.items(), key=lambda item: digest(item[0]))
    if isinstance(value, stats.distributions.rv_frozen):  # without its copy of NumPy's global generator
        return value.dist.name, value.args, value.kwds
    if isinstance(value, FunctionType) and is_users(value.__module__):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, cells
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, type | FunctionType):
        return value.__module__.partition(".")[0], value.__qualname__  # packages move their private modules
    if hasattr(value, "get_params"):
        return type(value), settings_of(value, deep=False)
    if sparse.issparse(value):
        rows = sparse.csr_array(value, copy=True)
        rows.sum_duplicates()  # which sorts them too, as a fit may do in place
        return rows.shape, rows.data, rows.indices.astype(np.int64), rows.indptr.astype(np.int64)
    if hasattr(value, "__array__"):
        return _array_parts(value)
    reduced = value.__reduce_ex__(4)
    return [list(each) if isinstance(each, Iterator) else each for each in reduced]


def _array_parts(value: Any) -> Iterable[Any]:
    if hasattr(value, "columns"):
        columns = ((name, value[name]) for name in value.columns)
        return [
            (name, str(getattr(each, "dtype", "")) == "category", np.asarray(each)) for name, each in columns
        ]
    array = np.asarray(value)
    if array.dtype.kind not in "biufcmM":
        return array.shape, array.tolist()
    return array.shape, array.dtype.str, hashlib.sha256(array.ravel().view(np.uint8).data).hexdigest()
