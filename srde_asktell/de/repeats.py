"""Keeping copies of one point from filling a population, which could then breed nothing else."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from srde_asktell.arrays import Bools
from srde_asktell.de.population import FAILED, Population, Results
from srde_asktell.space.box import Box

# On a grid with this many times the square of a population's size, random members hardly ever coincide.
_ROOMY_GRID = 100


class RepeatFilter:
    """Counts the copies of each point among some members, and lets in a newcomer only if there are few.

    A failed, an infeasible and a feasible result at one point count apart, so that a retry gets in.
    So does any point that was bred, since the papers let a trial equal a member.

    Args:
        box: The box that the points lie in.
        size: The size of the population.
        groups: The members so far. A point counts as often as in the group that has most of it.
    """

    def __init__(self, box: Box, size: int, groups: Iterable[Population]) -> None:
        self._most = _most_copies(box, size)
        self._copies: Counter[int] = Counter()
        for group in groups:
            self._copies |= Counter(_keys(group))

    def admit(self, newcomers: Results) -> Bools:
        """Which newcomers are let in. They count as members from now on."""
        admitted = []
        for key, run in zip(_keys(newcomers), newcomers.tickets[:, 0].tolist(), strict=True):
            count = self._copies[key] = self._copies.get(key, 0) + 1
            admitted.append(count <= self._most or not math.isnan(run))
        return np.array(admitted, dtype=bool)


def without_repeats(newcomers: Results, groups: Sequence[Population], box: Box) -> Results:
    """The newcomers that a `RepeatFilter` of these groups lets in."""
    firsts = np.sort(newcomers.points[:, 0])
    suspects = []
    for group in groups:  # one coordinate rules out nearly all members, and costs far less than hashing them
        column = group.points[:, 0]
        rows = (firsts.take(firsts.searchsorted(column), mode="clip") == column).nonzero()[0]
        if len(rows):
            suspects.append(group.take(rows))
    if len(firsts) == 1 and not suspects:
        return newcomers
    return newcomers[RepeatFilter(box, max(map(len, groups), default=1), suspects).admit(newcomers)]


def _most_copies(box: Box, size: int) -> int:
    """One, except on a grid so small that random members coincide: there, more than chance would give."""
    if len(box.discrete) < box.dimension:
        return 1
    log_cells = float(np.log(box.levels).sum())
    if log_cells > math.log(_ROOMY_GRID * size**2):
        return 1
    return 2 + int(3 * size / math.exp(log_cells))


def _keys(members: Population) -> list[int]:
    rows = zip(members.points, members.violations.tolist(), strict=True)
    return [hash((point.tobytes(), violation > 0, violation == FAILED)) for point, violation in rows]
