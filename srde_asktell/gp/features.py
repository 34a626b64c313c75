"""Points as the model sees them."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.gp.settings import CODE_LENGTH, CODE_SIZE
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

_SCRAMBLE = 0x9E3779B97F4A7C15


class Features(Stored):
    """Ordered coordinates as shares of their ranges, followed by the categories, one-hot.

    Attributes:
        ordered: The coordinates that are not categorical.
        owners: For each column, which parameter it stands for, counted from 0.
    """

    def __init__(self, box: Box) -> None:
        self.box = box
        self.ordered = np.delete(np.arange(box.dimension), box.categorical)
        lengths = np.minimum(box.last[box.categorical] + 1, CODE_LENGTH).astype(np.intp)
        self.owners = np.repeat(np.arange(box.dimension), [1] * len(self.ordered) + lengths.tolist())
        self._coded = np.repeat(box.categorical, lengths)
        self._places = np.array([place for length in lengths for place in range(length)], dtype=np.uint64)
        self._long = box.last[self._coded] >= CODE_LENGTH

    def of(self, points: Floats, centre: Floats) -> Floats:
        """Measured from a centre, which keeps the small differences of a converged search exact."""
        shares: Floats = (points - centre) / self.box.width
        if not len(self._coded):
            return shares
        return np.hstack([shares[:, self.ordered], self._codes(points) - self._codes(centre[None])])

    def edginess(self, points: Floats, trusted: Floats | None) -> Floats:
        """From 0 in the middle to 1 in a corner. With a trusted point, only going far beyond it counts."""
        box = self.box
        squares = (2 * (points - box.low) / box.width - 1) ** 2
        if trusted is not None:
            squares = np.maximum(squares**2 - (2 * (trusted - box.low) / box.width - 1) ** 4, 0.0)
        edginess: Floats = squares[:, self.ordered].sum(axis=1) / max(1, len(self.ordered))
        return edginess

    def _codes(self, points: Floats) -> Floats:
        choices = points[:, self._coded].astype(np.uint64)
        codes: Floats = (choices == self._places) * CODE_SIZE
        if self._long.any():
            bits = ((choices + np.uint64(1)) * np.uint64(_SCRAMBLE)) >> (np.uint64(63) - self._places)
            codes = np.where(self._long, (bits & np.uint64(1)) * (CODE_SIZE / 2), codes)
        return codes
