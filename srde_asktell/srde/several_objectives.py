"""Choosing trials for several objectives: a model of each, and the gain of a candidate over the front."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Ints, Rng
from srde_asktell.de.operators.survival import survivors
from srde_asktell.gp.quick.hyperparameters import SMOOTH
from srde_asktell.results.pareto import non_dominated
from srde_asktell.srde import settings
from srde_asktell.srde.acquisition import Criteria, HypervolumeGain, LeastViolation
from srde_asktell.srde.candidates import Request
from srde_asktell.srde.history import SearchHistory
from srde_asktell.srde.model import Model, model_size
from srde_asktell.srde.proposer import Proposal, Proposer, Stage


class SeveralObjectives(Proposer):
    """The models are fitted near one member of the front, another after each result."""

    def __init__(self, history: SearchHistory) -> None:
        super().__init__(history)
        self._models = [Model(history, which) for which in range(history.objectives.shape[1])]
        self._size = model_size(self.box.dimension, wide=True) * 3 // 4  # there are several to fit
        self._front: Ints = np.zeros(0, dtype=np.intp)
        self._centre, self._turn = self.box.low, 0

    def record(self, first_new: int, has_replicates: bool) -> None:
        history, most, whole = self.history, settings.MOST_POINTS, self._whole_rows()
        feasible = whole[history.members.violations[whole] == 0]
        front = np.intersect1d(self._front, feasible)
        if has_replicates or len(front) < len(self._front):  # what they dominated may be on the front now
            front, first_new = front[:0], 0
        for rows in np.array_split(news := feasible[feasible >= first_new], 1 + len(news) // most):
            rows = np.concatenate((front, rows))
            front = rows[non_dominated(history.objectives[rows], len(front))]
            if len(front) > most:
                front = front[survivors(history.objectives[front], np.zeros(len(front)), most * 3 // 4)]
        kept = np.arange(len(history))
        if len(history) > most + 4 * self._size:
            least_violated = history.members.violations.argsort(kind="stable")[:1]
            latest = np.concatenate([kept[-3 * self._size :], whole[-self._size // 2 :]])
            history.keep(kept := np.unique(np.concatenate([front, least_violated, latest])))
        self._front = kept.searchsorted(front)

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

    def choose(self, request: Request, stage: Stage) -> Proposal:
        history, rng, whole = self.history, request.rng, self._whole_rows()
        objectives, tried = history.objectives[whole], [model.fit() for model in self._models]
        fits = [fit for fit in tried if fit]
        if not all(tried) or len(whole) < 2 or all(fit.is_flat for fit in fits) or self.is_lost(whole):
            leader = self._centre if len(self._front) else None
            return self.unscreened(request, tried, history.members.points[-self._size :], leader)

        # One result that beats all others in every objective may be a false one.
        is_lone = len(self._front) == 1 and len(whole) > settings.FEWEST_POINTS / 2 and request.movable.all()
        if (
            is_lone
            and (not len(history.noise) or history.noise.is_unsure)
            and (replicate := self.replicate(request, self._centre))
        ):
            return replicate

        gain = HypervolumeGain(fits, objectives, history.objectives[self._front], request.pending, rng)
        criteria = Criteria(
            [fit.fantasize(request.pending, 0.0) for fit in fits], [gain, LeastViolation(history)]
        )
        near = history.members.points[np.intersect1d(self._front, self._models[0].rows)]
        return self.screen(request, fits, criteria, np.vstack([self._centre, near]), None)

    def _whole_rows(self) -> Ints:
        """Those in which no objective is missing, infinite or a penalty."""
        return np.flatnonzero(~self.history.spoilt & ~np.isnan(self.history.objectives).any(axis=1))
