"""The fits: a model, with the data and the box that a run's number draws for it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from fnmatch import fnmatchcase
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from benchmarks.checks.fits._classics import CLASSICS
from benchmarks.checks.fits._closed_forms import CLOSED_FORMS
from benchmarks.checks.fits._dynamics import DYNAMICS
from benchmarks.errors import UsageError
from benchmarks.problem import Array
from benchmarks.suites.suite import paired_seed
from srde_asktell import Float

MODELS = DYNAMICS | CLOSED_FORMS | CLASSICS


class Fit(NamedTuple):
    """Vectors are in the user's units and the space's order. `least` is the least sum in the box."""

    space: dict[str, Float]
    model: Callable[[Array], Array]
    observed: Array
    truth: Array
    least: float

    @property
    def dimension(self) -> int:
        """How many parameters there are."""
        return len(self.space)

    @property
    def solved_at(self) -> float:
        """The sum at which chi squared is within D of its minimum."""
        return self.least * (1 + self.dimension / (len(self.observed) - self.dimension))

    def residuals(self, x: Array) -> Array:
        """The model's values less the data."""
        return self.model(x) - self.observed

    def sum_at(self, x: Array) -> float:
        """The sum of squares."""
        return float(np.square(self.residuals(x)).sum())

    def from_unit(self, point: Array) -> Array:
        """The parameters at a point of the unit box."""
        return np.array(
            [
                each.low * (each.high / each.low) ** at
                if each.log
                else each.low + at * (each.high - each.low)
                for each, at in zip(self.space.values(), point.tolist(), strict=True)
            ]
        )

    def to_unit(self, x: Array) -> Array:
        """The inverse of `from_unit`."""
        return np.array(
            [
                math.log(at / each.low, each.high / each.low)
                if each.log
                else (at - each.low) / (each.high - each.low)
                for each, at in zip(self.space.values(), x.tolist(), strict=True)
            ]
        )


@cache
def fit_of(name: str, run: int, correlation: float = 0.0) -> Fit:
    """The data's errors are normal, and each has this correlation with the one before."""
    model, rng = MODELS[name], np.random.default_rng(paired_seed(f"data of {name}", run))
    space = {f"x{place}": each.drawn_range(rng) for place, each in enumerate(model.unknowns)}
    truth = np.array([each.truth for each in model.unknowns], float)
    exact = model.simulate(truth)
    errors = rng.normal(0, model.noise * exact.std(), len(exact))
    for place in range(1, len(errors)):
        errors[place] = correlation * errors[place - 1] + math.sqrt(1 - correlation**2) * errors[place]
    fit = Fit(space, model.simulate, exact + errors, truth, math.nan)
    found = least_squares(
        lambda point: fit.residuals(fit.from_unit(point)), fit.to_unit(truth), bounds=(0, 1)
    )
    return fit._replace(least=2 * float(found.cost))


def chosen(patterns: Sequence[str], names: Iterable[str] = MODELS) -> list[str]:
    """The names that `--problems` selects."""
    known = list(names)
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in known):
            raise UsageError(f"there is no fit {pattern!r}; choose from {', '.join(known)}")
    return [name for name in known if any(fnmatchcase(name, each) for each in patterns or ["*"])]
