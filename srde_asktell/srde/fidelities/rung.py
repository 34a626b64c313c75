"""The search at one level of the fidelity."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats, Rng
from srde_asktell.de.population import Results
from srde_asktell.de.restarts.seen_points import SeenPoints
from srde_asktell.de.search import Setting, Ticket
from srde_asktell.de.two_populations.mixed import MixedPopulations
from srde_asktell.space.region import Region
from srde_asktell.srde.fidelities import settings
from srde_asktell.srde.fidelities.agreement import Agreement, FirstReplicates
from srde_asktell.srde.fidelities.proposer import InformedProposer
from srde_asktell.srde.noise import replicate_of, same_site
from srde_asktell.srde.one_objective import OneObjective
from srde_asktell.srde.phases import ModelPhase
from srde_asktell.srde.settings import MATERIAL, PENDING_IN_MODEL


class Rung(ModelPhase):
    """SRDE's first run at one level. It also *promotes*: it measures again what the rung below has found.

    Attributes:
        level: Known by its cost, in the user's units.
        share: That cost in full evaluations.
        n_results: How many it has had, known ones included.
        agreement: With the rung below, if there is one.
    """

    _proposer: OneObjective

    def __init__(
        self, setting: Setting, populations: MixedPopulations, level: float, share: float, lower: Rung | None
    ) -> None:
        super().__init__(setting, populations, 1.0)
        self.level, self.share, self.n_results = level, share, 0
        self._lower, self._replicates = lower, FirstReplicates(self._proposer.history)
        self.agreement: Agreement | None = None
        if lower is not None:
            self.agreement = Agreement(lower._proposer, lower._replicates, lower.agreement)
            self._proposer = InformedProposer(self._proposer.history, self.agreement)

    def is_stalled(self, patience: int, pending: int) -> bool:
        """Whether it has gone so many results without a material gain, or has tried all of a grid."""
        box, progress = self.box, self._proposer.progress
        size = math.prod(box.levels.tolist()) if len(box.discrete) == box.dimension else math.inf
        return progress.stall > patience or len(self._proposer.history) + pending >= size

    @property
    def n_first(self) -> int:
        """How many trials it needs before its first promotion."""
        replicates = self._replicates
        return 0 if replicates.is_noise else settings.FIRST_FEW + len(replicates) + replicates.wants_more

    def _learn(self, results: Results) -> None:
        self.n_results += len(results)
        if self.share < 1:
            self._replicates.note(results)
        super()._learn(results)
        if self.share < 1 and self._proposer.history.noise.noisy is False:
            self._proposer.progress.until_replicate = math.inf  # a promotion will test its best

    def forget_fits(self) -> None:
        if isinstance(self._proposer, InformedProposer):
            self._proposer.forget_fits()

    def _breeders(self) -> MixedPopulations | None:
        """Once it has a value, the design of a related rung stands in for its own."""
        if self._populations.started or self._lower is None or self.agreement is None:
            return super()._breeders()
        is_informed = self._proposer.progress.best_score[1] < HUGE and self.agreement.is_related
        return self._lower._breeders() if is_informed else None

    def _propose_singly(self, seen: SeenPoints, region: Region | None, rng: Rng) -> tuple[Floats, Ticket]:
        pending = seen.pending(PENDING_IN_MODEL)
        for point in map(self.box.snap, [*self._replicate(pending, rng), *self._promotions(pending)]):
            is_allowed = region is None or (
                (region.pin(point) == point).all() and not region.violation(point)
            )
            if is_allowed and seen.reserve(point, if_unseen=True):
                return point.copy(), self.blank_ticket
        return super()._propose_singly(seen, region, rng)

    def _replicate(self, pending: Floats, rng: Rng) -> list[Floats]:
        if self.share == 1 or not self._replicates.wants_more:
            return []
        members = self._proposer.history.members
        point = replicate_of(self.box, members.points[members.values.argmin()], pending, rng)
        return [] if point is None else [point]

    def _promotions(self, pending: Floats) -> list[Floats]:
        """The points of the rung below that are due here, the most urgent first."""
        if self._lower is None or (agreement := self.agreement) is None:
            return []
        if not (is_related := agreement.is_related) and self._populations.started:
            return []
        own, lower = self._proposer.history.members, agreement.lower.history.members
        has_value = own.values < HUGE
        worked = self._among(lower.points, [*own.points[has_value], *pending])
        is_open = ~(worked | self._among(lower.points, list(own.points[~has_value])))
        design = np.flatnonzero(is_open[: self._lower.initial_size]).tolist()
        if not is_related:  # that design is as good as its own, and may yet clear the rung below
            return list(lower.points[design])
        rows = [row for row in self._new_leader(agreement.lower, worked) if is_open[row]]
        if not worked.any() or agreement.n_promoted + len(pending) < agreement.n_checks:
            ranked = [row for row in lower.order().tolist() if row in design and lower.values[row] < HUGE]
            rows += ranked[::-1] if worked.any() else ranked  # the worst gives most contrast
        return list(lower.points[rows])

    def _new_leader(self, lower: OneObjective, promoted: Bools) -> list[int]:
        """The row of the lower rung's best point, if that is materially better than those promoted."""
        members, progress = lower.history.members, lower.progress
        rivals, margin = members.part(promoted), MATERIAL * progress.spread
        return [
            row
            for row in np.flatnonzero(same_site(self.box, members.points, progress.region.centre)).tolist()
            if members.values[row] < HUGE
            and (
                (rivals.violations > members.violations[row]) | (rivals.values > members.values[row] + margin)
            ).all()
        ]

    def _among(self, points: Floats, others: list[Floats]) -> Bools:
        found = np.zeros(len(points), dtype=bool)
        for other in others:
            found |= same_site(self.box, points, other)
        return found
