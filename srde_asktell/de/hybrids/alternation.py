"""Two populations that take turns, as in APGSK-IMODE."""

from __future__ import annotations

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.evolution import Evolution
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.state import PART, TICKET_WIDTH
from srde_asktell.de.population import Population, Results
from srde_asktell.de.search import Setting, Status, Ticket


class Alternation(Evolution):
    """Both run for some rounds, then the better runs alone, then it hands its best point to the other.

    A turn lasts as many results as its population still needs. Each result goes to the population that
    bred it, whose turn it is or not.

    Args:
        together: Rounds in which each has a generation.
        alone: Rounds in which only the leader has one. If neither leads, each has one half the time.
    """

    ticket_width = TICKET_WIDTH

    def __init__(
        self, setting: Setting, first: GenerationalRules, second: GenerationalRules, together: int, alone: int
    ) -> None:
        super().__init__(setting, first.size.initial + second.size.initial)
        self.parts = Generational(setting, first, part=0), Generational(setting, second, part=1)
        self.together = together
        self.alone = alone
        self.leader: int | None = None
        self.active = 0
        self.turns = [0, 1] * together

    def status(self) -> Status:
        size = sum(part.size for part in self.parts)
        first = self.parts[0].status()
        return first._replace(generation=self.generation, population_size=size, remaining=self.remaining)

    def start(self, members: Population) -> int:
        self.parts[0].gather(members.part(slice(self.parts[0].size)))
        self.parts[1].gather(members.part(slice(self.parts[0].size, None)))
        return self.advance()

    def groups(self) -> list[Population]:
        return [part.state.members for part in self.parts]

    def breed(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        return self.parts[self.active].breed(count, rng)

    def clamped(self, ticket: list[float]) -> Ticket:
        ticket[PART] = float(ticket[PART] == 1)
        return self._breeder_of(ticket).clamped(ticket)

    def reserve(self, point: Floats, ticket: Ticket) -> None:
        self._breeder_of(ticket).reserve(point, ticket)

    def release(self, point: Floats, ticket: Ticket) -> None:
        self._breeder_of(ticket).release(point, ticket)

    def select(self, results: Results) -> None:
        # In the order told, since both populations draw from one stream when a generation ends.
        parts = results.tickets[:, PART]
        changes = ((parts[1:] != parts[:-1]).nonzero()[0] + 1).tolist()
        for first, last in zip([0, *changes], [*changes, len(parts)], strict=True):
            self.parts[int(parts[first])].absorb(results[first:last])

    def admit(self, results: Results) -> None:
        self.parts[self.active].admit(results)

    def advance(self) -> int:
        while not self.turns:
            if self.leader is None:
                self._choose_leader()
            else:
                self.parts[1 - self.leader].admit(self.parts[self.leader].state.members.best(1))
                self.leader, self.turns = None, [0, 1] * self.together
        self.active = self.turns.pop(0)
        return self.parts[self.active].remaining

    def _choose_leader(self) -> None:
        first, second = (part.best_score() for part in self.parts)
        self.leader = 0 if first < second else 1
        if first == second:
            self.turns = [part for part in [0, 1] * self.alone if self.tell_rng.random() < 0.5]
        else:
            self.turns = [self.leader] * self.alone

    def _breeder_of(self, ticket: Ticket) -> Generational:
        return self.parts[1 if ticket[PART] == 1 else 0]
