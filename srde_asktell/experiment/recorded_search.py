"""The one mechanism behind `minimize` and `Experiment`: an optimizer kept in step with a checkpoint."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.experiment.checkpoint import Checkpoint
from srde_asktell.experiment.events import (
    Added,
    Corrected,
    Evaluation,
    Event,
    Finished,
    Issued,
    Judged,
    Moved,
    Noted,
    Planned,
    costs_at,
    ticket_table,
)
from srde_asktell.experiment.history import History
from srde_asktell.experiment.known import ResultIndex
from srde_asktell.experiment.ledger import Ledger
from srde_asktell.experiment.replica import Replica
from srde_asktell.experiment.settings import Blueprint, Settings
from srde_asktell.optimizer.base import Optimizer
from srde_asktell.results.feasibility import Feasibility
from srde_asktell.results.known_results import KnownResults, read_known
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.result_columns import NOTES
from srde_asktell.results.warnings import warn_of_unjudged_result
from srde_asktell.space.fidelity import has_room, rounded
from srde_asktell.space.naming import Naming
from srde_asktell.space.redefinition import naming_with

# A result that took longer than this is worth a wait for the disk.
_COSTLY_SECONDS = 0.1


class RecordedSearch:
    """Every change is an event in the checkpoint, and needs its lock. All else is derived from the events.

    That holds for the known constraint too. A process that has it records its verdicts, so that those that
    lack it give the same answers.

    Args:
        known: A table of results from elsewhere, for `set_up` to add.
        shared: Whether others may ask and tell too. Then trials are keyed, and each event is synced.
        was_open: Whether the settings were agreed with it before, so that their space may be outdated.
    """

    blueprint: Blueprint  # it follows a change of the space when `ledger` is next read
    # It is taken out while it changes. If an error keeps it from being put back, it is built again.
    _replica: Replica | None
    _n_in_history: int
    _n_in_replica: int

    def __init__(
        self, checkpoint: Checkpoint, settings: Settings, known: Any, shared: bool, was_open: bool = False
    ) -> None:
        self.checkpoint = checkpoint
        self._settings, self._was_open = settings, was_open
        self._shared = self._is_keyed = shared
        self._ledger: Ledger | None = None
        checkpoint.refresh()
        self._agree()
        self._known = self.read_known("known", [] if known is None else known)

    def read_known(self, name: str, table: Any) -> KnownResults:
        blueprint = self.blueprint
        relabel = blueprint.measures.tabled if blueprint.measures.is_named else None
        known = read_known(
            name, table, blueprint.space, blueprint.objectives, relabel=relabel, fidelity=blueprint.fidelity
        )
        known.legal = blueprint.feasibility.legal(known.x)
        return known

    def is_set_up(self, budget: int | None, patience: int | None) -> bool:
        """Whether `set_up` would record nothing."""
        if self.checkpoint.ledger is None or self.ledger.plan != self._plan(budget, patience):
            return False
        return not self.verdicts() and not self.new_rows(self._known)

    def set_up(self, budget: int | None, patience: int | None) -> None:
        """Begin the checkpoint if it is new, and record the plan and the known results that it lacks."""
        if self.checkpoint.ledger is None:
            self.checkpoint.begin(self.blueprint.identity, self._plan(budget, patience))
        self.verdicts()  # first, so that an error in the rule changes nothing
        self.set_plan(budget, patience)
        self.record_verdicts()
        self.add(self._known)

    @property
    def ledger(self) -> Ledger:
        ledger = self.checkpoint.ledger
        if ledger is None:
            raise ValueError(
                f"{self.checkpoint} is empty: restore it from a copy, or begin again with a space"
            )
        if ledger is not self._ledger or ledger.n_rewrites != self._n_rewrites:
            self._agree()
        elif ledger.revision != self._revision:
            self._start_over()
        return ledger

    @property
    def budget(self) -> int | None:
        return None if self.checkpoint.ledger is None else self.ledger.plan.budget

    @property
    def patience(self) -> int | None:
        return None if self.checkpoint.ledger is None else self.ledger.plan.patience

    @property
    def naming(self) -> Naming:
        """For any point in the ledger."""
        retired = self.ledger.retired
        return naming_with(self.blueprint.space, retired)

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
        if ledger.plan.known_constraint:
            self.require_rule("to get new trials")
        return range(ledger.next_number, ledger.next_number + count)

    def require_rule(self, purpose: str) -> None:
        if self._lacks_rule(self.ledger):
            raise ValueError(
                f"{self.checkpoint} was run with a known_constraint, which a file cannot hold: pass it again "
                f"{purpose}, or pass known_constraint=lambda params: True to allow every point"
            )

    def judged(self, legal: Bools) -> Bools:
        """The verdicts to record on new results, which are all against them if the rule is lacking."""
        if not self._lacks_rule(self.ledger):
            return legal
        warn_of_unjudged_result(
            f"{self.checkpoint} has a known_constraint, which was not passed. What was added is learnt "
            "from, but cannot be the best until the file is opened with known_constraint="
        )
        return np.zeros_like(legal)

    def committed(self) -> float:
        """The cost of the finished and the pending trials, in full evaluations."""
        return self.history.spent + float(self.ledger.shares(self.ledger.pending).sum())

    def has_room(self) -> bool:
        """Whether the budget and the patience leave room for a new trial."""
        if self.budget is None and self.patience is None:
            raise ValueError("asking within the budget needs a budget, and this experiment has none: set one")
        return has_room(self.budget, self.committed()) and not self.is_out_of(self.patience)

    def is_out_of(self, patience: int | None) -> bool:
        """A change of the space renews it, and it lasts while start points wait."""
        if patience is None or rounded(self.history.spent - self.ledger.spent_before_change) < patience:
            return False
        return self.history.spent_since_gain() >= patience and not self.queue()

    def queue(self) -> list[list[float]]:
        """The start points that wait, but for those that a change has ruled out."""
        queue = self.ledger.queue
        return queue and list(compress(queue, self.blueprint.feasibility.legal(np.array(queue))))

    def verdicts(self) -> dict[int, bool]:
        """Of the pending trials and added results, those that the known constraint judges otherwise."""
        ledger, feasibility = self.ledger, self.blueprint.feasibility
        if self.blueprint.known_constraint is None:
            return {}
        for event in ledger.events[self._n_judged :]:
            if isinstance(event, Added):
                self._note_verdicts(event.numbers, feasibility.legal(event.x))
            elif isinstance(event, Issued) and (left := [n for n in event.numbers if n in ledger.pending]):
                self._note_verdicts(left, feasibility.legal(ledger.points(left)))
            elif isinstance(event, Moved):
                self._note_verdicts(event.numbers, feasibility.legal(ledger.point_table(event.numbers)))
            self._n_judged += 1
        return {
            n: legal
            for n, legal in self._verdicts.items()
            if n < 0 or n in ledger.pending or n in ledger.moved
        }

    def record_verdicts(self) -> None:
        if verdicts := self.verdicts():
            self.record(Judged(list(verdicts), np.array(list(verdicts.values()))))
        self._verdicts.clear()

    def set_plan(self, budget: int | None, patience: int | None) -> None:
        if self.ledger.plan != (plan := self._plan(budget, patience)):
            self.record(plan)

    def annotate(self, notes: Mapping[int, str]) -> None:
        if new := {n: text for n, text in notes.items() if text != self.ledger.notes.get(n, "")}:
            self.record(Noted(list(new), list(new.values())))

    def add(
        self, known: KnownResults, rows: list[int] | None = None, trials: Sequence[int | None] = ()
    ) -> range:
        """Record some results from `read_known`, by default those that are new, and return their numbers.

        Args:
            trials: For each row, the abandoned trial whose late result it is, or None.
        """
        rows, first = self.new_rows(known) if rows is None else rows, self.ledger.next_added
        numbers = range(first, first - len(rows), -1)
        if rows:
            assert known.legal is not None
            owners = [trials[row] for row in rows] if trials else []
            late = [(trial, n) for trial, n in zip(owners, numbers, strict=False) if trial is not None]
            legal, costs = self.judged(known.legal[rows]), costs_at(known.costs, rows)
            self.record(Added(numbers, known.x[rows], known.outputs.take(rows), legal, late, costs))
            if known.records and NOTES not in self.blueprint.space.parameters:
                notes = (known.records[row].get(NOTES) for row in rows)
                self.annotate(
                    {n: text for n, text in zip(numbers, notes, strict=True) if isinstance(text, str)}
                )
        return numbers

    def matches(self, known: KnownResults) -> list[list[int]]:
        ledger = self.ledger
        return self._index.matches(known, ledger) if len(known.x) else []

    def new_rows(self, known: KnownResults) -> list[int]:
        ledger = self.ledger
        return self._index.new_rows(known, ledger) if len(known.x) else []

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
        ledger = self.ledger
        replica.tell(
            numbers, evaluation.outputs, ledger.legal_or_none(numbers), costs := ledger.costs(numbers)
        )
        status = replica.optimizer.status
        figures = status.population_size, status.success_rate, status.scale_factor
        is_costly = evaluation.finished - evaluation.started > _COSTLY_SECONDS
        self.record(Finished(numbers, x, evaluation, worker, *figures, None, costs), sync=is_costly)
        self._replica, self._n_in_replica = replica, self._n_in_replica + 1

    def tell_now(self, numbers: Sequence[int], outputs: Outputs) -> None:
        """Record results from outside."""
        now = time.time()
        self.tell(numbers, self.ledger.points(numbers), Evaluation(outputs, now, now), worker=None)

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
            self._review(outputs, earlier, isinstance(event, Added))

    def _review(self, outputs: Outputs, earlier: Feasibility, is_known: bool) -> None:
        if not self.blueprint.measures.limits or outputs.constraints is None:
            earlier.review(outputs, is_known)
        elif count := np.count_nonzero(np.isnan(outputs.constraints).any(axis=1) & ~outputs.failed):
            warn_of_unjudged_result(
                f"a limit has no reading in {count:,} of the new results. They are kept, but are not "
                "feasible until you give it with correct"
            )

    def _issue(self, numbers: range, x: Floats, tickets: Sequence[Sequence[float] | None] | None) -> Issued:
        x.setflags(write=False)
        table, costs = ticket_table(tickets or [None] * len(x)), None
        if fidelity := self.blueprint.fidelity:
            costs = np.array(
                [fidelity.nearest(cost) for cost in np.nan_to_num(table[:, -1], nan=fidelity.full)]
            )
        issued = Issued(numbers, x, table, tickets is None, time.time(), costs)
        self.record(issued, sync=False)
        return issued

    def _agree(self) -> None:
        """Complete the settings from the checkpoint, which must be of the same search."""
        ledger = self.checkpoint.ledger
        stored = None if ledger is None else ledger.identity
        if stored is None and not self.checkpoint.may_create:
            raise ValueError(f"{self.checkpoint} is empty: pass a space to begin a search in it")
        # Once agreed, the settings are fixed, even if the file is replaced.
        blueprint = (
            Blueprint(self._settings, stored, self._was_open) if self._ledger is None else self.blueprint
        )
        if ledger is None:
            blueprint.check_rules()
        elif blueprint.identity.space != ledger.identity.space and any(
            blueprint.identity.space == former.space for former in ledger.identities
        ):
            if not self._shared or (self._ledger is None and not self._was_open):
                raise ValueError(
                    f"the space of {self.checkpoint} has been changed since, so it is now of "
                    f"{ledger.identity.conflict(blueprint.identity)}. Give the present space, or none"
                )
            blueprint = blueprint.over(ledger.identity.rebuild_space(like=blueprint.space))
        if stored is not None and (conflict := stored.conflict(blueprint.identity)):
            raise ValueError(
                f"{self.checkpoint} belongs to {conflict}. Use the same settings to resume it, or another "
                "path to start afresh, with known=read_history(old_path) to keep its results"
            )
        self.blueprint, self._ledger = blueprint, ledger
        self._n_rewrites = ledger.n_rewrites if ledger else 0
        self._index = ResultIndex()
        self._verdicts: dict[int, bool] = {}
        self._n_judged = 0
        self._start_over()

    def _start_over(self) -> None:
        ledger = self._ledger or Ledger(self.blueprint.identity)
        self._revision, self._history = ledger.revision, History.of(ledger, self.blueprint.space)
        self._replica = None
        self._n_in_history = self._n_in_replica = 0

    def _plan(self, budget: int | None, patience: int | None) -> Planned:
        ledger = self.checkpoint.ledger
        had_rule = ledger is not None and ledger.plan.known_constraint
        return Planned(budget, had_rule or self.blueprint.known_constraint is not None, patience)

    def _lacks_rule(self, ledger: Ledger) -> bool:
        return ledger.plan.known_constraint and self.blueprint.known_constraint is None

    def _note_verdicts(self, numbers: Sequence[int], legal: Bools) -> None:
        for row in np.flatnonzero(legal != self.ledger.legal(numbers)).tolist():
            self._verdicts[numbers[row]] = legal.item(row)

    def _caught_up_replica(self, ledger: Ledger) -> Replica:
        replica, self._replica = self._replica, None
        if replica is None:
            first_budget = next((event.budget for event in ledger.events if isinstance(event, Planned)), None)
            replica = Replica(self.blueprint, first_budget, self._is_keyed)
            self._n_in_replica = 0
            self._is_keyed = True  # repeating every ask is worth its time once only
        if self._n_in_replica < len(ledger.events):
            replica.follow(list(ledger.steps(self._n_in_replica)))
            self._n_in_replica = len(ledger.events)
        return replica
