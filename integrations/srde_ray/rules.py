"""Finds a known constraint that the sampler would pass over in silence."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import numpy as np

from srde_ray.nesting import flattened


def check_names(
    rule: Callable[[dict[str, Any]], Any],
    config: Mapping[str, Any],
    params: Mapping[str, Any],
    is_conditional: bool,
) -> None:
    """Raise if a rule on flat parameters reads what the sampler cannot show it, and so would not hold."""
    flat = flattened(config, params)
    watched = _WatchedDict(flat)
    with suppress(KeyError):
        rule(watched)
    for name in watched.names_read:
        if name not in flat:
            is_hidden = not is_conditional
        elif isinstance(params.get(name), Real | str):
            is_hidden = not np.array_equal(flat[name], params[name])
        else:
            is_hidden = name not in params
        if is_hidden:
            raise ValueError(
                f"known_constraint reads {name!r}, which is misspelt or is computed by the space function: "
                f"write the rule in the values suggested for {list(params)}"
            )


class _WatchedDict(dict[str, Any]):
    def __init__(self, values: Mapping[str, Any]) -> None:
        super().__init__(values)
        self.names_read: list[str] = []

    def __getitem__(self, name: str) -> Any:
        self.names_read.append(name)
        return super().__getitem__(name)
