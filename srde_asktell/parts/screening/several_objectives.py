"""Choosing trials for several objectives: a model of each, and the gain of a candidate over the front."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Ints, Rng
from srde_asktell.pareto import non_dominated
from srde_asktell.parts.operators.survival import Scaling, survivors
from srde_asktell.parts.restarts.design import covering_point
from srde_asktell.parts.screening.acquisition import HypervolumeGain
from srde_asktell.parts.screening.candidates import Candidates, Request
from srde_asktell.parts.screening.guide import Guide, Stage
from srde_asktell.parts.screening.model import Model, model_size
from srde_asktell.parts.screening.search_history import SearchHistory
from srde_asktell.space.box import Box
from srde_asktell.surrogate.fit import Fit
from srde_asktell.surrogate.hyperparameters import SMOOTH

# A candidate is taken to be up to so many deviations better than predicted; each ask draws its own number.
FRONT_EXPLORATION = 1.5
# The reference point lies from 0.1 to this far beyond the worst of the front, so that the front widens.
FARTHEST_REFERENCE = 5.0
FRONT_FILLING_SHARE = 0.03
# The longest step from a member of the front, in shares of each range.
FRONT_REACH = 0.25
FRONT_REFINEMENTS = 1
FRONT_POINTS = 90
_LARGEST_FRONT = 240
_ORIGINS = 12
_TIE = 1e-9


class SeveralObjectives(Guide):
    """The models are fitted near one member of the front, another after each result."""

    def __init__(self, box: Box, history: SearchHistory, objectives: int) -> None:
        super().__init__(box, history)
        self._models = [Model(self.features, history, objective) for objective in range(objectives)]
        self._size = max(FRONT_POINTS, min(model_size(box.dimension, wide=False), 2 * FRONT_POINTS))
        self._front: Ints = np.zeros(0, dtype=np.intp)
        self._centre = box.low
        self._turn = 0

    def record(self, first_new: int, epsilon: float) -> None:
        history = self.history
        for first in range(first_new, len(history), _LARGEST_FRONT):
            rows = np.arange(first, min(first + _LARGEST_FRONT, len(history)))
            rows = np.concatenate((self._front, rows[history.members.violations[rows] == 0]))
            self._front = rows[non_dominated(history.objectives[rows], len(self._front))]
            if len(self._front) > _LARGEST_FRONT:
                self._front = self._best(self._front, _LARGEST_FRONT * 3 // 4)
        if len(history) > _LARGEST_FRONT + 4 * self._size:
            least_violated = history.members.violations.argsort(kind="stable")[:1]
            latest = np.arange(len(history) - 3 * self._size, len(history))
            kept = np.unique(np.concatenate([self._front, least_violated, latest]))
            history.keep(kept)
            self._front = kept.searchsorted(self._front)

    def prepare(self, stage: Stage, learn: bool, rng: Rng) -> None:
        members = self.history.members
        row = rng.choice(self._front) if len(self._front) else members.violations.argmin()
        self._centre = members.points[row].copy()
        for model in self._models:
            model.aim(self._centre, model.nearest(self._centre, self._size))
        if learn:  # while the models are small all learn; later each in turn
            self._turn = (self._turn + 1) % len(self._models)
            for model in self._models if len(members) < self._size // 2 else [self._models[self._turn]]:
                model.learn(SMOOTH)

    def choose(self, request: Request, stage: Stage) -> tuple[Floats, Floats]:
        history, rng = self.history, request.rng
        bred, tickets = request.breed()
        fits = [fit for model in self._models if (fit := model.fit())]
        if len(fits) < len(self._models) and len(self._front) and rng.random() < 0.5:
            return request.populations.vary(self._centre[None], 1, rng)[0], tickets[0]
        if len(fits) < len(self._models) or self._is_flat() or rng.random() < FRONT_FILLING_SHARE:
            known = np.concatenate([history.members.points[-self._size :], request.pending])
            return covering_point(self.box, known, rng), tickets[0]

        assumed = [fit.assuming(request.pending, 0.0) for fit in fits]
        gain, scaling = self._gain(fits, request.pending, rng)
        exploration, floors = FRONT_EXPLORATION * rng.random(), self._floors()

        def costs(points: Floats) -> list[Floats]:
            predictions = [fit.predict(points) for fit in assumed]
            hopes = [
                fit.warping.backward(prediction.means - exploration * prediction.deviations)
                for fit, prediction in zip(fits, predictions, strict=True)
            ]
            return [
                -gain.of(scaling.of(np.maximum(np.array(hopes).T, floors))),
                self.violations(predictions[0]),
            ]

        candidates, reach = Candidates(request, costs, self._centre), request.length(FRONT_REACH)
        near = np.intersect1d(self._front, self._models[0].rows)
        origins = history.members.points[rng.choice(near, _ORIGINS)] if len(near) else self._centre[None]
        shaping = fits[rng.integers(len(fits))]
        others = [request.variants(shaping, origins, reach / 30, reach), request.far_flung(self._centre)]
        others += [fit.descents(self._centre, reach, request.movable) for fit in fits[:4]]
        ticket = candidates.add_with(bred, tickets, others)
        for _ in range(FRONT_REFINEMENTS):
            leaders = candidates.leaders()
            descents = [fit.descents(leaders[0], reach / 4, request.movable) for fit in fits[:4]]
            points = np.concatenate([request.variants(shaping, leaders, reach / 100, reach / 2), *descents])
            candidates.add(self.with_projections(request, fits[0], points, reach))
        return candidates.leaders()[0], ticket

    def _gain(self, fits: list[Fit], pending: Floats, rng: Rng) -> tuple[HypervolumeGain, Scaling]:
        """Pending trials are taken to turn out as predicted, so that the next ones go to other gaps."""
        objectives = self.history.objectives
        front = objectives[self._front]
        scaling = Scaling(objectives[self.history.members.values < HUGE], front)
        if len(pending):
            expected = [fit.warping.backward(fit.predict(pending).means) for fit in fits]
            front = np.concatenate([front, np.array(expected).T])
        reference = 1 + 0.1 * (FARTHEST_REFERENCE / 0.1) ** rng.random()
        return HypervolumeGain(scaling.of(front), reference, rng), scaling

    def _floors(self) -> Floats:
        """The least value of each objective that has been reached twice, such as an error of 0.

        A model that hopes for less would spend trials on points that are dreadful in all else.
        """
        ranked = np.sort(self.history.objectives, axis=0)
        is_floor = ranked[1] - ranked[0] <= _TIE * (ranked[len(ranked) // 2] - ranked[0])
        return np.where(is_floor, ranked[0], -HUGE)

    def _is_flat(self) -> bool:
        members, objectives = self.history.members, self.history.objectives
        usable = members.values < HUGE
        return not np.ptp(objectives[usable], axis=0).any() and not np.ptp(members.violations[usable])

    def _best(self, rows: Ints, count: int) -> Ints:
        return rows[survivors(self.history.objectives[rows], np.zeros(len(rows)), count)]
