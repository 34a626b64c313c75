"""Gaining-sharing knowledge with adaptive settings (APGSK)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.generational.breeding import Breeder, Offspring
from srde_asktell.de.generational.state import Generation, Selection
from srde_asktell.de.operators.crossover import binomial
from srde_asktell.de.operators.indices import uniform_index
from srde_asktell.de.operators.repair import repair

# The best and the worst tenth must each hold a member.
FEWEST_MEMBERS = 12
_NEGATIVE_FACTOR = -0.1
_LEAST_CREDIT = 0.05


class GainingSharing(Breeder):
    """Coordinates learn as juniors, from the neighbours in rank, or as seniors, from the best and the worst.

    Args:
        settings: Pairs of the knowledge factor (kf) and ratio (kr), which stand for F and Cr.
        probabilities: Of each setting, at first.
        rate: How far those move toward each setting's part of a generation's gain, from t = 0.1.
    """

    def __init__(
        self, settings: Sequence[tuple[float, float]], probabilities: Sequence[float], rate: float
    ) -> None:
        self.factors = np.array([factor for factor, _ in settings])
        self.ratios = np.array([ratio for _, ratio in settings])
        self.probabilities = np.array(probabilities)
        self.rate = rate
        self.credits = np.full(len(settings), 1 / len(settings))
        self.negative = False
        self.junior_share = 1.0

    def typical_scale(self, success_rate: float) -> float:
        return _NEGATIVE_FACTOR if self.negative else float(self.probabilities.dot(self.factors))

    def prepare(self, state: Generation, rng: Rng) -> None:
        progress, dimension = state.progress, state.box.dimension
        if progress >= 0.1:
            self.probabilities = (1 - self.rate) * self.probabilities + self.rate * self.credits
        self.negative = progress >= 0.1 and (progress <= 0.5 or rng.random() < 0.1)
        power = 0.5 if rng.random() < 1 - progress else 2.0
        self.junior_share = int(dimension * (1 - progress) ** power + 0.5) / dimension

    def breed(self, state: Generation, rows: Ints, rng: Rng) -> Offspring:
        factors, ratios, chosen = self._settings(len(rows), rng)
        changes = rng.random((len(rows), state.box.dimension)) < ratios[:, None]
        return Offspring(self._moved(state, rows, changes * factors[:, None], rng), factors, ratios, chosen)

    def breed_again(self, state: Generation, rows: Ints, rng: Rng) -> Offspring:
        """The published rule has few outcomes, one of them the parent: vary kf, and change a coordinate."""
        factors, ratios, chosen = self._settings(len(rows), rng)
        factors *= rng.uniform(0.5, 1.5, len(rows))
        changes = binomial(ratios, state.box.dimension, rng)
        return Offspring(self._moved(state, rows, changes * factors[:, None], rng), factors, ratios, chosen)

    def learn(self, selection: Selection) -> None:
        count = len(self.credits)
        if not len(selection.successes):
            self.credits = np.full(count, 1 / count)
            return
        self.credits = np.maximum(selection.gain_by_operator(count), _LEAST_CREDIT)
        self.credits[self.credits.argmax()] -= np.add.reduce(self.credits) - 1

    def _settings(self, count: int, rng: Rng) -> tuple[Floats, Floats, Ints]:
        chosen = self.probabilities[:-1].cumsum().searchsorted(rng.random(count))
        factors = np.full(count, _NEGATIVE_FACTOR) if self.negative else self.factors[chosen]
        return factors, self.ratios[chosen], chosen

    def _moved(self, state: Generation, rows: Ints, factors: Floats, rng: Rng) -> Floats:
        """x + kf (better - worse +- (third - x)), toward a third that beats x, with a kf per coordinate."""
        sources = _teachers(rows, state.size, rng)
        parents = state.points.take(rows, 0)
        better, worse, third = state.points.take(sources, 0)
        toward = np.where(sources[2] < rows, 1.0, -1.0)[:, :, None]
        junior, senior = better - worse + toward * (third - parents)
        steps = factors * np.where(rng.random(parents.shape) < self.junior_share, junior, senior)
        return repair("midpoint", parents + steps, parents, state.box, rng)


def _teachers(rows: Ints, size: int, rng: Rng) -> Ints:
    """The better, the worse and the third member, each for juniors and for seniors."""
    picks = rng.random((4, len(rows)))
    # The two neighbours of the best, or of the worst, lie on one side of it.
    window = np.minimum(np.maximum(rows - 1, 0), size - 3)
    above, below = window + (rows == 0), window + 2 - (rows == size - 1)
    other = uniform_index(picks[0], size - 3)
    other += 3 * (other >= window)
    top_end, bottom_start = int(0.1 * size + 0.5), int(0.9 * size + 0.5)
    top = uniform_index(picks[1], top_end)
    bottom = bottom_start + uniform_index(picks[2], size - bottom_start)
    middle = top_end + uniform_index(picks[3], bottom_start - top_end)
    return np.array(((above, top), (below, bottom), (other, middle)))
