"""Gaussian process regression with a Matern 5/2 kernel and a trend of a plane and a round bowl.

Shapes: n sites of d columns, and k targets, which share the kernel. The first target is the objective.
"""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.gp.algebra import extend_inverse_cholesky, inverse_cholesky
from srde_asktell.gp.kernel import distances, matern, matern_bend, matern_slope

# Beside the kernel's 1: the variance of a lower fidelity's offset, and of its noise if it is unrelated.
_LEVEL_OFFSET, _LEVEL_NOISE = 30.0, 0.1


class Kernel(NamedTuple):
    """The covariance of two sites, in units of the Matern part's variance.

    Attributes:
        length: Of the Matern part.
        noise: The variance of an observation.
        linear: The prior variance of the trend's slope along each column.
        bowl: That of a curvature that all columns share. It lets d + 2 points find the bottom of a sphere.
    """

    length: float
    noise: float
    linear: float
    bowl: float

    def radii(self, first: Floats, second: Floats) -> Floats:
        radii = distances(first, second)
        radii *= math.sqrt(5) / self.length
        return radii

    def trend(self, sites: Floats) -> Floats:
        """The trend's basis functions: d slopes and the bowl."""
        bowl = (sites * sites).sum(axis=1, keepdims=True) * math.sqrt(self.bowl)
        return np.concatenate((sites * math.sqrt(self.linear), bowl), 1)


class Gradient(NamedTuple):
    """Of the log likelihood.

    Attributes:
        block: By a linear change of the first columns.
        columns: By the logarithm of the scale of each column.
        kernel: By the logarithm of each field of `Kernel`.
    """

    block: Floats
    columns: Floats
    kernel: Floats


