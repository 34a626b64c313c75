"""SRDE's search when each trial has a fidelity."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.population import Population, Results
from srde_asktell.de.search import Search, Setting, Status, Ticket
from srde_asktell.space.region import Region
from srde_asktell.srde.fidelities.allocation import next_rung
from srde_asktell.srde.fidelities.rung import Rung
from srde_asktell.srde.fidelities.settings import NEAR_RUNG
from srde_asktell.srde.fidelities.spending import Spending, with_cost, without_costs
from srde_asktell.srde.search import ScreenedSearch
from srde_asktell.srde.settings import SCREENED_PER_BATCH
from srde_asktell.state import Fields


class FidelitySearch(Search):
    """Hands each ask and each result to the search of its level. A ticket ends in that level's cost.

    Args:
        top: The search at full fidelity.
        rungs: From low to high, ending in `top`; or none, if only that one is used.
    """

    ticket_width = ScreenedSearch.ticket_width + 1
    needs_generations = False

    def __init__(self, setting: Setting, spending: Spending, top: ScreenedSearch, rungs: list[Rung]) -> None:
        super().__init__(setting, top.initial_size)
        self.top, self._rungs, self._spending = top, rungs, spending
        self._budget = setting.budget and setting.spent + setting.budget
        self._pending: dict[float, int] = {}  # how many trials are out at each level
        self.largest_batch, self.remaining = top.largest_batch, top.remaining

    def propose(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        singly = min(count, SCREENED_PER_BATCH) if self._rungs else 0
        proposals = [self._propose_from(self._next_search(), 1, rng)[0] for _ in range(singly)]
        if singly < count:
            proposals += self._propose_from(self._next_search(), count - singly, rng)
        points, tickets = zip(*proposals, strict=True)
        return np.array(points), np.array(tickets)

    def propose_within(self, region: Region, rng: Rng) -> tuple[Floats, Ticket]:
        search = self._next_search()
        return self._issued(search, *search.propose_within(region, rng))

    def unrepeated(self, point: Floats, region: Region, rng: Rng) -> Floats:
        return self.top.unrepeated(point, region, rng)

    def absorb(self, results: Results) -> None:
        levels, results = results.tickets[:, -1].tolist(), results[:]
        results.tickets = without_costs(results.tickets)
        for level in levels:
            self._count(level, -1)
        owners = list(map(self._search_of, levels))
        # A level's results are judged by those of the levels below, so those come first.
        for search in self._searches:
            if rows := [row for row, owner in enumerate(owners) if owner is search]:
                search.absorb(results[np.array(rows)])
                for rung in self._rungs:
                    rung.forget_fits()
        self.remaining = self.top.remaining

    def reserve(self, point: Floats, ticket: Ticket) -> None:
        self._count(ticket[-1], 1)
        if search := self._search_of(ticket[-1]):
            search.reserve(point, ticket)

    def release(self, point: Floats, ticket: Ticket) -> None:
        self._count(ticket[-1], -1)
        if search := self._search_of(ticket[-1]):
            search.release(point, ticket)

    def clamped(self, ticket: list[float]) -> Ticket:
        (own,) = without_costs(np.array([ticket])).tolist()
        return with_cost(self.top.clamped(own), self._spending.fidelity.nearest(ticket[-1]))

    def is_over(self) -> bool:
        return self.top.is_over()

    def take_over(self, members: Population, pending: Iterable[tuple[Floats, Ticket]]) -> None:
        trials = list(pending)
        for _, ticket in trials:
            self._count(ticket[-1], 1)
        self.top.take_over(members, [trial for trial in trials if self._search_of(trial[1][-1])])

    def replan(self, left: int | None) -> bool:
        self._budget = left and self._spending.used + left
        goes_on = [search.replan(left) for search in self._searches]
        self.resumes = self.top.resumes
        return all(goes_on)

    def held(self) -> Fields:
        return self.top.held() | {"cheap_levels": {rung.level: rung.held() for rung in self._rungs[:-1]}}

    def take_back(self, held: Fields) -> None:
        for level, own in held["cheap_levels"].items():
            if search := self._search_of(level):
                search.take_back(own)
        self.top.take_back(held)
        self.remaining = self.top.remaining

    def status(self) -> Status:
        return self.top.status()

    @property
    def _searches(self) -> list[ScreenedSearch]:
        return [*self._rungs[:-1], self.top]

    def _propose_from(self, search: ScreenedSearch, count: int, rng: Rng) -> list[tuple[Floats, Ticket]]:
        points, tickets = search.propose(count, rng)
        return [self._issued(search, *pair) for pair in zip(points, tickets.tolist(), strict=True)]

    def _issued(self, search: ScreenedSearch, point: Floats, ticket: Ticket) -> tuple[Floats, Ticket]:
        self._count(level := search.level if isinstance(search, Rung) else self._spending.fidelity.full, 1)
        return point, with_cost(ticket, level)

    def _next_search(self) -> ScreenedSearch:
        if not self._rungs:
            return self.top
        out, spending = sorted(self._pending.items()), self._spending
        committed = spending.spent + sum(level * count for level, count in out) / spending.fidelity.full
        pending = [self._pending.get(rung.level, 0) for rung in self._rungs]
        return next_rung(self._rungs, pending, committed, self._budget)

    def _search_of(self, level: float) -> ScreenedSearch | None:
        """None for a cheap level that is far from any in use."""
        if not level < self._spending.fidelity.full:
            return self.top
        gaps = {rung: abs(math.log(level / rung.level)) for rung in self._rungs[:-1]}
        return min(
            (rung for rung in gaps if gaps[rung] < math.log(NEAR_RUNG)), key=gaps.__getitem__, default=None
        )

    def _count(self, level: float, change: int) -> None:
        level = self._spending.fidelity.full if math.isnan(level) else level
        if count := self._pending.pop(level, 0) + change:
            self._pending[level] = count
