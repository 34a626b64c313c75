"""Named configurations, and their place in Nevergrad's registry."""

from __future__ import annotations

import warnings
from typing import Any

from nevergrad.optimization.base import ConfiguredOptimizer, registry

from srde_asktell import ALGORITHMS, create
from srde_asktell.adapters import check_options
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

    To put one in Nevergrad's registry, call its `set_name("MySRDE", register=True)`. If the class name of an
    algorithm is already taken there on import, ours gets the prefix `srde_`, with a warning.

    Args:
        algorithm: A key of `srde_asktell.ALGORITHMS`, such as "srde" or "l-shade".
        **options: Keyword arguments of that algorithm's class.

    Kinds of parameter:
        - An `Array` or a `Scalar` with both bounds is searched over the whole range, whatever its sigma or
            bounding method. `Log`, or any other exponent, makes the scale logarithmic.
        - With `set_integer_casting()`, the two ends are as likely as the other integers.
        - A `Choice` is searched as categories. The option is set directly, and not drawn from weights.
            Parameters inside an option have no effect while another is chosen.
        - A `TransitionChoice` is searched by its position in the list, or as categories with `ordered=False`.
        - Operations that hide the range, such as `Scalar() ** 2`, are searched by Nevergrad's standardized
            data, in a box that grows.
        - When the best result lies near an open side of the box, the next candidate goes three times as far
            from the initial value, and so on while the loss improves. The box then grows past the best
            result, and the search starts again from its best results, with the budget that is left. Pending
            candidates carry over. With several losses, the box follows the best candidate in each.

    Asking and telling:
        - Any number of candidates may be pending, and be told in any order or never. Only `minimize` uses
            `num_workers`.
        - A loss of NaN or None is a failure. It spends budget, and is recommended only if nothing else was
            told.
        - A candidate from `suggest` is asked next, and spends budget.
        - A tell that was not asked, or a second tell, is learnt from and spends no budget. If it lies outside
            the box and is the best so far, the box grows to hold it. The results of the other members of a
            `Portfolio` or a `Chaining` are learnt from at no budget too.
        - Until a candidate is feasible, `EarlyStopping` sees a huge loss that falls with the violation, so a
            low infeasible loss never stops a run. With noise it sees the lowest mean loss, not the model's
            estimate.
        - If noise is declared but the model finds none, `recommend` returns the candidate with the lowest
            mean loss.

    Cheap constraints:
        - If no allowed point can be found, even far from the initial value of an unbounded parameter, `ask`
            gives a `FailedConstraintWarning`. As with Nevergrad's own optimizers, it then returns a candidate
            that may break the constraint. Each such `ask` searches again, which is slow.
        - A candidate that breaks one counts as a failure, and never enters `pareto_front`. `recommend`
            returns one only while there is no other, and then warns.

    Several losses:
        - `pareto_front` holds only feasible candidates with no NaN among their losses, and is empty while
            there is none. It includes those beyond the upper bounds. Of candidates with equal losses it keeps
            the first, and a subset has no repeats.
        - A bare NaN, None or `inf` counts as a failure of all the losses.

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
        check_options(algorithm, options)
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
