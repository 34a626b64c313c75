"""The random numbers of trials that do not depend on the search's state, so that they can be drawn ahead."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.operators.crossover import binomial_thresholds
from srde_asktell.de.operators.donor_selection import DONOR, exponential_ranks
from srde_asktell.state import Stored

# Four picks choose members, and the last a memory cell.
CELL = 4
_PICKS = 5

_NUMBERS_PER_BLOCK = 2**15
# Larger draws gain little from a block, and would waste much of its end.
_FEWEST_DRAWS_PER_BLOCK = 6


class RandomDraws(Stored):
    """A source of picks and crossover thresholds.

    A trial has a column of picks in [0, 1), uniform but for the donor's, which favours low ranks, and a row
    of thresholds: a coordinate crosses over if its threshold is below Cr.
    """

    # Only the block's seed is stored, which keeps the state small.
    unstored = frozenset({"_block"})
    _block: tuple[Floats, Floats] | None = None

    def __init__(self, dimension: int, pressure: float) -> None:
        self._dimension = dimension
        self._pressure = pressure
        self._length = _NUMBERS_PER_BLOCK // (dimension + _PICKS)
        self._seed = 0
        self._served = self._length

    def fresh(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        """Drawn from `rng` alone."""
        picks = rng.random((_PICKS, count))
        picks[DONOR] = exponential_ranks(picks[DONOR], self._pressure)
        return picks, binomial_thresholds(count, self._dimension, rng)

    def ahead(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        """Cut from a block: in a small generation, the calls to draw cost more than the numbers."""
        if count * _FEWEST_DRAWS_PER_BLOCK > self._length:
            return self.fresh(count, rng)
        if self._served + count > self._length:
            self._seed, self._served, self._block = int(rng.bit_generator.random_raw()), 0, None
        if self._block is None:
            self._block = self.fresh(self._length, np.random.Generator(np.random.PCG64(self._seed)))
        picks, thresholds = self._block
        rows = slice(self._served, self._served + count)
        self._served += count
        return picks[:, rows], thresholds[rows]
