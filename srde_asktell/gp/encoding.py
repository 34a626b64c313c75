"""Points as the columns of a model."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

_CODE_SIZE = 0.5
_SCRAMBLE = 0x9E3779B97F4A7C15


class Encoding(Stored):
    """Numbers as shares of their ranges, then categories one-hot, then a flag for each absence.

    Args:
        points: A NaN in these is a parameter that does not apply, which gets a flag.
        longest_code: A category with more choices gets so many signs, which leave them about as far apart.

    Attributes:
        ordered: The coordinates that are not categorical.
        owners: For each column, the coordinate that it stands for.
    """

    def __init__(self, box: Box, points: Floats, longest_code: int = 64) -> None:
        self.box = box
        self.ordered = np.delete(np.arange(box.dimension), box.categorical)
        self._optional = np.flatnonzero(np.isnan(points).any(axis=0))
        lengths = np.minimum(box.last[box.categorical] + 1, longest_code).astype(np.intp)
        self._coded = np.repeat(box.categorical, lengths)
        self._places = np.array([place for length in lengths for place in range(length)], dtype=np.uint64)
        self._sign_sizes = (box.last[self._coded] >= longest_code) * _CODE_SIZE / longest_code**0.5
        self.owners = np.concatenate([self.ordered, self._coded, self._optional])

    def columns(self, points: Floats) -> Floats:
        """Measured from the middle of the box, which is where a parameter that does not apply lies."""
        absent, shares = np.isnan(points), (points - self.box.low) / self.box.width - 0.5
        columns = np.hstack([shares[:, self.ordered], self._codes(np.nan_to_num(points))])
        columns[absent[:, self.owners[: columns.shape[1]]]] = 0.0
        return np.hstack([columns, _CODE_SIZE * absent[:, self._optional]])

    def offsets(self, points: Floats, centre: Floats) -> Floats:
        """Of whole points, from a centre. That keeps the small differences of a converged search exact."""
        shares: Floats = (points - centre) / self.box.width
        if not len(self._coded):
            return shares
        return np.hstack([shares[:, self.ordered], self._codes(points) - self._codes(centre[None])])

    def _codes(self, points: Floats) -> Floats:
        choices = points[:, self._coded].astype(np.uint64)
        codes: Floats = (choices == self._places) * _CODE_SIZE
        if self._sign_sizes.any():
            bits = ((choices + np.uint64(1)) * np.uint64(_SCRAMBLE)) >> (np.uint64(63) - self._places)
            codes = np.where(self._sign_sizes, (2.0 * (bits & np.uint64(1)) - 1) * self._sign_sizes, codes)
        return codes
