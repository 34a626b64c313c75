"""A trial's learning curve: the values that it reported, step by step."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from optuna.trial import FrozenTrial

from srde_optuna.space.distributions import Distributions, Point, read_params
from srde_optuna.storage.constraints import Constraints, read_constraints

# Larger numbers, such as the loss of a training that diverged, would overflow.
LARGEST = 1e100


@dataclass
class Curve:
    """A finished trial's reports, in order of step and with the sign of a loss, and what else is known of it.

    Attributes:
        loss: Its final loss: the true one if it is complete, and otherwise the latest prediction, if any.
    """

    steps: list[int]
    values: list[float]
    point: Point
    distributions: Distributions
    constraints: Constraints | None
    loss: float | None = None

    @classmethod
    def of(cls, trial: FrozenTrial, sign: float) -> Curve | None:
        """None if the trial reported nothing, or had diverged at its last report."""
        steps = sorted(step for step, value in trial.intermediate_values.items() if abs(value) < LARGEST)
        if not steps or steps[-1] != trial.last_step:
            return None
        values = [sign * trial.intermediate_values[step] for step in steps]
        return cls(steps, values, *read_params(trial), read_constraints(trial))

    def at(self, step: int) -> float:
        """The value at a step from its first on: on a line between reports, and unchanged after the last."""
        after = min(bisect_left(self.steps, step), len(self.steps) - 1)
        if self.steps[after] <= step:
            return self.values[after]
        return float(np.interp(step, self.steps[after - 1 : after + 1], self.values[after - 1 : after + 1]))

    def provisional_loss(self) -> float:
        """Orders pruned trials while none is complete: by the step reached, and then by the value there."""
        return math.atan(math.asinh(self.values[-1])) / math.pi - self.steps[-1]


def orientation(complete: Sequence[Curve]) -> float:
    """-1 if the trials whose last reports are higher mostly have lower losses, and otherwise 1."""
    values, losses = np.array([(curve.values[-1], curve.loss) for curve in complete]).T
    return -1.0 if (np.sign(values[:, None] - values) * np.sign(losses[:, None] - losses)).sum() < 0 else 1.0
