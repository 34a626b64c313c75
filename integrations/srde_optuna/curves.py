"""Estimates the final loss of a pruned trial from the learning curves of complete ones."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from optuna.trial import FrozenTrial

Floats = NDArray[np.float64]

# The first complete trials show the whole range of curves, and the latest the region searched now.
_FIRST_KEPT, _LATEST_KEPT = 16, 16
# A trial that the pruner stops cannot be the answer, so it ranks behind this share of the complete ones.
_BEST_QUANTILE = 0.5
# Larger numbers, such as the loss of a training that diverged, would overflow.
_LARGEST = 1e100


class Report(NamedTuple):
    """A value that a trial reported, with the sign of a loss."""

    step: int
    value: float


class Curve(NamedTuple):
    """The reports of a complete trial, and its loss."""

    steps: Floats
    values: Floats
    loss: float


def last_report(trial: FrozenTrial, sign: float) -> Report | None:
    """None if the trial reported nothing, or diverged."""
    if trial.last_step is None or not abs(value := trial.intermediate_values[trial.last_step]) < _LARGEST:
        return None
    return Report(trial.last_step, sign * value)


class Curves:
    """A bounded sample of the curves of complete trials.

    A report is compared only with theirs at the same step, and its rank there is read off as a rank among
    their losses. Reports may therefore be in any unit, and may rise where the loss falls.
    """

    def __init__(self, sign: float) -> None:
        self._sign = sign
        self._first: list[Curve] = []
        self._latest: deque[Curve] = deque(maxlen=_LATEST_KEPT)

    def learn(self, trial: FrozenTrial, loss: float) -> None:
        """Take in a complete trial."""
        reports = sorted(item for item in trial.intermediate_values.items() if abs(item[1]) < _LARGEST)
        if reports and abs(loss) < _LARGEST:
            steps, values = np.array(reports, dtype=float).T
            kept = self._first if len(self._first) < _FIRST_KEPT else self._latest
            kept.append(Curve(steps, self._sign * values, loss))

    def estimate(self, report: Report) -> float | None:
        """The loss that a trial stopped at this report stands for; None if no curve compares with it."""
        curves = [curve for curve in (*self._first, *self._latest) if curve.steps[0] <= report.step]
        if not curves:
            return None
        losses = np.array([curve.loss for curve in curves])
        orientation = _orientation(np.array([curve.values[-1] for curve in curves]), losses)
        values = np.sort(
            [orientation * np.interp(report.step, curve.steps, curve.values) for curve in curves]
        )
        losses.sort()
        value = orientation * report.value
        beyond = math.log1p(max(value - values[-1], 0.0) / _spread(values))
        matched = float(np.interp(value, values, losses)) + beyond * _spread(losses)
        floor = max(float(np.quantile(losses, _BEST_QUANTILE)), losses[0] + 0.01 * _spread(losses))
        return max(matched, floor)


def provisional_loss(report: Report) -> float:
    """Orders pruned trials while none is complete: by the step reached, and then by the value there."""
    return math.atan(math.asinh(report.value)) / math.pi - report.step


def _orientation(last_values: Floats, losses: Floats) -> float:
    """-1 if the trials whose last reports are higher mostly have lower losses."""
    agreement = np.sign(last_values[:, None] - last_values) * np.sign(losses[:, None] - losses)
    return -1.0 if agreement.sum() < 0 else 1.0


def _spread(ordered: Floats) -> float:
    return float(ordered[-1] - ordered[0] or 0.1 * abs(ordered[0]) or 1.0)
