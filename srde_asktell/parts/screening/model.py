"""A model of the results that matter most for the next trial."""

from __future__ import annotations

import copy
import math

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Ints
from srde_asktell.parts.population import Results
from srde_asktell.parts.screening.history import History
from srde_asktell.state import Stored
from srde_asktell.surrogate.features import Features
from srde_asktell.surrogate.gaussian_process import GaussianProcess
from srde_asktell.surrogate.hyperparameters import Gradient, HyperparameterLearner, Hyperparameters
from srde_asktell.surrogate.kernel import distances
from srde_asktell.surrogate.warping import ordinary

_POINTS_PER_DIMENSION, _FEWEST_POINTS, _MOST_POINTS = 8, 30, 128
# On coarse grids points cannot crowd together, so the model may as well see more of them.
_POINTS_ON_GRIDS = 100
_FIRST_STEPS = 8
_CROWDED = 0.75
_FEWEST_TO_FIT = 4
_REMEMBERED_PER_FITTED = 3
_BEST_REMEMBERED = 10
# Further than this many kernel lengths is as good as infinitely far, and squares stay finite.
_FARTHEST = 1e6


class Fit:
    """A process together with the map from points to its coordinates."""

    def __init__(self, model: Model, centre: Floats, usable: Ints, unusable: Ints) -> None:
        members = model.history.members
        self._features, self._hyperparameters, self.history = (
            model.features,
            model.hyperparameters,
            model.history,
        )
        self.centre = centre
        mapped = self._hyperparameters.map(self._features.of(members.points[usable], centre))
        spread = max(math.sqrt(mapped.var(axis=0).sum()), 1e-100)
        self._zoom = math.sqrt(5) / (spread * math.exp(self._hyperparameters.log_length))
        sites = self._sites(members.points[usable])
        noise = math.exp(self._hyperparameters.log_noise)
        self._process = GaussianProcess(
            sites, members.values[usable], model.history.constraints(usable), noise
        )
        self._points = members.points[usable]
        self._landmarks = np.vstack([sites, self._sites(members.points[unusable])]) if len(unusable) else None

    def assuming(self, pending: Floats) -> Fit:
        """The same, but keeping clear of pending points."""
        if not len(pending):
            return self
        assumed = copy.copy(self)
        assumed._process = self._process.assuming(self._sites(pending))
        return assumed

    def score(self, points: Floats, exploration_weight: float) -> tuple[Floats, Floats]:
        """A lower confidence bound and a predicted violation, which is HUGE next to a failure."""
        sites = self._sites(points)
        means, deviations, constraints = self._process.predict(sites)
        violations = self.history.violation(constraints) if constraints.size else np.zeros(len(points))
        if self._landmarks is not None:
            violations[distances(sites, self._landmarks).argmin(axis=1) >= len(self._points)] = HUGE
        return means - exploration_weight * deviations, violations

    def descents(self, point: Floats) -> Floats:
        """Points downhill of one, by the model. They may lie outside the box."""
        ordered, box = self._features.ordered, self._features.box
        steps = self._process.descents(self._sites(point[None])[0], len(ordered))
        points = np.tile(point, (len(steps), 1))
        points[:, ordered] += self._hyperparameters.unmap(steps / self._zoom).clip(-1, 1) * box.width[ordered]
        return points

    def blind_spots(self) -> Ints:
        """Coarse coordinates in which the fitted points have nearly all crowded into the centre's value."""
        coarse = self._features.box.coarse()
        if coarse.all():  # distinct points of a grid cannot crowd
            return np.zeros(0, dtype=np.intp)
        return np.flatnonzero(coarse & ((self._points == self.centre).mean(axis=0) >= _CROWDED))

    def gradient(self) -> Gradient:
        return self._process.gradient(len(self._hyperparameters.block))

    def _sites(self, points: Floats) -> Floats:
        sites = self._hyperparameters.map(self._features.of(points, self.centre))
        sites *= self._zoom
        return np.maximum(np.minimum(sites, _FARTHEST), -_FARTHEST)


class Model(Stored):
    """Only results change it. The fit is worked out when wanted, and is the same whenever that is."""

    unstored = frozenset({"_fit"})
    _fit: Fit | None = None

    def __init__(self, features: Features) -> None:
        box = features.box
        self.features = features
        self.history = History(box.dimension)
        fewest = max(_FEWEST_POINTS, round(_POINTS_ON_GRIDS * box.coarse().mean()))
        self.size = min(max(_POINTS_PER_DIMENSION * box.dimension, fewest), _MOST_POINTS)
        self._learner = HyperparameterLearner(features)
        self.hyperparameters: Hyperparameters = self._learner.hyperparameters
        self._epsilon = 0.0
        self._local = True
        self._steps_due = 0.0

    def record(self, results: Results, epsilon: float, local: bool) -> None:
        """Take results. Next fit those nearest to the best point if `local`, and otherwise the latest."""
        self.history.append(results)
        self._epsilon, self._local = epsilon, local
        self._fit = None
        if len(self.history) > (_REMEMBERED_PER_FITTED + 1) * self.size:
            order = self.history.members.order(epsilon)
            relevant = self._by_relevance(self._best_point())[: _REMEMBERED_PER_FITTED * self.size]
            self.history.keep(np.union1d(relevant, order[:_BEST_REMEMBERED]))

    def learn(self, share: float) -> None:
        """Improve the hyperparameters on this share of calls.

        A step shows from the next one on, so that a single fit serves both the step and the coming ask.
        """
        self._steps_due += share
        if self._steps_due >= 1:
            self._steps_due -= 1
            for _ in range(1 if self._learner.steps else _FIRST_STEPS):
                self.hyperparameters, self._fit = self._learner.hyperparameters, None
                if fit := self.fit():
                    self._learner.step(fit.gradient())

    def fit(self) -> Fit | None:
        """None while there are too few results with values."""
        if self._fit is None and len(self.history) >= _FEWEST_TO_FIT:
            centre = self._best_point()
            rows = self._by_relevance(centre)[: self.size]
            usable = ordinary(self.history.members.values[rows])
            if np.count_nonzero(usable) >= _FEWEST_TO_FIT:
                self._fit = Fit(self, centre, rows[usable], rows[~usable])
        return self._fit

    def _best_point(self) -> Floats:
        members = self.history.members
        point: Floats = members.points[members.order(self._epsilon)[0]]
        return point

    def _by_relevance(self, centre: Floats) -> Ints:
        if not self._local:
            return np.arange(len(self.history))[::-1]
        mapped = self.hyperparameters.map(self.features.of(self.history.members.points, centre))
        rows: Ints = np.einsum("ij,ij->i", mapped, mapped).argsort(kind="stable")
        return rows