class GaussianProcess:
    """The posterior, given sites and targets. The mean and variance of each target are the likeliest ones.

    Args:
        sites: (n, d), about one unit apart.
        options: (n, k, c): each target under several transformations, of which the likeliest is kept.
        log_determinants: (k, c), of those transformations.
        level_distances: (n,), if the last sites have lower fidelities: 0 at the level that is predicted, and
            at another minus the logarithm of its correlation with that. The kernel is multiplied by
            exp(-|difference|), so a level that agrees stands in for true results, and others have no say.

    Attributes:
        likeliest: For each target, the transformation that was kept.
    """

    def __init__(
        self,
        kernel: Kernel,
        sites: Floats,
        options: Floats,
        log_determinants: Floats,
        level_distances: Floats | None = None,
    ) -> None:
        self._sites, self._trend = sites, kernel.trend(sites)
        self._radii = kernel.radii(sites, sites)
        covariance = matern(self._radii)
        covariance += self._trend @ self._trend.T
        self._correlations, self._n_own = None, len(sites)
        if level_distances is not None:
            gaps, is_lower = np.abs(level_distances[:, None] - level_distances), level_distances > 0
            self._correlations, self._n_own = np.exp(-gaps), len(sites) - int(is_lower.sum())
            biases = _LEVEL_OFFSET * ((gaps == 0) & is_lower)
            biases.flat[:: len(sites) + 1] += _LEVEL_NOISE * np.expm1(-level_distances) ** 2
            covariance = covariance * self._correlations + biases
        self._inverse, noise = _stable_inverse_cholesky(covariance, kernel.noise)
        self._kernel = kernel._replace(noise=noise)

        targets = options.reshape(len(sites), -1)
        ones = self._inverse.sum(axis=1)
        white = self._inverse @ targets
        means = ones @ white / (ones @ ones)
        white -= ones[:, None] * means
        deviations = np.sqrt(np.einsum("ij,ij->j", white, white) / len(sites)) + 1e-12
        misfits = len(sites) * np.log(deviations).reshape(log_determinants.shape)
        self._fitness = log_determinants - misfits
        self.likeliest = self._fitness.argmax(axis=1)
        kept = self.likeliest + np.arange(0, targets.shape[1], options.shape[2])
        self._objective = targets[:, kept[0]]
        self._means, self._deviations = means[kept], deviations[kept]
        self._white = white[:, kept] / self._deviations
        self._weights = self._inverse.T @ self._white

    @property
    def noise(self) -> float:
        """The standard deviation of an observation of the objective."""
        return math.sqrt(self._kernel.noise) * float(self._deviations[0])

    def predict(self, sites: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each target, both (m, k)."""
        white, deviations, _ = self._project(sites)
        return white @ self._white * self._deviations + self._means, deviations[:, None] * self._deviations

    def estimates(self) -> Floats:
        """The objective at the sites of its own level, with the noise taken out."""
        residuals = self._weights[: self._n_own, 0] * (self._kernel.noise * self._deviations.item(0))
        estimates: Floats = self._objective[: self._n_own] - residuals
        return estimates

    def explained(self) -> float:
        """The share of the objective's variance that is predicted when each site is left out in turn."""
        errors = self._weights[:, 0] / np.einsum("ij,ij->j", self._inverse, self._inverse)
        variance = float(self._objective.var())
        error = float(np.mean(errors**2)) * self._deviations.item(0) ** 2
        return max(0.0, 1 - error / variance) if variance else 0.0

    def noise_share(self) -> float:
        """The variance of the noise, relative to that of the better half of the objective's values."""
        better = np.sort(self._objective)[: len(self._objective) // 2 + 1]
        variance = float(better.var()) or float(self._objective.var())
        return self.noise**2 / variance if variance else 0.0

    def fantasize(self, sites: Floats, pessimism: float) -> GaussianProcess:
        """As if the objective at these sites had turned out so many deviations worse than predicted."""
        kernel, trend = self._kernel, self._kernel.trend(sites)
        corner = matern(kernel.radii(sites, sites)) + trend @ trend.T
        corner.flat[:: len(sites) + 1] += kernel.noise + 1e-10 * corner.diagonal()
        _, deviations, cross = self._project(sites)
        try:
            extended = extend_inverse_cholesky(self._inverse, cross, corner)
        except np.linalg.LinAlgError:  # they are too close to known sites to add anything
            return self
        surprises = np.zeros((len(sites), self._white.shape[1]))
        surprises[:, 0] = extended[-len(sites) :, -len(sites) :] @ deviations * pessimism
        fantasy = copy.copy(self)
        fantasy._sites, fantasy._trend = np.vstack([self._sites, sites]), np.vstack([self._trend, trend])
        fantasy._inverse = extended
        fantasy._white = np.vstack([self._white, surprises])
        fantasy._weights = extended.T @ fantasy._white
        return fantasy

    def derivatives(self, site: Floats, columns: int, diagonal: bool) -> tuple[Floats, Floats]:
        """The gradient and the Hessian, or its diagonal, of the objective's mean in the first columns."""
        kernel, weights = self._kernel, self._discounted(self._weights[:, 0])
        rate = 5 / kernel.length**2
        offsets = site - self._sites
        radii = np.sqrt(np.einsum("ij,ij->i", offsets, offsets) * rate)
        offsets = offsets[:, :columns]
        slopes, bends = matern_slope(radii) * weights * rate, matern_bend(radii) * weights * rate**2
        trend = weights @ self._trend
        curvature = 2 * trend[-1] * math.sqrt(kernel.bowl)
        gradient = slopes @ offsets + trend[:columns] * math.sqrt(kernel.linear) + curvature * site[:columns]
        curvature += slopes.sum()
        if diagonal:
            return gradient, curvature + bends @ (offsets * offsets)
        return gradient, (offsets.T * bends) @ offsets + curvature * np.eye(columns)

    def log_likelihood(self) -> float:
        """Of the targets that vary, but for a constant."""
        fitness = self._fitness.max(axis=1)[self._deviations > 1e-11]
        return float(fitness.sum() + len(fitness) * np.log(self._inverse.diagonal()).sum())

    def likelihood_gradient(self, rotated: int) -> Gradient:
        """How the likelihood changes with the kernel and the sites, whose first columns may be `rotated`."""
        kernel, sites = self._kernel, self._sites
        informative = max(1, np.count_nonzero(self._deviations > 1e-11))
        residual = self._weights @ (self._weights.T / informative)
        residual -= self._inverse.T @ self._inverse
        if self._correlations is not None:
            residual *= self._correlations
        pairs = matern_slope(self._radii)
        pairs *= residual
        by_site = (pairs.sum(axis=1)[:, None] * sites - pairs @ sites) * (5 / kernel.length**2)
        by_length = -np.vdot(sites, by_site)

        by_basis = residual @ self._trend
        by_site += by_basis[:, :-1] * math.sqrt(kernel.linear)
        by_site += by_basis[:, -1:] * (2 * math.sqrt(kernel.bowl)) * sites
        by_variance = np.einsum("ij,ij->j", by_basis, self._trend) / 2
        by_noise = np.trace(residual) * kernel.noise / 2
        by_kernel = [by_length, by_noise, by_variance[:-1].sum(), by_variance[-1]]
        block = sites[:, :rotated].T @ by_site[:, :rotated]
        return Gradient(block, np.einsum("ij,ij->j", sites, by_site), np.array(by_kernel))

    def _discounted(self, columns: Floats) -> Floats:
        """A column for each site, times its level's correlation with the one that is predicted."""
        if self._correlations is None:
            return columns
        discounted = columns.copy()
        discounted[..., : len(self._correlations)] *= self._correlations[0]
        return discounted

    def _project(self, sites: Floats) -> tuple[Floats, Floats, Floats]:
        """The whitened covariance with the fitted sites, the deviation that is left, and the covariance."""
        trend = self._kernel.trend(sites)
        cross = matern(self._kernel.radii(sites, self._sites))
        cross += trend @ self._trend.T
        cross = self._discounted(cross)
        white = cross @ self._inverse.T
        variances = 1.0 + np.einsum("ij,ij->i", trend, trend) - np.einsum("ij,ij->i", white, white)
        return white, np.sqrt(np.maximum(variances, 1e-20)), cross


def _stable_inverse_cholesky(covariance: Floats, noise: float) -> tuple[Floats, float]:
    """Raise the noise until the covariance can be factored, as duplicate sites may need."""
    diagonal = covariance.diagonal().copy()
    noise = max(noise, 1e-14 * diagonal.max())
    while True:
        covariance.flat[:: len(diagonal) + 1] = diagonal + noise
        try:
            return inverse_cholesky(covariance), noise
        except np.linalg.LinAlgError:
            if not math.isfinite(noise):
                raise
            noise *= 100
