"""The one mechanism behind `minimize` and `Experiment`: an optimizer kept in step with a checkpoint."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.core.optimizer import Optimizer
from srde_asktell.core.told.known_results import KnownResults, read_known
from srde_asktell.core.warnings import warn_of_unjudged_result
from srde_asktell.record.events import (
    Added,
    Corrected,
    Evaluation,
    Event,
    Finished,
    Issued,
    Judged,
    Planned,
    ticket_table,
)
from srde_asktell.record.file.checkpoint import Checkpoint
from srde_asktell.record.history import History
from srde_asktell.record.known import ResultIndex
from srde_asktell.record.ledger import Ledger
from srde_asktell.record.replica import Replica
from srde_asktell.record.settings import Blueprint, Settings

# A result that took longer than this is worth a wait for the disk.
_COSTLY_SECONDS = 0.1


class RecordedSearch:
    """Every change is an event in the checkpoint, and needs its lock. All else is derived from the events.

    That holds for the known constraint too. A process that has it records its verdicts, so that those that
    lack it give the same answers.

    Args:
        known: A table of results from elsewhere, for `set_up` to add.
        shared: Whether others may ask and tell too. Then trials are keyed, and each event is synced.
    """

    blueprint: Blueprint
    # It is taken out while it changes. If an error keeps it from being put back, it is built again.
    _replica: Replica | None
    _n_in_history: int
    _n_in_replica: int

    def __init__(self, checkpoint: Checkpoint, settings: Settings, known: Any, shared: bool) -> None:
        self.checkpoint = checkpoint
        self._settings = settings
        self._shared = self._is_keyed = shared
        self._ledger: Ledger | None = None
        checkpoint.refresh()
        self._agree()
        self._known = self.read_known("known", [] if known is None else known)

    def read_known(self, name: str, table: Any) -> KnownResults:
        known = read_known(name, table, self.blueprint.space, self.blueprint.objectives)
        known.legal = self.blueprint.feasibility.legal(known.x)
        return known

    def is_set_up(self, budget: int | None) -> bool:
        """Whether `set_up` would record nothing."""
        if self.checkpoint.ledger is None or self.ledger.plan != self._plan(budget):
            return False
        return not self.verdicts() and not self._new_rows(self._known)

    def set_up(self, budget: int | None) -> None:
        """Begin the checkpoint if it is new, and record the budget and the known results that it lacks."""
        if self.checkpoint.ledger is None:
            self.checkpoint.begin(self.blueprint.identity, self._plan(budget))
        self.verdicts()  # first, so that an error in the rule changes nothing
        self.set_budget(budget)
        self.record_verdicts()
        self.add(self._known)

    @property
    def ledger(self) -> Ledger:
        ledger = self.checkpoint.ledger
        if ledger is None:
            raise ValueError(
                f"{self.checkpoint} is empty: restore it from a copy, or begin again with a space"
            )
        if ledger is not self._ledger:
            self._agree()
        elif ledger.revision != self._revision:
            self._start_over()
        return ledger

    @property
    def budget(self) -> int | None:
        return None if self.checkpoint.ledger is None else self.ledger.plan.budget

    @property
    def history(self) -> History:
        ledger = self.ledger
        if self._n_in_history < len(ledger.events):
            self._history.extend(ledger.steps(self._n_in_history))
            self._n_in_history = len(ledger.events)
        return self._history

    @property
    def replica(self) -> Replica:
        ledger = self.ledger
        if self._replica is None or self._n_in_replica < len(ledger.events):
            self._replica = self._caught_up_replica(ledger)
        return self._replica

    @property
    def optimizer(self) -> Optimizer:
        return self.replica.optimizer

    def next_numbers(self, count: int) -> range:
        """For new trials, which need the known constraint if there is one."""
        ledger = self.ledger
        if self._lacks_rule(ledger):
            raise ValueError(
                f"{self.checkpoint} was run with a known_constraint, which a file cannot hold: pass it again "
                "to get new trials, or pass known_constraint=lambda params: True to allow every point"
            )
        return range(ledger.next_number, ledger.next_number + count)

    def verdicts(self) -> dict[int, bool]:
        """Of the pending trials and added results, those that the known constraint judges otherwise."""
        ledger, feasibility = self.ledger, self.blueprint.feasibility
        if feasibility.rule is None:
            return {}
        for event in ledger.events[self._n_judged :]:
            if isinstance(event, Added):
                self._note_verdicts(event.numbers, feasibility.legal(event.x))
            elif isinstance(event, Issued) and (left := [n for n in event.numbers if n in ledger.pending]):
                self._note_verdicts(left, feasibility.allows(ledger.points(left)))
            self._n_judged += 1
        return {n: legal for n, legal in self._verdicts.items() if n < 0 or n in ledger.pending}

    def record_verdicts(self) -> None:
        if verdicts := self.verdicts():
            self.record(Judged(list(verdicts), np.array(list(verdicts.values()))))
        self._verdicts.clear()

    def set_budget(self, budget: int | None) -> None:
        if self.ledger.plan != (plan := self._plan(budget)):
            self.record(plan)

    def add(self, known: KnownResults) -> int:
        """Record the results that are new, and return how many they are. They come from `read_known`."""
        if not (rows := self._new_rows(known)):
            return 0
        assert known.legal is not None
        numbers = range(self.ledger.next_added, self.ledger.next_added - len(rows), -1)
        lacks_rule = self._lacks_rule(self.ledger)
        self.record(
            Added(numbers, known.x[rows], known.outputs.take(rows), known.legal[rows] & (not lacks_rule))
        )
        if lacks_rule:
            warn_of_unjudged_result(
                f"{self.checkpoint} has a known_constraint, which was not passed. What was added is learnt "
                "from, but cannot be the best until the file is opened with known_constraint="
            )
        return len(rows)

    def ask(self, count: int) -> Issued:
        numbers = self.next_numbers(count)
        replica, self._replica = self.replica, None
        rows, tickets = [], []
        for trial in replica.propose(numbers):
            rows.append(trial.x)
            tickets.append(trial.ticket)
        issued = self._issue(numbers, np.array(rows), tickets)
        if not replica.is_keyed:  # it has these trials already
            self._n_in_replica += 1
        self._replica = replica
        return issued

    def issue(self, x: Floats, tickets: Sequence[Sequence[float] | None] | None = None) -> Issued:
        """Make these points the next trials. Those without tickets are start points."""
        return self._issue(self.next_numbers(len(x)), x, tickets)

    def tell(self, numbers: Sequence[int], x: Floats, evaluation: Evaluation, worker: int | None) -> None:
        replica, self._replica = self.replica, None
        replica.tell(numbers, evaluation.outputs, self.ledger.legal_or_none(numbers))
        status = replica.optimizer.status
        figures = status.population_size, status.success_rate, status.scale_factor
        is_costly = evaluation.finished - evaluation.started > _COSTLY_SECONDS
        self.record(Finished(numbers, x, evaluation, worker, *figures), sync=is_costly)
        self._replica, self._n_in_replica = replica, self._n_in_replica + 1

    def record(self, event: Event, sync: bool = True) -> None:
        """With `sync`, wait until the event is on the disk."""
        ledger = self.ledger
        is_judged = self._n_judged == len(ledger.events)  # and this one has met the rule, if it needs to
        outputs = event.outputs if isinstance(event, (Finished, Added, Corrected)) else None
        # Results cannot disagree on their constraints until one has some.
        earlier = (
            self.history.noted() if outputs and (outputs.has_constraints or ledger.has_constraints) else None
        )
        self.checkpoint.record(event, sync or self._shared)
        self._n_judged += is_judged
        if outputs and earlier:
            earlier.review(outputs, isinstance(event, Added))

    def _issue(self, numbers: range, x: Floats, tickets: Sequence[Sequence[float] | None] | None) -> Issued:
        x.setflags(write=False)
        issued = Issued(numbers, x, ticket_table(tickets or [None] * len(x)), tickets is None, time.time())
        self.record(issued, sync=False)
        return issued

    def _agree(self) -> None:
        """Complete the settings from the checkpoint, which must be of the same search."""
        ledger = self.checkpoint.ledger
        stored = None if ledger is None else ledger.identity
        if stored is None and not self.checkpoint.may_create:
            raise ValueError(f"{self.checkpoint} is empty: pass a space to begin a search in it")
        # Once agreed, the settings are fixed, even if the file is replaced.
        blueprint = Blueprint(self._settings, stored) if self._ledger is None else self.blueprint
        if stored is not None and (conflict := stored.conflict(blueprint.identity)):
            raise ValueError(
                f"{self.checkpoint} belongs to {conflict}. Use the same settings to resume it, or another "
                "path to start afresh, with known=read_history(old_path) to keep its results"
            )
        self.blueprint, self._ledger = blueprint, ledger
        self._index = ResultIndex()
        self._verdicts: dict[int, bool] = {}
        self._n_judged = 0
        self._start_over()

    def _start_over(self) -> None:
        self._revision = self._ledger.revision if self._ledger else 0
        self._history = History(self.blueprint.space, self.blueprint.identity.maximize)
        self._replica = None
        self._n_in_history = self._n_in_replica = 0

    def _plan(self, budget: int | None) -> Planned:
        ledger = self.checkpoint.ledger
        had_rule = ledger is not None and ledger.plan.known_constraint
        return Planned(budget, had_rule or self.blueprint.feasibility.rule is not None)

    def _lacks_rule(self, ledger: Ledger) -> bool:
        return ledger.plan.known_constraint and self.blueprint.feasibility.rule is None

    def _new_rows(self, known: KnownResults) -> list[int]:
        ledger = self.ledger
        return self._index.new_rows(known, ledger) if len(known.x) else []

    def _note_verdicts(self, numbers: Sequence[int], legal: Bools) -> None:
        for row in np.flatnonzero(legal != self.ledger.legal(numbers)).tolist():
            self._verdicts[numbers[row]] = legal.item(row)

    def _caught_up_replica(self, ledger: Ledger) -> Replica:
        replica, self._replica = self._replica, None
        if replica is None:
            first_budget = next((event.budget for event in ledger.events if isinstance(event, Planned)), None)
            replica, self._n_in_replica = Replica(self.blueprint.create(first_budget), self._is_keyed), 0
            self._is_keyed = True  # repeating every ask is worth its time once only
        if self._n_in_replica < len(ledger.events):
            replica.follow(list(ledger.steps(self._n_in_replica)))
            self._n_in_replica = len(ledger.events)
        return replica
