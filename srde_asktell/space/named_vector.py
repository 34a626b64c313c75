"""What a function gets if its space has both names and positions, since programs use either."""

from __future__ import annotations

import functools
import logging
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats

_DICT_METHODS = "keys", "values", "items", "get", "pop", "update", "setdefault"


class NamedVector(np.ndarray[Any, np.dtype[np.float64]]):
    """An array like `x` that can also be read like the dict `params`. What is computed from it is an array.

    Where the two disagree it is the array: iterating gives values, and `keys()` gives names.
    """

    _params: dict[str, Any] | None = None

    @classmethod
    def of(cls, x: Floats, params: dict[str, Any] | None) -> NamedVector:
        vector = x.view(cls)
        vector._params = params
        return vector

    def __getattr__(self, name: str) -> Any:
        if self._params is None or name not in _DICT_METHODS:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return getattr(self._params, name)

    def __iter__(self) -> Iterator[Any]:
        if self._params is not None:
            _warn_of_looping()
        return iter(np.asarray(self))

    def __getitem__(self, key: Any) -> Any:
        return self._holder_of(key)[key]

    def __setitem__(self, key: Any, value: Any) -> None:
        self._holder_of(key)[key] = value

    def __contains__(self, key: Any) -> bool:
        return key in (self._holder_of(key) if isinstance(key, str) else np.asarray(self))

    def __or__(self, other: Any) -> Any:
        return {**(self._params or {}), **other} if isinstance(other, Mapping) else NotImplemented

    def __ror__(self, other: Any) -> Any:
        return {**other, **(self._params or {})} if isinstance(other, Mapping) else NotImplemented

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedVector.of, (np.asarray(self), self._params)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def copy(self, order: Any = "C") -> NamedVector:
        return NamedVector.of(np.array(self, order=order), self._params and dict(self._params))

    def __copy__(self) -> NamedVector:
        return self.copy()

    def __deepcopy__(self, memo: Any) -> NamedVector:
        return self.copy()

    def _holder_of(self, key: Any) -> Any:
        if isinstance(key, float):  # from `for name in params`
            raise TypeError("iterating over this point gives its values: for its names, use its keys()")
        return self._params if isinstance(key, str) and self._params is not None else np.asarray(self)


@functools.cache  # once
def _warn_of_looping() -> None:
    logging.getLogger("srde_asktell").warning(
        "fun loops over its point, which gives the values and not the names. For the names, loop over "
        "keys(). To be rid of this warning, pass the space as a dict or as a plain list."
    )
