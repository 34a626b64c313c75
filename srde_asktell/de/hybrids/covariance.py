"""Covariance matrix adaptation as a source of mutants, as in LSHADE-SPACMA."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.generational.mutation import Mutation, Operators
from srde_asktell.de.generational.state import Generation, Selection
from srde_asktell.state import Stored

# The published start assumes the box [-100, 100]^D, so every box is mapped onto that one.
_HALF_WIDTH = 100.0
# The operator of a differential mutant; that of a sampled one is 1.
_DIFFERENTIAL = 0


def recombination_weights(population_size: int) -> Floats:
    """For the better half: in proportion to ln((N + 1) / 2) - ln k, with sum 1."""
    weights: Floats = math.log((population_size + 1) / 2) - np.log(np.arange(1.0, population_size // 2 + 1))
    weights /= np.add.reduce(weights)
    return weights


class Gaussian(Stored):
    """Normal(m, sigma^2 C), moved by the rules of CMA-ES. The first population's size sets its rates."""

    def __init__(self, mean: Floats, step: float, population_size: int) -> None:
        dimension = len(mean)
        self.mean = mean
        self.step = step
        self.covariance = np.eye(dimension)
        self.axes = np.eye(dimension)
        self.lengths = np.ones(dimension)
        self.path = np.zeros(dimension)
        self.step_path = np.zeros(dimension)
        self.decomposed_at = 0

        weights = recombination_weights(population_size)
        mass = 1 / float(weights.dot(weights))  # mu_eff
        self.path_rate = (4 + mass / dimension) / (dimension + 4 + 2 * mass / dimension)  # c_c
        self.step_rate = (mass + 2) / (dimension + mass + 5)  # c_sigma
        self.rank_one_rate = 2 / ((dimension + 1.3) ** 2 + mass)  # c_1
        rank_mu_rate = 2 * (mass - 2 + 1 / mass) / ((dimension + 2) ** 2 + mass)
        self.rank_mu_rate = min(1 - self.rank_one_rate, rank_mu_rate)  # c_mu
        self.damping = 1 + self.step_rate + 2 * max(0.0, math.sqrt((mass - 1) / (dimension + 1)) - 1)
        self.expected_length = math.sqrt(dimension) * (1 - 1 / (4 * dimension) + 1 / (21 * dimension**2))

    def sample(self, count: int, rng: Rng) -> Floats:
        shapes: Floats = (rng.standard_normal((count, len(self.mean))) * self.lengths).dot(self.axes.T)
        return self.mean + self.step * shapes

    def update(self, ranked: Floats, evaluations: int) -> bool:
        """Follow the better half of a population sorted best first. Return whether it is still sound."""
        size, dimension = ranked.shape
        weights = recombination_weights(size)
        mass = 1 / float(weights.dot(weights))
        moves = (ranked[: len(weights)] - self.mean) / self.step
        move = weights.dot(moves)
        self.mean = self.mean + self.step * move

        rate = self.step_rate
        whitened = self.axes.dot(move.dot(self.axes) / self.lengths)
        self.step_path = (1 - rate) * self.step_path + math.sqrt(rate * (2 - rate) * mass) * whitened
        squared = float(self.step_path.dot(self.step_path))
        steady = squared / (dimension * (1 - (1 - rate) ** (2 * evaluations / size))) < 2 + 4 / (
            dimension + 1
        )

        variance = self.path_rate * (2 - self.path_rate)
        self.path = (1 - self.path_rate) * self.path + steady * math.sqrt(variance * mass) * move
        learnt = self.rank_one_rate + self.rank_mu_rate
        self.covariance *= 1 - learnt + self.rank_one_rate * (not steady) * variance
        self.covariance += (self.rank_one_rate * self.path)[:, None] * self.path
        self.covariance += (moves.T * (self.rank_mu_rate * weights)).dot(moves)
        self.step *= float(np.exp(rate / self.damping * (math.sqrt(squared) / self.expected_length - 1)))

        if not (0 < self.step < math.inf and math.isfinite(self.covariance.sum())):
            return False
        if evaluations - self.decomposed_at > size / (10 * dimension * learnt):
            self.decomposed_at = evaluations
            variances, self.axes = np.linalg.eigh(self.covariance)
            self.lengths = np.sqrt(variances)
        return bool(self.lengths[0] > 0)


class GaussianMix(Mutation):
    """Each mutant is a differential one or a sample of a `Gaussian`, by the share in its memory cell.

    If the Gaussian degenerates, all further mutants are differential.

    Args:
        rate: How far a cell moves toward the differential trials' part of a generation's gain.
        limits: Of a share.
    """

    def __init__(self, differential: Mutation, cells: int, rate: float, limits: tuple[float, float]) -> None:
        self.differential = differential
        self.shares = np.full(cells, 0.5)
        self.pointer = 0
        self.rate = rate
        self.limits = limits
        self.evaluations = 0
        self.gaussian: Gaussian | None = None

    def mutants(
        self, state: Generation, rows: Ints, picks: Floats, scales: Floats, rng: Rng
    ) -> tuple[Floats, Operators]:
        mutants, _ = self.differential.mutants(state, rows, picks, scales, rng)
        if self.gaussian is None:
            return mutants, _DIFFERENTIAL
        sampled = rng.random(len(rows)) > self.shares[(picks * len(self.shares)).astype(np.intp)]
        with np.errstate(over="ignore"):  # bound repair mends an infinite coordinate like any other
            samples = self.gaussian.sample(int(np.count_nonzero(sampled)), rng)
            mutants[sampled] = state.box.low + state.box.width * (samples / (2 * _HALF_WIDTH) + 0.5)
        return mutants, sampled

    def learn(self, selection: Selection) -> None:
        self.evaluations += len(selection.gains)
        if len(selection.successes):
            part = selection.gain_by_operator(2).item(_DIFFERENTIAL)
            share = (1 - self.rate) * self.shares.item(self.pointer) + self.rate * part
            self.shares[self.pointer] = min(max(share, self.limits[0]), self.limits[1])
            self.pointer = (self.pointer + 1) % len(self.shares)

    def prepare(self, state: Generation, rng: Rng) -> None:
        box = state.box
        if not self.evaluations:
            self.evaluations = state.size
            self.gaussian = Gaussian(rng.random(box.dimension), step=0.5, population_size=state.size)
        elif self.gaussian is not None:
            with np.errstate(all="ignore"):
                ranked = ((state.members.points - box.low) / box.width - 0.5) * (2 * _HALF_WIDTH)
                if not self.gaussian.update(ranked, self.evaluations):
                    self.gaussian = None
