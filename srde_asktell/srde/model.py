"""The model of one objective, fitted to some of the history."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.gp.penalties import ordinary
from srde_asktell.gp.quick.fit import Fit, Sample
from srde_asktell.gp.quick.hyperparameters import HyperparameterLearner, Prior
from srde_asktell.srde import settings
from srde_asktell.srde.history import SearchHistory
from srde_asktell.state import Stored


def model_size(dimension: int, wide: bool) -> int:
    """How many results a model is fitted to."""
    size = max(
        settings.POINTS_PER_DIMENSION * dimension, settings.WIDE_POINTS if wide else settings.FEWEST_POINTS
    )
    return min(size, settings.MOST_POINTS, max(settings.WIDE_POINTS, settings.MOST_COORDINATES // dimension))


class Model(Stored):
    """Hyperparameters, and the rows of the history to fit. Only results change it.

    The fit is worked out when wanted, and is the same whenever that is.

    Args:
        objective: Which objective it models. The first one's model predicts the constraints too.
        least_spread: As in `Fit`, as a share of each range.
    """

    unstored = frozenset({"_fit"})
    _fit: Fit | None = None

    def __init__(self, history: SearchHistory, objective: int = 0, least_spread: float = 0.0) -> None:
        self._history, self._objective = history, objective
        self._least_spread = least_spread * math.sqrt(history.box.dimension)
        self._learner = HyperparameterLearner(history.encoding)
        self._hyperparameters = self._learner.hyperparameters
        self._centre, self._has_rested = history.box.low, False
        self.rows: Ints = np.zeros(0, dtype=np.intp)

    def nearest(self, centre: Floats, count: int) -> Ints:
        """Of the rows that measured its objective, the nearest to a point by the metric that was learnt."""
        mapped = self._hyperparameters.map(
            self._history.encoding.offsets(self._history.members.points, centre)
        )
        rows: Ints = np.einsum("ij,ij->i", mapped, mapped).argsort(kind="stable")
        return rows.compress(~np.isnan(self._history.objectives[rows, self._objective]))[:count]

    def aim(self, centre: Floats, rows: Ints) -> None:
        """Fit these rows of the history from now on."""
        self._centre, self.rows, self._fit = centre, rows, None

    def learn(self, prior: Prior) -> None:
        """Improve the hyperparameters; once the history is long and they have settled, every other time.

        A step shows from the next one on, so that a single fit serves both the step and the coming ask.
        """
        count, box = len(self._history), self._history.box
        self._has_rested = count > settings.WIDE_POINTS + len(self.rows) and not self._has_rested
        if self._has_rested and self._learner.steps:
            return
        # Parameters of different kinds mostly act each by itself, so an early rotation is mostly chance.
        rotate = box.is_plain() or count >= settings.POINTS_PER_DIMENSION * box.dimension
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
        return self.fit_to(self.sample(rows), centre) if len(rows) else None

    def fit_to(self, sample: Sample, centre: Floats) -> Fit | None:
        if np.count_nonzero(sample.usable) < 3:
            return None
        return Fit(self._history.encoding, self._hyperparameters, sample, centre, self._least_spread)

    def sample(self, rows: Ints) -> Sample:
        """Some rows of the history, of which there must be one."""
        history = self._history
        values = history.objectives[rows, self._objective]
        constraints = np.zeros((len(rows), 0)) if self._objective else history.constraints(rows)
        usable = ordinary(values) & ~np.isnan(constraints).any(axis=1)
        if history.objectives.shape[1] > 1:
            usable &= ~history.spoilt[rows]
        return Sample(history.members.points[rows], values, constraints, usable)
