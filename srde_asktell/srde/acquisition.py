"""Acquisition functions: what a candidate is worth, given the models' predictions for it.

They compose: a `Sum` of logarithms is a product, and `Criteria` puts several in order of rank.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Rng
from srde_asktell.de.operators.survival import Scaling
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.kernel import distances
from srde_asktell.gp.quick.fit import Fit, FitPrediction
from srde_asktell.srde import settings
from srde_asktell.srde.history import SearchHistory

# From points and a prediction for each objective, to what each point is worth. More is better.
Acquisition = Callable[[Floats, Sequence[FitPrediction]], Floats]

# Below this, z Phi(z) + phi(z) is taken to fall as phi(z) does, since it would soon underflow.
_LOWEST_Z = -20.0


@dataclass
class Criteria:
    """Gives a row of losses for each acquisition. As in `np.lexsort`, the last decides first."""

    fits: Sequence[Fit]
    acquisitions: Sequence[Acquisition]

    def __call__(self, points: Floats) -> list[Floats]:
        predictions = [fit.predict(points) for fit in self.fits]
        return [-acquisition(points, predictions) for acquisition in self.acquisitions]


@dataclass
class Sum:
    terms: Sequence[Acquisition]

    def __call__(self, points: Floats, predictions: Sequence[FitPrediction]) -> Floats:
        return np.asarray(sum(term(points, predictions) for term in self.terms))


@dataclass
class ConfidenceBound:
    """Takes a point to be so many deviations better than predicted."""

    exploration: float

    def __call__(self, points: Floats, predictions: Sequence[FitPrediction]) -> Floats:
        return self.exploration * predictions[0].deviations - predictions[0].means


@dataclass
class LogExpectedImprovement:
    """The logarithm of how far a value is expected to fall below the threshold."""

    threshold: float

    def __call__(self, points: Floats, predictions: Sequence[FitPrediction]) -> Floats:
        return log_improvement(
            self.threshold - predictions[0].means, settings.DOUBT * predictions[0].deviations
        )


def log_improvement(gains: Floats, deviations: Floats) -> Floats:
    """Of the mean of the positive part of normal gains."""
    from scipy.special import ndtr

    z = (gains / deviations).clip(-1e100, 1e100)
    near = np.maximum(z, _LOWEST_Z)
    shares = near * ndtr(near) + np.exp(-(near**2) / 2) / math.sqrt(math.tau)
    return np.asarray(np.log(deviations) + np.log(shares) - (z**2 - near**2) / 2)


@dataclass
class LogInformation:
    """The logarithm of the share of a deviation that one more noisy result would remove, weighted."""

    noise: float

    def __call__(self, points: Floats, predictions: Sequence[FitPrediction]) -> Floats:
        shares: Floats = 1 - self.noise / np.hypot(predictions[0].deviations, self.noise)
        return settings.INFORMATION_WEIGHT * np.log(shares + 1e-12)


@dataclass
class BoundaryPenalty:
    """Shrinks the deviations towards the corners: they are least certain, but teach least about the rest.

    With a trusted point, only going far beyond that counts.
    """

    inner: Acquisition
    encoding: Encoding
    trusted: Floats | None

    def __call__(self, points: Floats, predictions: Sequence[FitPrediction]) -> Floats:
        box, ordered = self.encoding.box, self.encoding.ordered
        squares = (2 * (points - box.low) / box.width - 1) ** 2
        if self.trusted is not None:
            squares = np.maximum(squares**2 - (2 * (self.trusted - box.low) / box.width - 1) ** 4, 0.0)
        shares = np.exp(-squares[:, ordered].sum(axis=1) / max(1, len(ordered)))
        shrunk = [each._replace(deviations=each.deviations * shares) for each in predictions]
        return self.inner(points, shrunk)


class KeepOff:
    """-1 near any of the known points, and 0 elsewhere."""

    def __init__(self, encoding: Encoding, known: Floats, centre: Floats) -> None:
        self._encoding, self._centre, self._sites = encoding, centre, encoding.offsets(known, centre)

    def __call__(self, points: Floats, predictions: Sequence[FitPrediction]) -> Floats:
        gaps = distances(self._encoding.offsets(points, self._centre), self._sites).min(axis=1)
        return np.where(gaps < settings.KEEP_OFF * math.sqrt(points.shape[1]), -1.0, 0.0)


@dataclass
class LeastViolation:
    """Minus the predicted violation, which is HUGE next to a failure of any objective."""

    history: SearchHistory

    def __call__(self, points: Floats, predictions: Sequence[FitPrediction]) -> Floats:
        constraints = predictions[0].constraints
        violations = self.history.violation(constraints) if constraints.size else np.zeros(len(points))
        return -np.where(np.any([each.failing for each in predictions], axis=0), HUGE, violations)


class HypervolumeGain:
    """What a point would add to a front's hypervolume or, if nothing, minus its distance behind the front.

    It is estimated along rays from a random reference point, at a cost that is linear in the number of
    objectives: Zhang and Golovin, "Random Hypervolume Scalarizations for Provable Multi-Objective Black Box
    Optimization".

    Args:
        objectives: The results so far.
        pending: Points that are taken to turn out as predicted, so that the next trials go to other gaps.
    """

    def __init__(
        self, fits: Sequence[Fit], objectives: Floats, front: Floats, pending: Floats, rng: Rng
    ) -> None:
        self._fits, self._scaling, self._floors = fits, Scaling(objectives, front), _floors(objectives)
        self._reference = 1 + 0.1 * (settings.FARTHEST_REFERENCE / 0.1) ** rng.random()
        self._inverse_rays = 1 / np.maximum(_rays(len(fits), rng), 1e-6)
        self._exploration = settings.FRONT_EXPLORATION * rng.random()
        self._power = min(len(fits), 6)  # with more, a few rays would outweigh all the others
        if len(pending):
            front = np.concatenate([front, self._values([fit.predict(pending) for fit in fits], 0.0)])
        self._covered = self._reaches(front).max(axis=0, initial=0.0)

    def __call__(self, points: Floats, predictions: Sequence[FitPrediction]) -> Floats:
        hopes = np.maximum(self._values(predictions, self._exploration), self._floors)
        reaches = np.maximum(self._reaches(hopes), -1e6)
        ahead = np.maximum(reaches, self._covered)
        gains = (ahead**self._power).sum(axis=1) - (self._covered**self._power).sum()
        closest = (reaches - self._covered).max(axis=1)
        return np.asarray(np.where(closest > 0, np.maximum(gains, 0.0), closest))

    def _values(self, predictions: Sequence[FitPrediction], exploration: float) -> Floats:
        """A row of objectives for each point, so many deviations better than predicted."""
        bounds = (each.means - exploration * each.deviations for each in predictions)
        return np.array([fit.warping.backward(each) for fit, each in zip(self._fits, bounds, strict=True)]).T

    def _reaches(self, values: Floats) -> Floats:
        """How far along each ray the region that each row dominates extends."""
        margins = self._reference - self._scaling.of(values)
        reaches: Floats = margins[:, :1] * self._inverse_rays[0]
        for column in range(1, values.shape[1]):
            np.minimum(reaches, margins[:, column, None] * self._inverse_rays[column], out=reaches)
        return reaches


def _rays(objectives: int, rng: Rng) -> Floats:
    """A positive unit vector in each column."""
    if objectives == 2:
        angles = (np.arange(settings.RAYS) + rng.random()) * (math.pi / 2 / settings.RAYS)
        return np.array([np.cos(angles), np.sin(angles)])
    rays = np.abs(rng.standard_normal((objectives, settings.RAYS)))
    return np.asarray(rays / np.sqrt(np.einsum("ij,ij->j", rays, rays)))


def _floors(objectives: Floats) -> Floats:
    """The least value of each objective that has been reached twice, such as an error of 0.

    A model that hopes for less would spend trials on points that are dreadful in all else.
    """
    ranked = np.sort(objectives, axis=0)
    is_floor = ranked[1] - ranked[0] <= 1e-9 * (ranked[len(ranked) // 2] - ranked[0])
    return np.where(is_floor, ranked[0], -HUGE)
