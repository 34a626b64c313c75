"""Deciding that a run has nothing more to give."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Bools
from srde_asktell.de.population import FAILED, Population
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

_GENERATIONS_PER_LOOK = 5
_HOPELESS = 0.01
_VALUE_ROUNDING = 1e-14
_POINT_ROUNDING = 1e-17
_POLISH = 1e-9

Score = tuple[float, float]
VIOLATION, VALUE = range(2)
_NO_SCORE = math.inf, math.inf


class Stagnation(Stored):
    """Looks at a run's top population every few generations. Scores are (violation, value).

    A run has stagnated when its members agree to rounding error, when their median has stood still, or when
    all its recent movement is a hundredth of the way to the record of earlier runs.
    """

    def __init__(self, record: Score = _NO_SCORE, foreseeable: Score = _NO_SCORE) -> None:
        self._record = record
        self._foreseeable = foreseeable
        self._best: Score = _NO_SCORE
        self._median: Score = _NO_SCORE
        self._generations = 0
        self._idle = 0

    def successor(self, top: Population | None) -> Stagnation:
        """The check for the next run, given the last top population of this one."""
        foreseeable = self._foreseeable
        if top is not None:
            violation, value = _score(top, top.order().item(0))
            spread = np.ptp(top.values[top.violations == violation]) + _POLISH * abs(value)
            foreseeable = min(foreseeable, (violation, float(value - spread)))
        return Stagnation(min(self._record, self._best), foreseeable)

    def is_breakthrough(self, results: Population) -> Bools:
        """Which results beat the earlier runs by more than their polishing could have."""
        violation, value = self._foreseeable
        return (results.violations < violation / 2) | (
            (results.violations <= violation) & (results.values < value)
        )

    def has_stagnated(self, top: Population, box: Box, patience: int) -> bool:
        """To be asked once a generation. `patience` is how many looks may find the same median."""
        self._generations += 1
        if self._generations % _GENERATIONS_PER_LOOK:
            return top.values.item(0) == FAILED
        order = top.order()
        best, median, worst = (_score(top, order.item(rank)) for rank in (0, len(top) // 2, -1))
        self._idle = self._idle + 1 if median == self._median else 0
        before, self._best, self._median = self._best, min(best, self._best), median
        if self._idle >= patience or (np.ptp(top.points, axis=0) <= _POINT_ROUNDING * box.width).all():
            return True
        part = VALUE if worst[VIOLATION] == best[VIOLATION] == before[VIOLATION] else VIOLATION
        if part == VIOLATION and not best[VIOLATION]:
            return False
        movement = worst[part] - best[part] + abs(before[part] - best[part])
        comparable = part == VIOLATION or best[VIOLATION] == self._record[VIOLATION]
        behind = best[part] - self._record[part] if comparable else 0.0
        return movement <= _VALUE_ROUNDING * abs(best[part]) or movement < _HOPELESS * behind


def _score(members: Population, row: int) -> Score:
    return members.violations.item(row), members.values.item(row)
