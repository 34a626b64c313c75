"""The least sum of squares that a model promises in a trust region, by Levenberg and Marquardt's method."""

from __future__ import annotations

import copy
from collections.abc import Callable

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.gp.residual_model import ResidualModel

_STEPS, _BOUND_PASSES, _DAMPINGS = 8, 6, np.geomspace(1e-13, 1e6, 96)
# A constraint's violation counts as a residual, so much steeper than the others are in the trust region.
_PENALTY = 100.0
# Of a rule: the step by which its slopes are found, and how often the way to its edge is halved.
_NUDGE, _HALVINGS = 1e-4, 28


class Merit:
    """A model's residuals, and then its violations of the constraints.

    Args:
        inequalities: How many of the model's other outputs are those. The rest are equalities.
        margin: As a share of the radius, how far inside each inequality to aim.
    """

    def __init__(self, model: ResidualModel, inequalities: int, radius: float, margin: float) -> None:
        self.model, self._inequalities = model, slice(model.width, model.width + inequalities)
        outputs, jacobian = model.at(model.centre)
        slopes = np.linalg.norm(jacobian[model.width :], axis=1) + 1e-100
        steepness = np.linalg.norm(jacobian[: model.width]) + np.linalg.norm(outputs[: model.width]) / radius
        self._penalty = _PENALTY * steepness
        self._weights = np.append(np.ones(model.width), self._penalty / slopes)
        self._normals, self._offsets = np.zeros((0, len(model.centre))), np.zeros(0)
        self._margins = margin * radius * slopes[:inequalities]

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        outputs, jacobian = self.model.at(point)
        weights = self._weights.copy()
        outputs[self._inequalities] += self._margins
        weights[self._inequalities] *= outputs[self._inequalities] > 0
        if not len(self._offsets):
            return outputs * weights, jacobian * weights[:, None]
        excesses = self._penalty * (self._normals @ point + self._offsets).clip(0)
        slopes = self._penalty * self._normals * (excesses > 0)[:, None]
        return np.append(outputs * weights, excesses), np.vstack([jacobian * weights[:, None], slopes])

    def cut_at(self, point: Floats, margins: Callable[[Floats], Floats]) -> Merit | None:
        """A copy that also keeps to the tangent of each margin that a point breaks; None if there is none."""
        if not (is_broken := (here := margins(point)) > 0).any():
            return None
        nudges = np.where(point < 0.5, _NUDGE, -_NUDGE)
        nearby = list(map(margins, point + np.diag(nudges)))
        if any(len(each) != len(here) for each in nearby):
            return None
        slopes = ((np.array(nearby) - here).T / nudges)[is_broken].clip(-1e100, 1e100)
        sizes, cut = np.linalg.norm(slopes, axis=1), copy.copy(self)
        normals, excesses = (
            slopes[sizes > 0] / sizes[sizes > 0, None],
            here[is_broken][sizes > 0] / sizes[sizes > 0],
        )
        cut._normals = np.vstack([self._normals, normals])
        cut._offsets = np.append(self._offsets, excesses - normals @ point)
        return cut if len(normals) else None

    def value(self, point: Floats) -> float:
        return float(np.square(self.at(point)[0]).sum())

    def least(self, start: Floats, radius: float, scales: Floats, free: Bools) -> Floats:
        """Within the unit box, and within a radius of the centre once differences are scaled."""
        centre, point, reach = self.model.centre, start, radius
        outputs, jacobian = self.at(point)
        first = value = outputs @ outputs
        for _ in range(_STEPS):
            step = _damped(
                outputs, jacobian / scales, reach, -point * scales * free, (1 - point) * scales * free
            )
            moved = point + step / scales
            if (length := np.linalg.norm((moved - centre) * scales * free)) > radius:
                moved = np.where(free, centre + (moved - centre) * radius / length, moved)
            reached, slopes = self.at(moved)
            if not (gain := value - reached @ reached) > 0:
                reach = float(np.linalg.norm(step)) / 3
                continue
            point, outputs, jacobian, value = moved, reached, slopes, value - gain
            if gain < 1e-3 * (first - value):
                break
        return point.clip(0, 1)


def overshoot(is_allowed: Callable[[Floats], bool], inside: Floats, point: Floats) -> Floats:
    """A margin for a rule that says only yes or no: how far a point lies past its edge, seen from inside."""
    low, high = 0.0, 1.5
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if is_allowed(inside + middle * (point - inside)) else (low, middle)
    return np.array([1 / high - 1])


def _damped(outputs: Floats, jacobian: Floats, radius: float, low: Floats, high: Floats) -> Floats:
    """The least damped step that is short enough. A coordinate that meets its bound stays there."""
    step, free = np.zeros(len(low)), low < high
    for _ in range(_BOUND_PASSES):
        if (room := radius**2 - step[~free] @ step[~free]) <= 0 or not free.any():
            break
        values, vectors = np.linalg.eigh(jacobian[:, free].T @ jacobian[:, free])
        gradient = vectors.T @ (jacobian[:, free].T @ (outputs + jacobian[:, ~free] @ step[~free]))
        with np.errstate(over="ignore"):
            steps = gradient / (values.clip(0) + (values[-1] * _DAMPINGS + 1e-290)[:, None])
            is_short = np.square(steps).sum(axis=1) <= room
        step[free] = -vectors @ steps[is_short.argmax()] * is_short.any()
        if not (outside := (step < low) | (step > high)).any():
            break
        step, free = step.clip(low, high), free & ~outside
    return step.clip(low, high)
