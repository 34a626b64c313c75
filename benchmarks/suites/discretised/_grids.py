"""Cells on the interval from 0 to 1."""

from __future__ import annotations

import numpy as np

from benchmarks.problem import Array


def centres(cells: int) -> Array:
    """The midpoints of equal cells."""
    return (np.arange(cells, dtype=float) + 0.5) / cells


def profile(knots: Array, cells: int) -> Array:
    """The line through evenly spaced values, at the middle of each cell."""
    values: Array = np.interp(centres(cells), np.linspace(0, 1, len(knots)), knots)
    return values
