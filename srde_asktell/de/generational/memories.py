"""The variants of the success history that SHADE's descendants use."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.control.adaptation import Control, Feedback, LehmerMean, Mean, SuccessHistory
from srde_asktell.de.control.distributions import ClippedNormal, Distribution

ZERO_MARK = -1.0


class MarkedNormal(ClippedNormal):
    """Exactly 0 from a cell that the zero mark has made negative."""

    def draw(self, centres: Floats | float, count: int, rng: Rng) -> Floats:
        return super().draw(centres, count, rng) * (centres >= 0)


def lehmer_mean(fallback: float = 0.5) -> LehmerMean:
    """sum w s^2 / sum w s, or `fallback` where that is undefined."""
    return LehmerMean(fallback=fallback, tiny=0.0)


class ArithmeticMean(Mean):
    def of(self, values: Floats, feedback: Feedback) -> float:
        return float(feedback.weights.dot(values))


@dataclass
class MovingLehmerMean(Mean):
    """sum w s^q / sum w s^(q - 1.5), with q going from `first` to `last` over the run; 0.5 if undefined."""

    first: float
    last: float

    def of(self, values: Floats, feedback: Feedback) -> float:
        power = self.first + (self.last - self.first) * feedback.progress
        if power < 1.5 and np.count_nonzero(values) < len(values):
            return 0.0  # the denominator is infinite
        denominator = feedback.weights.dot(values ** (power - 1.5))
        return float(feedback.weights.dot(values**power) / denominator) if denominator > 1e-6 else 0.5


class FixedCellHistory(SuccessHistory):
    """The last cell always reads 0.9, and an update averages a cell with the mean.

    Args:
        visited: How many cells the pointer goes round. An update of the last cell is lost.
    """

    def __init__(
        self, distribution: Distribution, cells: int, visited: int, start: float, mean: Mean
    ) -> None:
        super().__init__(distribution, cells, start, mean, rate=0.5)
        self.visited = visited
        self.cells[-1] = 0.9

    def learn(self, successful: Floats, feedback: Feedback) -> None:
        super().learn(successful, feedback)
        self.cells[-1] = 0.9
        self.pointer %= self.visited


class RestlessHistory(FixedCellHistory):
    """The pointer advances after a generation with no success too."""

    def learn(self, successful: Floats, feedback: Feedback) -> None:
        if not len(successful):
            self.pointer += 1
        super().learn(successful, feedback)


class ResettingHistory(SuccessHistory):
    """A generation with no success sets the cell under the pointer to `reset`."""

    def __init__(
        self, distribution: Distribution, cells: int, start: float, mean: Mean, rate: float, reset: float
    ) -> None:
        super().__init__(distribution, cells, start, mean, rate)
        self.reset = reset

    def learn(self, successful: Floats, feedback: Feedback) -> None:
        if not len(successful):
            self.cells[self.pointer] = self.reset
        super().learn(successful, feedback)


class LastingZeroMark(Control):
    """Marks a cell of a Cr history when every successful Cr is 0. No later success erases the mark."""

    def __init__(self, history: SuccessHistory) -> None:
        self.history = history
        self.distribution = MarkedNormal(history.distribution.spread)

    def centres(self, picks: Floats, success_rate: float) -> Floats | float:
        return self.history.centres(picks, success_rate)

    def learn(self, successful: Floats, feedback: Feedback) -> None:
        history, cell = self.history, self.history.pointer
        marked = history.cells[cell] == ZERO_MARK or not np.count_nonzero(successful)
        history.learn(successful, feedback)
        if marked and len(successful):
            history.cells[cell] = ZERO_MARK
