"""The prior covariance of a function: a Matern 5/2 kernel and a quadratic trend, with a length per parameter.

Shapes: n sites of c columns, which stand for p parameters.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.gp.kernel import distances, matern, matern_slope

_LEVEL_VARIANCE = 4.0
_WAVES, _PRODUCTS = 128, 16
_MATERN_FREEDOM = 5
_ROOT_5 = math.sqrt(5)


class Variances(NamedTuple):
    """Of the parts of a function, whose readings have a variance of 1.

    Attributes:
        smooth: The Matern kernel's.
        linear: Of the slope along each column.
        separable: Of each column's own curvature.
        bowl: Of a curvature that all columns share.
        crossed: Of the product of any two columns.
        roughness: Of what is peculiar to a site, and would be found there again.
        noise: Of what is peculiar to a reading.
    """

    smooth: float
    linear: float
    separable: float
    bowl: float
    crossed: float
    roughness: float
    noise: float


class Covariance:
    """The covariance for some hyperparameters: logarithms of p inverse lengths, and then of the `Variances`.

    Args:
        owners: For each column, which of the lengths it has.
    """

    def __init__(self, hyperparameters: Floats, owners: Ints) -> None:
        numbers, count = np.exp(hyperparameters), len(Variances._fields)
        self.scales, self.variances = numbers[:-count][owners], Variances(*numbers[-count:].tolist())
        self._owned = owners[:, None] == np.arange(len(numbers) - count)

    def between(self, first: Floats, second: Floats) -> Floats:
        first, second = first * self.scales, second * self.scales
        covariance = matern(distances(first * _ROOT_5, second * _ROOT_5))
        covariance *= self.variances.smooth
        covariance += self._trend(first) @ self._trend(second).T
        covariance += self.variances.crossed * np.square(first @ second.T)
        return covariance

    def at(self, columns: Floats) -> Floats:
        """The diagonal of `between`."""
        sites = columns * self.scales
        variances: Floats = self.variances.smooth + np.square(self._trend(sites)).sum(axis=1)
        variances += self.variances.crossed * np.square(np.square(sites).sum(axis=1))
        return variances

    def derivatives(self, columns: Floats, inverse: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """For the derivative D by each hyperparameter before roughness: D @ weights, and tr(inverse @ D)."""
        sites, smooth = columns * self.scales, self.variances.smooth
        radii, squares = distances(sites * _ROOT_5, sites * _ROOT_5), sites * sites
        slopes = matern_slope(radii) * (5 * smooth)
        weighted, paired = sites * weights[:, None], slopes * inverse
        products = squares * (slopes @ weights)[:, None] - 2 * sites * (slopes @ weighted)
        products += slopes @ (sites * weighted)
        traces = 2 * (paired.sum(axis=1) @ squares - (sites * (paired @ sites)).sum(axis=0))

        kernel = matern(radii) * smooth
        by_variance, variance_traces = [kernel @ weights], [np.vdot(inverse, kernel)]
        # Each part of the trend is basis @ basis.T, and `change` is how a column's scale moves its basis.
        bases = sites, squares, squares.sum(axis=1, keepdims=True)
        changes = sites, 2 * squares, 2 * squares
        for basis, change, variance in zip(bases, changes, self.variances[1:4], strict=True):
            loads, solved = weights @ basis, inverse @ basis
            products += variance * (change * loads + basis * (weights @ change))
            traces += 2 * variance * (change * solved).sum(axis=0)
            by_variance.append(variance * (basis @ loads))
            variance_traces.append(variance * np.vdot(basis, solved))
        inner = sites @ sites.T
        crossed = self.variances.crossed * inner
        products += 4 * sites * (crossed @ weighted)
        traces += 4 * (sites * ((crossed * inverse) @ sites)).sum(axis=0)
        crossed *= inner
        by_variance.append(crossed @ weights)
        variance_traces.append(np.vdot(inverse, crossed))
        return (
            np.column_stack([products @ self._owned, *by_variance]),
            np.append(traces @ self._owned, variance_traces),
        )

    def draw(self, columns: Floats, rng: Rng) -> Floats:
        """A random function from the prior, at some sites. Random waves and products give its kernels."""
        sites = columns * self.scales
        frequencies = rng.standard_normal((sites.shape[1], _WAVES))
        frequencies *= np.sqrt(_MATERN_FREEDOM / rng.chisquare(_MATERN_FREEDOM, _WAVES))
        waves = np.cos((sites @ frequencies + rng.uniform(0, 2 * np.pi, _WAVES)).astype(np.float32))
        trend = self._trend(sites)
        smooth = waves @ rng.normal(0, math.sqrt(2 * self.variances.smooth / _WAVES), _WAVES)
        first, second = sites @ rng.standard_normal((2, sites.shape[1], _PRODUCTS))
        crossed = (first * second).sum(axis=1) * math.sqrt(self.variances.crossed / _PRODUCTS)
        values: Floats = smooth + crossed + trend @ rng.standard_normal(trend.shape[1])
        return values

    def _trend(self, sites: Floats) -> Floats:
        linear, separable, bowl = map(math.sqrt, self.variances[1:4])
        squares, level = sites * sites, np.full(len(sites), math.sqrt(_LEVEL_VARIANCE))
        return np.column_stack([sites * linear, squares * separable, squares.sum(axis=1) * bowl, level])
