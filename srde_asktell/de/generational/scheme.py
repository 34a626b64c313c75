"""Differential evolution by whole generations: each member gets a trial, which may take its place."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Ints, Rng
from srde_asktell.de.control.schedule import LinearSize
from srde_asktell.de.evolution import INITIAL_SUCCESS_RATE, Evolution
from srde_asktell.de.generational.archive import Archive
from srde_asktell.de.generational.breeding import Breeder
from srde_asktell.de.generational.state import (
    GENERATION,
    LINEAGE,
    MAX_OPERATORS,
    OPERATOR,
    RATE,
    RUN,
    SCALE,
    TICKET_WIDTH,
    Generation,
    Selection,
)
from srde_asktell.de.generational.targets import TargetAssignment
from srde_asktell.de.population import Population, Results, gains
from srde_asktell.de.search import Setting, Status, Ticket
from srde_asktell.state import Stored

# What a trial that equals its parent does. Each of the last three includes the one before.
Ties = Literal["lose", "replace", "archive", "succeed"]


@dataclass
class GenerationalRules(Stored):
    """What sets one generational algorithm apart.

    Attributes:
        size: The population's size (N), which is also the length of a generation.
        breeder: How trials are built.
        archive: Where beaten parents go.
        ties: Whether a tie replaces the parent, also archives it, or also records its F and Cr. It never
            counts toward the success rate.
    """

    size: LinearSize
    breeder: Breeder
    archive: Archive
    ties: Ties


class GenerationalScheme(Evolution):
    """Builds trials from the population as it stood when the generation began, and selects at its end.

    Further asks go round the members again. A late result competes with whoever holds its parent's place
    by then, or with the worst member if that place is gone.
    """

    ticket_width = TICKET_WIDTH

    def __init__(self, setting: Setting, rules: GenerationalRules, part: int = 0) -> None:
        super().__init__(setting, rules.size.initial)
        self.rules = rules
        self.part = part
        self.size = rules.size.initial
        self.targets = TargetAssignment()

    def status(self) -> Status:
        scale = self.rules.breeder.typical_scale(self.success_rate)
        return Status(self.generation, self.size, self.remaining, self.success_rate, scale)

    def best_score(self) -> tuple[float, float]:
        """The violation and value of the best member."""
        return self.state.members.violations.item(0), self.state.members.values.item(0)

    def start(self, members: Population) -> int:
        size = len(members)
        points, tickets = np.zeros((size, self.box.dimension)), np.zeros((size, TICKET_WIDTH))
        self.inbox = Results(points, np.zeros(size), np.zeros(size), tickets)
        return self._open(members, size)

    def repopulate(self) -> None:
        """Gather as many fresh members. Progress, archive and all that was learnt carry on."""
        self.started = False
        self.generation += 1
        self.remaining = self.size
        self.success_rate = INITIAL_SUCCESS_RATE

    def groups(self) -> list[Population]:
        return [self.state.members]

    def breed(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        return self._build(self.targets.claim(count), rng)

    def clamped(self, ticket: list[float]) -> Ticket:
        limits = {
            GENERATION: HUGE,
            LINEAGE: self.initial_size,
            SCALE: 1,
            RATE: 1,
            OPERATOR: MAX_OPERATORS - 1,
        }
        for column, limit in limits.items():
            ticket[column] = min(max(ticket[column], 0.0), float(limit))
        return ticket

    def reserve(self, point: Floats, ticket: Ticket) -> None:
        if ticket[RUN] == self.run:
            self.targets.reserve(ticket[GENERATION], ticket[LINEAGE])

    def release(self, point: Floats, ticket: Ticket) -> None:
        if ticket[RUN] == self.run:
            self.targets.release(ticket[GENERATION], ticket[LINEAGE])

    def select(self, results: Results) -> None:
        first = self.size - self.remaining
        place = slice(first, first + len(results))
        self.inbox.put(place, results)
        self.inbox.tickets[place] = results.tickets

    def admit(self, results: Population) -> None:
        """Newcomers that beat the worst members take over their lineages."""
        everyone = self.state.members.joined(results)
        order = everyone.order()[: self.size]
        newcomers = (order >= self.size).nonzero()[0]
        if len(newcomers):
            members = everyone.take(order)
            order[newcomers] = np.arange(self.size - len(newcomers), self.size)
            self.targets.reorder(order)
            self._set_state(members, self.state.progress)

    def advance(self) -> int:
        rules, members, progress = self.rules, self.state.members, self.clock.progress
        trials = self.inbox[: self.size]
        rows = self.targets.rows_of(trials.tickets[:, LINEAGE])
        gain = gains(trials, members.values[rows], members.violations[rows])
        better = (gain > 0).nonzero()[0]
        accepted = better if rules.ties == "lose" else (gain >= 0).nonzero()[0]
        winners = _best_for_each_row(trials, accepted, rows)
        successes = accepted if rules.ties == "succeed" else better
        self.success_rate = len(better) / self.size
        rules.breeder.learn(
            Selection(self.state, trials.points, trials.tickets, rows, gain, successes, winners, progress)
        )
        if len(winners):
            beaten = rows[winners]
            archived = beaten[gain[winners] > 0] if rules.ties == "replace" else beaten
            rules.archive.add(members, archived, self.tell_rng)
            members.put(beaten, trials.take(winners))
        return self._open(members, min(self.size, rules.size.at(progress)))

    def _open(self, members: Population, size: int) -> int:
        order = members.order()[:size]
        self.size = size
        self.targets.open(self.generation, order)
        self.rules.archive.fit(size, self.tell_rng)
        self._set_state(members.take(order), self.clock.progress)
        self.rules.breeder.prepare(self.state, self.tell_rng)
        return size

    def _set_state(self, members: Population, progress: float) -> None:
        points = self.rules.archive.after(members.points)
        self.state: Generation = Generation(
            self.box, members, self.size, self.targets.lineages, points, progress, self.success_rate
        )

    def _build(self, rows: Ints, rng: Rng) -> tuple[Floats, Floats]:
        tickets = np.empty((len(rows), TICKET_WIDTH))
        tickets[:, :LINEAGE] = self.run, self.part, self.generation
        tickets[:, LINEAGE] = self.state.lineages[rows]
        breed = self.rules.breeder.breed_again if self.targets.crowded else self.rules.breeder.breed
        points, tickets[:, SCALE], tickets[:, RATE], tickets[:, OPERATOR] = breed(self.state, rows, rng)
        return points, tickets


def _best_for_each_row(trials: Population, accepted: Ints, rows: Ints) -> Ints:
    """The accepted trials, but only the best of those that compete with the same member."""
    if len(accepted) < 2 or len(set(rows[accepted].tolist())) == len(accepted):
        return accepted
    ranked = accepted[trials.take(accepted).order()]
    return ranked[np.unique(rows[ranked], return_index=True)[1]]
