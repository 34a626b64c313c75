"""Estimates the final loss of a pruned trial from the trials that went further.

Their final losses are fitted as a slope times their report at the pruned trial's last step, plus a Gaussian
process over their parameters. Reports and losses are each turned into standard scores first, so their units
need not agree. Where early reports say nothing of the end, the slope falls to 0 and the parameters decide.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srde_asktell.adapters import Floats
from srde_optuna.outcomes.curves import LARGEST, Curve, orientation
from srde_optuna.space.distributions import Numeric, bounded
from srde_optuna.storage.constraints import Constraints

# The first complete trials show the whole range of curves, and the latest the region searched now.
_FIRST_KEPT, _LATEST_KEPT, _PRUNED_KEPT = 8, 24, 24
# The Matern 3/2 kernel's length, as a share of the box's diagonal, and the noise variance beside its 1.
_LENGTH, _NOISE = 0.25, 0.05
# The slope's prior. Its mean rises from this at step 0 to 1 at the end of a training.
_FIRST_SLOPE, _SLOPE_VARIANCE = 0.3, 0.3
# In standard scores: an estimate stays this far behind the best loss, and bends away over this width.
_LEAST_GAP, _FLOOR_WIDTH = 0.025, 0.25
_MOST_BEYOND_WORST = 3.0
# The pruner goes by reports, whatever they are worth. So the slope's lower limit rises while no trial gets
# through, and is 1 after this many in a row were pruned.
_LONGEST_STREAK = 40


class Estimate(NamedTuple):
    """A pruned trial's loss, and the constraints of the complete trial that lies nearest."""

    loss: float
    constraints: Constraints | None


class CurveModel:
    """Holds a bounded sample of curves, so that an estimate costs the same however long the study is."""

    def __init__(self) -> None:
        self._first: list[Curve] = []
        self._latest: deque[Curve] = deque(maxlen=_LATEST_KEPT)
        self._pruned: deque[Curve] = deque(maxlen=_PRUNED_KEPT)
        self._streak = 0

    def learn_complete(self, curve: Curve, loss: float) -> None:
        self._streak = 0
        if abs(loss) < LARGEST:
            curve.loss = loss
            (self._first if len(self._first) < _FIRST_KEPT else self._latest).append(curve)

    def learn_pruned(self, curve: Curve) -> None:
        """Keep a curve for trials that are pruned earlier still. Its prediction stands in for its loss."""
        self._streak += 1
        if len(curve.steps) > 1:
            self._pruned.append(curve)

    def predict_again(self, best_loss: float) -> None:
        """Renew the predictions of the pruned curves held, the longest first, as the shorter rest on them."""
        for curve in sorted(self._pruned, key=lambda curve: -curve.steps[-1]):
            self.estimate(curve, best_loss)

    def estimate(self, curve: Curve, best_loss: float) -> Estimate | None:
        """Predict a pruned curve's loss, and note that on the curve.

        The estimate returned is worse than `best_loss`, as a pruned trial cannot be the study's answer. It is
        None if no complete trial has reported by the curve's last step.
        """
        step = curve.steps[-1]
        complete = [other for other in (*self._first, *self._latest) if other.steps[0] <= step]
        if not complete:
            return None
        further = (other for other in self._pruned if other.steps[0] <= step < other.steps[-1])
        others = complete + [other for other in further if other.loss is not None]
        values = orientation(complete) * np.array([other.at(step) for other in (*others, curve)])
        losses = np.array([other.loss for other in others])
        scale, distances = _Scale(losses), _distances([*others, curve])
        scores = scale.forward(losses)
        progress = min(1.0, step / max(1, *(other.steps[-1] for other in complete)))
        least_slope = min(1.0, self._streak / _LONGEST_STREAK)
        score = _predict(distances, _Scale(values[:-1]).forward(values), scores, progress, least_slope)
        score = min(max(score, scores.min() - _MOST_BEYOND_WORST), scores.max() + _MOST_BEYOND_WORST)
        curve.loss = scale.backward(score)

        best = scale.forward(np.clip([best_loss], -LARGEST, losses.max())).item()
        floored = best + _LEAST_GAP + _FLOOR_WIDTH * float(np.logaddexp(0, (score - best) / _FLOOR_WIDTH))
        loss = max(scale.backward(floored), math.nextafter(min(best_loss, LARGEST), math.inf))
        return Estimate(loss, complete[int(distances[-1, : len(complete)].argmin())].constraints)


def _predict(
    distances: Floats, reports: Floats, losses: Floats, progress: float, least_slope: float
) -> float:
    """The last trial's loss, given those of the others. A worse report never predicts a better one."""
    scaled = math.sqrt(3) / _LENGTH * distances
    covariance = 1 + (1 + scaled) * np.exp(-scaled)  # the constant leaves the mean free
    known = covariance[:-1, :-1] + _NOISE * np.eye(len(losses))
    by_report, by_place = np.linalg.solve(known, np.column_stack([reports[:-1], covariance[:-1, -1]])).T
    prior = _FIRST_SLOPE + (1 - _FIRST_SLOPE) * progress
    slope = (prior / _SLOPE_VARIANCE + by_report @ losses) / (1 / _SLOPE_VARIANCE + by_report @ reports[:-1])
    return float(by_place @ losses + max(slope, least_slope) * (reports[-1] - by_place @ reports[:-1]))


class _Scale:
    """Standard scores for some numbers, after shrinking those far from the least as a logarithm would."""

    def __init__(self, numbers: Floats) -> None:
        ordered = np.sort(numbers)
        self._least = least = float(ordered[0])
        units = ordered[len(ordered) // 2] - least, ordered[-1] - least, 0.1 * abs(least), 1.0
        self._unit = next(float(unit) for unit in units if unit > 1 / LARGEST)
        shrunk = np.arcsinh((ordered - least) / self._unit)
        self._mean, deviation = float(shrunk.mean()), float(shrunk.std())
        self._deviation = deviation if deviation > 1e-6 else 1.0

    def forward(self, numbers: Floats) -> Floats:
        scores: Floats = (np.arcsinh((numbers - self._least) / self._unit) - self._mean) / self._deviation
        return scores

    def backward(self, score: float) -> float:
        limit = math.asinh(LARGEST / self._unit)
        return self._least + self._unit * math.sinh(
            min(max(self._mean + self._deviation * score, -limit), limit)
        )


def _distances(curves: Sequence[Curve]) -> Floats:
    """Between the points of these curves, as shares of the diagonal of the last one's box."""
    squares = np.zeros((len(curves), len(curves)))
    varying = {name: each for name, each in curves[-1].distributions.items() if not each.single()}
    for name, distribution in sorted(varying.items()):
        column = np.array([curve.point.get(name, math.nan) for curve in curves], dtype=float)
        absent = np.isnan(column)
        if isinstance(distribution, Numeric):
            low, high = bounded(distribution.low), bounded(distribution.high)
            column = column.clip(low, high)
            if distribution.log:
                column, low, high = np.log(column), math.log(low), math.log(high)
            shares = np.where(absent, 0.5, (column - low) / (high - low or 1.0))
            squares += np.square(shares[:, None] - shares)
        else:
            column[absent] = -1
            squares += 0.5 * (column[:, None] != column)
    return np.sqrt(squares / max(len(varying), 1))
