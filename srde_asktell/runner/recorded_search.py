"""The one mechanism behind `minimize` and `Experiment`: an optimizer kept in step with a checkpoint."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.known_results import KnownResults, read_known
from srde_asktell.core.optimizer import Optimizer
from srde_asktell.core.trial import Trial
from srde_asktell.runner.checkpoint import Checkpoint
from srde_asktell.runner.evaluation import Evaluation
from srde_asktell.runner.events import Event, Finished, Issued, Planned, ticket_table
from srde_asktell.runner.history import History
from srde_asktell.runner.known import addition
from srde_asktell.runner.ledger import Ledger
from srde_asktell.runner.replica import Replica
from srde_asktell.runner.settings import Blueprint, Settings

# A result that took longer than this is worth a wait for the disk.
_COSTLY_SECONDS = 0.1


class RecordedSearch:
    """Every change is an event in the checkpoint, and needs its lock. All else is derived from the events.

    Args:
        known: A table of results from elsewhere, for `set_up` to add.
        shared: Whether others may ask and tell too. Then trials are keyed, and each event is synced.
    """

    blueprint: Blueprint
    _history: History
    _n_in_history: int

    def __init__(self, checkpoint: Checkpoint, settings: Settings, known: Any, shared: bool) -> None:
        self.checkpoint = checkpoint
        self._settings = settings
        self._shared = shared
        self._keyed = shared
        self._ledger: Ledger | None = None
        self._replica: Replica | None = None
        checkpoint.refresh()
        self._agree()
        self._known = self.read_known("known", [] if known is None else known)

    def read_known(self, name: str, table: Any) -> KnownResults:
        return read_known(name, table, self.blueprint.space, self.blueprint.objectives.count)

    def is_set_up(self, budget: int | None) -> bool:
        """Whether `set_up` would record nothing."""
        if self.checkpoint.ledger is None or self.ledger.plan != self._plan(budget):
            return False
        return addition(self._known, self.ledger, self.blueprint) is None

    def set_up(self, budget: int | None) -> None:
        """Begin the checkpoint if it is new, and record the budget and the known results that it lacks."""
        if self.checkpoint.ledger is None:
            self.checkpoint.begin(self.blueprint.identity, self._plan(budget))
        self.set_budget(budget)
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
        ledger = self.checkpoint.ledger
        return ledger.plan.budget if ledger and ledger.plan else None

    @property
    def history(self) -> History:
        ledger = self.ledger
        self._history.extend(ledger.steps(self._n_in_history))
        self._n_in_history = len(ledger.events)
        return self._history

    @property
    def optimizer(self) -> Optimizer:
        self._replica = self._borrow_replica()
        return self._replica.optimizer

    def set_budget(self, budget: int | None) -> None:
        if self.ledger.plan != (plan := self._plan(budget)):
            self.record(plan)

    def add(self, known: KnownResults) -> int:
        """Record the results that are new, and return how many they are."""
        if (added := addition(known, self.ledger, self.blueprint)) is None:
            return 0
        self.record(added)
        return len(added.x)

    def record(self, event: Event) -> None:
        """Record an event that needs nothing from the optimizer, which follows when it is next used."""
        self.checkpoint.record(event, sync=True)

    def ask(self, count: int, fixed: Mapping[str, Any] | None = None) -> Issued:
        self.check_can_ask()
        numbers = self._next_numbers(count)
        replica = self._borrow_replica()
        return self._issue(replica, numbers, replica.ask(numbers, fixed), given=False)

    def issue_given(self, x: Floats) -> Issued:
        numbers = self._next_numbers(len(x))
        replica = self._borrow_replica()
        return self._issue(replica, numbers, replica.adopt(numbers, x, [None] * len(x)), given=True)

    def tell(self, numbers: Sequence[int], x: Floats, evaluation: Evaluation, worker: int | None) -> None:
        replica = self._borrow_replica()
        replica.tell(numbers, evaluation.outputs)
        status = replica.optimizer.status
        figures = status.population_size, status.success_rate, status.scale_factor
        is_costly = evaluation.finished - evaluation.started > _COSTLY_SECONDS
        self._commit(replica, Finished(numbers, x, evaluation, worker, *figures), sync=is_costly)

    def check_can_ask(self) -> None:
        if (plan := self.ledger.plan) and plan.known_constraint and self.blueprint.known_constraint is None:
            raise ValueError(
                f"{self.checkpoint} was run with a known_constraint, which a file cannot hold: pass it again "
                "to get new trials, or pass known_constraint=lambda params: True to allow every point"
            )

    def _agree(self) -> None:
        """Complete the settings from the checkpoint, which must be of the same search."""
        ledger = self.checkpoint.ledger
        stored = None if ledger is None else ledger.identity
        if stored is None and self._settings.space is None:
            raise ValueError(f"{self.checkpoint} is empty: pass a space to begin a search in it")
        # Once agreed, the settings are fixed, even if the file is replaced.
        blueprint = Blueprint(self._settings, stored) if self._ledger is None else self.blueprint
        if stored is not None and (conflict := stored.conflict(blueprint.identity)):
            raise ValueError(
                f"{self.checkpoint} belongs to {conflict}. Use the same settings to resume it, or another "
                "path to start afresh, with known=read_history(old_path) to keep its results"
            )
        self.blueprint, self._ledger = blueprint, ledger
        self._start_over()

    def _start_over(self) -> None:
        self._revision = self._ledger.revision if self._ledger else 0
        self._history = History(self.blueprint.space, self.blueprint.identity.maximize)
        self._replica = None
        self._n_in_history = self._n_in_replica = 0

    def _plan(self, budget: int | None) -> Planned:
        ledger = self.checkpoint.ledger
        had_rule = bool(ledger and ledger.plan and ledger.plan.known_constraint)
        return Planned(budget, had_rule or self.blueprint.known_constraint is not None)

    def _next_numbers(self, count: int) -> range:
        first = self.ledger.next_number
        return range(first, first + count)

    def _borrow_replica(self) -> Replica:
        """Take the replica, up to date. If an error keeps it from being put back, it is built again."""
        ledger = self.ledger
        replica, self._replica = self._replica, None
        if replica is None:
            first_budget = next((event.budget for event in ledger.events if isinstance(event, Planned)), None)
            replica, self._n_in_replica = Replica(self.blueprint.create(first_budget), self._keyed), 0
            self._keyed = True  # repeating every ask is worth its time once only
        if self._n_in_replica < len(ledger.events):
            replica.replay(list(ledger.steps(self._n_in_replica)))
            self._n_in_replica = len(ledger.events)
        return replica

    def _issue(self, replica: Replica, numbers: range, trials: Sequence[Trial], given: bool) -> Issued:
        listed = list(trials)
        x, tickets = np.array([trial.x for trial in listed]), ticket_table([trial.ticket for trial in listed])
        x.setflags(write=False)
        issued = Issued(numbers, x, tickets, given, time.time())
        self._commit(replica, issued, sync=False)
        return issued

    def _commit(self, replica: Replica, event: Event, sync: bool) -> None:
        self.checkpoint.record(event, sync or self._shared)
        self._replica, self._n_in_replica = replica, self._n_in_replica + 1
