"""Choosing trials for one objective: near the best result, anywhere in the box, or where nothing is known."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Ints, Rng
from srde_asktell.gp.quick.fit import Fit, Sample
from srde_asktell.gp.quick.hyperparameters import EXACT, NOISY, SMOOTH
from srde_asktell.space.region import Region
from srde_asktell.srde import settings
from srde_asktell.srde.acquisition import (
    Acquisition,
    BoundaryPenalty,
    ConfidenceBound,
    Criteria,
    KeepOff,
    LeastViolation,
    LogExpectedImprovement,
    LogInformation,
    Sum,
)
from srde_asktell.srde.candidates import Request
from srde_asktell.srde.history import SearchHistory
from srde_asktell.srde.model import Model, model_size
from srde_asktell.srde.noise import same_site
from srde_asktell.srde.progress import Progress
from srde_asktell.srde.proposer import Proposal, Proposer, Stage
from srde_asktell.srde.trust_region import TrustRegion

_SHARES_OF_RADIUS = np.repeat([1.0, 0.3, 0.1, 0.03], 4)[:, None]


class OneObjective(Proposer):
    """Two models take turns: one of the results nearest to the trust region, and one of the whole box."""

    def __init__(self, history: SearchHistory) -> None:
        super().__init__(history)
        self.progress = Progress(history)
        self._local = Model(history)
        self._global = Model(history, least_spread=settings.REACH)
        self._is_grid = bool(self.box.coarse().all())
        self._local_share, self._next_is_local = 0.5, False
        self._explained = [0.0, 0.0]  # by the global model and by the local one
        self._noise_share = 0.0
        self._polished: tuple[float, float] | None = None  # the best score when only digits were left to gain
        if len(history):
            self.catch_up(0, len(history), Stage.EXPLORATION, 1.0, np.random.default_rng(0))

    @property
    def noisy(self) -> bool:
        if (tested := self.history.noise.noisy) is None:
            return self._noise_share > settings.NOISE_SHARE and len(self.history) > settings.FEWEST_POINTS
        return tested

    def record(self, first_new: int, has_replicates: bool) -> None:
        progress, history, size = self.progress, self.history, model_size(self.box.dimension, wide=True)
        progress.record(first_new, has_replicates, self.noisy, size)
        if len(history) > 4 * size:
            near = self._local.nearest(progress.region.centre, size)
            latest = np.arange(len(history) - size // 2, len(history))
            kept = np.unique(np.concatenate([near, latest, progress.covering, history.members.order()[:10]]))
            history.keep(kept)
            progress.covering = kept.searchsorted(progress.covering)

    def prepare(self, stage: Stage, learn: bool, rng: Rng) -> None:
        progress, noisy = self.progress, self.noisy
        size = model_size(self.box.dimension, wide=noisy or self._is_grid)
        self._global.aim(progress.best, progress.covering)
        if stage is Stage.EVOLUTION:
            self._next_is_local = True
            self._local.aim(progress.best, np.arange(len(self.history))[-min(size, settings.WIDE_POINTS) :])
        else:
            self._share_out(stage, noisy)
            self._next_is_local = rng.random() < self._local_share
            self._local.aim(progress.region.centre, self._local.nearest(progress.region.centre, size))
        if learn:
            self._learn(self._local if self._next_is_local else self._global, noisy)
            if self._next_is_local and not (noisy or self._is_grid or stage is Stage.EVOLUTION):
                self._ration_polish(rng)

    def choose(self, request: Request, stage: Stage) -> Proposal:
        progress, rng, members = self.progress, request.rng, self.history.members
        if stage is Stage.EVOLUTION:
            return self._pick_bred(request)
        leader = progress.best if progress.best_score[1] < HUGE else None
        allowed, is_pinned = request.region, not request.movable.all()
        best_is_allowed = not (is_pinned or (allowed and allowed.violation(progress.best)))
        is_due = leader is not None and best_is_allowed and progress.until_replicate <= 0
        if is_due and (replicate := self.replicate(request, progress.best)):
            return replicate
        # The choice made in advance saves a fit, but trials in parallel must not all follow it.
        is_local = rng.random() < self._local_share if len(request.pending) else self._next_is_local
        is_local &= best_is_allowed
        model, region = self._local if is_local else self._global, progress.region
        if allowed and not best_is_allowed and len(members) and (is_pinned or rng.random() < 0.5):
            is_local, region = True, self._region_within(allowed)
            rows = self._local.nearest(region.centre, model_size(self.box.dimension, wide=False))
            fit = self._local.fit_about(region.centre, rows)
        else:
            fit, rows = model.fit(), model.rows

        known = members.take(progress.covering)
        if (
            fit is None
            or fit.is_flat
            or self.is_lost(rows[fit.usable])
            or rng.random() < self._filling_share(is_local)
        ):
            return self.unscreened(request, [fit], known.points, leader)
        if not progress.best_score[0]:
            caution = settings.CAUTION if is_local else -settings.HOPE
            fit = fit.pessimistic(caution, self.history.inequality_count)
        acquisitions: list[Acquisition] = [ConfidenceBound(settings.EXPLORATION)]
        if by_improvement := self.noisy or not is_local or request.timing is not None:
            acquisitions = [self._improvement(fit, rows, stage)]
        if not is_local and not self._is_grid:
            avoided = np.concatenate([known.points, request.pending])
            acquisitions.append(KeepOff(self.history.encoding, avoided, fit.centre))
        criteria = self._criteria(request, fit, acquisitions)
        origins = region.centre[None] if is_local else known.best(5).points
        return self.screen(request, [fit], criteria, origins, region if is_local else None, by_improvement)

    def sample_about(self, centre: Floats | None) -> Sample:
        """The results nearest to a point or, for None, those that cover the box. There must be some."""
        size = model_size(self.box.dimension, wide=False)
        rows = self.progress.covering if centre is None else self._local.nearest(centre, size)
        return self._local.sample(rows)

    def _share_out(self, stage: Stage, noisy: bool) -> None:
        progress, region = self.progress, self.progress.region
        if noisy:
            region.radius = max(region.radius, region.first_radius)
        else:
            region.centre = progress.best
        local, wide = settings.LOCAL_FLOOR + progress.local_rate, settings.GLOBAL_FLOOR + progress.global_rate
        self._local_share = settings.NOISY_LOCAL_SHARE if noisy or self._is_grid else local / (local + wide)
        if region.radius < settings.CONVERGED and not self._is_grid:
            self._local_share = 0.0
        elif stage is Stage.EXPLOITATION:
            self._local_share = max(self._local_share, settings.EXPLOITING_LOCAL_SHARE)
        if not noisy:
            self._local_share = min(self._local_share, self._polishing_share())

    def _ration_polish(self, rng: Rng) -> None:
        if len(self.history) < settings.AMPLE_PER_DIMENSION * self.box.dimension:
            before = self._polishing_share()
            self._polished = None if self._promises_more(rng) else self.progress.best_score
            self._local_share = min(self._local_share, now := self._polishing_share())
            self._next_is_local = now >= before or rng.random() < now

    def _polishing_share(self) -> float:
        """The most that local trials may get. That holds until the best result gains more than digits."""
        now, before = self.progress.best_score, self._polished
        if before is None or now[0] != before[0] or before[1] - now[1] > self._digits():
            return 1.0
        return (len(self.history) / (settings.AMPLE_PER_DIMENSION * self.box.dimension)) ** 3

    def _promises_more(self, rng: Rng) -> bool:
        """Whether the local model expects more than digits downhill, or finds it plausible in the region."""
        region, (violation, value) = self.progress.region, self.progress.best_score
        # A model can miss a kink, so a second result must be about as good, unless bounds hold the best.
        is_level = (
            np.count_nonzero(self.history.members.values <= value + settings.LEVEL * self._digits()) > 1
        )
        is_cornered = (
            (region.centre <= self.box.low) | (region.centre >= self.box.high) | self.box.coarse()
        ).all()
        if violation or not (is_level or is_cornered) or (fit := self._local.fit()) is None or fit.is_flat:
            return True
        steps = fit.descents(region.centre, max(region.radius, region.first_radius), ~self.box.coarse(), rng)
        around = (
            region.centre
            + region.radius * _SHARES_OF_RADIUS * fit.directions(len(_SHARES_OF_RADIUS), rng) * self.box.width
        )
        points = self.box.snap(self.box.clip(np.vstack([steps, region.pull_in(steps), around])))
        found = fit.predict(points := points[~same_site(self.box, points, region.centre)])
        is_trusted = region.lengths(points) < 1.01 * region.radius
        hopes = found.means - settings.EXPLORATION * found.deviations * is_trusted
        return bool(value - fit.warping.backward(hopes).min(initial=value) > self._digits())

    def _digits(self) -> float:
        progress = self.progress
        return min(
            settings.DIGITS_OF_SPREAD * progress.spread,
            settings.DIGITS_OF_VALUE * (abs(progress.best_score[1]) or np.inf),
        )

    def _learn(self, model: Model, noisy: bool) -> None:
        model.learn(NOISY if noisy else EXACT if model is self._local and not self._is_grid else SMOOTH)
        if (fit := model.fit()) is None:
            return
        self._explained[model is self._local] = fit.process.explained()
        if model is self._local:  # the global model puts ripples down to noise on purpose
            self._noise_share = fit.process.noise_share()
        if noisy:  # the best value told is merely the luckiest
            fitted = self.history.members.take(model.rows[fit.usable])
            row = np.lexsort((fit.process.estimates(), fitted.violations))[0]
            self.progress.region.centre = fitted.points[row]

    def _filling_share(self, is_local: bool) -> float:
        """The chance that a trial goes where least is known, whatever the model says."""
        progress, dimension = self.progress, self.box.dimension
        share = settings.FILL_UNEXPLAINED * (1 - max(self._explained)) ** 2
        share *= settings.FILL_ROUGH if self.history.noise.noisy is False else 1.0
        if not is_local:
            share += settings.FILL_STALLED * min(1.0, progress.stall / (10 + 5 * dimension))
        return share * min(1.0, settings.FILL_DIMENSION / dimension)

    def _improvement(self, fit: Fit, rows: Ints, stage: Stage) -> Acquisition:
        """On the best feasible estimate, by a material gain."""
        estimates, feasible = fit.process.estimates(), self.history.members.violations[rows[fit.usable]] == 0
        threshold = estimates[feasible].min() if feasible.any() else estimates.max()
        threshold -= fit.warping.near_least(settings.MATERIAL * self.progress.spread)
        terms: list[Acquisition] = [LogExpectedImprovement(threshold)]
        if self.noisy and stage is not Stage.EXPLOITATION:
            terms.append(LogInformation(fit.process.noise))
        return BoundaryPenalty(Sum(terms), self.history.encoding, None if self.noisy else self.progress.best)

    def _criteria(self, request: Request, fit: Fit, acquisitions: list[Acquisition]) -> Criteria:
        fantasy = fit.fantasize(request.pending, pessimism=1.0)
        return Criteria([fantasy], [*acquisitions, LeastViolation(self.history)])

    def _pick_bred(self, request: Request) -> Proposal:
        bred, tickets = request.populations.breed(settings.EVOLUTION_CANDIDATES, request.rng)
        if (fit := self._local.fit()) is None:
            return bred[0], tickets[0]
        losses = self._criteria(request, fit, [ConfidenceBound(0.0)])(bred)
        row = np.lexsort([*losses, request.seen.seen(bred)])[0]
        return bred[row], tickets[row]

    def _region_within(self, allowed: Region) -> TrustRegion:
        """A trust region among the best results that a trial could have, if the very best is not one."""
        members, region = self.history.members, TrustRegion(self.box)
        order, pinned = members.order(), allowed.pin(members.points)
        matching = order[same_site(self.box, members.points, pinned)[order]][: 2 * settings.FEWEST_POINTS]
        matching = matching.compress([not allowed.violation(point) for point in pinned[matching]])
        region.move(pinned[matching[0] if len(matching) else order[0]], 2 * region.first_radius)
        if len(matching) > (neighbours := region.dimension + 1):
            gap = np.sort(region.lengths(members.points[matching])).item(neighbours)
            region.move(region.centre, max(2 * gap, settings.CONVERGED))
        return region
