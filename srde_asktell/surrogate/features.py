"""Points as the model sees them."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.box import Box
from srde_asktell.state import Stored
from srde_asktell.surrogate.settings import CODE_LENGTH, CODE_SIZE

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

    def edginess(self, points: Floats, origin: Floats) -> Floats:
        """How much nearer to the bounds than the origin: at most 1, for a corner against the middle."""
        places = (2 * (np.vstack([points, origin]) - self.box.low) / self.box.width - 1)[:, self.ordered] ** 4
        edginess: Floats = np.maximum(places[:-1] - places[-1], 0.0).sum(axis=1) / max(1, len(self.ordered))
        return edginess

    def _codes(self, points: Floats) -> Floats:
        choices = points[:, self._coded].astype(np.uint64)
        codes: Floats = (choices == self._places) * CODE_SIZE
        if self._long.any():
            bits = ((choices + np.uint64(1)) * np.uint64(_SCRAMBLE)) >> (np.uint64(63) - self._places)
            codes = np.where(self._long, (bits & np.uint64(1)) * (CODE_SIZE / 2), codes)
        return codes
