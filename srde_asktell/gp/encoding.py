"""Points as the columns of a model."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.box import Box

# A category with more choices than this gets codes that are nearly unrelated, not a column for each choice.
_MOST_CODES = 64
_CODE_SIZE = 0.5


class Encoding:
    """Numbers as shares of their ranges from the middle, categories one-hot, and a flag for each absence.

    A NaN in a point is a parameter that does not apply to it.

    Attributes:
        owners: For each column, the coordinate that it stands for.
    """

    def __init__(self, box: Box, points: Floats) -> None:
        self.box = box
        self._ordered = np.delete(np.arange(box.dimension), box.categorical)
        self._optional = np.flatnonzero(np.isnan(points).any(axis=0))
        lengths = np.minimum(box.last[box.categorical] + 1, _MOST_CODES).astype(np.intp)
        self.owners = np.concatenate([self._ordered, np.repeat(box.categorical, lengths), self._optional])

    def columns(self, points: Floats) -> Floats:
        box = self.box
        shares = ((points - box.low) / box.width - 0.5)[:, self._ordered]
        codes = [_codes(points[:, [axis]], int(box.last[axis]) + 1) for axis in box.categorical.tolist()]
        absences = _CODE_SIZE * np.isnan(points[:, self._optional])
        columns: Floats = np.nan_to_num(np.hstack([shares, *codes, absences]))
        return columns


def _codes(choices: Floats, count: int) -> Floats:
    if count <= _MOST_CODES:
        return np.where(choices == np.arange(count), _CODE_SIZE, 0.0)
    frequencies, phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, _MOST_CODES))
    codes: Floats = np.sign(np.cos(choices * frequencies + phases)) * (_CODE_SIZE / _MOST_CODES**0.5)
    return codes
