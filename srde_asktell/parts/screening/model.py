"""The surrogate of one objective, fitted to some of the history."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.parts.screening.search_history import SearchHistory
from srde_asktell.state import Stored
from srde_asktell.surrogate.features import Features
from srde_asktell.surrogate.fit import Fit, Sample
from srde_asktell.surrogate.hyperparameters import HyperparameterLearner, Prior
from srde_asktell.surrogate.warping import ordinary

POINTS_PER_DIMENSION, FEWEST_POINTS, MOST_POINTS = 8, 24, 256
# Where results are noisy, or are to cover the box, more of them help.
WIDE_POINTS = 120
# In very many dimensions fewer are fitted, so that the cost of a trial stays bounded.
_MOST_COORDINATES = 50_000
FEWEST_TO_FIT = 3
FIRST_STEPS = 6
# Parameters of different kinds mostly act each by itself. A rotation among them that is learnt from fewer
# results per parameter than this is mostly chance.
ROTATE_FROM = 8
# While the history is this short, a second step per result costs little.
TWO_STEPS_UP_TO = 40


def model_size(dimension: int, wide: bool) -> int:
    """How many results a model is fitted to."""
    size = max(POINTS_PER_DIMENSION * dimension, WIDE_POINTS if wide else FEWEST_POINTS)
    return min(size, MOST_POINTS, max(WIDE_POINTS, _MOST_COORDINATES // dimension))


class Model(Stored):
    """Hyperparameters, and the rows of the history to fit. Only results change it.

    The fit is worked out when wanted, and is the same whenever that is.

    Args:
        objective: Which objective it models. The first one's model predicts the constraints too.
        least_spread: Lengths are relative to the spread of the fitted points, or to this share of each range
            if that is more. So points that crowd together do not make a model of the whole box myopic.
    """

    unstored = frozenset({"_fit"})
    _fit: Fit | None = None

    def __init__(
        self, features: Features, history: SearchHistory, objective: int = 0, least_spread: float = 0.0
    ) -> None:
        self._features, self._history, self._objective = features, history, objective
        self._least_spread = least_spread * math.sqrt(features.box.dimension)
        self._learner = HyperparameterLearner(features)
        self._hyperparameters = self._learner.hyperparameters
        self._centre, self._has_rested = features.box.low, False
        self.rows: Ints = np.zeros(0, dtype=np.intp)

    def nearest(self, centre: Floats, count: int) -> Ints:
        """The rows of the history that are nearest to a point, by the metric that was learnt."""
        mapped = self._hyperparameters.map(self._features.of(self._history.members.points, centre))
        rows: Ints = np.einsum("ij,ij->i", mapped, mapped).argsort(kind="stable")[:count]
        return rows

    def aim(self, centre: Floats, rows: Ints) -> None:
        """Fit these rows of the history from now on."""
        self._centre, self.rows, self._fit = centre, rows, None

    def learn(self, prior: Prior) -> None:
        """Improve the hyperparameters; once the history is long and they have settled, every other time.

        A step shows from the next one on, so that a single fit serves both the step and the coming ask.
        """
        count = len(self._history)
        steps = FIRST_STEPS if not self._learner.steps else 1 + (count <= TWO_STEPS_UP_TO)
        self._has_rested = count > WIDE_POINTS + len(self.rows) and not self._has_rested
        if self._has_rested and self._learner.steps:
            return
        box = self._features.box
        rotate = box.is_plain() or count >= ROTATE_FROM * box.dimension
        for _ in range(steps):
            self._hyperparameters, self._fit = self._learner.hyperparameters, None
            if fit := self.fit():
                self._learner.step(fit.likelihood_gradient(), prior, rotate)

    def fit(self) -> Fit | None:
        """None while there are too few results with values."""
        if self._fit is None:
            self._fit = self.fit_about(self._centre, self.rows)
        return self._fit

    def fit_about(self, centre: Floats, rows: Ints) -> Fit | None:
        """A fit of other rows than those aimed at."""
        history = self._history
        values = history.objective(self._objective)[rows]
        if np.count_nonzero(usable := ordinary(values)) < FEWEST_TO_FIT:
            return None
        constraints = np.zeros((len(rows), 0)) if self._objective else history.constraints(rows)
        sample = Sample(history.members.points[rows], values, constraints, usable)
        return Fit(self._features, self._hyperparameters, sample, centre, self._least_spread)
