"""The scheme of L-NTADE and its descendants: a population of the newest successes, and one of the best."""

from __future__ import annotations

from dataclasses import dataclass, field
from operator import itemgetter

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.control.adaptation import Control, Feedback, success_weights
from srde_asktell.de.control.epsilon import EpsilonLevel
from srde_asktell.de.control.schedule import LinearSize, PbestShare
from srde_asktell.de.evolution import Evolution
from srde_asktell.de.operators.donor_selection import DonorSelection
from srde_asktell.de.operators.repair import Repair, repair
from srde_asktell.de.population import Population, Results, gains
from srde_asktell.de.search import Setting, Status, Ticket
from srde_asktell.de.two_populations.random_draws import CELL, RandomDraws
from srde_asktell.state import Stored

NEWEST, TOP = range(2)
# Where x, pbest, a and b come from in v = x + F (pbest - x) + F (a - b).
STRATEGIES = {
    "r-new-to-ptop/n/t": (NEWEST, TOP, NEWEST, TOP),
    "r-new-to-ptop/t/t": (NEWEST, TOP, TOP, TOP),
    "r-new-to-ptop/t/n": (NEWEST, TOP, TOP, NEWEST),
    "r-new-to-ptop/n/n": (NEWEST, TOP, NEWEST, NEWEST),
    "r-new-to-pnew/n/n": (NEWEST, NEWEST, NEWEST, NEWEST),
    "r-top-to-ptop/t/t": (TOP, TOP, TOP, TOP),
}
_SOURCES = {name: itemgetter(*sources) for name, sources in STRATEGIES.items()}
ROLES_OF_NEWEST = {name: [at for at in range(4) if roles[at] == NEWEST] for name, roles in STRATEGIES.items()}
RUN, PARENT_VALUE, PARENT_VIOLATION, SCALE, RATE = range(5)


@dataclass
class TwoPopulationRules(Stored):
    """What sets one member of the family apart.

    Attributes:
        newest_size: The size of the newest population, which is also the length of a generation.
        top_size: The size of the top population.
        scale: The rule for F.
        rate: The rule for Cr.
        elite: The share of the best members that pbest is chosen from (pb).
        pressure: The rank pressure on the donor a (kp); 0 is uniform.
        repair: How bounds are restored.
        actual_rate: Learn from the share of coordinates that crossed over, not from the Cr drawn.
        strategy: A key of `STRATEGIES`.
        epsilon: The tolerance for violations; None is feasibility first.
        rerank: Rank the newest population after every success, not once a generation.
    """

    newest_size: LinearSize
    top_size: LinearSize
    scale: Control
    rate: Control
    elite: PbestShare
    pressure: float
    repair: Repair
    actual_rate: bool
    strategy: str = "r-new-to-ptop/n/t"
    epsilon: EpsilonLevel | None = None
    rerank: bool = False


@dataclass
class Moves(Stored):
    """The random choices of coming trials. They name slots, so a trial sees whoever is there when asked.

    Attributes:
        slots: Four rows, for x, pbest, a and b.
        steps: F in the coordinates that cross over, and 0 in the others.
        built: The last trials, built together for single asks. One is good until a member of it is replaced.
        replaced: The slots of the newest population that were overwritten since then.
    """

    slots: Ints
    steps: Floats
    tickets: Floats
    served: int = 0
    built: Floats | None = None
    replaced: set[int] = field(default_factory=set)


