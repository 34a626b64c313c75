"""Restarts on a stall, each with a local search from the best member, as in MLS-LSHADE."""

from __future__ import annotations

import zlib
from collections import deque
from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.state import GENERATION, LINEAGE, PART, RUN, TICKET_WIDTH
from srde_asktell.de.hybrids.line_search import WORST, Score
from srde_asktell.de.hybrids.local_search import LocalSearch
from srde_asktell.de.population import Results
from srde_asktell.de.search import Search, Setting, Status, Ticket
from srde_asktell.state import Stored

_PROBE = 1
# A probe's ticket holds how many results had come when it was first wanted, and a checksum of its point.
_POSTED, _CHECKSUM = GENERATION, LINEAGE
_FIRST_PATIENCE = 64


@dataclass
class RestartRules(Stored):
    """When to restart, and how far to refine.

    Attributes:
        window: A stall is less than `threshold` gained in so many generations.
        first_step: Of a local search, as a share of the box's widths.
        smallest_step: The same, for its end.
    """

    window: int
    threshold: float
    first_step: float
    smallest_step: float


class Multistart(Search):
    """On a stall, refines the best member and gathers a new population. The refined point does not join it.

    The local search's probe is served first. While it is out, asks go on to the new population, so no worker
    idles. A probe that stays out too long counts as worse; the patience grows if it then turns up.
    """

    ticket_width = TICKET_WIDTH

    def __init__(self, setting: Setting, rules: GenerationalRules, restarts: RestartRules) -> None:
        super().__init__(setting, rules.size.initial)
        self.evolution = Generational(setting, rules)
        self.restarts = restarts
        self.notes: deque[Score] = deque(maxlen=restarts.window + 1)
        self.noted_generation = -1
        self.first_generation = 0
        self.local: LocalSearch | None = None
        self.seen = 0
        self.posted = 0
        self.patience = _FIRST_PATIENCE
        self.checksum = 0.0
        self.probes_out: list[float] = []

    def status(self) -> Status:
        return self.evolution.status()._replace(remaining=self.remaining)

    def propose(self, count: int, rng: Rng) -> tuple[Floats, Floats]:
        probe = self._take_probe()
        if probe is None:
            return self.evolution.propose(count, rng)
        points, tickets = np.array([probe[0]]), np.array([probe[1]])
        if count == 1:
            return points, tickets
        more_points, more_tickets = self.evolution.propose(count - 1, rng)
        return np.concatenate((points, more_points)), np.concatenate((tickets, more_tickets))

    def propose_one(self) -> tuple[Floats, Ticket]:
        return self._take_probe() or self.evolution.propose_one()

    def clamped(self, ticket: list[float]) -> Ticket:
        return ticket if ticket[PART] == _PROBE else self.evolution.clamped(ticket)

    def reserve(self, point: Floats, ticket: Ticket) -> None:
        if ticket[PART] == _PROBE:
            self.probes_out.append(ticket[_CHECKSUM])
        else:
            self.evolution.reserve(point, ticket)

    def release(self, point: Floats, ticket: Ticket) -> None:
        if ticket[PART] != _PROBE:
            self.evolution.release(point, ticket)
        elif ticket[_CHECKSUM] in self.probes_out:
            self.probes_out.remove(ticket[_CHECKSUM])

    def absorb(self, results: Results) -> None:
        probes = deque((results.tickets[:, PART] == _PROBE).nonzero()[0].tolist())
        first = 0
        while first < len(results):
            if probes and probes[0] == first:
                self._absorb_probe(results[probes.popleft() : first + 1])
                first += 1
            else:
                last = min(first + self.evolution.remaining, probes[0] if probes else len(results))
                if self.local is not None:
                    last = min(last, first + self.posted + self.patience - self.seen)
                self._absorb_trials(results[first:last])
                first = last
            if self.local is not None and self.seen - self.posted >= self.patience:
                self.local.record(WORST)
                self._post(self.local)
        self.remaining = 1 if self.local is not None else self.evolution.remaining

    def _absorb_probe(self, result: Results) -> None:
        self.seen += 1
        ticket = result.tickets[0].tolist()
        self.release(result.points[0], ticket)
        if ticket[RUN] != self.run:
            return
        delay = self.seen - min(max(ticket[_POSTED], 0), self.seen)
        self.patience = max(self.patience, 2 * int(delay))
        if self.local is not None and ticket[_CHECKSUM] == self.checksum:
            self.local.record((result.violations.item(0), result.values.item(0)))
            self._post(self.local)

    def _absorb_trials(self, results: Results) -> None:
        self.seen += len(results)
        evolution, tickets = self.evolution, results.tickets
        # Late children of the stalled population would lead the new one back to it.
        stale = (tickets[:, GENERATION] < self.first_generation) & (tickets[:, RUN] == self.run)
        evolution.absorb(results[~stale] if np.count_nonzero(stale) else results)
        if evolution.started and evolution.generation != self.noted_generation:
            self.noted_generation = evolution.generation
            self.notes.append(evolution.best_score())
            if self.local is None and self._stalled():
                self._restart()

    def _stalled(self) -> bool:
        if len(self.notes) <= self.restarts.window:
            return False
        return all(
            abs(then - now) < self.restarts.threshold
            for then, now in zip(self.notes[1], self.notes[-1], strict=True)
        )

    def _restart(self) -> None:
        rules, evolution = self.restarts, self.evolution
        best, score = evolution.state.members.points[0].copy(), evolution.best_score()
        allowance = self.clock.end // self.box.dimension
        self._post(LocalSearch(self.box, best, score, rules.first_step, rules.smallest_step, allowance))
        evolution.repopulate()
        self.first_generation = evolution.generation
        self.notes.clear()

    def _post(self, local: LocalSearch) -> None:
        """Await the local search's next probe, if it has one."""
        self.local = None if local.done else local
        self.posted = self.seen
        self.checksum = float(zlib.crc32(local.line.probe.tobytes()))

    def _take_probe(self) -> tuple[Floats, Ticket] | None:
        if self.local is None or self.checksum in self.probes_out:
            return None
        self.probes_out.append(self.checksum)
        ticket = [0.0] * TICKET_WIDTH
        ticket[RUN], ticket[PART] = float(self.run), float(_PROBE)
        ticket[_POSTED], ticket[_CHECKSUM] = float(self.posted), self.checksum
        return self.local.line.probe.copy(), ticket
