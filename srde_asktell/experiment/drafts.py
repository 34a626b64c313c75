"""Trials that are worked out without the file's lock, and may be overtaken by those of other processes."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Generator, Mapping
from typing import Any

import numpy as np

from srde_asktell.experiment.record import Record
from srde_asktell.experiment.round_trip import Sheet
from srde_asktell.experiment.trial_table import Entry
from srde_asktell.optimizer.trial import Batch, Trial
from srde_asktell.space.fidelity import has_room
from srde_asktell.validation import as_whole

# Under the lock, so many seconds go to replacing the drafts that others overtook.
_LONGEST_REDRAFT = 0.5
_LARGEST_BATCH = 2_000


def ask(
    record: Record,
    writing: Callable[[], contextlib.AbstractContextManager[object]],
    count: int | None,
    fixed: Mapping[str, Any] | None,
    within_budget: bool,
    sheet: Sheet | None,
) -> Batch:
    """Issue trials as `Experiment.ask_many` describes, and write them to any sheet. `writing` locks."""
    if count is None:
        left = math.floor(max((record.trials.budget or 0) - record.trials.spent, 0)) or _LARGEST_BATCH
        count = min(max(record.optimizer.status.remaining, 1), left, _LARGEST_BATCH)
    elif (count := as_whole("count", count, minimum=0)) > _LARGEST_BATCH:
        raise ValueError(f"count is {count:,}, past the limit of {_LARGEST_BATCH:,}: ask in several calls")
    drafts = Drafts(record, fixed, within_budget)
    while drafts.complete(count, math.inf):
        with contextlib.ExitStack() as undo, writing():
            if trials := drafts.complete(count, _LONGEST_REDRAFT):
                x, tickets = np.array([trial.x for trial in trials]), [trial.ticket for trial in trials]
                if sheet is not None:
                    x = undo.enter_context(sheet.written(record.next_ids(len(x)), trials, dict(fixed or {})))
                return batch_of(record, record.issue(x, tickets).rows)
    return batch_of(record, [])


def batch_of(record: Record, rows: list[Entry]) -> Batch:
    """For pending trials with consecutive ids, which were issued together."""
    problem, steps = record.problem, record.trials.steps
    x = np.array([row.x for row in rows]).reshape(len(rows), len(problem.space.low))
    x.setflags(write=False)
    given = [(step := steps[row.issued]).event["tickets"][row.id - step.rows[0].id] for row in rows]
    blank = [math.nan] * max((len(ticket) for ticket in given if ticket), default=2)
    tickets = np.array([ticket or blank for ticket in given], dtype=float).reshape(len(rows), len(blank))
    if problem.fidelity:  # a trial reads its level from its ticket's end, but the record decides
        tickets[:, -1] = [row.cost for row in rows]
    naming, owner = problem.naming.with_fidelity(problem.fidelity), f"experiment {record.method.seed}"
    return Batch(rows[0].id if rows else 0, x, x, tickets, naming, owner)


class Drafts:
    """Start points come first, unless some values are `fixed`."""

    def __init__(self, record: Record, fixed: Mapping[str, Any] | None, within_budget: bool) -> None:
        self._record, self._fixed, self._problem = record, fixed, record.problem
        self._within_budget = within_budget
        self._trials: dict[int, Trial] = {}

    def complete(self, count: int, seconds: float) -> list[Trial] | None:
        """Up to `count` next trials, or None if those that are lacking take over so many seconds."""
        record, drafts = self._record, self._trials
        if (self._within_budget and not record.has_room()) or not count:
            return []
        numbers, deadline = record.next_ids(count), time.monotonic() + seconds
        if self._problem is not record.problem:  # the space has changed
            self._problem = record.problem
            drafts.clear()
        if drafts and min(drafts) != numbers.start:  # others have asked, perhaps for the same points
            taken = {record.trials.rows[n].x.tobytes() for n in range(min(drafts), numbers.start)}
            for number in [
                n for n, trial in drafts.items() if n not in numbers or trial.x.tobytes() in taken
            ]:
                del drafts[number]
        budget, spent = (record.trials.budget, record.committed()) if self._within_budget else (None, 0.0)
        fidelity = record.problem.fidelity
        trials: list[Trial] = []
        with contextlib.closing(self._lacking(numbers)) as lacking:
            is_late = False
            for number in numbers:
                if not has_room(budget, spent):  # what a trial costs is known only once it is drafted
                    break
                if number not in drafts:
                    if is_late:
                        return None
                    drafts[number], is_late = next(lacking), time.monotonic() > deadline
                trials.append(trial := drafts[number])
                spent += fidelity.cost("fidelity", trial.fidelity) / fidelity.full if fidelity else 1
        return trials

    def _lacking(self, numbers: range) -> Generator[Trial, None, None]:
        """The replay catches up only if a trial is wanted, since the lock may be held."""
        queue = [] if self._fixed else self._record.queue()
        yield from self._record.replay.draft(numbers, self._trials, self._fixed, queue)
