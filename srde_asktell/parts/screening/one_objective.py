"""Choosing trials for one objective: near the best result, anywhere in the box, or where nothing is known."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Ints, Rng
from srde_asktell.parts.population import relaxed
from srde_asktell.parts.restarts.design import covering_point
from srde_asktell.parts.screening.acquisition import log_expected_improvement, log_information
from srde_asktell.parts.screening.candidates import Candidates, Costs, Request
from srde_asktell.parts.screening.guide import Guide, Stage
from srde_asktell.parts.screening.model import Model, model_size
from srde_asktell.parts.screening.noise import NoiseTest
from srde_asktell.parts.screening.progress import CONVERGED, MATERIAL, Progress
from srde_asktell.parts.screening.search_history import SearchHistory
from srde_asktell.parts.screening.trust_region import TrustRegion
from srde_asktell.space.box import Box
from srde_asktell.surrogate.fit import Fit
from srde_asktell.surrogate.hyperparameters import EXACT, NOISY, SMOOTH
from srde_asktell.surrogate.kernel import distances

# Local and global trials share the budget in proportion to their success rates, plus these.
LOCAL_FLOOR, GLOBAL_FLOOR = 0.06, 0.1
# Local trials get this share where successes are a matter of luck, and at least this when homing.
NOISY_LOCAL_SHARE, HOMING_LOCAL_SHARE = 0.4, 0.85
# The share of trials that fill space if the model explains nothing, and of global ones after a long stall.
# It falls from so many parameters on, where there is too much space to fill.
FILL_UNEXPLAINED, FILL_STALLED, FILL_DIMENSION = 0.5, 0.3, 3.0

# A local candidate is taken to be so many deviations better than predicted.
EXPLORATION_WEIGHT = 2.4
# A model of few points is too sure of itself: its deviations are multiplied by this.
DOUBT = 2.3
# Uncertainty is greatest in the corners, where a noisy result teaches least about the rest of the box.
# Under noise it is discounted there by the exponential of this.
EDGE_DISCOUNT = 1.0
# The power of `log_information`, which keeps noisy trials from piling up in one place.
INFORMATION_WEIGHT = 3.0
PENDING_PESSIMISM = 1.0
# In shares of each range: the least spread of the global model, how far its candidates step, how far they
# keep from known points, and the least radius of the trust region under noise.
GLOBAL_SPREAD, GLOBAL_REACH, KEEP_OFF, NOISY_RADIUS = 0.25, 0.3, 0.05, 0.1
REFINEMENTS = 1
BROAD_CANDIDATES, BROAD_POINTS = 8, 128
# With no replicate, results count as noisy once there are so many and the model puts this share of the
# variance of the better ones down to noise.
FEWEST_TO_JUDGE_NOISE, NOISE_SHARE = 30, 0.2
_REMEMBERED_PER_FITTED = 4


class OneObjective(Guide):
    """Two models take turns: one of the results nearest to the trust region, and one of the whole box.

    Attributes:
        progress: The best result, the trust region and the success rates.
    """

    def __init__(self, box: Box, history: SearchHistory, noise: NoiseTest) -> None:
        super().__init__(box, history)
        self.progress = Progress(self.features, history, noise)
        self._local = Model(self.features, history)
        self._global = Model(self.features, history, least_spread=GLOBAL_SPREAD)
        self._is_grid = bool(box.coarse().all())
        self._local_share, self._next_is_local = 0.5, False
        self._explained = [0.0, 0.0]  # by the global model and by the local one
        self._noise_share = 0.0

    @property
    def noisy(self) -> bool:
        tested = self.progress.noise.noisy
        if tested is None:
            return self._noise_share > NOISE_SHARE and len(self.history) >= FEWEST_TO_JUDGE_NOISE
        return tested

    def record(self, first_new: int, epsilon: float) -> None:
        progress, history, size = self.progress, self.history, model_size(self.box.dimension, wide=True)
        progress.record(first_new, epsilon, self.noisy, size)
        if len(history) > _REMEMBERED_PER_FITTED * size:
            near = self._local.nearest(progress.region.centre, size)
            latest = np.arange(len(history) - size // 2, len(history))
            kept = np.unique(
                np.concatenate([near, latest, progress.covering, history.members.order(epsilon)[:10]])
            )
            history.keep(kept)
            progress.covering = kept.searchsorted(progress.covering)

    def prepare(self, stage: Stage, learn: bool, rng: Rng) -> None:
        progress, noisy = self.progress, self.noisy
        size = model_size(self.box.dimension, wide=noisy or self._is_grid)
        self._global.aim(progress.best, progress.covering)
        if stage is Stage.BROAD:
            self._next_is_local = True
            self._local.aim(progress.best, np.arange(len(self.history))[-min(size, BROAD_POINTS) :])
        else:
            self._share_out(stage, noisy)
            self._next_is_local = rng.random() < self._local_share
            self._local.aim(progress.region.centre, self._local.nearest(progress.region.centre, size))
        if learn:
            self._learn(self._local if self._next_is_local else self._global, noisy)

    def choose(self, request: Request, stage: Stage) -> tuple[Floats, Floats]:
        progress, rng, pending = self.progress, request.rng, request.pending
        if stage is Stage.BROAD:
            return self._pick_bred(request)
        bred, tickets = request.breed()
        has_result = progress.best_score[1] < HUGE
        if has_result and request.movable.all() and self._wants_replicate(pending):
            return progress.noise.replicate(progress.best, rng), tickets[0]
        # The choice made in advance saves a fit, but trials in parallel must not all follow it.
        is_local = rng.random() < self._local_share if len(pending) else self._next_is_local
        model = self._local if is_local else self._global
        fit, rows, region = model.fit(), model.rows, progress.region
        if not request.movable.all() and request.region is not None and len(self.history):
            is_local, region = True, self._region_for(request.region.pin(self.history.members.points))
            rows = self._local.nearest(region.centre, model_size(self.box.dimension, wide=False))
            fit = self._local.fit_about(region.centre, rows)

        known = np.concatenate([self.history.members.points[progress.covering], pending])
        if fit is None and has_result and rng.random() < 0.5:  # nearly all else failed: stay near what worked
            return request.populations.vary(progress.best[None], 1, rng)[0], tickets[0]
        if fit is None or rng.random() < self._filling_share(is_local):
            return covering_point(self.box, known, rng), tickets[0]
        costs = self._costs(request, fit, rows, stage, None if is_local else known)
        return self._screen(request, fit, costs, region if is_local else None, bred, tickets)

    def _share_out(self, stage: Stage, noisy: bool) -> None:
        """Place the trust region, and set the share of local trials."""
        progress, region = self.progress, self.progress.region
        is_homing = stage is Stage.HOMING and (noisy or progress.best_radius >= CONVERGED)
        if noisy:
            region.radius = max(region.radius, NOISY_RADIUS * region.dimension**0.5)
        elif not is_homing or region.score == progress.best_score:
            progress.leave_basin_if_exhausted(is_homing)
        else:
            region.move(progress.best, progress.best_score, progress.best_radius)
        local, wide = LOCAL_FLOOR + progress.local_rate, GLOBAL_FLOOR + progress.global_rate
        self._local_share = NOISY_LOCAL_SHARE if noisy or self._is_grid else local / (local + wide)
        if is_homing:
            self._local_share = max(self._local_share, HOMING_LOCAL_SHARE)

    def _learn(self, model: Model, noisy: bool) -> None:
        model.learn(NOISY if noisy else EXACT if model is self._local and not self._is_grid else SMOOTH)
        if (fit := model.fit()) is None:
            return
        self._explained[model is self._local] = fit.process.explained()
        if model is self._local:  # the global model puts ripples down to noise on purpose
            self._noise_share = fit.process.noise_share()
        if noisy:  # the best value told is merely the luckiest
            rows, members = model.rows[fit.usable], self.history.members
            violations = relaxed(members.violations[rows], self.progress.epsilon)
            row = rows.item(np.lexsort((fit.estimates(self.progress.noise.deviation), violations))[0])
            self.progress.region.move(
                members.points[row], self.progress.score(row), self.progress.region.radius
            )

    def _wants_replicate(self, pending: Floats) -> bool:
        progress, region = self.progress, self.progress.region
        is_due = progress.noise.is_due(is_polishing=region.radius < 0.2 * region.first_radius)
        return is_due and not progress.noise.replicates(pending, progress.best).any()

    def _filling_share(self, is_local: bool) -> float:
        """The chance that a trial goes where least is known, whatever the model says."""
        progress, dimension = self.progress, self.box.dimension
        if not progress.spread and not progress.best_score[0]:
            return 1.0
        # A rough landscape explains as little as noise does, but repays a local search.
        share = (
            FILL_UNEXPLAINED * (1 - max(self._explained)) ** 2 * (0.3 if progress.noise.noisy is False else 1)
        )
        if not is_local:
            share += FILL_STALLED * min(1.0, progress.stall / (10 + 5 * dimension))
        return share * min(1.0, FILL_DIMENSION / dimension)

    def _costs(self, request: Request, fit: Fit, rows: Ints, stage: Stage, avoided: Floats | None) -> Costs:
        """The acquisition function: of a global trial, which keeps off `avoided`, or a local one."""
        progress, noisy = self.progress, self.noisy
        assumed = fit.assuming(request.pending, PENDING_PESSIMISM)

        def lower_bounds(points: Floats) -> list[Floats]:
            prediction = assumed.predict(points)
            return [
                prediction.means - EXPLORATION_WEIGHT * prediction.deviations,
                self.violations(prediction),
            ]

        if avoided is None and not noisy:
            return lower_bounds

        estimates = fit.process.estimates()
        feasible = self.history.members.violations[rows[fit.usable]] <= progress.epsilon
        threshold = estimates[feasible].min() if feasible.any() else estimates.max()
        threshold -= fit.warping.near_least(MATERIAL * progress.spread)
        sites = None if avoided is None or self._is_grid else self.features.of(avoided, fit.centre)

        def improvements(points: Floats) -> list[Floats]:
            prediction = assumed.predict(points)
            means, deviations = prediction.means, prediction.deviations
            if noisy:
                deviations = deviations * np.exp(-EDGE_DISCOUNT * self.features.edginess(points))
            worth = log_expected_improvement(means, DOUBT * deviations, threshold)
            if noisy and stage is not Stage.HOMING:
                worth += INFORMATION_WEIGHT * log_information(deviations, fit.process.noise)
            crowded = np.zeros(len(points))
            if sites is not None:
                gaps = distances(self.features.of(points, fit.centre), sites).min(axis=1)
                crowded[gaps < request.length(KEEP_OFF)] = 1.0
            return [-worth, crowded, self.violations(prediction)]

        return improvements

    def _screen(
        self,
        request: Request,
        fit: Fit,
        costs: Costs,
        region: TrustRegion | None,
        bred: Floats,
        tickets: Floats,
    ) -> tuple[Floats, Floats]:
        """The best of the bred candidates and their variants, in a trust region or else in the whole box."""
        progress = self.progress
        candidates = Candidates(request, costs, progress.best)
        if region is not None:
            confine, radius, origins = region.pull_in, region.radius, region.centre[None]
            others = []
        else:
            confine, radius = self.box.clip, request.length(GLOBAL_REACH)
            origins = self.history.members.points[progress.ranked_covering()[:5]]
            others = [request.far_flung(origins[0])]

        def around(origins: Floats, shortest: float, longest_descent: float) -> Floats:
            descents = fit.descents(origins[0], longest_descent, request.movable)
            points = np.concatenate([descents, request.variants(fit, origins, shortest * radius, radius)])
            return self.with_projections(request, fit, confine(points), radius)

        ticket = candidates.add_with(confine(bred), tickets, [*others, around(origins, 0.1, radius)])
        for _ in range(REFINEMENTS):
            candidates.add(around(candidates.leaders(), 0.02, radius / 2))
        return candidates.leaders()[0], ticket

    def _pick_bred(self, request: Request) -> tuple[Floats, Floats]:
        bred, tickets = request.breed(BROAD_CANDIDATES)
        if (fit := self._local.fit()) is None:
            return bred[0], tickets[0]
        prediction = fit.assuming(request.pending, PENDING_PESSIMISM).predict(bred)
        row = np.lexsort((prediction.means, self.violations(prediction), request.seen.seen(bred)))[0]
        return bred[row], tickets[row]

    def _region_for(self, pinned: Floats) -> TrustRegion:
        """A trust region among the results that have the pinned values, given all points with those set."""
        members, region = self.history.members, TrustRegion(self.box)
        order = members.order(self.progress.epsilon)
        matching = order[self.progress.noise.replicates(members.points, pinned)[order]]
        centre = pinned[matching[0] if len(matching) else order[0]]
        region.move(centre, region.score, 2 * region.first_radius)
        if len(matching) > (neighbours := region.dimension + 1):
            gap = np.sort(region.lengths(members.points[matching])).item(neighbours)
            region.move(centre, region.score, max(2 * gap, CONVERGED))
        return region
