"""What lies beneath `Optimizer`: runs and restarts, pending trials, the budget's accounts and the answers.

It takes checked input, and judges and warns of nothing, so a record can drive it too.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from srde_asktell.arrays import HUGE, Floats, all_between
from srde_asktell.de.population import Results
from srde_asktell.de.restarts.archive import RestartArchive
from srde_asktell.de.restarts.runs import Runs, initial_members
from srde_asktell.de.search import Search, Ticket
from srde_asktell.optimizer.adoptions import Adoptions
from srde_asktell.optimizer.pending import PendingTrials
from srde_asktell.optimizer.proposals import propose_after, propose_allowed
from srde_asktell.optimizer.reports import Reports
from srde_asktell.optimizer.trial import Batch, Trial
from srde_asktell.results.feasibility import Feasibility
from srde_asktell.results.problem import Problem
from srde_asktell.results.residuals import RESIDUALS, unpacked
from srde_asktell.results.table import ResultTable
from srde_asktell.results.violations import FAILED, bounded, mean_violation
from srde_asktell.space.region import Region
from srde_asktell.srde.fidelities.spending import Spending, with_cost
from srde_asktell.srde.search import ScreenedSearch
from srde_asktell.state import Stored, copied
from srde_asktell.validation import as_results, brief, check_rows, most_rows

if TYPE_CHECKING:
    from srde_asktell.optimizer.base import Optimizer

# Each trial of such a batch takes at least one call of the rule.
_LARGEST_CONSTRAINED_BATCH = 100_000
_ANCHORS = 32


class Engine(Stored):
    """The state of a search. With a fidelity, its tickets end in the cost of their level.

    Attributes:
        algorithm: What builds the search of each run.
        queue: The `x` and the point of each trial that was enqueued.
        shut_out: The ids of the pending trials that break the known constraint, and so cannot be the best.
    """

    unstored = frozenset({"_is_skimming"})
    _is_skimming = False

    def __init__(self, algorithm: Optimizer, problem: Problem, budget: int | None, seed: int) -> None:
        self.algorithm, self.problem, self.budget, self.seed = algorithm, problem, budget, seed
        self.spending: Spending | None = algorithm._spending
        self.n_told = 0
        space = problem.space
        self.pending = PendingTrials(space.naming.with_fidelity(problem.fidelity))
        self.queue: deque[tuple[Floats, Floats]] = deque()
        self.shut_out: set[int] = set()
        self.feasibility, self.reports, self.adoptions = Feasibility(), Reports(problem), Adoptions()
        self.runs = Runs(space.box, seed, problem.objectives)
        self.search = self.runs.begin(algorithm._build_search, 0, budget)
        check_rows("population_size", self.search.initial_size, space.box.dimension)
        self.archive = RestartArchive(self.search.initial_size, space.box.dimension)

    @property
    def used(self) -> int:
        """The evaluations of the budget that are spent or begun."""
        return self.n_told if self.spending is None else self.spending.used

    @property
    def largest_batch(self) -> int:
        largest = self.search.largest_batch
        return min(largest, _LARGEST_CONSTRAINED_BATCH) if self.problem.known_constraint else largest

    def ask(self, key: int | None = None, region: Region | None = None) -> Trial:
        ticket: Ticket
        if region is not None and (region.has_rule or len(region.pinned)):
            (x,), (point,), (numbers,) = self._propose_within(region, 1, key)
            ticket = numbers.tolist()
        else:
            search = self._current() if self.search.is_over() else self.search
            if self.queue:
                return self._register(*self.queue.popleft(), search.blank_ticket)
            if key is None:
                point, ticket = search.propose_one()
            else:
                (point,), (numbers,) = search.propose(1, self.runs.keyed(key))
                ticket = numbers.tolist()
            x = self.problem.space.decode(point)
        if key is None:
            return self.pending.issue(x, point, ticket)
        # Rounding and logarithms lose bits. Keep only what `adopt` can recover from the trial's `x`.
        self.search.release(point, ticket)
        return self._register(*self.problem.space.encode(x), ticket)

    def ask_many(self, count: int | None) -> Batch:
        space = self.problem.space
        if self.problem.known_constraint is not None and count != 0:
            return self.pending.issue_batch(
                *self._propose_within(Region(space, self.problem.rule()), count, None)
            )
        search = self._current()
        count = self._rest_of_generation() if count is None else count
        if self.queue or count == 0:
            queued = [self.queue.popleft() for _ in range(min(count, len(self.queue)))]
            return self.pending.issue_batch(*propose_after(search, space, queued, count))
        points, tickets = search.propose(count, search.ask_rng)
        return self.pending.issue_batch(space.decode(points), points, tickets)

    def checked_ticket(self, ticket: Sequence[float] | None) -> Ticket | None:
        """One from outside may be another algorithm's, or damaged."""
        if ticket is None:
            return None
        numbers = as_results("ticket", ticket)
        if len(numbers) != self.search.ticket_width or not all_between(-2 * FAILED, numbers, 2 * FAILED):
            raise ValueError(
                f"ticket must be None or that of a trial of {self.algorithm.name}, got {brief(ticket)}"
            )
        return self.search.clamped(numbers.tolist())

    def adopt(self, x: Floats, point: Floats, ticket: Ticket | None, cost: float | None) -> Trial:
        """Make a trial from elsewhere pending. A `cost` of None is its ticket's, or else the full one."""
        return self._register(x, point, self._adopted(point, ticket, cost))

    def abandon(self, trial: Trial) -> None:
        self.pending.remove(trial)
        self.shut_out.discard(trial._id)
        self.search.release(trial._point, trial._ticket)
        self.adoptions.discard(trial._point, trial._ticket)

    def tell_value(self, trial: Trial, value: float) -> bool:
        """`tell` without arrays, for a result that is just an ordinary value. False if it is not."""
        score = self.problem.signs[0] * value
        if not -HUGE < score < HUGE or self._needs_table():
            return False
        search = self._current() if self.search.is_over() else self.search
        self.pending.remove(trial)
        self.n_told += 1
        self.feasibility.n_exposed += 1
        search.clock.used += 1
        search.absorb_one(trial._point, score, trial._ticket)
        self.archive.note_one(trial._point, score, trial._ticket)
        self.reports.note_one(trial._x, trial._point, score)
        return True

    def tell_values(self, batch: Batch, values: Floats) -> bool:
        """Likewise for a whole batch, which spares a cheap objective the making of a table."""
        scores = self.problem.signs[0] * values
        if not all_between(-HUGE, scores, HUGE) or self._needs_table():
            return False
        search, (_, x, points, tickets) = self._current(), self.pending.take(batch)
        self._charge(tickets)
        self.feasibility.n_exposed += len(x)
        search.absorb(results := Results(points, scores, np.zeros(len(x)), tickets))
        self.archive.note(results)
        self.reports.note_many(x, points, scores)
        return True

    def tell(self, trials: Sequence[Trial], table: ResultTable) -> None:
        """Take the results of pending trials, which may have been measured at other points or levels."""
        search = self._current()
        ids, x, points, tickets = self.pending.take(trials)
        if self.shut_out:
            table = replace(table, allowed=table.flags("allowed") & [n not in self.shut_out for n in ids])
            self.shut_out.difference_update(ids)
        if table.x is not x and (self.spending or table.x.tobytes() != x.tobytes()):
            is_moved = (table.x != x).any(axis=1)
            if self.spending:
                is_moved |= table.shares != self.spending.fidelity.shares(tickets[:, -1])
            points, tickets = points.copy(), tickets.copy()
            for row in np.flatnonzero(is_moved).tolist():
                search.release(points[row], ticket := tickets[row].tolist())
                points[row] = self._locate(table.take(np.array([row])))[0]
                tickets[row] = ticket if table.costs is None else with_cost(ticket[:-1], table.costs[row])
                search.reserve(points[row], tickets[row].tolist())
        self._charge(tickets)
        self._absorb(table, points, tickets, is_known=False)

    def learn(self, table: ResultTable, is_known: bool, ticket: Ticket | None = None) -> None:
        """Take results whose trials were never pending here. Known ones spend no budget.

        Args:
            ticket: That of the one result, if it has any.
        """
        search, space = self._current(), self.problem.space
        costs: list[float | None] = [None] * len(table) if table.costs is None else table.costs.tolist()
        tickets = np.array([self._adopted(table.x[0], None, cost) for cost in costs])
        if not is_known:
            self._charge(tickets)
        if table.allowed is not None:  # the space may have changed since
            is_near = np.flatnonzero(~space.too_far(table.x).any(axis=1))
            table, tickets = table.take(is_near), tickets[is_near]
        if len(table):
            points = self._locate(table)
            if ticket is not None:
                tickets[0] = self._adopted(points[0], ticket, costs[0])
            for point, own in zip(points, tickets.tolist(), strict=True):
                search.reserve(point, own)
            self._absorb(table, points, tickets, is_known)

    def note_seconds(self, table: ResultTable, seconds: Floats) -> None:
        """Learn what some results cost. That spends none of the time."""
        if (timing := self.algorithm._timing) is not None:
            for point, cost, has_failed in zip(
                self._locate(table), seconds.tolist(), table.failed, strict=True
            ):
                timing.note(point, cost, has_failed)

    def skim(self, is_skimming: bool) -> None:
        """While this is set, SRDE fits no model to the results that it takes in, as later ones will do."""
        if is_skimming != self._is_skimming:
            self._is_skimming = is_skimming
            self.equip()

    def equip(self) -> None:
        """Give the search what outlasts its runs. That is stored once, with the algorithm."""
        if isinstance(search := self.search, ScreenedSearch):
            search.guide, search.timing = self.algorithm._guide, self.algorithm._timing
            search.is_skimming = self._is_skimming

    def replan(self, budget: int | None) -> None:
        if budget != self.budget:
            self.budget = budget
            if not self.search.replan(self._left()):
                self._restart()

    def _needs_table(self) -> bool:
        return bool(
            self.shut_out
            or self.spending
            or any(self.feasibility.labels)
            or self.problem.objectives > 1
            or self.problem.fit
        )

    def _rest_of_generation(self) -> int:
        remaining, most = self.search.remaining, most_rows(len(self.problem.space.low))
        return min(remaining, self._left() or remaining, most, self.largest_batch)

    def _propose_within(self, region: Region, count: int | None, key: int | None) -> tuple[Floats, ...]:
        """The x, reserved points and tickets of a batch. An error in the rule changes nothing."""
        stream = self.runs.ask_rng.bit_generator
        position = stream.state
        before_restart = copied((self.runs, self.search, self.spending)) if self.search.is_over() else None
        try:
            search = self._current()
            count = self._rest_of_generation() if count is None else count
            queued = list(islice(self.queue, count))
            best, pending = self.reports.best_as_population(), self.pending.latest_points(_ANCHORS)
            anchors = np.vstack([best.points, self.archive.points(_ANCHORS), *pending])
            rng = np.random.Generator(stream) if key is None else self.runs.keyed(key)
            x, points, tickets = propose_allowed(search, region, queued, count, anchors, rng)
        except BaseException:
            stream.state = position
            if before_restart is not None:
                self.runs, self.search, self.spending = before_restart
                self.algorithm._spending = self.spending
                self.equip()
            raise
        for _ in queued:
            self.queue.popleft()
        return x, points, tickets

    def _adopted(self, point: Floats, ticket: Ticket | None, cost: float | None) -> Ticket:
        """The ticket to keep for a trial from elsewhere. Only the first copy of a trial keeps its own."""
        if ticket is not None and self.spending:
            cost = self.spending.fidelity.nearest(ticket[-1]) if cost is None else cost
            ticket = with_cost(ticket[:-1], cost)
        if ticket is not None and self.adoptions.add(point, ticket):
            return ticket
        blank = self.search.blank_ticket
        return blank if cost is None else with_cost(blank[:-1], cost)

    def _register(self, x: Floats, point: Floats, ticket: Ticket) -> Trial:
        self._current().reserve(point, ticket)
        return self.pending.issue(x, point, ticket)

    def _locate(self, table: ResultTable) -> Floats:
        """The points of results that may lie off the grid or outside the box."""
        points = self.problem.space.locate(table.x)[1]
        return points if self.search.takes_outside_points else self.search.box.clip(points)

    def _charge(self, tickets: Floats) -> None:
        self.n_told += len(tickets)
        self.search.clock.used += self.spending.pay(tickets[:, -1]) if self.spending else len(tickets)

    def _absorb(self, table: ResultTable, points: Floats, tickets: Floats, is_known: bool) -> None:
        """Learn from results at reserved points."""
        results = _ranked(table, points, tickets, is_known)
        # A search takes a result without constraints for feasible, so a table of such results can hold it in
        # an infeasible region. The published algorithms take them all the same, as they have no such rule.
        sets_aside, n_exposed = self.algorithm._sets_aside_unmeasured, self.feasibility.n_exposed
        if self.feasibility.note(table):
            self.reports.overturn()
            if sets_aside and n_exposed > 2 * (self.n_told - len(table) * (not is_known)):  # mostly known
                self.search = self.runs.begin(self.algorithm._build_search, self.used, self._left())
                self.equip()
                for point, ticket in [*zip(points, tickets.tolist(), strict=True), *self._reservations()]:
                    self.search.reserve(point, ticket)
        if is_known and sets_aside and (aside := table.flags("lacking") & ~table.failed).any():
            for point, ticket in zip(points[aside], tickets[aside].tolist(), strict=True):
                self.search.release(point, ticket)
            if not aside.all():
                self.search.absorb(results[~aside])
        else:
            self.search.absorb(results)
        if table.allowed is None and table.costs is None:
            self.archive.note(results)
        else:
            self.archive.note(results[table.flags("allowed") & (table.shares == 1)])
        self.reports.note(table, points)

    def _reservations(self) -> list[tuple[Floats, Ticket]]:
        return [(trial._point, trial._ticket) for trial in self.pending.listed()]

    def _left(self) -> int | None:
        return None if self.budget is None or self.used >= self.budget else self.budget - self.used

    def _current(self) -> Search:
        """A run is replaced when the next is needed, since the budget may be extended until then."""
        if self.search.is_over():
            self._restart()
        return self.search

    def _restart(self) -> None:
        left = self._left()
        search = self.search = self.runs.begin(self.algorithm._build_search, self.used, left, self.search)
        self.equip()
        members = initial_members(self.archive, self.reports.best_as_population(), search.initial_size, left)
        search.take_over(members, self._reservations())


def _ranked(table: ResultTable, points: Floats, tickets: Floats, is_known: bool) -> Results:
    """Results in which every value and violation is finite, so that no later mean or difference can be NaN.

    In a known result, a gap beside a measured objective is no sign of a bad point, as it is in a trial.
    """
    blocks = bounded(table.constraints), bounded(table.equalities)
    if table.is_ordinary:
        scores, values, violations = table.scores, table.scores[:, 0], table.violations
    else:
        scores, violations = table.values * table.problem.signs, mean_violation(len(table), *blocks)
        gaps = np.isnan(scores)
        failed = gaps & gaps.all(axis=1, keepdims=True) if is_known else gaps
        scores = np.where(failed, FAILED, scores.clip(-HUGE, HUGE))
        values = np.where(gaps.any(axis=1), FAILED, scores[:, 0])
        violations[values == FAILED] = FAILED
    several = scores if scores.shape[1] > 1 else None
    residuals = None
    if table.problem.fit:
        texts = table.column(RESIDUALS)
        residuals = np.fromiter((each and unpacked(each) for each in texts), object, len(texts))
    return Results(points, values, violations, tickets, *blocks, several, table.allowed, residuals)