class TwoPopulationScheme(Evolution):
    """A success at once overwrites the next slot of `newest`, and joins `top` when the generation ends."""

    ticket_width = 5

    def __init__(self, setting: Setting, rules: TwoPopulationRules, initial_size: int = 0) -> None:
        super().__init__(setting, max(initial_size, rules.newest_size.initial, rules.top_size.initial))
        self.rules = rules
        self.epsilon = 0.0
        self.ring = 0
        self.successes = 0
        self.unmerged = 0
        self.draws = RandomDraws(self.box.dimension, rules.pressure)
        self._ones = np.ones(self.box.dimension)

    def status(self) -> Status:
        size = len(self.newest) if self.started else self.initial_size
        scale = self.rules.scale.typical(self.success_rate)
        return Status(self.generation, size, self.remaining, self.success_rate, scale)

    def start(self, members: Population) -> int:
        size = self.rules.newest_size.initial
        self._set_epsilon(members)
        self.newest = members.best(size, self.epsilon)
        self.top = members.best(self.rules.top_size.initial, self.epsilon)
        self.success_records = np.zeros((3, size))  # the gain, F and Cr of each of the generation's successes
        self._rank()
        return size

    def groups(self) -> list[Population]:
        return [self.newest, self.top]

    def breed(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        return self.build(self._make_moves(*self.draws.fresh(count, rng), rng), slice(None), rng)

    def clamped(self, ticket: list[float]) -> Ticket:
        for place in (SCALE, RATE):
            ticket[place] = min(max(ticket[place], 0.0), 1.0)
        return ticket

    def _make_moves(self, picks: Floats, thresholds: Floats, rng: Rng) -> Moves:
        rules, cells = self.rules, picks[CELL]
        tickets = np.zeros((self.ticket_width, len(cells)))
        tickets[RUN].fill(self.run)
        tickets[SCALE] = scales = rules.scale.draw(cells, self.success_rate, rng)
        rates = rules.rate.draw(cells, self.success_rate, rng)
        steps = (thresholds < rates[:, None]).astype(float)
        tickets[RATE] = steps.dot(self._ones) / self.box.dimension if rules.actual_rate else rates
        steps *= scales[:, None]
        return Moves(self.donor_selection.choose(picks[:CELL], rng), steps, tickets.T)

    def build(self, moves: Moves, rows: slice, rng: Rng) -> tuple[Floats, Floats]:
        parents, elite, first, second = self.sources
        slots = moves.slots[0, rows]
        parent = parents.points.take(slots, 0)
        pbest = elite.points.take(moves.slots[1, rows], 0)
        a = first.points.take(moves.slots[2, rows], 0)
        b = second.points.take(moves.slots[3, rows], 0)
        points = mutate(parent, pbest, a, b, moves.steps[rows])
        tickets = moves.tickets[rows]
        tickets[:, PARENT_VALUE] = parents.values[slots]
        tickets[:, PARENT_VIOLATION] = parents.violations[slots]
        return repair(self.rules.repair, points, parent, self.box, rng), tickets

    def select(self, results: Results) -> None:
        tickets = results.tickets
        gained = gains(results, tickets[:, PARENT_VALUE], tickets[:, PARENT_VIOLATION], self.epsilon)
        rows = (gained >= 0.0).nonzero()[0]
        if count := len(rows):
            place = slice(self.successes, self.successes + count)
            self.success_records[0, place] = gained[rows]
            self.success_records[1, place] = tickets[:, SCALE][rows]
            self.success_records[2, place] = tickets[:, RATE][rows]
            self.newest.put(self._ring_slots(self.ring, count), results.take(rows))
            self._count_successes(count)

    def admit(self, results: Results) -> None:
        if self.newest.outranks(results) and self.top.outranks(results):
            return
        self._merge_successes(len(self.top))  # before they move
        self.newest = _best_in_place(self.newest.joined(results), len(self.newest), self.epsilon)
        self.top = self.top.joined(results).best(len(self.top), self.epsilon)
        self._rank()

    def advance(self) -> int:
        rules, progress, count = self.rules, self.clock.progress, self.successes
        self.success_rate = count / len(self.newest.values)
        self.successes = 0
        feedback = Feedback(success_weights(self.success_records[0, :count]), progress)
        rules.scale.learn(self.success_records[1, :count], feedback)
        rules.rate.learn(self.success_records[2, :count], feedback)

        top_size = min(len(self.top.values), rules.top_size.at(progress))
        self._merge_successes(top_size)
        size = rules.newest_size.at(progress)
        if size < len(self.newest.values):
            self.newest = _best_in_place(self.newest, size, self.epsilon)
            self.ring %= size
        if self._set_epsilon(self.newest):
            self.top = self.top.best(top_size, self.epsilon)
        self._rank()
        return len(self.newest.values)

    def _merge_successes(self, top_size: int) -> None:
        """A generation has no more successes than `newest` has slots, so all are still behind the pointer."""
        if self.unmerged:
            successes = self.newest.part(self._ring_slots(self.ring - self.unmerged, self.unmerged))
            self.top = self.top.joined(successes).best(top_size, self.epsilon)
            self.unmerged = 0
        elif top_size < len(self.top.values):
            self.top = self.top.best(top_size, self.epsilon)

    def _ring_slots(self, first: int, count: int) -> slice | Ints:
        size = len(self.newest.values)
        first %= size
        last = first + count
        return slice(first, last) if last <= size else np.arange(first - size, last - size)

    def _count_successes(self, count: int) -> None:
        self.successes += count
        self.unmerged += count
        self.ring = (self.ring + count) % len(self.newest.values)
        if self.rules.rerank:
            self._rank()

    def _set_epsilon(self, members: Population) -> bool:
        """Return whether the level changed."""
        before = self.epsilon
        if self.rules.epsilon is not None:
            self.epsilon = self.rules.epsilon.at(self.clock.progress, members.violations)
        return self.epsilon != before

    def _rank(self) -> None:
        rules, newest = self.rules, self.newest
        self.sources: tuple[Population, ...] = _SOURCES[rules.strategy]((newest, self.top))
        parents, elite, first, second = self.sources
        order = newest.order(self.epsilon)
        elite_size = int(rules.elite.at(self.clock.progress, self.success_rate) * len(elite.values))
        sizes = len(parents.values), max(2, elite_size), len(first.values), len(second.values)
        self.donor_selection = DonorSelection(
            sizes, order if elite is newest else None, order if first is newest else None, rules.pressure
        )


def mutate(parent: Floats, pbest: Floats, a: Floats, b: Floats, steps: Floats) -> Floats:
    """x + F (pbest - x) + F (a - b), in the coordinates where the step is F and not 0."""
    point = pbest - parent
    point += a - b
    point *= steps
    point += parent
    return point


def _best_in_place(members: Population, count: int, epsilon: float) -> Population:
    """Drop the worst members; the others keep their order."""
    return members.take(np.sort(members.order(epsilon)[:count]))
