"""Mutation strategies of the generational algorithms."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import Bools, Floats, Ints, Rng
from srde_asktell.de.control.schedule import Stages
from srde_asktell.de.generational.donors import Donors
from srde_asktell.de.generational.state import Adaptive, Generation, Selection
from srde_asktell.de.operators.indices import uniform_index

# Which of a mutation's operators made each mutant: learning needs to know.
Operators = Ints | Bools | int

CURRENT, BEST, R1, R2, R3, R4, R5 = range(7)
# The base, followed by the two ends of each difference.
CLASSIC_STRATEGIES = {
    "rand/1": (R1, R2, R3),
    "rand/2": (R1, R2, R3, R4, R5),
    "best/1": (BEST, R1, R2),
    "best/2": (BEST, R1, R2, R3, R4),
    "current-to-best/1": (CURRENT, BEST, CURRENT, R1, R2),
    "current-to-rand/1": (CURRENT, R1, CURRENT, R2, R3),
}


class Mutation(Adaptive):
    def mutants(
        self, state: Generation, rows: Ints, picks: Floats, scales: Floats, rng: Rng
    ) -> tuple[Floats, Operators]:
        """A new mutant for each of the members in `rows`, given its memory pick and its F."""
        raise NotImplementedError


@dataclass
class CurrentToPbest(Mutation):
    """v = x + Fw (pbest - x) + F (r1 - r2). The operator is 1 where r2 comes from the archive.

    Attributes:
        pull: Fw / F by the stage of the run; None is 1 throughout.
    """

    donors: Donors
    pull: Stages | None = None

    def mutants(
        self, state: Generation, rows: Ints, picks: Floats, scales: Floats, rng: Rng
    ) -> tuple[Floats, Operators]:
        pbest, first, second = self.donors.draw(state, rows, rng)
        points = state.points
        parents = points.take(rows, 0)
        mutants = points.take(pbest, 0) - parents
        if self.pull:
            mutants *= self.pull.at(state.progress)
        mutants += points.take(first, 0) - points.take(second, 0)
        mutants *= scales[:, None]
        mutants += parents
        return mutants, second >= state.size

    def learn(self, selection: Selection) -> None:
        self.donors.learn(selection)


@dataclass
class ClassicMutation(Mutation):
    """One of `CLASSIC_STRATEGIES`. The random members differ from x and from each other."""

    strategy: str

    @property
    def members_needed(self) -> int:
        return max(CLASSIC_STRATEGIES[self.strategy]) - R1 + 2

    def mutants(
        self, state: Generation, rows: Ints, picks: Floats, scales: Floats, rng: Rng
    ) -> tuple[Floats, Operators]:
        drawn: list[Ints] = []
        for fractions in rng.random((self.members_needed - 1, len(rows))):
            drawn.append(uniform_index(fractions, state.size, rows, *drawn))
        roles = [rows, np.zeros_like(rows), *drawn]
        base, *ends = (state.points.take(roles[role], 0) for role in CLASSIC_STRATEGIES[self.strategy])
        step = sum(head - tail for head, tail in zip(ends[::2], ends[1::2], strict=True))
        return base + scales[:, None] * step, 0
