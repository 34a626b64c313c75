"""Archives of beaten parents, which mutation draws on beside the population."""

from __future__ import annotations

from bisect import bisect, insort

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.population import Population
from srde_asktell.state import Stored


class Archive(Stored):
    """Holds max(`minimum`, floor(`rate` N + `offset`)) points; the default offset rounds halves upward."""

    def __init__(self, rate: float, offset: float = 0.5, minimum: int = 0) -> None:
        self.rate = rate
        self.offset = offset
        self.minimum = minimum
        self.capacity = 0
        self.points = np.zeros((0, 0))

    def after(self, points: Floats) -> Floats:
        """The given points followed by those held."""
        return np.concatenate((points, self.points)) if len(self.points) else points

    def add(self, members: Population, rows: Ints, rng: Rng) -> None:
        """Take some members that are about to be replaced."""
        if self.capacity and len(rows):
            self._insert(members, rows, rng)

    def fit(self, population_size: int, rng: Rng) -> None:
        """Follow the size of the population."""
        self.capacity = max(self.minimum, int(self.rate * population_size + self.offset))
        if len(self.points) > self.capacity:
            self._keep(np.sort(rng.permutation(len(self.points))[: self.capacity]))

    def _insert(self, members: Population, rows: Ints, rng: Rng) -> None:
        raise NotImplementedError

    def _keep(self, entries: Ints) -> None:
        self.points = self.points.take(entries, 0)


class RandomArchive(Archive):
    """Once it is full, a newcomer overwrites a uniformly chosen entry."""

    def _insert(self, members: Population, rows: Ints, rng: Rng) -> None:
        newcomers = members.points.take(rows, 0)
        room = self.capacity - len(self.points)
        if room:
            self.points, newcomers = self.after(newcomers[:room].copy()), newcomers[room:]
        self.points[(rng.random(len(newcomers)) * self.capacity).astype(np.intp)] = newcomers


class SetArchive(Archive):
    """Takes all newcomers, then loses exact duplicates, then random entries."""

    def _insert(self, members: Population, rows: Ints, rng: Rng) -> None:
        self.points = self.after(members.points.take(rows, 0))
        keys = self.points.view(f"V{self.points[0].nbytes}").ravel().tolist()
        if len(set(keys)) < len(keys):
            self._keep(np.array(list({key: entry for entry, key in enumerate(keys)}.values())))


class RankedArchive(Archive):
    """Sorted, best first. Once it is full, a newcomer overwrites a uniformly chosen entry."""

    def _insert(self, members: Population, rows: Ints, rng: Rng) -> None:
        held = len(self.points)
        everyone = members.take(rng.permutation(rows))
        if held:
            everyone = self._entries().joined(everyone)
        order = everyone.order()
        if len(order) > self.capacity:
            # Each newcomer must see what those before it left, so this works through a list of ranks.
            ranks = order.argsort().tolist()
            kept, waiting = sorted(ranks[: self.capacity]), ranks[self.capacity :]
            for rank, (luck, pick) in zip(waiting, rng.random((len(waiting), 2)).tolist(), strict=True):
                del kept[-1 - int(pick * self._candidates(self.capacity - bisect(kept, rank), luck))]
                insort(kept, rank)
            order = order[kept]
        self._hold(everyone.take(order))

    def _candidates(self, worse: int, luck: float) -> int:
        """Among how many of the last entries a newcomer finds its place, if so many are worse than it."""
        return self.capacity

    def _keep(self, entries: Ints) -> None:
        self._hold(self._entries().take(entries))

    def _entries(self) -> Population:
        return Population(self.points, self.values, self.violations)

    def _hold(self, entries: Population) -> None:
        self.points = entries.points
        self.values: Floats = entries.values
        self.violations: Floats = entries.violations


class SelectiveArchive(RankedArchive):
    """A newcomer tries up to |A| random entries for a worse one to overwrite, and failing that takes any."""

    def _candidates(self, worse: int, luck: float) -> int:
        all_tries_fail = (1 - worse / self.capacity) ** self.capacity
        return self.capacity if luck < all_tries_fail else worse
