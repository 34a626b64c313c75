"""The two-population scheme, sped up for cheap objectives. Single trials take a fifth of the time or less."""

from __future__ import annotations

import math

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.operators.repair import repair
from srde_asktell.de.population import Results
from srde_asktell.de.search import Ticket
from srde_asktell.de.two_populations import scheme
from srde_asktell.de.two_populations.scheme import PARENT_VALUE, PARENT_VIOLATION, RATE, RUN, SCALE

_COORDINATES_AHEAD = 2**16
_MOVES_AHEAD_OF_RERANKING = 16


class TwoPopulations(scheme.TwoPopulationScheme):
    """Draws the moves of a generation at once, and takes single results without making arrays of them."""

    moves: scheme.Moves | None = None

    def propose(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        if not self.started or rng is not self.ask_rng:
            return super().propose(count, rng)
        moves = self._moves_for(count)
        moves.served += count
        return self.build(moves, slice(moves.served - count, moves.served), rng)

    def propose_one(self) -> tuple[Floats, Ticket]:
        if not self.started:
            return super().propose_one()
        moves = self.moves
        if moves is None or moves.served == len(moves.steps):  # checked here too, which saves a call
            moves = self._moves_for(1)
        row = moves.served
        moves.served = row + 1
        if moves.built is None:
            moves.built, _ = self.build(moves, slice(row, None), self.ask_rng)
            moves.replaced.clear()
        slots, ticket = moves.slots[:, row].tolist(), moves.tickets[row].tolist()
        for role in scheme.ROLES_OF_NEWEST[self.rules.strategy]:
            if slots[role] in moves.replaced:
                return self._build_one(slots, moves.steps[row], ticket)
        return moves.built[row - len(moves.steps)].copy(), ticket

    def _build_one(self, slots: list[int], steps: Floats, ticket: list[float]) -> tuple[Floats, Ticket]:
        slot, pbest, a, b = slots
        parents, elite, first, second = self.sources
        parent = parents.points[slot]
        point = scheme.mutate(parent, elite.points[pbest], first.points[a], second.points[b], steps)
        ticket[PARENT_VALUE] = parents.values.item(slot)
        ticket[PARENT_VIOLATION] = parents.violations.item(slot)
        return repair(self.rules.repair, point, parent, self.box, self.ask_rng), ticket

    def select(self, results: Results) -> None:
        before = self.successes
        super().select(results)
        if self.moves is not None and self.successes > before:
            self.moves.built = None

    def absorb_one(self, point: Floats, value: float, ticket: Ticket) -> None:
        if not (self.started and ticket[RUN] == self.run):
            super().absorb_one(point, value, ticket)
            return
        violation = ticket[PARENT_VIOLATION]
        gain = violation if violation > self.epsilon else ticket[PARENT_VALUE] - value
        if gain >= 0.0:
            newest, slot, success_records, column = (
                self.newest,
                self.ring,
                self.success_records,
                self.successes,
            )
            newest.points[slot], newest.values[slot], newest.violations[slot] = point, value, 0.0
            success_records[0, column], success_records[1, column], success_records[2, column] = (
                gain,
                ticket[SCALE],
                ticket[RATE],
            )
            if self.moves is not None:
                self.moves.replaced.add(slot)
            self._count_successes(1)
        self.remaining -= 1
        if not self.remaining:
            self.end_generation()

    def _rank(self) -> None:
        super()._rank()
        self.moves = None

    def _moves_for(self, count: int) -> scheme.Moves:
        moves = self.moves
        if moves is None or moves.served + count > len(moves.steps):
            limit = (
                _MOVES_AHEAD_OF_RERANKING if self.rules.rerank else _COORDINATES_AHEAD // self.box.dimension
            )
            draws = math.ceil(min(self.remaining, limit) / count)  # whole batches, or the end would be wasted
            picks, thresholds = self.draws.ahead(max(draws, 1) * count, self.ask_rng)
            moves = self.moves = self._make_moves(picks, thresholds, self.ask_rng)
        return moves
