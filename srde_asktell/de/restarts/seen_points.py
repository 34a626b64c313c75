"""Which points were evaluated or are being evaluated, in memory of a fixed size."""

from __future__ import annotations

import math
from itertools import islice

import numpy as np

from srde_asktell.arrays import Bools, Floats, Ints, Rng, Words
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

_ADDRESS_BITS = 19
_BITS = 2**_ADDRESS_BITS
_SHIFTS = np.array([0, _ADDRESS_BITS, 2 * _ADDRESS_BITS])
# By now one new point in forty is taken for a known one.
_MOST_HASHED = 60_000
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class SeenPoints(Stored):
    """A bit for each point of a grid of up to 2^19; otherwise a Bloom filter, emptied when it fills."""

    def __init__(self, box: Box) -> None:
        self._box = box
        on_grid = len(box.discrete) == box.dimension and np.log2(box.levels).sum() <= _ADDRESS_BITS
        self._grid_size = math.prod(box.levels.astype(int).tolist()) if on_grid else 0
        self._strides = np.cumprod(box.levels) / box.levels if on_grid else np.zeros(0)
        self._bits = np.zeros(math.ceil((self._grid_size or _BITS) / 8), dtype=np.uint8)
        self._salts = np.arange(1, box.dimension + 1, dtype=np.uint64)
        self._salts *= _MULTIPLIER
        self._recorded = 0
        self._pending: dict[int, list[Floats]] = {}

    def reserve(self, point: Floats, if_unseen: bool = False) -> bool:
        """Mark a point as pending, and say whether that was done."""
        keys = self._keys(point[None])
        if if_unseen and self._known(keys)[0]:
            return False
        self._pending.setdefault(keys.item(), []).append(point.copy())
        return True

    def release(self, point: Floats) -> None:
        self._release(self._keys(point[None]))

    def record(self, points: Floats, legal: Bools | None = None) -> None:
        """Mark points as evaluated. One that is not legal leaves its nearest legal point untried."""
        if not self._grid_size and self._recorded > _MOST_HASHED:
            self._bits[:], self._recorded = 0, 0
        self._recorded += len(points)
        keys = self._keys(points)
        self._release(keys)
        addresses = self._addresses(keys if legal is None else keys[legal])
        np.bitwise_or.at(self._bits, addresses >> 3, (1 << (addresses & 7)).astype(np.uint8))

    def seen(self, points: Floats) -> Bools:
        return self._known(self._keys(points))

    def pending(self, most: int) -> Floats:
        """The latest pending points."""
        latest = [copies[0] for copies in islice(reversed(self._pending.values()), most)]
        return np.array(latest).reshape(len(latest), self._box.dimension)

    def some_unseen(self, most: int, rng: Rng) -> Floats:
        """Uniformly chosen unseen points of a small grid; none of any other space."""
        if not self._grid_size:
            return np.zeros((0, self._box.dimension))
        taken = np.unpackbits(self._bits, count=self._grid_size, bitorder="little")
        taken[list(self._pending)] = 1
        free = np.flatnonzero(taken == 0)
        keys = rng.choice(free, min(most, len(free)), replace=False)
        cells = keys[:, None] // self._strides % self._box.levels
        return self._box.at_cells(np.tile(self._box.low, (len(cells), 1)), cells)

    def _release(self, keys: Ints) -> None:
        for key in keys.tolist():
            if copies := self._pending.get(key):
                copies.pop()
                if not copies:
                    del self._pending[key]

    def _known(self, keys: Ints) -> Bools:
        addresses = self._addresses(keys)
        known: Bools = np.logical_and.reduce((self._bits[addresses >> 3] >> (addresses & 7)) & 1, axis=1)
        if self._pending:
            known |= np.array([key in self._pending for key in keys.tolist()], dtype=bool)
        return known

    def _keys(self, points: Floats) -> Ints:
        if self._grid_size:
            return (self._box.cells(points) @ self._strides).astype(np.int64)
        # Values, not coordinates: two logarithms can stand for one value.
        values = np.minimum(np.maximum(self._box.to_values(points), self._box.first), self._box.last)
        values += 0.0  # turns -0.0 into 0.0
        words: Words = values.view(np.uint64)
        words += self._salts
        keys: Ints = _scrambled(_scrambled(words).sum(axis=1, dtype=np.uint64)).view(np.int64)
        return keys

    def _addresses(self, keys: Ints) -> Ints:
        return keys[:, None] if self._grid_size else (keys[:, None] >> _SHIFTS) & (_BITS - 1)


def _scrambled(words: Words) -> Words:
    words = (words ^ (words >> np.uint64(32))) * _MULTIPLIER
    return words ^ (words >> np.uint64(29))
