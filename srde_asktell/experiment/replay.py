"""An optimizer that follows a table of trials, whose trials go by their ids there."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.header import Method
from srde_asktell.experiment.trial_table import Entry, Step, TrialTable, without
from srde_asktell.optimizer.trial import Trial
from srde_asktell.results.labels import CONSTRAINTS, EQUALITIES
from srde_asktell.results.table import ResultTable
from srde_asktell.srde.planning.timing import KEPT, Timing, as_seconds

# SRDE's model learns once per call, at a cost of milliseconds. So a long replay tells its older results in
# groups, without that. Those of trials are small, so that restarts still come about where they came.
TOLD_SINGLY = 128
_GROUP_SIZE = 8
_OF_RESULTS = "finished", "added"


class Replay:
    """It learns from steps alone, from its own process's steps as from those of any other.

    Attributes:
        is_keyed: Whether new trials are keyed by their ids. If not, they come from the optimizer's random
            stream, which gives the points of a plain ask/tell loop. To move that on, each recorded trial is
            asked again, until the first that comes out differently.
    """

    def __init__(self, trials: TrialTable, method: Method, is_keyed: bool) -> None:
        self._trials, self._revision, self._n_steps = trials, trials.revision, 0
        plan = next((step.event for step in trials.steps if step.event["event"] == "planned"), {})
        self.optimizer = method.create(
            trials.problem, plan.get("budget"), plan.get("time_limit", {}).get("seconds")
        )
        self.engine = self.optimizer._engine
        self.is_keyed, self._since = is_keyed, 0.0
        self._latest: deque[Entry] = deque(maxlen=KEPT)
        # For each pending id that it could adopt: the trials that were issued with it, and the first id.
        self._pending: dict[int, tuple[Sequence[Trial], int]] = {}

    def follows(self, trials: TrialTable) -> bool:
        """Whether `catch_up` can bring it in step."""
        return trials is self._trials and trials.revision == self._revision

    def catch_up(self) -> None:
        if self._n_steps == len(self._trials.steps):
            return
        steps = self._trials.steps[self._n_steps :]
        revision, self._revision = self._revision, -1  # an error must leave it stale
        single = set(map(id, steps))
        for step in _grouped(steps) if self.is_keyed and len(steps) > TOLD_SINGLY else steps:
            kind = step.event["event"]
            self.engine.skim(id(step) not in single)
            if kind == "planned":
                self.engine.replan(step.event["budget"])
                self._plan_time(step.event.get("time_limit"))
            elif kind == "issued":
                self._issue(step)
            elif kind == "abandoned":
                self._abandon(step.rows)
            elif step.rows:
                self._tell(step.rows) if kind == "finished" else self.engine.learn(
                    self._table(step.rows), True
                )
        self._revision, self._n_steps = revision, self._n_steps + len(steps)

    def propose(self, ids: range) -> Sequence[Trial]:
        """Trials for the next step to issue."""
        if self.is_keyed:
            return list(self.draft(ids, {}))
        trials = [self.optimizer.ask()] if len(ids) == 1 else self.optimizer.ask_many(len(ids))
        self._pending.update(dict.fromkeys(ids, (trials, ids.start)))
        return trials

    def draft(
        self,
        ids: range,
        drafted: Mapping[int, Trial],
        fixed: Mapping[str, Any] | None = None,
        queue: Sequence[list[float]] = (),
    ) -> Generator[Trial, None, None]:
        """Keyed trials for the ids that have none yet. The optimizer is as it was once this is closed."""
        waiting, optimizer = without(queue, (trial.x.tolist() for trial in drafted.values())), self.optimizer
        with contextlib.ExitStack() as undo:
            for trial in drafted.values():
                undo.callback(optimizer.abandon, self._adopt(trial.x, trial.ticket, None))
            for number in [number for number in ids if number not in drafted]:
                trial = optimizer.adopt(waiting.pop(0)) if waiting else optimizer.ask(key=number, fixed=fixed)
                undo.callback(optimizer.abandon, trial)
                yield trial

    def _issue(self, step: Step) -> None:
        event, fidelity, first = step.event, self.engine.problem.fidelity, step.rows[0].id
        if first in self._pending:  # it proposed them
            return
        assert step.x is not None
        costs: list[Any] = event["costs"] if fidelity else [None] * len(step.x)
        if not self.is_keyed and not event["given"]:
            with contextlib.suppress(ValueError):  # a changed known constraint may allow no point
                trials = self.propose(range(first, first + len(step.x)))
                levels = [fidelity and fidelity.level(cost) for cost in costs]
                if np.array_equal([t.x for t in trials], step.x) and [t.fidelity for t in trials] == levels:
                    return
                self._abandon(step.rows)
            self.is_keyed = True
        for row, x, ticket, cost in zip(step.rows, step.x, event["tickets"], costs, strict=True):
            with contextlib.suppress(ValueError):  # the space has changed since
                self._pending[row.id] = [self._adopt(x, ticket, cost)], row.id

    def _adopt(self, x: Floats, ticket: Sequence[float] | None, cost: float | None) -> Trial:
        try:
            ticket = self.engine.checked_ticket(ticket)
        except (TypeError, ValueError):  # another release's ticket: the result is still good without it
            ticket = None
        return self.engine.adopt(*self.engine.problem.space.encode(x), ticket, cost)

    def _plan_time(self, limit: Mapping[str, Any] | None) -> None:
        """Each run has its own limit, and starts with what earlier ones show of the costs."""
        box = self.engine.problem.space.box
        self.optimizer._timing = (
            Timing(box, as_seconds(limit["seconds"]), limit["workers"]) if limit else None
        )
        self.engine.equip()
        if limit:
            self._since = float(limit["time"])
            self._note_seconds(list(self._latest))

    def _note_seconds(self, rows: list[Entry]) -> None:
        """A result that was told by hand says nothing of how long its trial took."""
        if rows := [row for row in rows if row.details["worker"] is not None and row.allowed]:
            counts = [len(self._trials.steps[row.told].event["trials"]) for row in rows]
            seconds = np.array([row.details["finished"] - row.details["started"] for row in rows]) / counts
            self.engine.note_seconds(self._table(rows), seconds.clip(0))

    def _tell(self, rows: list[Entry]) -> None:
        problem, row = self._trials.problem, rows[0]
        self._latest.extend(rows)
        if (timing := self.optimizer._timing) is not None:
            timing.spent = max(timing.spent, rows[-1].details["finished"] - self._since)
            self._note_seconds(rows[-KEPT:])
        is_plain = len(rows) == 1 and row.allowed and not (problem.limits or row.is_moved)
        if (
            is_plain
            and row.id in self._pending
            and CONSTRAINTS not in row.outputs
            and EQUALITIES not in row.outputs
        ):
            trials, first = self._pending[row.id]
            if self.engine.tell_value(trials[row.id - first], row.outputs[problem.names[0]]):
                del self._pending[row.id]
                return
        if outside := [
            row for row in rows if row.id not in self._pending or (row.is_moved and not row.allowed)
        ]:
            self._abandon(outside)
            self.engine.learn(self._table(outside), is_known=False)
            rows = [row for row in rows if row.id in self._pending]
        if rows:
            self.engine.tell(self._take(rows), self._table(rows))

    def _abandon(self, rows: list[Entry]) -> None:
        for row in rows:
            if row.id in self._pending:
                self.engine.abandon(self._take([row])[0])

    def _take(self, rows: list[Entry]) -> Sequence[Trial]:
        issues = [self._pending.pop(row.id) for row in rows]
        trials, first = issues[0]
        if [row.id for row in rows] == list(range(first, first + len(trials))):
            return trials  # a whole batch is told much faster as it is
        return [trials[row.id - first] for row, (trials, first) in zip(rows, issues, strict=True)]

    def _table(self, rows: list[Entry]) -> ResultTable:
        return ResultTable.of(self._trials.problem, rows, self.engine.feasibility.labels)


def _grouped(steps: Sequence[Step]) -> Iterator[Step]:
    """The steps, with neighbouring results of one kind joined, but for the latest."""
    results_left = sum(step.event["event"] in _OF_RESULTS for step in steps)
    group: Step | None = None
    for step in steps:
        kind = step.event["event"]
        joins = kind in _OF_RESULTS and results_left > TOLD_SINGLY
        results_left -= kind in _OF_RESULTS
        if group and kind != "issued" and not (joins and kind == group.event["event"]):
            yield group
            group = None
        if not joins:
            yield step
            continue
        group = group or Step(step.event, [])
        group.rows += step.rows
        if kind == "finished" and len(group.rows) >= _GROUP_SIZE:
            yield group
            group = None
