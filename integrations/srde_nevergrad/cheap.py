"""The parametrization's cheap constraints, as a known constraint of the core."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

import nevergrad as ng
from nevergrad.parametrization.utils import float_penalty

from srde_asktell.adapters import Floats
from srde_nevergrad.layout import Layout

Margins = Callable[[Floats], list[float | bool]]


def cheap_margins(parametrization: ng.p.Parameter, layout: Layout) -> Margins | None:
    """A function from a point to a margin or a truth value per constraint; None without constraints."""
    if not any(node._constraint_checkers for node in _nodes(parametrization)):
        return None
    probe = parametrization.spawn_child()  # one for all calls, as spawning costs more than the rest
    nodes = list(_nodes(probe))

    def margins(x: Floats) -> list[float | bool]:
        for node in nodes:
            del node.value  # which a layer may have cached
        layout.write(probe, x)
        return [_margin(check(node.value)) for node in nodes for check in node._constraint_checkers]

    return margins


def _nodes(parameter: ng.p.Parameter) -> Iterator[ng.p.Parameter]:
    yield parameter
    for _, child in parameter._subobjects.items():
        yield from _nodes(child)


def _margin(answer: Any) -> float | bool:
    """Nevergrad's numbers are met at 0 or above, the opposite of the core's. It takes NaN as met."""
    return -answer if isinstance(answer, float) and not math.isnan(answer) else not float_penalty(answer)
