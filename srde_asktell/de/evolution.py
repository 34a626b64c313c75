"""The generation loop that every population algorithm shares, turned inside out for ask and tell."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.population import Population, Results
from srde_asktell.de.repeats import RepeatFilter, without_repeats
from srde_asktell.de.search import Search, Setting

INITIAL_SUCCESS_RATE = 0.5


class Evolution(Search):
    """Gathers an initial population, then counts results into generations.

    A generation ends after so many results, whichever trials they come from, so it never waits for one.
    Results that were not bred are left out if they repeat a member.
    """

    unstored = frozenset({"_gathered_copies"})
    _gathered_copies: RepeatFilter | None = None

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
                self._gather_distinct(part)
            elif bred_here:
                self._count_in(part)
            else:
                own = part.tickets[:, 0] == self.run
                if not own.all() and len(newcomers := without_repeats(part[~own], self.groups(), self.box)):
                    self.admit(newcomers)
                if own.any():
                    self._count_in(part[own])
            first = last

    def _gather_distinct(self, results: Results) -> None:
        if self._gathered_copies is None:
            members = [Population.join(self.gathered)] if self.gathered else []
            self._gathered_copies = RepeatFilter(self.box, self.initial_size, members)
        rows = self._gathered_copies.admit(results).nonzero()[0]
        if len(rows):
            self.gather(results.take(rows))

    def gather(self, members: Population) -> None:
        """Keep members for the initial population, no more than `remaining`."""
        self.gathered.append(members)
        self.remaining -= len(members)
        if self.remaining == 0:
            members, self.gathered = Population.join(self.gathered), []
            self.started, self._gathered_copies = True, None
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

    def groups(self) -> list[Population]:
        """The populations that `admit` adds to."""
        return []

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
