"""Nevergrad's candidates <-> the vector of their coordinates."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from contextlib import suppress
from functools import reduce
from operator import getitem
from typing import Any

import nevergrad as ng
import numpy as np

from srde_asktell.adapters import Floats
from srde_nevergrad.axes import Axes
from srde_nevergrad.bounds import assign, value_axes

Path = tuple[Hashable, ...]


class Layout:
    """The coordinates of every parameter in a parametrization, those in each branch of a choice included."""

    def __init__(self, parametrization: ng.p.Parameter) -> None:
        self._parametrization = parametrization
        # Reading a value can draw random numbers, which must not come from the user's stream.
        reference = parametrization.copy()
        reference.random_state = np.random.RandomState(0)
        self._blocks = list(_blocks(reference, ()))
        self._ends = np.cumsum([len(block.axes.low) for _, block in self._blocks])[:-1]
        self.axes = Axes.join([block.axes for _, block in self._blocks])

    def candidate(self, x: Floats) -> ng.p.Parameter:
        candidate = self._parametrization.spawn_child()
        self.write(candidate, x)
        return candidate

    def write(self, candidate: ng.p.Parameter, x: Floats) -> None:
        for (path, block), values in zip(self._blocks, np.split(x, self._ends), strict=True):
            block.write(_follow(candidate, path), values)

    def read(self, candidate: ng.p.Parameter) -> Floats:
        _ = candidate.value  # a constraint layer may move the candidate now
        with suppress(AssertionError, AttributeError, KeyError, TypeError, ValueError):
            x = np.concatenate([block.read(_follow(candidate, path)) for path, block in self._blocks])
            if x.shape == self.axes.low.shape and not np.isnan(x).any():
                return self.axes.legal(x)
        raise ValueError(
            f"candidate {candidate!r} is no point of this parametrization: "
            "use ask() or optimizer.parametrization.spawn_child(new_value=...)"
        )


class _Values:
    """An Array or Scalar, searched by its value."""

    def __init__(self, data: ng.p.Data, axes: Axes) -> None:
        self.axes = axes
        self._shape = np.shape(data.value)

    def write(self, data: Any, values: Floats) -> None:
        assign(data, values, self._shape)

    def read(self, data: Any) -> Floats:
        return np.asarray(data.value, dtype=float).ravel()


class _Indices:
    """A Choice or TransitionChoice, searched by its indices. Setting them leaves nothing to chance."""

    def __init__(self, choice: ng.p.BaseChoice) -> None:
        ordered = isinstance(choice, ng.p.TransitionChoice) and choice._ref is None
        with ng.p.helpers.deterministic_sampling(choice):
            start = self.read(choice)
        last = len(choice) - 1.0
        self.axes = Axes.of_shape(
            start.shape, low=0.0, high=last, start=start, whole=True, unordered=not ordered
        )

    def write(self, choice: Any, values: Floats) -> None:
        if len(choice) > 1:  # a lone option would get a weight of -inf
            choice.indices.value = values.astype(int)

    def read(self, choice: Any) -> Floats:
        return np.asarray(choice.indices.value, dtype=float)


class _Standardized:
    """Any other parameter, searched by its standardized data, of which every value is legal."""

    def __init__(self, reference: ng.p.Parameter) -> None:
        self._reference = reference
        self.axes = Axes.of_shape((reference.dimension,), low=-np.inf, high=np.inf, start=0.0)

    def write(self, parameter: Any, values: Floats) -> None:
        parameter.set_standardized_data(values, reference=self._reference)

    def read(self, parameter: Any) -> Floats:
        return np.asarray(parameter.get_standardized_data(reference=self._reference), dtype=float)


def _blocks(node: ng.p.Parameter, path: Path) -> Iterator[tuple[Path, _Values | _Indices | _Standardized]]:
    if isinstance(node, ng.p.BaseChoice):
        yield path, _Indices(node)
        yield from _blocks(node.choices, (*path, "choices"))
    elif isinstance(node, ng.p.Dict | ng.p.Tuple):
        for key in sorted(node.keys()) if isinstance(node, ng.p.Dict) else range(len(node)):
            yield from _blocks(node[key], (*path, key))
    elif isinstance(node, ng.p.Data) and node.dimension and (axes := value_axes(node)):
        yield path, _Values(node, axes)
    elif node.dimension:
        yield path, _Standardized(node)


def _follow(root: Any, path: Path) -> Any:
    return reduce(getitem, path, root)
