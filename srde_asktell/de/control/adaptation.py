"""How F and Cr follow the search: from the success rate, or from a history of successful values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Rng
from srde_asktell.de.control.distributions import Distribution, PositiveCauchy
from srde_asktell.state import Stored


class Feedback(NamedTuple):
    """What a generation teaches: a weight for each success, and t at its end."""

    weights: Floats
    progress: float


def success_weights(gains: Floats) -> Floats:
    """Weights in proportion to the gains that sum to 1, or all 0 if nothing was gained.

    Beating a failure or an infinite value counts as much as the largest ordinary gain.
    """
    if not len(gains):
        return gains
    largest = gains[gains.argmax()]
    if largest > HUGE / 2:
        largest = gains[gains <= HUGE / 2].max(initial=0.0) or 1.0
        gains = np.minimum(gains, largest)
    if largest == 0:
        return gains
    shares: Floats = gains / largest
    shares /= np.add.reduce(shares)
    return shares


class Control(Stored):
    """The rule for one parameter, F or Cr."""

    distribution: Distribution

    def centres(self, picks: Floats, success_rate: float) -> Floats | float:
        """Each trial's centre. A trial's uniform pick selects the same cell in every memory."""
        raise NotImplementedError

    def draw(self, picks: Floats, success_rate: float, rng: Rng) -> Floats:
        return self.distribution.draw(self.centres(picks, success_rate), len(picks), rng)

    def typical(self, success_rate: float) -> float:
        """The mean centre, for display."""
        centres = self.centres(np.zeros(1), success_rate)
        return centres if type(centres) is float else float(np.mean(centres))  # the mean of one is slow

    def learn(self, successful: Floats, feedback: Feedback) -> None:
        """Take the values that this generation's successes used."""


@dataclass
class SuccessRateRoot(Control):
    """Centred on SR^(1/c)."""

    distribution: Distribution
    root: float

    def centres(self, picks: Floats, success_rate: float) -> float:
        return math.pow(success_rate, 1 / self.root)


@dataclass
class SuccessRateTanh(Control):
    """Centred on base + height tanh(slope SR)."""

    distribution: Distribution
    base: float
    height: float
    slope: float

    def centres(self, picks: Floats, success_rate: float) -> float:
        return self.base + self.height * math.tanh(self.slope * success_rate)


def success_rate_rule(root: float | None, otherwise: Control) -> Control:
    """F ~ Cauchy(SR^(1/c), 0.1) if `root` (c) is given, else the host's own rule.

    Stanovov and Semenkin, "Adaptation of the Scaling Factor Based on the Success Rate in Differential
    Evolution".

    SR starts at 0.5, and a tie counts as a success only in the two-population algorithms.
    """
    return otherwise if root is None else SuccessRateRoot(PositiveCauchy(0.1), root)


class Mean(Stored):
    """A weighted mean of successful values."""

    def of(self, values: Floats, feedback: Feedback) -> float:
        raise NotImplementedError


@dataclass
class LehmerMean(Mean):
    """sum w s^p / sum w s^(p - 1), or `fallback` where the denominator is at most `tiny`."""

    power: float = 2
    fallback: float = 1.0
    tiny: float = 1e-8

    def of(self, values: Floats, feedback: Feedback) -> float:
        lower = values if self.power == 2 else values ** (self.power - 1)
        denominator = feedback.weights.dot(lower)
        if denominator <= self.tiny:
            return self.fallback
        return float(feedback.weights.dot(lower * values) / denominator)


class SuccessHistory(Control):
    """Centred on one of H cells. Each generation with a success moves the next cell to their mean.

    Args:
        rate: The mean's share in the new cell: 1 overwrites, 0.5 averages.
    """

    def __init__(self, distribution: Distribution, cells: int, start: float, mean: Mean, rate: float) -> None:
        self.distribution = distribution
        self.cells = np.full(cells, float(start))
        self.mean = mean
        self.rate = rate
        self.pointer = 0

    def centres(self, picks: Floats, success_rate: float) -> Floats:
        return self.cells[(picks * len(self.cells)).astype(np.intp)]

    def typical(self, success_rate: float) -> float:
        return float(self.cells.mean())

    def learn(self, successful: Floats, feedback: Feedback) -> None:
        if len(successful):
            mean = self.mean.of(successful, feedback)
            self.cells[self.pointer] = (1 - self.rate) * self.cells[self.pointer] + self.rate * mean
            self.pointer = (self.pointer + 1) % len(self.cells)
