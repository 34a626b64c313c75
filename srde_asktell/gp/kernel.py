"""The Matern 5/2 kernel and the distances that it takes."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats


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
