"""Ray's configs are nested dicts, and Optuna's parameters have flat names such as "net/depth"."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ray.tune.search.sample import Categorical, Domain

SEPARATOR = "/"
# Before a searcher sees `param_space`, Ray swaps each object in it for a pair that starts with one of these.
_PLACEHOLDERS = ("__ref_ph", "__fn_ph")
HIDDEN = (
    "holds an object or a sample_from, which Ray hides from searchers: use Python's own numbers or texts "
    "in param_space, and look the object up in the training function"
)


class Hidden:
    """Stands among the constants for an entry of the config that has a placeholder in it."""


class NestedView(Mapping[str, Any]):
    """Flat parameters and constants, read by either kind of name.

    It is no copy, since the sampler must see which parameters a rule reads.
    """

    def __init__(self, params: dict[str, Any], constants: Mapping[str, Any], prefix: str = "") -> None:
        self._params, self._constants, self._prefix = params, constants, prefix

    def __getitem__(self, key: str) -> Any:
        name = self._prefix + key
        if self._constants.get(name) is Hidden:
            raise ValueError(f"known_constraint reads {name!r}, but that {HIDDEN}")
        if name in self._constants and name not in self._params.keys():  # noqa: SIM118
            return self._constants[name]
        if any(other.startswith(name + SEPARATOR) for other in (*self._params.keys(), *self._constants)):
            return NestedView(self._params, self._constants, name + SEPARATOR)
        return self._params[name]

    def __iter__(self) -> Iterator[str]:
        inside = (name for name in (*self._params, *self._constants) if name.startswith(self._prefix))
        return iter(dict.fromkeys(name.removeprefix(self._prefix).split(SEPARATOR)[0] for name in inside))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def apply_rule(rule: Callable[[Any], Any], constants: Mapping[str, Any], params: dict[str, Any]) -> Any:
    """What a rule on configs says of flat parameters. Checkpoints name this function, so it cannot move."""
    return rule(NestedView(params, constants))


def flattened(config: Mapping[str, Any], leaves: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """A config by flat names. A dict stays whole where its name is among `leaves`, as a choice may be one."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping) and value and name not in leaves:
            flat |= flattened(value, leaves, name + SEPARATOR)
        else:
            flat[name] = value
    return flat


def read_constants(config: Mapping[str, Any]) -> dict[str, Any]:
    """For a `NestedView`, by flat names."""
    return {
        name: Hidden if holds_placeholder(value) else value
        for name, value in flattened(config, {}).items()
        if holds_placeholder(value) or not holds_domain(value)
    }


def holds_domain(value: Any) -> bool:
    """Whether something that should be a plain value has a range inside it."""
    return any(isinstance(part, Domain) for part in _parts(value))


def holds_placeholder(value: Any) -> bool:
    """Whether Ray has hidden an object inside it."""
    return any(isinstance(part, str) and part in _PLACEHOLDERS for part in _parts(value))


def is_plain(value: Any) -> bool:
    """Whether it reaches a trial, and comes back in its results, as it is."""
    kinds = int, float, str, list, tuple, type(None)
    return all(isinstance(part, kinds) for part in _parts(value)) and not holds_placeholder(value)


def _parts(value: Any) -> Iterator[Any]:
    yield value
    if isinstance(value, Categorical):
        yield from _parts(value.categories)
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _parts(each)
