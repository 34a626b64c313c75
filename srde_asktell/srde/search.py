"""SRDE's search: two populations whose candidates a model screens, with no point proposed twice."""

from __future__ import annotations

from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.population import Population, Results
from srde_asktell.de.restarts.design import initial_point, initial_point_within, unseen_near
from srde_asktell.de.restarts.seen_points import SeenPoints
from srde_asktell.de.restarts.stagnation import Stagnation
from srde_asktell.de.search import Search, Setting, Status, Ticket
from srde_asktell.de.two_populations.mixed import MixedPopulations
from srde_asktell.de.two_populations.scheme import RUN
from srde_asktell.space.region import Region
from srde_asktell.srde.candidates import Request
from srde_asktell.srde.history import SearchHistory, held_results
from srde_asktell.srde.one_objective import OneObjective
from srde_asktell.srde.planning.guide import Guide
from srde_asktell.srde.planning.timing import Timing
from srde_asktell.srde.proposer import Proposer, Stage
from srde_asktell.srde.settings import (
    LARGEST_CHECKED_BATCH,
    PENDING_IN_MODEL,
    RELEARNT_SINGLY,
    SCREENED_PER_BATCH,
)
from srde_asktell.srde.several_objectives import SeveralObjectives
from srde_asktell.state import Fields
from srde_asktell.validation import MAX_ROWS


