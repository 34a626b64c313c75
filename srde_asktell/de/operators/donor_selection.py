"""Choosing x, pbest, a and b from two populations."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.state import Stored

PARENT, ELITE, DONOR, SECOND_DONOR = range(4)
# Pairs that must differ. As in the authors' programs, slot numbers clash even across the two populations.
_LEFT = np.array([ELITE, DONOR, SECOND_DONOR, SECOND_DONOR])
_RIGHT = np.array([PARENT, ELITE, ELITE, DONOR])
_BELOW_ONE = math.nextafter(1.0, 0.0)


@dataclass
class DonorSelection(Stored):
    """How the four members of a mutation are drawn during one generation.

    Attributes:
        sizes: How many members each of the four is chosen from.
        elite_order: The slot of each rank for pbest; None if its population is sorted.
        donor_order: The same for a.
        pressure: The rank pressure on a (kp).
    """

    sizes: tuple[int, int, int, int]
    elite_order: Ints | None
    donor_order: Ints | None
    pressure: float

    def choose(self, picks: Floats, rng: Rng) -> Ints:
        """Slots from four rows of picks in [0, 1). Those for a come from `exponential_ranks`."""
        slots: Ints = (picks * np.array(self.sizes, dtype=float)[:, None]).astype(np.intp)
        if self.elite_order is not None:
            slots[ELITE] = self.elite_order[slots[ELITE]]
        if self.donor_order is not None:
            slots[DONOR] = self.donor_order[slots[DONOR]]
        # A generation has about four clashes, whatever its size: too few to gain from array operations.
        for trial in (slots.take(_LEFT, 0) == slots.take(_RIGHT, 0)).nonzero()[1].tolist():
            parent, pbest, a, b = slots[:, trial].tolist()
            while pbest == parent:
                pbest = slots[ELITE, trial] = _slot(rng.random(), self.sizes[ELITE], self.elite_order)
            while a == pbest:
                a = slots[DONOR, trial] = _slot(self._rank(rng.random()), self.sizes[DONOR], self.donor_order)
            while b in (pbest, a):
                b = slots[SECOND_DONOR, trial] = int(rng.random() * self.sizes[SECOND_DONOR])
        return slots

    def _rank(self, fraction: float) -> float:
        if not self.pressure:
            return fraction
        return min(math.log1p(fraction * math.expm1(-self.pressure)) / -self.pressure, _BELOW_ONE)


def exponential_ranks(fractions: Floats, pressure: float) -> Floats:
    """Numbers r in [0, 1) such that, for any N, floor(r N) is k with the weight exp(-kp k / N)."""
    if not pressure:
        return fractions
    return np.minimum(np.log1p(fractions * math.expm1(-pressure)) / -pressure, _BELOW_ONE)


def _slot(pick: float, size: int, order: Ints | None) -> int:
    rank = int(pick * size)
    return rank if order is None else order.item(rank)
