"""The residuals at the best fit and their Jacobian, by a regression on the results nearby.

A search leaves those at every scale, from a tenth of a range to its last digits. Bending spoils the far ones
and noise the near ones, so both are taken as errors, in the likeliest proportion.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np
from scipy import linalg

from srde_asktell.arrays import Floats
from srde_asktell.srde.least_squares.archive import MOST_NUMBERS

# The lengths over which a model may bend, and the variances of its noise beside that of the bending.
_LENGTHS, _NOISES = (0.03, 0.15, 0.75), np.geomspace(1e-30, 1e3, 23)
# Results this far away are used only to make up so many for each parameter.
_NEARBY, _FEWEST, _MOST = 0.25, 3, 250


class Linearization(NamedTuple):
    """In the unit box of the parameters that have an order.

    Attributes:
        spread: With `misses`, the Jacobian's error. Along a direction v, it is a sum of the rows of `misses`
            with random weights, whose variance is v @ spread @ v.
        noise: The variance of a residual from one evaluation to the next.
    """

    residuals: Floats
    jacobian: Floats
    spread: Floats
    misses: Floats
    noise: float


def linearized(offsets: Floats, results: Iterator[Floats]) -> Linearization:
    """From results in the order of their distance, the first of which is the best fit."""
    first, dimension = next(results), offsets.shape[1]
    nearby = min(int(np.count_nonzero(np.linalg.norm(offsets, axis=1) < _NEARBY)), _MOST)
    count = min(max(nearby, _FEWEST * (dimension + 1)), max(MOST_NUMBERS // len(first), dimension + 4))
    changes = np.array([first, *islice(results, count - 1)])
    changes -= first
    offsets, count = offsets[:count], len(changes)
    if (freedom := count - dimension - 1) < 1 or not changes.any():
        unknown = np.eye(dimension) * (1e100 if freedom < 1 else 0.0)
        return Linearization(
            first,
            np.zeros((changes.shape[1], dimension)),
            unknown,
            np.ones((1, changes.shape[1])),
            0.0,
        )
    unit = np.abs(changes).max()
    short, design = (
        np.asarray(np.linalg.qr(changes.T / unit, mode="r")).T,
        np.column_stack([np.ones(count), offsets]),
    )
    fits = (_Regression(design, short, length, noise) for length, noise in product(_LENGTHS, _NOISES))
    fit = min(fits, key=lambda each: each.cost)
    whitened = fit.whitened(changes)
    terms, misses = (
        fit.root @ (within := fit.basis.T @ whitened),
        (whitened - fit.basis @ within) / freedom**0.5,
    )
    noise = fit.noise * float(np.square(misses).sum()) / misses.shape[1]
    return Linearization(first + terms[0], terms[1:].T, fit.root[1:] @ fit.root[1:].T, misses, noise)


class _Regression:
    """Generalized least squares, whose errors are the higher terms of a random Taylor series.

    Attributes:
        cost: Twice the negative logarithm of its restricted likelihood.
    """

    def __init__(self, design: Floats, changes: Floats, length: float, noise: float) -> None:
        products = design[:, 1:] @ design[:, 1:].T / length**2
        covariance, own = products**2 * (1 + products / 3), products.diagonal()
        covariance += np.diag(noise + 1e-8 * own**2 + 0.03 * own**3 + 0.1 * own**4)
        self._factor, self.noise = np.linalg.cholesky(covariance), noise
        self.basis, triangle = np.linalg.qr(self.whitened(design))
        # A direction that no result has moved in gets no slope, and a huge error.
        scales = np.linalg.norm(triangle, axis=0) + 1e-100
        left, sizes, right = np.linalg.svd(triangle / scales)
        self.basis, sizes = self.basis @ left * (sizes > 1e-12), sizes.clip(1e-12)
        self.root: Floats = right.T / sizes / scales[:, None]
        whitened = self.whitened(changes)
        left_over = np.square(whitened - self.basis @ (self.basis.T @ whitened)).sum() + 1e-300
        volumes = (
            np.log(self._factor.diagonal()).sum() + np.log(sizes).sum() + np.log(scales.clip(1e-50)).sum()
        )
        self.cost = float(2 * volumes + (len(design) - len(sizes)) * np.log(left_over))

    def whitened(self, columns: Floats) -> Floats:
        return np.asarray(linalg.solve_triangular(self._factor, columns, lower=True))
