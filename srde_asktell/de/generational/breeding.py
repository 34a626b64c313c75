"""Building a generation's trials: parameters, mutation, crossover and bounds, in that order."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats, Ints, Rng
from srde_asktell.de.generational.crossover import BinomialCrossover
from srde_asktell.de.generational.mutation import Mutation, Operators
from srde_asktell.de.generational.parameter_control import ParameterControl
from srde_asktell.de.generational.state import Adaptive, Generation, Selection
from srde_asktell.de.operators.repair import Repair, repair

# Up to about this many trials cost no more to build than one.
_CHEAP_BLOCK = 64


class Offspring(NamedTuple):
    """Trials, with the F, Cr and operator that each was made with."""

    points: Floats
    scales: Floats
    rates: Floats
    operators: Operators


class Breeder(Adaptive):
    def breed(self, state: Generation, rows: Ints, rng: Rng) -> Offspring:
        """A trial inside the box for each of the members in `rows`, which may repeat."""
        raise NotImplementedError

    def breed_again(self, state: Generation, rows: Ints, rng: Rng) -> Offspring:
        """The same for members that may have trials already, from which these should differ."""
        return self.breed(state, rows, rng)

    def typical_scale(self, success_rate: float) -> float:
        """The centre of F, for display."""
        raise NotImplementedError


@dataclass
class DifferentialBreeder(Breeder):
    """Differential evolution's way. If there are several `repairs`, each generation picks one."""

    control: ParameterControl
    mutation: Mutation
    crossover: BinomialCrossover = field(default_factory=BinomialCrossover)
    repairs: tuple[Repair, ...] = ("midpoint",)
    chosen_repair: int = 0

    def breed(self, state: Generation, rows: Ints, rng: Rng) -> Offspring:
        picks = rng.random(len(rows))
        rates = self.control.rates(state, rows, picks, rng)
        parents = state.points.take(rows, 0)
        points, scales, operators = self._unrepaired(state, rows, parents, picks, rates, rng)
        points = repair(self.repairs[self.chosen_repair], points, parents, state.box, rng)
        return Offspring(points, scales, rates, operators)

    def typical_scale(self, success_rate: float) -> float:
        return self.control.typical_scale(success_rate)

    def learn(self, selection: Selection) -> None:
        self.control.learn(selection)
        self.mutation.learn(selection)

    def prepare(self, state: Generation, rng: Rng) -> None:
        self.mutation.prepare(state, rng)
        self.crossover.prepare(state, rng)
        if len(self.repairs) > 1:
            self.chosen_repair = int(rng.random() * len(self.repairs))

    def _unrepaired(
        self, state: Generation, rows: Ints, parents: Floats, picks: Floats, rates: Floats, rng: Rng
    ) -> tuple[Floats, Floats, Operators]:
        scales = self.control.scales(state, rows, picks, rng)
        mutants, operators = self.mutation.mutants(state, rows, picks, scales, rng)
        return self.crossover.cross(state, parents, mutants, rates, rng), scales, operators


@dataclass
class RebuildingBreeder(DifferentialBreeder):
    """Builds a trial that leaves the box again, with the same Cr and memory cell, before it repairs it."""

    attempts: int = 100

    def _unrepaired(
        self, state: Generation, rows: Ints, parents: Floats, picks: Floats, rates: Floats, rng: Rng
    ) -> tuple[Floats, Floats, Operators]:
        points, scales, _ = super()._unrepaired(state, rows, parents, picks, rates, rng)
        strays = _outside(points, state).nonzero()[0]
        left = self.attempts - 1
        while left and len(strays):
            # Several attempts for each stray at once, of which the first to stay inside counts.
            each = min(left, max(len(rows), _CHEAP_BLOCK) // len(strays))
            left -= each
            again = strays.repeat(each)
            rebuilt, redrawn, _ = super()._unrepaired(
                state, rows[again], parents.take(again, 0), picks[again], rates[again], rng
            )
            outside = _outside(rebuilt, state)
            taken = outside.reshape(-1, each).argmin(1) + np.arange(0, len(again), each)
            points[strays], scales[strays] = rebuilt.take(taken, 0), redrawn[taken]
            strays = strays[outside[taken]]
        return points, scales, 0


def _outside(points: Floats, state: Generation) -> Bools:
    outside: Bools = np.logical_or.reduce((points < state.box.low) | (points > state.box.high), 1)
    return outside
