"""SRDE's search when each trial has a fidelity."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.parts.fidelities.spending import Spending, with_cost, without_costs
from srde_asktell.parts.population import Population, Results
from srde_asktell.parts.screening.search import ScreenedSearch
from srde_asktell.parts.search import Search, Setting, Status, Ticket
from srde_asktell.space.fidelity import has_room
from srde_asktell.space.region import Region


class FidelitySearch(Search):
    """Gives the trials of a search their levels. A ticket ends in the cost of its trial's level."""

    ticket_width = ScreenedSearch.ticket_width + 1
    needs_generations = False
    largest_batch = 10_000

    def __init__(self, setting: Setting, inner: ScreenedSearch, spending: Spending) -> None:
        super().__init__(setting, inner.initial_size)
        self.inner, self._spending = inner, spending
        self._budget = setting.budget and spending.used + setting.budget
        self._pending: list[tuple[Floats, float]] = []
        self._cheap: list[tuple[float, list[float]]] = []

    def propose(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        points, tickets = zip(*(self._propose(None, rng) for _ in range(count)), strict=True)
        return np.array(points), np.array(tickets)

    def propose_within(self, region: Region, rng: Rng) -> tuple[Floats, Ticket]:
        return self._propose(region, rng)

    def _propose(self, region: Region | None, rng: Rng) -> tuple[Floats, Ticket]:
        fidelity, inner = self._spending.fidelity, self.inner
        committed = self._spending.spent + fidelity.shares(np.array([c for _, c in self._pending])).sum()
        is_full = rng.random() < 0.25 or not has_room(
            self._budget, committed + fidelity.least / fidelity.full
        )
        cost = fidelity.full if is_full else fidelity.least
        free = [p for _, p in sorted(self._cheap) if all(p != q.tolist() for q, _ in self._pending)]
        if is_full and free and region is None:
            point, ticket = np.array(free[0]), with_cost(inner.blank_ticket, cost)
            self.reserve(point, ticket)
            return point, ticket
        if region is None:
            (point,), (bred,) = inner.propose(1, rng)
        else:
            point, bred = inner.propose_within(region, rng)
        self._pending.append((point.copy(), cost))
        return point, with_cost(list(bred), cost)

    def absorb(self, results: Results) -> None:
        full = self._spending.fidelity.shares(results.tickets[:, -1]) == 1
        for row, point in enumerate(results.points):
            self._forget(point)
            self._cheap = [each for each in self._cheap if each[1] != point.tolist()]
            if not full[row]:
                self._cheap.append((results.values.item(row), point.tolist()))
        results = results[:]
        results.tickets = without_costs(results.tickets)
        self.inner.absorb(results)
        self.remaining = self.inner.remaining

    def _forget(self, point: Floats) -> None:
        places = [at for at, (other, _) in enumerate(self._pending) if np.array_equal(other, point)]
        if places:
            del self._pending[places[-1]]

    def reserve(self, point: Floats, ticket: Ticket) -> None:
        self._pending.append((point.copy(), ticket[-1]))
        self.inner.reserve(point, ticket)

    def release(self, point: Floats, ticket: Ticket) -> None:
        self._forget(point)
        self.inner.release(point, ticket)

    def is_over(self) -> bool:
        return False

    def take_over(self, members: Population, pending: Iterable[tuple[Floats, Ticket]]) -> None:
        pass

    def replan(self, left: int | None) -> bool:
        self._budget = left and self._spending.used + left
        return self.inner.replan(left)

    def status(self) -> Status:
        return self.inner.status()
