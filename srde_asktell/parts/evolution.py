"""The generation loop that every population algorithm shares, turned inside out for ask and tell."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.parts.population import Population, Results
from srde_asktell.parts.search import Search, Setting

INITIAL_SUCCESS_RATE = 0.5


class Evolution(Search):
    """Gathers an initial population, then counts results into generations.

    A generation ends after so many results, whichever trials they come from, so it never waits for one.
    """

    def __init__(self, setting: Setting, initial_size: int) -> None:
        super().__init__(setting, initial_size)
        self.started = False
        self.generation = 0
        self.success_rate = INITIAL_SUCCESS_RATE
        self.gathered: list[Population] = []

    def propose(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        if self.started:
            return self.breed(count, rng)
        return self.sample(count, rng), np.full((count, self.ticket_width), np.nan)

    def absorb(self, results: Results) -> None:
        first, count = 0, len(results.values)
        bred_here = not np.count_nonzero(results.tickets[:, 0] != self.run)
        while first < count:
            last = min(count, first + self.remaining)
            part = results if last - first == count else results[first:last]
            if not self.started:
                self._gather(part)
            elif bred_here:
                self._count_in(part)
            else:
                own = part.tickets[:, 0] == self.run
                if not own.all():
                    self.admit(part[~own])
                if own.any():
                    self._count_in(part[own])
            first = last

    def _gather(self, results: Results) -> None:
        self.gathered.append(results.take(np.arange(len(results))))
        self.remaining -= len(results)
        if self.remaining == 0:
            members, self.gathered = Population.join(self.gathered), []
            self.started = True
            self.remaining = self.start(members)

    def _count_in(self, results: Results) -> None:
        self.select(results)
        self.remaining -= len(results.values)
        if self.remaining == 0:
            self.end_generation()

    def end_generation(self) -> None:
        self.generation += 1
        self.remaining = self.advance()

    def sample(self, count: int, rng: Rng) -> Floats:
        """Points for the initial population."""
        return self.box.uniform(count, rng)

    def start(self, members: Population) -> int:
        """Take the initial population; return the length of the first generation."""
        raise NotImplementedError

    def breed(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        """Reserved trials and their tickets."""
        raise NotImplementedError

    def select(self, results: Results) -> None:
        """Take results of this run's trials, however late, and no more than `remaining`."""
        raise NotImplementedError

    def admit(self, results: Results) -> None:
        """Take results that have no parent here: from outside, an earlier run, or late initial points."""
        raise NotImplementedError

    def advance(self) -> int:
        """Adapt and shrink at the end of a generation; return the length of the next."""
        raise NotImplementedError
