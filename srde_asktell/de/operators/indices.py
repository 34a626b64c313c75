"""Choosing members for mutation.

Each function maps uniform numbers to indices and steps over the ones to avoid. That is equivalent to
redrawing clashes, with no loop.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from srde_asktell.arrays import Floats, Ints


def uniform_index(fractions: Floats, size: int | Ints, *avoided: Ints) -> Ints:
    """Indices below `size` that differ from the avoided ones, which must differ from each other."""
    allowed = size
    for taken in avoided:
        allowed = allowed - (taken < size)
    chosen = (fractions * allowed).astype(np.intp)
    for taken in _ascending(avoided):
        chosen += chosen >= taken
    return chosen


def weighted_index(fractions: Floats, weights: Floats, *avoided: Ints) -> Ints:
    """Indices into `weights`, in proportion to them, that differ from the mutually distinct avoided ones."""
    ends = weights.cumsum()
    gaps = [(ends[taken], weights[taken]) for taken in _ascending(avoided)]
    allowed = ends[-1]
    for _, weight in gaps:
        allowed = allowed - weight
    positions = fractions * allowed
    for end, weight in gaps:
        stepped = positions + weight
        np.copyto(positions, stepped, where=stepped >= end)
    chosen: Ints = ends[:-1].searchsorted(positions, side="right")
    return chosen


def _ascending(indices: Sequence[Ints]) -> Sequence[Ints]:
    if len(indices) == 2:
        return np.minimum(*indices), np.maximum(*indices)
    return indices if len(indices) < 2 else list(np.sort(indices, axis=0))
