"""Which search a checkpoint belongs to, as plain data that is the same in every process."""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Mapping, Sequence, Set
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.results.objectives import Objectives
from srde_asktell.space.fidelity import Fidelity
from srde_asktell.space.parameters import Categorical, Float, Int, Ordinal, Parameter
from srde_asktell.space.space import Space

_RANGES: dict[str, type[Float | Int]] = {"Float": Float, "Int": Int}
_LISTS = {"Categorical": Categorical, "Ordinal": Ordinal}
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class Identity(NamedTuple):
    """`maximize` has a flag for each objective. The texts are as the user gave them, or empty.

    `format` is that of the checkpoint that it was read from, if any.
    """

    space: list[dict[str, Any]]
    algorithm: str
    options: dict[str, Any]
    seed: int
    maximize: list[bool]
    names: tuple[str, ...] = ()
    limits: tuple[str, ...] = ()
    require: tuple[str, ...] = ()
    fidelity: dict[str, Any] | None = None
    format: int | None = None

    @classmethod
    def of(
        cls, space: Space, algorithm: str, options: Mapping[str, Any], seed: int, objectives: Objectives
    ) -> Identity:
        return cls(
            described(space), algorithm, _plain(options), seed, [sign < 0 for sign in objectives.signs]
        )

    @property
    def objectives(self) -> Objectives:
        return Objectives(len(self.maximize), self.maximize)

    def rebuild_space(self, like: Space | None = None) -> Space:
        """The space. Choices that are not plain data are those of another that look alike, or else labels."""
        if like is None:
            return Space({entry["name"]: _rebuild(entry, ()) for entry in self.space})
        pairs = zip(self.space, like.parameters.items(), strict=True)
        return like.changed(
            {name: _rebuild(entry, getattr(own, "choices", ())) for entry, (name, own) in pairs}
        )

    def rebuild_fidelity(self) -> Fidelity | None:
        if (entry := self.fidelity) is None:
            return None
        return Fidelity(dict(entry["levels"]) if "levels" in entry else _rebuild(entry, ()))

    def with_fidelity(self, fidelity: Fidelity | None) -> Identity:
        return self._replace(fidelity=described_fidelity(fidelity.given) if fidelity else None)

    def conflict(self, wanted: Identity) -> str | None:
        """Why the wanted search cannot continue this one."""
        for stored, given in zip_longest(self.space, wanted.space):
            if stored != given:
                return f"another space: it has {_show(stored)} where this run has {_show(given)}"
        for (name, theirs), ours in zip(self._settings().items(), wanted._settings().values(), strict=True):
            if theirs != ours:
                return f"a run with {name}={theirs!r}, not {ours!r}"
        return None

    def _settings(self) -> dict[str, Any]:
        fidelity = self.rebuild_fidelity()
        return {
            "algorithm": self.algorithm,
            "options": self.options,
            "seed": self.seed,
            "objectives": len(self.maximize),
            "maximize": self.objectives.maximize,
            "names": list(self.names),
            "limits": ["".join(text.split()) for text in self.limits],
            "require": ["".join(text.split()) for text in self.require],
            "fidelity": fidelity and fidelity.given,
        }


def described(space: Space) -> list[dict[str, Any]]:
    return [{"name": name} | _entry(parameter) for name, parameter in space.parameters.items()]


def described_fidelity(given: Float | Int | dict[Any, float]) -> dict[str, Any]:
    """Levels are paired with their costs in a list, since the keys of JSON are always text."""
    return {"levels": _plain(list(given.items()))} if isinstance(given, dict) else _entry(given)


def _entry(parameter: Parameter) -> dict[str, Any]:
    fields = {field.name: _plain(getattr(parameter, field.name)) for field in dataclasses.fields(parameter)}
    return {"type": type(parameter).__name__} | fields


def _arguments(entry: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entry.items() if key not in ("name", "type")}


def _rebuild(entry: dict[str, Any], at_hand: Sequence[Any]) -> Parameter:
    if entry["type"] not in _LISTS:
        return _RANGES[entry["type"]](**_arguments(entry))
    if at_hand and _plain(at_hand) == entry["choices"]:
        return _LISTS[entry["type"]](at_hand)
    known = {repr(_plain(choice)): choice for choice in at_hand}
    return _LISTS[entry["type"]]([known.get(repr(each), _with_tuples(each)) for each in entry["choices"]])


def _with_tuples(value: Any) -> Any:
    """JSON has no tuples, and pandas cannot group by lists."""
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value


def _show(entry: dict[str, Any] | None) -> str:
    if entry is None:
        return "no more parameters"
    arguments = ", ".join(f"{key}={value!r}" for key, value in _arguments(entry).items())
    return f"{entry['name']} = {entry['type']}({arguments})"


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if value is None or type(value) in (bool, int, str) or (type(value) is float and math.isfinite(value)):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Set):
        return sorted(map(_plain, value), key=repr)
    if isinstance(value, Mapping):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    return _ADDRESS.sub("", repr(value))
