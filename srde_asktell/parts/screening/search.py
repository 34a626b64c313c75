"""SRDE's search: two populations whose candidates a model screens, with no point proposed twice."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.parts.population import Population, Results
from srde_asktell.parts.restarts.design import initial_point, unseen_near
from srde_asktell.parts.restarts.seen_points import SeenPoints
from srde_asktell.parts.restarts.stagnation import Stagnation
from srde_asktell.parts.screening.candidates import Request
from srde_asktell.parts.screening.guide import Guide, Stage
from srde_asktell.parts.screening.noise import NoiseTest
from srde_asktell.parts.screening.one_objective import OneObjective
from srde_asktell.parts.screening.phase import Phase
from srde_asktell.parts.screening.search_history import SearchHistory
from srde_asktell.parts.screening.several_objectives import SeveralObjectives
from srde_asktell.parts.search import Search, Setting, Status, Ticket
from srde_asktell.parts.two_populations.front import FrontPopulations
from srde_asktell.parts.two_populations.mixed import MixedPopulations
from srde_asktell.parts.two_populations.scheme import RUN
from srde_asktell.space.region import Region
from srde_asktell.validation import MAX_ROWS

# The model screens every ask up to so many results, and none in a run that ends past the second number.
FULLY_SCREENED, UNSCREENED = 3_000, 20_000
# A run that the model leads homes in for this share of its length.
HOMING_SHARE = 0.25
_SCREENED_PER_BATCH = 128
_LARGEST_DESIGN = 128
_LARGEST_CHECKED_BATCH = 5_000_000
_MOST_COPIES = 3
# A batch of results is learnt from with one step for so many, up to a limit. A young model needs more steps.
_RESULTS_PER_STEP, _RESULTS_PER_EARLY_STEP, _EARLY, _MOST_STEPS = 16, 2, 32, 24


class ScreenedSearch(Search):
    """One phase of a run.

    The next phase keeps all that was learnt. The next run keeps only the seen points, what is known of the
    noise, and the results to beat.
    """

    ticket_width = MixedPopulations.ticket_width
    needs_generations = False

    def __init__(self, setting: Setting, phase: Phase) -> None:
        setting.clock.stretch(phase.length)
        self._populations = (
            FrontPopulations(setting, phase.rules, phase.design_size)
            if setting.objectives > 1
            else MixedPopulations(setting, phase.rules, phase.start_width)
        )
        super().__init__(setting, self._populations.initial_size)
        self._phase, self._budget = phase, setting.budget or 0
        self._reviewed = 0
        self._over = self.resumes = False
        self._stagnation, self._noise = Stagnation(), NoiseTest(self.box)
        self._seen: SeenPoints | None = None
        self._guide: Guide | None = None
        self._history: SearchHistory | None = None
        if isinstance(setting.previous, ScreenedSearch):
            self._follow(setting.previous)
        if not phase.screened_share:
            self._guide = self._history = None
        elif self._guide is None:
            self._begin_guide(setting.objectives)
        # Bred floats almost never repeat, and at large budgets the check would cost more than the breeding.
        may_repeat = self._guide or len(self.box.discrete)
        self._seen = (self._seen or SeenPoints(self.box)) if may_repeat else None
        self.remaining = self._populations.remaining

    @property
    def largest_batch(self) -> int:  # type: ignore[override]
        return MAX_ROWS if self._seen is None else _LARGEST_CHECKED_BATCH

    def propose(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        seen = self._seen
        if seen is None:
            return self._populations.propose(count, rng)
        singly = min(count, _SCREENED_PER_BATCH) if self._guide or not self._populations.started else 0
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

    def absorb(self, results: Results) -> None:
        populations, history, guide = self._populations, self._history, self._guide
        if self._seen:
            self._seen.record(results.points, results.legal)
        if self.run and np.count_nonzero(earlier := results.tickets[:, RUN] < self.run):
            # Most would only draw this run back to the basin that it left.
            results = results[~earlier | self._stagnation.is_breakthrough(results)]
        populations.absorb(results)
        if history is not None and guide is not None:
            if np.isnan(results.tickets[:, RUN]).any():  # copies from outside would crowd out all else
                results = results[history.copies(results.points) < _MOST_COPIES]
            if len(results):
                history.append(results)
                self._learn(guide, len(history) - len(results))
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
        clock = self.clock
        before, self._budget = max(0, self._budget - clock.used), 0 if left is None else clock.used + left
        if left is None or self._over or self._phase.design_size:
            return True
        if left > before or not clock.used:
            self.resumes = True
            return False
        if clock.used + left < clock.end:
            clock.stretch(left)
        return True

    def members(self) -> Population | None:
        """The distinct results that a further phase starts from."""
        populations = self._populations
        if self._history:
            members = self._history.members
        elif populations.started:
            members = populations.top.joined(populations.newest)
        elif populations.gathered:
            members = Population.join(populations.gathered)
        else:
            return None
        return members.take(np.unique(members.points, axis=0, return_index=True)[1])

    def _follow(self, previous: ScreenedSearch) -> None:
        self._seen, self._stagnation = previous._seen, previous._stagnation
        self._noise = previous._noise or self._noise
        if previous.resumes:
            self._guide, self._history = previous._guide, previous._history
            if (members := previous.members()) is not None:
                self._populations.take_over(members.best(self.initial_size), [])
        else:
            populations = previous._populations
            self._stagnation = self._stagnation.successor(populations.top if populations.started else None)

    def _begin_guide(self, objectives: int) -> None:
        history = self._history = self._history or SearchHistory(self.box.dimension)
        guide = self._guide = (
            SeveralObjectives(self.box, history, objectives)
            if objectives > 1
            else OneObjective(self.box, history, self._noise)
        )
        if len(history):
            self._learn(guide, 0)

    def _learn(self, guide: Guide, first_new: int) -> None:
        count = len(guide.history) - first_new
        guide.record(first_new, self._populations.epsilon)
        if self._populations.started:
            stage, share = self._stage(), self._screened_share()
            per_step = _RESULTS_PER_EARLY_STEP if first_new < _EARLY else _RESULTS_PER_STEP
            for _ in range(min(1 + count // per_step, _MOST_STEPS)):
                guide.prepare(stage, self.tell_rng.random() < share, self.tell_rng)
        else:
            guide.prepare(Stage.SEARCHING, False, self.tell_rng)

    def _propose_singly(self, seen: SeenPoints, region: Region | None, rng: Rng) -> tuple[Floats, Ticket]:
        populations, guide = self._populations, self._guide
        if not populations.started:
            return self._claim(seen, self._initial_point(seen, rng), region, rng), self.blank_ticket
        if guide is not None and rng.random() < self._screened_share():
            point, ticket = guide.choose(Request(populations, seen, region, rng), self._stage())
        else:
            (point,), (ticket,) = populations.breed(1, rng)
        return self._claim(seen, point, region, rng), ticket.tolist()

    def _initial_point(self, seen: SeenPoints, rng: Rng) -> Floats:
        populations = self._populations
        if self.initial_size <= _LARGEST_DESIGN // 2 and populations.start_width == 1:
            known = np.vstack(
                [seen.pending(_LARGEST_DESIGN), *(group.points for group in populations.gathered)]
            )
            return initial_point(self.box, known, self.initial_size, self._phase.design_size > 0, rng)
        point: Floats = populations.sample(1, rng)[0]
        return point

    def _claim(self, seen: SeenPoints, point: Floats, region: Region | None, rng: Rng) -> Floats:
        """Reserve the point or, if it is taken or not allowed, one near it."""
        if region is not None:
            anchors = self._populations.top.points[:1] if self._populations.started else None
            point = self.box.snap(region.repair(point, anchors, rng))
        if not seen.reserve(point, if_unseen=True):
            point = unseen_near(self.box, seen, point, region, rng)
            seen.reserve(point)
        return point.copy()

    def _screened_share(self) -> float:
        if self._phase.design_size:
            return self._phase.screened_share * min(1.0, (FULLY_SCREENED / (1 + self.clock.used)) ** 2)
        return self._phase.screened_share

    def _stage(self) -> Stage:
        if not self._phase.design_size:
            return Stage.BROAD if self.clock.progress < self._phase.broad_until else Stage.HOMING
        end = self._planned_end()
        return Stage.HOMING if 0 < end - self.clock.used <= HOMING_SHARE * end else Stage.SEARCHING

    def _planned_end(self) -> int:
        """Of a run that the model leads: where the budget ends, unless enough is left for a broad run."""
        length = self._phase.length
        if self._budget < self.clock.used or not self._budget:
            return 3 * length
        return self._budget if self._budget < 3 * length else length

    def _review(self) -> None:
        populations, used = self._populations, self.clock.used
        self.remaining = populations.remaining
        if used == self._budget:  # wait: the budget may be extended
            return
        if self._phase.design_size:
            self._over = self._has_settled()
            return
        if populations.generation != self._reviewed:
            self._reviewed = populations.generation
            self._over = self._stagnation.has_stagnated(populations.top, self.box, self._phase.patience)
        self._over |= used >= self.clock.end

    def _has_settled(self) -> bool:
        """Whether a run that the model leads should give way. With several objectives it never does."""
        if not isinstance(self._guide, OneObjective):
            return False
        progress, used, length = self._guide.progress, self.clock.used, self._phase.length
        left, end = self._budget - used, self._planned_end()
        if used < end or 0 < left < length:
            return False
        if left >= UNSCREENED:
            return True
        # While nothing was found, this run covers the box better than chance.
        return bool(progress.spread) and (progress.stall >= length // 4 or used >= end + length)
