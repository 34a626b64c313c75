"""How a generation's mutants are crossed with their parents."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.control.schedule import PbestShare
from srde_asktell.de.generational.state import Adaptive, Generation
from srde_asktell.de.operators.crossover import binomial, exponential
from srde_asktell.de.operators.indices import uniform_index


class BinomialCrossover(Adaptive):
    """Binomial crossover with each trial's Cr."""

    def cross(self, state: Generation, parents: Floats, mutants: Floats, rates: Floats, rng: Rng) -> Floats:
        return np.where(binomial(rates, state.box.dimension, rng), mutants, parents)


@dataclass
class AlternatingCrossover(BinomialCrossover):
    """One draw makes a whole generation's crossover binomial, or else exponential."""

    binomial_share: float
    is_binomial: bool = True

    def prepare(self, state: Generation, rng: Rng) -> None:
        self.is_binomial = rng.random() < self.binomial_share

    def cross(self, state: Generation, parents: Floats, mutants: Floats, rates: Floats, rng: Rng) -> Floats:
        crossover = binomial if self.is_binomial else exponential
        return np.where(crossover(rates, state.box.dimension, rng), mutants, parents)


class ScheduledCrossover(AlternatingCrossover):
    """The same, but binomial crossover has the rate max(0, 2 t - 1) in place of Cr."""

    def cross(self, state: Generation, parents: Floats, mutants: Floats, rates: Floats, rng: Rng) -> Floats:
        if self.is_binomial:
            rates = np.full(len(rates), max(0.0, 2 * state.progress - 1))
        return super().cross(state, parents, mutants, rates, rng)


@dataclass
class EliteCrossover(BinomialCrossover):
    """With some probability the mate is not the parent, but among the first share q of the state's points."""

    probability: float
    elite: PbestShare

    def cross(self, state: Generation, parents: Floats, mutants: Floats, rates: Floats, rng: Rng) -> Floats:
        chosen = (rng.random(len(rates)) < self.probability).nonzero()[0]
        if len(chosen):
            count = max(2, int(self.elite.at(state.progress, state.success_rate) * len(state.points) + 0.5))
            parents = parents.copy()
            parents[chosen] = state.points[uniform_index(rng.random(len(chosen)), count)]
        return super().cross(state, parents, mutants, rates, rng)
