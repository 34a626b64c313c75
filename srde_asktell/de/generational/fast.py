"""The generational scheme, sped up for cheap objectives. Single trials take a fifth of the time or less."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import Bools, Floats, Rng
from srde_asktell.de.generational.scheme import GenerationalScheme
from srde_asktell.de.generational.state import RUN
from srde_asktell.de.population import Population
from srde_asktell.de.search import Ticket
from srde_asktell.state import Stored


@dataclass
class PrebuiltTrials(Stored):
    """A trial for every member, built ahead of the asks."""

    points: Floats
    tickets: Floats
    unserved: Bools


class Generational(GenerationalScheme):
    """Builds a generation's trials at once, and takes single results without making arrays of them."""

    prebuilt: PrebuiltTrials | None = None

    def breed(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        if count >= self.size or rng is not self.ask_rng:
            return super().breed(count, rng)
        rows = self.targets.claim(count)
        prebuilt = self.prebuilt
        if prebuilt is None or not prebuilt.unserved[rows].all():
            prebuilt = self._prebuild()
        prebuilt.unserved[rows] = False
        return prebuilt.points.take(rows, 0), prebuilt.tickets.take(rows, 0)

    def propose_one(self) -> tuple[Floats, Ticket]:
        if not self.started:
            return super().propose_one()
        row = self.targets.claim_one()
        prebuilt = self.prebuilt
        if prebuilt is None or not prebuilt.unserved[row]:
            prebuilt = self._prebuild()
        prebuilt.unserved[row] = False
        return prebuilt.points[row].copy(), prebuilt.tickets[row].tolist()

    def absorb_one(self, point: Floats, value: float, ticket: Ticket) -> None:
        if not (self.started and ticket[RUN] == self.run):
            super().absorb_one(point, value, ticket)
            return
        inbox, row = self.inbox, self.size - self.remaining
        inbox.points[row] = point
        inbox.values[row] = value
        inbox.violations[row] = 0.0
        inbox.tickets[row] = ticket
        self.remaining -= 1
        if not self.remaining:
            self.end_generation()

    def _set_state(self, members: Population, progress: float) -> None:
        super()._set_state(members, progress)
        self.prebuilt = None

    def _prebuild(self) -> PrebuiltTrials:
        self.prebuilt = PrebuiltTrials(
            *self._build(np.arange(self.size), self.ask_rng), np.ones(self.size, dtype=bool)
        )
        return self.prebuilt
