"""Linear algebra for covariance matrices, which are nearly singular if the readings are exact.

SciPy is slow to import, so that waits until a model is fitted. It also has BLAS threads of its own, and
taking turns with NumPy's is several times slower than using either. So SciPy gets only calls that it does
in one thread, and NumPy does the factoring and the products.
"""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats

# The OpenBLAS of every SciPy that we allow inverts a triangle of this size in one thread.
_LARGEST_TRIANGLE = 64


def log_normal(covariance: Floats, targets: Floats) -> float:
    """The log density of a centred normal law, up to a constant."""
    from scipy.linalg import solve_triangular

    try:
        factor = np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return -math.inf
    white = solve_triangular(factor, targets, lower=True, check_finite=False)
    return -float(white @ white / 2 + np.log(factor.diagonal()).sum())


def inverted(covariance: Floats) -> Floats:
    factor = inverse_cholesky(covariance)
    return factor.T @ factor


def inverse_cholesky(covariance: Floats) -> Floats:
    """The inverse of the Cholesky factor."""
    return _inverse_of_lower(np.asarray(np.linalg.cholesky(covariance), dtype=float))


def extend_inverse_cholesky(inverse: Floats, cross: Floats, corner: Floats) -> Floats:
    """The same with more points, given their covariance with the old ones and among themselves."""
    projected = cross @ inverse.T
    return _joined(inverse, projected, inverse_cholesky(corner - projected @ projected.T))


def _inverse_of_lower(lower: Floats) -> Floats:
    from scipy.linalg.lapack import dtrtri

    if len(lower) <= _LARGEST_TRIANGLE:
        return np.asarray(dtrtri(lower, lower=True)[0])
    half = len(lower) // 2
    first, second = _inverse_of_lower(lower[:half, :half]), _inverse_of_lower(lower[half:, half:])
    return _joined(first, lower[half:, :half], second)


def _joined(first: Floats, below: Floats, second: Floats) -> Floats:
    """The inverse of a lower triangle, from those of its two diagonal blocks and the block below them."""
    split, size = len(first), len(first) + len(second)
    inverse = np.zeros((size, size))
    inverse[:split, :split] = first
    inverse[split:, :split] = -second @ (below @ first)
    inverse[split:, split:] = second
    return inverse
