"""The restart mechanism: the sequence of an optimizer's runs, and the random streams that they share."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from srde_asktell.arrays import Rng
from srde_asktell.de.control.schedule import Clock
from srde_asktell.de.population import Population
from srde_asktell.de.restarts.archive import RestartArchive
from srde_asktell.de.search import Search, Setting
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

# The papers' budget per dimension stands in for a missing one.
_DEFAULT_RESULTS_PER_DIMENSION = 10_000
_ASKS, _TELLS, _KEYED = range(3)

GENERATIONS_TO_ADAPT = 20
# A run this many times as long as all before it gains little from them, and more from a clean start.
_FRESH_START_RATIO = 20

Builder = Callable[[Setting], Search]


class Runs(Stored):
    """Begins each run. It is planned for the budget that is left or, past it, for twice the last run."""

    def __init__(self, box: Box, seed: int, objectives: int = 1) -> None:
        self.box = box
        self.seed = seed
        self.objectives = objectives
        self.number = 0
        self.ask_rng = self._stream(_ASKS)
        self.tell_rng = self._stream(_TELLS)

    def begin(self, build: Builder, spent: int, left: int | None, previous: Search | None = None) -> Search:
        length = _DEFAULT_RESULTS_PER_DIMENSION * self.box.dimension
        if previous is not None:
            self.number += not previous.resumes
            length = max(2 * previous.clock.used, 1_000 * self.box.dimension)
        clock = Clock(left or length)
        streams = self.ask_rng, self.tell_rng
        search = build(
            Setting(self.box, clock, *streams, self.number, left, spent, previous, self.objectives)
        )
        if (
            left is None
            and search.needs_generations
            and clock.end < GENERATIONS_TO_ADAPT * search.initial_size
        ):
            clock.stretch(GENERATIONS_TO_ADAPT * search.initial_size)  # or it would be random search
        return search

    def keyed(self, key: int) -> Rng:
        return self._stream(_KEYED, key)

    def _stream(self, *purpose: int) -> Rng:
        return np.random.Generator(np.random.PCG64(np.random.SeedSequence(self.seed, spawn_key=purpose)))


def initial_members(archive: RestartArchive, best: Population, size: int, left: int | None) -> Population:
    """What a new run of `size` members begins with: the best result and, unless it is long, the archive."""
    members = archive.kept()
    if not len(best):
        return members
    if archive.seen <= size or (left is not None and left < _FRESH_START_RATIO * archive.seen):
        return best.joined(members.part((members.points != best.points).any(axis=1)))
    return best
