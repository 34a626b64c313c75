"""SRDE's search: two populations whose candidates a model screens, with no point proposed twice."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Rng
from srde_asktell.parts.population import Population, Results
from srde_asktell.parts.restarts.design import initial_point, unseen_near
from srde_asktell.parts.restarts.seen_points import SeenPoints
from srde_asktell.parts.restarts.stagnation import Stagnation
from srde_asktell.parts.screening.acquisition import Acquisition, screen
from srde_asktell.parts.screening.model import Model
from srde_asktell.parts.search import Search, Setting, Status, Ticket
from srde_asktell.parts.two_populations.mixed import MixedPopulations
from srde_asktell.parts.two_populations.scheme import RUN, TwoPopulationRules
from srde_asktell.state import Stored
from srde_asktell.surrogate.features import Features

_PENDING_IN_MODEL = 32
_SCREENED_PER_BATCH = 128
_MOST_COPIES = 2


@dataclass
class Phase(Stored):
    """A stretch of a run with a schedule of its own.

    Attributes:
        length: The results that it is planned for.
        start_width: The share of each range that its random points are drawn from.
        screened_share: The share of asks that consult the model.
        broad_until: Until this progress the model follows the whole population; then it homes in on the best.
        patience: How many checks for stagnation may find no change.
    """

    length: int
    rules: TwoPopulationRules
    start_width: float
    screened_share: float
    broad_until: float
    patience: int


class Plan(Stored):
    """The decisions that a screened search leaves to its algorithm."""

    def is_last_phase(self, spent: int, left: int) -> bool:
        """Whether a run that has finished a phase should give way to a new one."""
        raise NotImplementedError

    def acquisition(self, phase: Phase, progress: float) -> Acquisition:
        raise NotImplementedError


class ScreenedSearch(Search):
    """One phase of a run. The next phase keeps what was learnt; the next run keeps only the seen points."""

    ticket_width = MixedPopulations.ticket_width
    needs_generations = False

    def __init__(self, setting: Setting, plan: Plan, phase: Phase) -> None:
        setting.clock.stretch(phase.length)
        self._populations = MixedPopulations(setting, phase.rules, phase.start_width)
        super().__init__(setting, self._populations.initial_size)
        self._plan, self._phase = plan, phase
        self._began, self._budget = setting.spent, setting.budget or 0
        self._reviewed = self._absorbed = 0
        self._over = self.resumes = False
        self._stagnation = Stagnation()
        model, seen, members = None, None, None
        if isinstance(previous := setting.previous, ScreenedSearch):
            seen, self._stagnation, before = previous._seen, previous._stagnation, previous._populations
            if previous.resumes:
                model, members = previous._model, previous.members()
            else:
                self._stagnation = self._stagnation.successor(before.top if before.started else None)
        self._model: Model | None = (model or Model(Features(self.box))) if phase.screened_share else None
        # Bred floats almost never repeat, and at large budgets the check would cost more than the breeding.
        may_repeat = self._model or len(self.box.discrete)
        self._seen: SeenPoints | None = (seen or SeenPoints(self.box)) if may_repeat else None
        if members is not None:
            self._populations.take_over(members.best(self.initial_size), [])
        self.remaining = self._populations.remaining

    def take_over(self, members: Population, pending: Iterable[tuple[Floats, Ticket]]) -> None:
        """All that it needs came from the previous phase."""

    def is_over(self) -> bool:
        return self._over

    def status(self) -> Status:
        return self._populations.status()

    def clamped(self, ticket: list[float]) -> Ticket:
        return self._populations.clamped(ticket)

    def propose(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        seen = self._seen
        if seen is None:
            return self._populations.propose(count, rng)
        singly = min(count, _SCREENED_PER_BATCH) if self._model or not self._populations.started else 0
        points, tickets = np.empty((count, self.box.dimension)), np.empty((count, self.ticket_width))
        for row in range(singly):
            points[row], tickets[row] = self._propose_screened(seen, rng)
        if singly < count:
            wanted, tickets[singly:] = self._populations.propose(count - singly, rng)
            for row, point in enumerate(wanted, singly):
                points[row] = self._claim(seen, point, rng)
        return points, tickets

    def propose_one(self) -> tuple[Floats, Ticket]:
        return self._populations.propose_one() if self._seen is None else super().propose_one()

    def _propose_screened(self, seen: SeenPoints, rng: Rng) -> tuple[Floats, Ticket]:
        populations, model = self._populations, self._model
        if not populations.started:
            return self._claim(seen, initial_point(populations, seen, rng), rng), self.blank_ticket
        screened = model is not None and rng.random() < self._phase.screened_share
        if model and screened and (fit := model.fit()):
            acquisition = self._plan.acquisition(self._phase, self.clock.progress)
            fit = fit.assuming(seen.pending(_PENDING_IN_MODEL))
            point, ticket = screen(populations, fit, seen, acquisition, rng)
        else:
            (point,), (ticket,) = populations.breed(1, rng)
            if screened and populations.top.values[0] < HUGE:  # nearly all else failed: stay near what worked
                (point,) = populations.vary(populations.top.points[:1], 1, rng)
        return self._claim(seen, point, rng), ticket.tolist()

    def reserve(self, point: Floats, ticket: Ticket) -> None:
        if self._seen:
            self._seen.reserve(point)

    def release(self, point: Floats, ticket: Ticket) -> None:
        if self._seen:
            self._seen.release(point)

    def absorb(self, results: Results) -> None:
        populations, model = self._populations, self._model
        if self._seen:
            self._seen.record(results.points)
        if self.run and np.count_nonzero(earlier := results.tickets[:, RUN] < self.run):
            # Most would only draw this run back to the basin that it left.
            results = results[~earlier | self._stagnation.is_breakthrough(results)]
        if model and np.isnan(results.tickets[:, RUN]).any():  # copies from outside would crowd out all else
            results = results[model.history.copies(results.points) < _MOST_COPIES]
        spent, self._absorbed = self.clock.used - self._absorbed, self.clock.used
        populations.absorb(results)
        if model and len(results):
            model.record(results, populations.epsilon, self.clock.progress >= self._phase.broad_until)
            if spent and populations.started:
                model.learn(self._phase.screened_share)
        self._review()

    def absorb_one(self, point: Floats, value: float, ticket: Ticket) -> None:
        if self._seen or ticket[RUN] < self.run:
            super().absorb_one(point, value, ticket)
            return
        self._populations.absorb_one(point, value, ticket)
        self._review()

    def replan(self, left: int | None) -> bool:
        clock = self.clock
        before, self._budget = max(0, self._budget - clock.used), 0 if left is None else clock.used + left
        if left is None or self._over:
            return True
        if left > before or not self._began + clock.used:
            self.resumes = True
            return False
        if clock.used + left < clock.end:
            clock.stretch(left)
        return True

    def members(self) -> Population | None:
        """The results that a further phase starts from."""
        populations = self._populations
        if self._model and len(self._model.history):
            return self._model.history.members
        if populations.started:
            both = populations.top.joined(populations.newest)
            return both.take(np.unique(both.points, axis=0, return_index=True)[1])
        return Population.join(populations.gathered) if populations.gathered else None

    def _review(self) -> None:
        populations = self._populations
        self.remaining = populations.remaining
        if self.clock.used == self._budget:  # wait: the budget may be extended
            return
        if populations.generation != self._reviewed:
            self._reviewed = populations.generation
            if self._stagnation.has_stagnated(populations.top, self.box, self._phase.patience):
                self._over = True
                return
        if self.clock.used >= self.clock.end:
            left = max(0, self._budget - self.clock.used)
            self._over, self.resumes = True, not self._plan.is_last_phase(self._began + self.clock.used, left)

    def _claim(self, seen: SeenPoints, point: Floats, rng: Rng) -> Floats:
        if not seen.reserve(point, if_unseen=True):
            point = unseen_near(self.box, seen, point, rng)
            seen.reserve(point)
        return point.copy()
