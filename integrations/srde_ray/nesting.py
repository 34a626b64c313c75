"""Ray's configs are nested dicts, and Optuna's parameters have flat names such as "net/depth"."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from ray.tune.search.sample import Domain

SEPARATOR = "/"


class NestedView(Mapping[str, Any]):
    """Flat parameters and constants, read by either kind of name.

    It is no copy, since the sampler must see which parameters a rule reads.
    """

    def __init__(self, params: dict[str, Any], constants: Mapping[str, Any], prefix: str = "") -> None:
        self._params, self._constants, self._prefix = params, constants, prefix

    def __getitem__(self, key: str) -> Any:
        name = self._prefix + key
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
        if isinstance(value, Mapping) and name not in leaves:
            flat |= flattened(value, leaves, name + SEPARATOR)
        else:
            flat[name] = value
    return flat


def holds_domain(value: Any) -> bool:
    """Whether something that should be a plain value has a range inside it."""
    if isinstance(value, Mapping):
        return any(map(holds_domain, value.values()))
    return any(map(holds_domain, value)) if isinstance(value, list | tuple) else isinstance(value, Domain)
