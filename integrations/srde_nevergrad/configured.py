"""Named configurations, and their place in Nevergrad's registry."""

from __future__ import annotations

import warnings
from typing import Any

from nevergrad.optimization.base import ConfiguredOptimizer, registry

from srde_asktell import ALGORITHMS, create
from srde_nevergrad.optimizer import SRDEOptimizer

_SET_BY_NEVERGRAD = {
    "fidelity": "it cannot pass one to the function, so use srde_asktell.minimize",
    "objectives": "tell a list of losses",
    "maximize": "negate the loss",
    "known_constraint": "use parametrization.register_cheap_constraint",
}


# Dumps name this class, so it keeps its name and module.
class ParametrizedSRDE(ConfiguredOptimizer):
    """An algorithm with options. Call it as any Nevergrad optimizer: (parametrization, budget, num_workers).

    Args:
        algorithm: A key of `srde_asktell.ALGORITHMS`, such as "srde" or "l-shade".
        **options: Keyword arguments of that algorithm's class.

    Examples:
        >>> small = ParametrizedSRDE("l-srtde", population_size=10)
        >>> small(parametrization=2, budget=500).minimize(lambda x: x @ x).loss < 1e-3
        True
    """

    def __init__(self, algorithm: str = "srde", **options: Any) -> None:
        if misplaced := sorted(options.keys() & {"budget", "num_workers", "seed"}):
            raise TypeError(
                f"{misplaced[0]} is not an option: give budget and num_workers when you call this object, "
                "and seed with optimizer.parametrization.random_state.seed(n)"
            )
        for name, instead in _SET_BY_NEVERGRAD.items():
            if name in options:
                raise TypeError(f"{name} is not an option under Nevergrad: {instead}")
        # This replaces Nevergrad's trial construction, whose budget of 100 would draw a warning.
        create(algorithm, [(0, 1)] * 4, seed=0, **options)
        super().__init__(SRDEOptimizer, {"algorithm": algorithm, "options": options}, as_config=True)
        # Nevergrad expects `type(self)(**self.config()) == self`.
        self._config = {"algorithm": algorithm, **options}
        arguments = ", ".join(f"{name}={value!r}" for name, value in sorted(self._config.items()))
        self.name = f"{type(self).__name__}({arguments})"


def register_algorithms() -> None:
    """Register each algorithm under its class name. A name that is taken keeps its meaning."""
    for algorithm, kind in ALGORITHMS.items():
        name = kind.__name__
        if _is_taken(name):
            name = f"srde_{name}"
            warnings.warn(
                f"Nevergrad's registry already has {kind.__name__!r}, so srde-asktell's is named {name!r}",
                stacklevel=2,
            )
        registry[name] = ParametrizedSRDE(algorithm).set_name(name)


def _is_taken(name: str) -> bool:
    # By module, because a reloaded module has new classes.
    return name in registry and type(registry[name]).__module__ != __name__