class ScreenedSearch(Search):
    """One phase of a run, in which a `share` of the asks consult the model.

    The next phase keeps all that was learnt. The next run keeps only the seen points and the results to beat.
    """

    unstored = frozenset({"guide", "timing", "is_skimming"})
    ticket_width = MixedPopulations.ticket_width
    needs_generations = False
    # The engine sets these, and they outlast the runs.
    guide: Guide | None = None
    timing: Timing | None = None
    is_skimming = False
    starts_central: ClassVar[bool]

    def __init__(self, setting: Setting, populations: MixedPopulations, share: float) -> None:
        super().__init__(setting, populations.initial_size)
        self._populations, self._share, self._budget = populations, share, setting.budget or 0
        self._over = self.resumes = False
        self._stagnation = Stagnation()
        self._seen: SeenPoints | None = None
        self._proposer: Proposer | None = None
        if isinstance(setting.previous, ScreenedSearch):
            self._follow(setting.previous)
        kind = SeveralObjectives if setting.objectives > 1 else OneObjective
        self._proposer = (
            (self._proposer or kind(SearchHistory(self.box, setting.objectives))) if share else None
        )
        # Bred floats almost never repeat, and at large budgets the check would cost more than the breeding.
        self._seen = (self._seen or SeenPoints(self.box)) if share or len(self.box.discrete) else None
        self.remaining = populations.remaining

    @property
    def largest_batch(self) -> int:  # type: ignore[override]
        return MAX_ROWS if self._seen is None else LARGEST_CHECKED_BATCH

    def propose(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        seen = self._seen
        if seen is None:
            return self._populations.propose(count, rng)
        singly = min(count, SCREENED_PER_BATCH) if self._proposer or not self._populations.started else 0
        points, tickets = np.empty((count, self.box.dimension)), np.empty((count, self.ticket_width))
        for row in range(singly):
            points[row], tickets[row] = self._propose_singly(seen, None, rng)
        if singly < count:
            wanted, tickets[singly:] = self._populations.propose(count - singly, rng)
            for row, point in enumerate(wanted, singly):
                points[row] = self._claim(seen, point, None, rng)
        return points, tickets

    def propose_one(self) -> tuple[Floats, Ticket]:
        return self._populations.propose_one() if self._seen is None else super().propose_one()

    def propose_within(self, region: Region, rng: Rng) -> tuple[Floats, Ticket]:
        if self._seen is None:
            return super().propose_within(region, rng)
        return self._propose_singly(self._seen, region, rng)

    def unrepeated(self, point: Floats, region: Region, rng: Rng) -> Floats:
        if self._seen and self._seen.seen(point[None])[0]:
            return unseen_near(self.box, self._seen, self.box.snap(point), region, rng)
        return point

    def absorb(self, results: Results) -> None:
        if self._seen:
            self._seen.record(results.points, results.legal)
        if self.run and np.count_nonzero(earlier := results.tickets[:, RUN] < self.run):
            # Most would only draw this run back to the basin that it left.
            results = results[~earlier | self._stagnation.is_breakthrough(results)]
        self._populations.absorb(results)
        self._learn(results)
        self._review()

    def absorb_one(self, point: Floats, value: float, ticket: Ticket) -> None:
        if self._seen or ticket[RUN] < self.run:
            super().absorb_one(point, value, ticket)
            return
        self._populations.absorb_one(point, value, ticket)
        self._review()

    def status(self) -> Status:
        return self._populations.status()

    def clamped(self, ticket: list[float]) -> Ticket:
        return self._populations.clamped(ticket)

    def reserve(self, point: Floats, ticket: Ticket) -> None:
        if self._seen:
            self._seen.reserve(point)

    def release(self, point: Floats, ticket: Ticket) -> None:
        if self._seen:
            self._seen.release(point)

    def is_over(self) -> bool:
        return self._over

    def take_over(self, members: Population, pending: Iterable[tuple[Floats, Ticket]]) -> None:
        """All that it needs came from the previous phase, but for pending points if that kept none."""
        if self._seen and not len(self._seen.pending(1)):
            for point, _ in pending:
                self._seen.reserve(point)

    def replan(self, left: int | None) -> bool:
        self._budget = 0 if left is None else self.clock.used + left
        return True

    def held(self) -> Fields:
        held = {"populations": self._populations.held(), "seen": self._seen, "stagnation": self._stagnation}
        return held | ({"results": self._proposer.history.held()} if self._proposer else {})

    def take_back(self, held: Fields) -> None:
        self._populations.take_back(held["populations"])
        self._stagnation = held["stagnation"]
        self._seen = self._seen and (held.get("seen") or self._seen)
        if "results" in held and (count := len(held["results"]["points"])):
            results, first = held_results(self.box, held["results"]), max(0, count - RELEARNT_SINGLY)
            self._learn(results[:first])
            for row in range(first, len(results)):
                self._learn(results[row : row + 1])
        self._review()

    def members(self) -> Population | None:
        """The distinct results that a further phase starts from."""
        populations = self._populations
        groups = [populations.top, populations.newest] if populations.started else populations.gathered
        if self._proposer and len(self._proposer.history):
            groups = [self._proposer.history.members]
        if not groups:
            return None
        members = Population.join(groups)
        return members.take(np.unique(members.points, axis=0, return_index=True)[1])

    def _learn(self, results: Results) -> None:
        if self._proposer and len(results):
            share = self._screened_share() * (self._breeders() is not None and not self.is_skimming)
            self._proposer.learn(results, self._stage(), share, self.tell_rng)

    def _stage(self) -> Stage:
        raise NotImplementedError

    def _has_ended(self) -> bool:
        """To be asked after each result."""
        raise NotImplementedError

    def _screened_share(self) -> float:
        return self._share

    def _breeders(self) -> MixedPopulations | None:
        """What breeds the candidates; None during the design."""
        return self._populations if self._populations.started else None

    def _follow(self, previous: ScreenedSearch) -> None:
        self._seen, self._stagnation = previous._seen, previous._stagnation
        if previous.resumes:
            self._proposer = previous._proposer
            if (members := previous.members()) is not None:
                self._populations.take_over(members.best(self.initial_size), [])
        else:
            populations = previous._populations
            self._stagnation = self._stagnation.successor(populations.top if populations.started else None)

    def _propose_singly(self, seen: SeenPoints, region: Region | None, rng: Rng) -> tuple[Floats, Ticket]:
        populations, proposer, timing = self._breeders(), self._proposer, self._binding_timing()
        timing = timing if timing and timing.varies else None
        is_guided = self.guide is not None and not self.run
        if populations is None or is_guided:
            request = Request(self._populations, seen, region, rng, timing)
            if self.guide and proposer and is_guided:
                point = self.guide.choose(request, proposer.history.members)
                if point is not None:
                    return self._claim(seen, point, region, rng), self.blank_ticket
        if populations is None:
            point = request.cheap(lambda: self._initial_point(seen, region, rng))
            if self.timing and not self._budget and region is None:
                point = self.timing.untimed(point)
            return self._claim(seen, point, region, rng), self.blank_ticket
        if proposer is not None and rng.random() < self._screened_share():
            point, ticket = proposer.choose(Request(populations, seen, region, rng, timing), self._stage())
        else:
            (point,), (ticket,) = populations.breed(1, rng)
        return self._claim(seen, point, region, rng), ticket.tolist()

    def _binding_timing(self) -> Timing | None:
        left = self._budget - self.clock.used
        return self.timing if self.timing and self.timing.binds(left if left > 0 else None) else None

    def _initial_point(self, seen: SeenPoints, region: Region | None, rng: Rng) -> Floats:
        populations = self._populations
        if self.initial_size > SCREENED_PER_BATCH // 2 or populations.start_width < 1:
            return np.asarray(populations.sample(1, rng)[0])
        known = np.vstack(
            [seen.pending(SCREENED_PER_BATCH), *(group.points for group in populations.gathered)]
        )
        if region is None:
            return initial_point(self.box, known, self.initial_size, self.starts_central, rng)
        return initial_point_within(region, self.box, known, self.initial_size, rng)

    def _claim(self, seen: SeenPoints, point: Floats, region: Region | None, rng: Rng) -> Floats:
        """Reserve the point or, if it is taken, not allowed or too slow, one near it."""
        if self.timing and (self._binding_timing() or self.timing.may_overrun):
            point = self.timing.shortened(point, seen.pending(PENDING_IN_MODEL))
        if region is not None:
            anchors = self._populations.top.points[:1] if self._populations.started else None
            point = self.box.snap(region.repair(point, anchors, rng))
        if not seen.reserve(point, if_unseen=True):
            point = unseen_near(self.box, seen, point, region, rng)
            seen.reserve(point)
        return point.copy()

    def _review(self) -> None:
        self.remaining = self._populations.remaining
        if self.clock.used != self._budget:  # or else wait: the budget may be extended
            self._over = self._has_ended()
