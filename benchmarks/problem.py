"""What every suite hands to every solver."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from benchmarks.parameters import Parameter

Array = NDArray[np.float64]
Level = float | str

EQUALITY_TOLERANCE = 1e-4
SOLVED_ERROR = 1e-8


class Constraints(NamedTuple):
    """Constraint values, a row per point: met when g <= 0 and |h| <= `EQUALITY_TOLERANCE`."""

    inequalities: Array
    equalities: Array

    def violations(self) -> Array:
        """Each point's mean violation, as the CEC competitions define it."""
        gaps = np.abs(self.equalities)
        gaps[gaps <= EQUALITY_TOLERANCE] = 0.0
        excess = np.concatenate([np.maximum(self.inequalities, 0.0), gaps], axis=1)
        means: Array = excess.sum(axis=1) / excess.shape[1]
        return means

    def as_inequalities(self) -> Array:
        """All constraints in the form g <= 0, for hosts that know no equalities."""
        return np.hstack([self.inequalities, np.abs(self.equalities) - EQUALITY_TOLERANCE])


class Outcome(NamedTuple):
    """The values of a batch of points, and their constraints if the problem has any."""

    values: Array
    constraints: Constraints | None = None


class Training(NamedTuple):
    """How a problem is run under a pruner. Its budget then counts epochs.

    Attributes:
        curve: A point's value after each epoch.
        pruner: "median" or "hyperband" in Optuna, or "asha" in Ray Tune.
    """

    curve: Callable[[Array], Array]
    epochs: int
    pruner: str


class FrontScale(NamedTuple):
    """The values of several objectives that count as 0 and as 1 in the hypervolume."""

    ideal: Array
    nadir: Array


class Fidelity(NamedTuple):
    """The cheaper ways to evaluate a problem. Its budget then counts full evaluations.

    Attributes:
        levels: A range of numbers, with cost in proportion, or the cost of each named level.
        evaluate: Takes an (n, D) array of points and a level.
    """

    levels: Parameter | Mapping[str, float]
    evaluate: Callable[[Array, Level], Outcome]

    @property
    def full(self) -> Level:
        """The dearest level, which is the problem itself."""
        levels = self.levels
        return levels.high if isinstance(levels, Parameter) else max(levels, key=levels.__getitem__)

    def in_full(self, points: Array) -> Outcome:
        """Evaluate at the dearest level."""
        return self.evaluate(points, self.full)

    def share(self, level: Level) -> float:
        """A level's cost, as a share of a full evaluation's."""
        levels = self.levels
        if not isinstance(levels, Parameter):
            return levels[str(level)] / max(levels.values())
        if not levels.low <= float(level) <= levels.high or level != levels.value(float(level)):
            raise ValueError(f"{level!r} is not a fidelity of this problem")
        return float(level) / levels.high


@dataclass(frozen=True)
class Problem:
    """One function to minimise in a box.

    Attributes:
        evaluate: Takes an (n, D) array of points.
        optimum: The least value, or None if it is unknown.
        parameters: The named parameters of a tuning problem; empty for a plain box of floats.
        constrained: Whether `evaluate` returns constraints.
        evaluate_one: A cheaper way to the value of a single point, where there is one.
        true_value: For a noisy problem, a point's value without the noise. Solvers never see it.
        training: Set if trials report learning curves to a pruner.
        front_scale: Set if there are several objectives; the values then have a column for each.
        fidelity: Set if a solver may ask for less than a full evaluation.
    """

    lower: Array
    upper: Array
    evaluate: Callable[[Array], Outcome]
    optimum: float | None = None
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    constrained: bool = False
    evaluate_one: Callable[[Array], float] | None = None
    true_value: Callable[[Array], float] | None = None
    training: Training | None = None
    front_scale: FrontScale | None = None
    fidelity: Fidelity | None = None

    @property
    def objectives(self) -> int:
        """The number of objectives."""
        return 1 if self.front_scale is None else len(self.front_scale.ideal)

    @property
    def is_under_asha(self) -> bool:
        """Whether its trainings are run by Ray Tune's scheduler."""
        return self.training is not None and self.training.pruner == "asha"

    @property
    def dimension(self) -> int:
        """The number of coordinates."""
        return len(self.lower)

    @property
    def bounds(self) -> list[tuple[float, float]]:
        """The box as (low, high) pairs."""
        return list(zip(self.lower.tolist(), self.upper.tolist(), strict=True))

    def point(self, params: Mapping[str, Any]) -> Array:
        """The coordinates of named parameters; NaN for one that is not active."""
        return np.array(
            [
                parameter.coordinate(params[name]) if parameter.is_active(params) else math.nan
                for name, parameter in self.parameters.items()
            ]
        )


def params_at(parameters: Mapping[str, Parameter], point: Array) -> dict[str, Any]:
    """The active parameters' values at a point, by name."""
    pairs = zip(parameters.items(), point.tolist(), strict=True)
    return {name: parameter.value(at) for (name, parameter), at in pairs if not math.isnan(at)}


def tuning_problem(
    parameters: Mapping[str, Parameter], function: Callable[[dict[str, Any]], Any], **fields: Any
) -> Problem:
    """A problem whose function takes named parameters. `fields` are the other ones of `Problem`."""

    def evaluate(points: Array) -> Outcome:
        return Outcome(np.array([function(params_at(parameters, point)) for point in points], dtype=float))

    return Problem(*box_of(parameters), evaluate, parameters=parameters, **fields)


def box_of(parameters: Mapping[str, Parameter]) -> tuple[Array, Array]:
    """The lower and upper corners of the parameters' coordinates."""
    lower, upper = np.array([(each.low, each.high) for each in parameters.values()], dtype=float).T
    return lower, upper


def centred_box(half_width: float, dimension: int) -> tuple[Array, Array]:
    """The lower and upper corners of [-half_width, half_width]^dimension."""
    upper = np.full(dimension, float(half_width))
    return -upper, upper
