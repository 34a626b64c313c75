"""What an optimizer needs from an algorithm.

A search is a fold over results. Each proposal comes with a *ticket*: the few numbers that learning from its
result takes. So a search can learn from proposals that it never made, and one that absorbs the same results
and tickets in the same order reaches the same state, whatever was asked in between.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.control.schedule import Clock
from srde_asktell.de.population import Population, Results
from srde_asktell.space.box import Box
from srde_asktell.space.region import Region
from srde_asktell.state import Fields, Stored
from srde_asktell.validation import MAX_ROWS

# Its first number is the run that bred the point. A blank ticket, all NaN, marks a point that was not bred.
Ticket = Sequence[float]

# Later than this the population is too small to carry a longer run.
_LATEST_STRETCH = 0.5


class Status(NamedTuple):
    """Figures of the current generation.

    Attributes:
        generation: Generations completed in this run.
        population_size: The number of members (N).
        remaining: Results still needed to end the generation.
        success_rate: The share of the last generation's trials that beat their parents (SR).
        scale_factor: The centre of the distribution that F is drawn from.
    """

    generation: int
    population_size: int
    remaining: int
    success_rate: float
    scale_factor: float


@dataclass
class Setting:
    """What a run is given. Only asks draw from `ask_rng`, and only tells from `tell_rng`.

    Attributes:
        run: How many runs came before.
        budget: The budget left; None without one, or past it.
        spent: The budget spent.
        previous: The search that this one follows, if any.
        objectives: How many objectives each result has.
    """

    box: Box
    clock: Clock
    ask_rng: Rng
    tell_rng: Rng
    run: int
    budget: int | None
    spent: int = 0
    previous: Search | None = None
    objectives: int = 1


class Search(Stored):
    """One run of an algorithm: `propose` gives points, and `absorb` learns from their results.

    Proposed arrays belong to the caller; absorbed ones must be copied if kept.

    Attributes:
        resumes: Whether the search that follows this one is a further phase of the same run.
        takes_outside_points: Whether known results from just outside the box come as they are, not clipped.
        largest_batch: The most points that `propose` can give in reasonable time.
    """

    ticket_width: ClassVar[int]
    needs_generations: ClassVar[bool] = True
    resumes = False
    takes_outside_points = False
    largest_batch = MAX_ROWS

    def __init__(self, setting: Setting, initial_size: int) -> None:
        self.box = setting.box
        self.clock = setting.clock
        self.ask_rng = setting.ask_rng
        self.tell_rng = setting.tell_rng
        self.run = setting.run
        self.initial_size = initial_size
        self.remaining = initial_size

    @property
    def blank_ticket(self) -> Ticket:
        return (math.nan,) * self.ticket_width

    def propose(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        """Reserved points inside the box, and their tickets.

        Unless `rng` is `ask_rng`, it is the only source of randomness, and releasing the points undoes all.
        """
        raise NotImplementedError

    def absorb(self, results: Results) -> None:
        """Learn from results, which ends their reservations."""
        raise NotImplementedError

    def propose_one(self) -> tuple[Floats, Ticket]:
        """`propose` for one point from `ask_rng`. Only the modules named `fast` do it any other way."""
        points, tickets = self.propose(1, self.ask_rng)
        return points[0], tickets[0].tolist()

    def absorb_one(self, point: Floats, value: float, ticket: Ticket) -> None:
        """`absorb` for one finite result that has no constraints; likewise."""
        self.absorb(Results(point[None], np.array([value]), np.zeros(1), np.array([ticket])))

    def propose_within(self, region: Region, rng: Rng) -> tuple[Floats, Ticket]:
        """One reserved point and its ticket, if possible inside the region; the optimizer repairs any other.

        `rng` is never `ask_rng`. The region's rule may raise, so call it before reserving the point.
        """
        points, tickets = self.propose(1, rng)
        return points[0], tickets[0].tolist()

    def unrepeated(self, point: Floats, region: Region, rng: Rng) -> Floats:
        """The allowed point or, if the search avoids repeats and has had that one, another nearby."""
        return point

    def clamped(self, ticket: list[float]) -> Ticket:
        """A ticket from outside, which may be damaged, with its numbers in their ranges."""
        return ticket

    def reserve(self, point: Floats, ticket: Ticket) -> None:
        """Note that a point proposed elsewhere is being evaluated."""

    def release(self, point: Floats, ticket: Ticket) -> None:
        """Note that a reserved point will not be evaluated."""

    def is_over(self) -> bool:
        """Whether another search should take this one's place."""
        return self.clock.used >= self.clock.end

    def take_over(self, members: Population, pending: Iterable[tuple[Floats, Ticket]]) -> None:
        """Begin with results of earlier runs, and with the trials that are still out."""
        for point in members.points:
            self.reserve(point, self.blank_ticket)
        if len(members):
            tickets = np.full((len(members), self.ticket_width), np.nan)
            tickets[:, 0] = self.run - 1  # bred, but not here
            self.absorb(Results(members.points, members.values, members.violations, tickets))
        for point, ticket in pending:
            self.reserve(point, ticket)

    def replan(self, left: int | None) -> bool:
        """Follow a new budget, of which `left` remains; return False if a new search would do better.

        That is so for a restart that has barely begun, and was laid out for quite another length.
        """
        clock, planned = self.clock, self.clock.end - self.clock.used
        if left is None:
            return True
        if self.run and clock.used < self.initial_size and not planned <= 2 * left <= 4 * planned:
            return False
        if clock.progress < _LATEST_STRETCH or left < planned:
            clock.stretch(left)
        return True

    def held(self) -> Fields | None:
        """What it has found, in fields of the stored format; None if the search itself is in that format."""
        return None

    def take_back(self, held: Fields) -> None:
        """Go on from what the same run `held` in another release. Pending trials are reserved already."""
        raise NotImplementedError

    def status(self) -> Status:
        raise NotImplementedError
