"""A Gaussian process for the objective and for each constraint, all with one kernel."""

from __future__ import annotations

import copy
import math

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.surrogate.hyperparameters import MOST_ROTATED, Gradient
from srde_asktell.surrogate.kernel import (
    distances,
    extend_inverse_cholesky,
    inverse_cholesky,
    matern,
    matern_bend,
    matern_slope,
)
from srde_asktell.surrogate.warping import ConstraintScale, warpings

_DAMPINGS = np.array([0, 1e-3, 0.01, 0.03, 0.1, 0.3, 1, 3])[:, None]
_GRADIENT_STEPS = np.geomspace(0.02, 1, 6)[:, None]
_TINY = 1e-100


class GaussianProcess:
    """Fitted to points in the kernel's own coordinates.

    The objective is warped by whichever of `warpings` is likeliest, and predicted in units of its
    prior deviation.
    """

    def __init__(self, sites: Floats, values: Floats, constraints: Floats, noise: float) -> None:
        self._sites = sites
        self._radii = distances(sites, sites)
        self._inverse_cholesky, self._noise = _stable_inverse_cholesky(matern(self._radii), noise)
        self._scale = ConstraintScale(constraints)
        warped, log_determinants = warpings(values)
        choices = warped.shape[1]
        targets = np.hstack([warped, self._scale.forward(constraints)])

        ones = self._inverse_cholesky.sum(axis=1)
        white = self._inverse_cholesky @ targets
        means = ones @ white / (ones @ ones)
        white -= np.outer(ones, means)
        deviations = np.sqrt(np.einsum("ij,ij->j", white, white) / len(sites)) + 1e-9
        likeliest = int(np.argmax(log_determinants - len(sites) * np.log(deviations[:choices])))
        kept = [likeliest, *range(choices, targets.shape[1])]
        self._means, self._deviations = means[kept], deviations[kept]
        self._white = white[:, kept] / self._deviations
        self._weights = self._inverse_cholesky.T @ self._white

    def predict(self, sites: Floats) -> tuple[Floats, Floats, Floats]:
        """The objective's mean and deviation, and the constraints' means."""
        means, deviations, _ = self._standard(sites)
        constraints = means[:, 1:]
        if constraints.size:
            constraints = self._scale.backward(constraints * self._deviations[1:] + self._means[1:])
        return means[:, 0], deviations, constraints

    def assuming(self, sites: Floats) -> GaussianProcess:
        """As if the pending sites had turned out one deviation worse than predicted."""
        corner = matern(distances(sites, sites)) + np.eye(len(sites)) * (self._noise + 1e-8)
        _, deviations, cross = self._standard(sites)
        try:
            extended = extend_inverse_cholesky(self._inverse_cholesky, cross, corner)
        except np.linalg.LinAlgError:  # they are too close to known sites to add anything
            return self
        surprises = np.zeros((len(sites), self._white.shape[1]))
        surprises[:, 0] = extended[-len(sites) :, -len(sites) :] @ deviations
        assumed = copy.copy(self)
        assumed._sites = np.vstack([self._sites, sites])
        assumed._inverse_cholesky = extended
        assumed._white = np.vstack([self._white, surprises])
        assumed._weights = extended.T @ assumed._white
        return assumed

    def descents(self, site: Floats, columns: int) -> Floats:
        """Steps in the first columns that lower the objective's mean: Newton's, more and more damped."""
        offsets = site - self._sites
        radii = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        offsets, weights = offsets[:, :columns], self._weights[:, 0]
        slopes = matern_slope(radii) * weights
        gradient = slopes @ offsets
        if columns > MOST_ROTATED:
            steps = gradient / (np.linalg.norm(gradient) + _TINY) * np.median(radii) * _GRADIENT_STEPS
        else:
            hessian = (offsets.T * (matern_bend(radii) * weights)) @ offsets + np.eye(columns) * slopes.sum()
            curvatures, axes = np.linalg.eigh(hessian)
            curvatures = np.abs(curvatures) + _TINY
            steps = (gradient @ axes) / (curvatures + curvatures.max() * _DAMPINGS) @ axes.T
        downhill: Floats = -steps
        return downhill

    def gradient(self, rotated: int) -> Gradient:
        """How the likelihood changes with the shape, of which the first columns are `rotated`."""
        sites = self._sites
        informative = max(1, np.count_nonzero(self._deviations > 1e-8))
        residual = (
            self._weights @ self._weights.T / informative - self._inverse_cholesky.T @ self._inverse_cholesky
        )
        pairs = matern_slope(self._radii) * residual
        pulls = pairs.sum(axis=1)[:, None] * sites - pairs @ sites
        block = sites[:, :rotated].T @ pulls[:, :rotated]
        return Gradient(block, np.einsum("ij,ij->j", sites, pulls), np.trace(residual) * self._noise / 2)

    def _standard(self, sites: Floats) -> tuple[Floats, Floats, Floats]:
        cross = matern(distances(sites, self._sites))
        white = cross @ self._inverse_cholesky.T
        variances = 1.0 - np.einsum("ij,ij->i", white, white)
        return white @ self._white, np.sqrt(np.maximum(variances, 0.0)), cross


def _stable_inverse_cholesky(covariance: Floats, noise: float) -> tuple[Floats, float]:
    """Raise the noise until the covariance can be factored, as duplicate points may need."""
    while True:
        np.fill_diagonal(covariance, 1.0 + noise)
        try:
            return inverse_cholesky(covariance), noise
        except np.linalg.LinAlgError:
            if not math.isfinite(noise):
                raise
            noise *= 100
