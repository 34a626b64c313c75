"""Three mutations that compete for the trials, as in IMODE and MadDE."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.control.schedule import PbestShare
from srde_asktell.de.generational.mutation import Mutation, Operators
from srde_asktell.de.generational.state import OPERATOR, Adaptive, Generation, Selection
from srde_asktell.de.operators.indices import uniform_index

_EVEN = (1 / 3,) * 3


class OperatorShares(Adaptive):
    """Each of three operators is used in proportion to the mean relative gain of its last trials."""

    def __init__(self) -> None:
        self.shares: tuple[float, ...] = _EVEN

    def draw(self, picks: Floats) -> Ints:
        """Clipped shares need not sum to 1: the third operator gets what the others leave."""
        first, second, _ = self.shares
        return np.array((first, first + second)).searchsorted(picks)

    def learn(self, selection: Selection) -> None:
        self.shares = _EVEN
        won = selection.successes
        if len(won) < 3:
            return
        operators = selection.tickets[:, OPERATOR].astype(np.intp)
        with np.errstate(all="ignore"):
            relative = selection.gains[won] / np.abs(selection.state.members.values[selection.rows[won]])
            means = np.bincount(operators[won], relative, 3)[:3] / np.bincount(operators, minlength=3)[:3]
        scores = means.tolist()
        if math.isfinite(total := sum(scores)) and all(scores):
            self.shares = tuple(min(max(score / total, 0.1), 0.9) for score in scores)


class CompetingMutations(Mutation):
    """Three mutations on x, members r1 and r3, and r2 from population and archive, all distinct.

    1. v = x + F (pbest - x + r1 - r2)
    2. v = x + F times a step that subclasses give
    3. v = F (r1 + a (qbest - r3)), which pulls toward the origin
    """

    def __init__(self, elite: PbestShare, wide_elite: PbestShare, attraction: PbestShare) -> None:
        self.elite = elite
        self.wide_elite = wide_elite
        self.attraction = attraction
        self.shares = OperatorShares()

    def mutants(
        self, state: Generation, rows: Ints, picks: Floats, scales: Floats, rng: Rng
    ) -> tuple[Floats, Operators]:
        stage = state.progress, state.success_rate
        draws = rng.random((5, len(rows)))
        operators = self.shares.draw(draws[0])
        first = uniform_index(draws[1], state.size, rows)
        third = uniform_index(draws[2], state.size, rows, first)
        second = uniform_index(draws[3], len(state.points), rows, first, third)
        narrow = max(self._fewest_elite(), int(self.elite.at(*stage) * state.size + 0.5))
        wide = max(2, int(self.wide_elite.at(*stage) * state.size + 0.5))
        best = (draws[4] * np.array((narrow, narrow, wide))[operators]).astype(np.intp)

        # Each mutation is a sum of these five points, times F, added to x or to nothing.
        attraction = self.attraction.at(*stage)
        weights = np.array([(-1, 1, 1, -1, 0), self._second_step(), (0, attraction, 1, 0, -attraction)])
        points = state.points.take(np.array((rows, best, first, second, third)), 0)
        steps = weights.take(operators, 0).T[:, :, None] * points
        # Pairing the terms makes the differences of close points exact.
        mutants = (steps[0] + steps[1]) + (steps[2] + steps[3] + steps[4])
        mutants *= scales[:, None]
        mutants += points[0] * (operators < 2)[:, None]
        return mutants, operators

    def learn(self, selection: Selection) -> None:
        self.shares.learn(selection)

    def _second_step(self) -> tuple[int, ...]:
        """The weights of x, pbest, r1, r2 and r3."""
        raise NotImplementedError

    def _fewest_elite(self) -> int:
        raise NotImplementedError


class MadMutations(CompetingMutations):
    """The second is v = x + F (r1 - r2)."""

    def _second_step(self) -> tuple[int, ...]:
        return 0, 0, 1, -1, 0

    def _fewest_elite(self) -> int:
        return 2


class ImodeMutations(CompetingMutations):
    """The second is the first without the archive: v = x + F (pbest - x + r1 - r3)."""

    def _second_step(self) -> tuple[int, ...]:
        return -1, 1, 1, 0, -1

    def _fewest_elite(self) -> int:
        return 1
