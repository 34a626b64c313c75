"""The Matern 5/2 kernel and the linear algebra around it."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats

# NumPy has no triangular solver; by blocks of this size its general inverse is nearly as quick.
_BLOCK = 32


def distances(first: Floats, second: Floats) -> Floats:
    squares: Floats = first @ (-2.0 * second.T)
    squares += np.einsum("ij,ij->i", first, first)[:, None]
    squares += np.einsum("ij,ij->i", second, second)
    np.maximum(squares, 0.0, out=squares)
    return np.sqrt(squares, out=squares)


def matern(radii: Floats) -> Floats:
    """(1 + r + r^2 / 3) exp(-r)."""
    values = radii / 3.0
    values += 1.0
    values *= radii
    values += 1.0
    values *= np.exp(-radii)
    return values


def matern_slope(radii: Floats) -> Floats:
    """k'(r) / r."""
    slopes: Floats = (1.0 + radii) * np.exp(-radii) / -3.0
    return slopes


def matern_bend(radii: Floats) -> Floats:
    """The derivative of `matern_slope`, over r."""
    bends: Floats = np.exp(-radii) / 3.0
    return bends


def inverse_cholesky(covariance: Floats) -> Floats:
    """The inverse of the Cholesky factor."""
    inverse = np.zeros((0, 0))
    for start in range(0, len(covariance), _BLOCK):
        rows = covariance[start : start + _BLOCK]
        inverse = extend_inverse_cholesky(inverse, rows[:, :start], rows[:, start : start + _BLOCK])
    return inverse


def extend_inverse_cholesky(inverse: Floats, cross: Floats, corner: Floats) -> Floats:
    """The same with more points, given their covariance with the old ones and among themselves."""
    old, size = len(inverse), len(inverse) + len(corner)
    projected = cross @ inverse.T
    added = np.linalg.inv(np.linalg.cholesky(corner - projected @ projected.T))
    extended = np.zeros((size, size))
    extended[:old, :old] = inverse
    extended[old:, :old] = -(added @ projected) @ inverse
    extended[old:, old:] = added
    return extended
