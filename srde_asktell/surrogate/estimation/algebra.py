"""Linear algebra for covariance matrices that are nearly singular, as those of exact readings are."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats

# NumPy has no triangular solver, and its general inverse is quick only up to this size.
_BLOCK = 32


def log_normal(matrix: Floats, targets: Floats) -> float:
    """The log density of a centred normal law, up to a constant."""
    # Factoring the matrix with the targets as a last row solves for them, as NumPy cannot do quickly.
    bordered = np.full((len(matrix) + 1,) * 2, 1e200)
    bordered[:-1, :-1], bordered[-1, :-1] = matrix, targets
    try:
        factor = np.linalg.cholesky(bordered)
    except np.linalg.LinAlgError:
        return -math.inf
    return -float(factor[-1, :-1] @ factor[-1, :-1] / 2 + np.log(factor.diagonal()[:-1]).sum())


def inverse_factor(matrix: Floats) -> Floats:
    """The inverse of the Cholesky factor. Slower than the search's `inverse_cholesky`, but stable."""
    return _inverse_of_lower(np.asarray(np.linalg.cholesky(matrix), dtype=float))


def _inverse_of_lower(lower: Floats) -> Floats:
    if len(lower) <= _BLOCK:
        return np.tril(np.linalg.inv(lower))
    inverse, half = np.zeros_like(lower), len(lower) // 2
    inverse[:half, :half] = first = _inverse_of_lower(lower[:half, :half])
    inverse[half:, half:] = second = _inverse_of_lower(lower[half:, half:])
    inverse[half:, :half] = -second @ (lower[half:, :half] @ first)
    return inverse


def inverted(matrix: Floats) -> Floats:
    factor = inverse_factor(matrix)
    return factor.T @ factor
