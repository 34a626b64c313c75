"""Trials that are worked out without the file's lock, and may be overtaken by those of other processes."""

from __future__ import annotations

import contextlib
import math
import time
from collections.abc import Callable, Generator, Mapping
from typing import Any

import numpy as np

from srde_asktell.experiment.events import Issued
from srde_asktell.experiment.recorded_search import RecordedSearch
from srde_asktell.experiment.round_trip import Sheet
from srde_asktell.optimizer.trial import Batch, Trial
from srde_asktell.space.fidelity import has_room
from srde_asktell.validation import as_whole

# Under the lock, so many seconds go to replacing the drafts that others overtook.
_LONGEST_REDRAFT = 0.5
_LARGEST_BATCH = 2_000


def ask(
    search: RecordedSearch,
    writing: Callable[[], contextlib.AbstractContextManager[object]],
    count: int | None,
    fixed: Mapping[str, Any] | None,
    within_budget: bool,
    sheet: Sheet | None,
) -> Batch:
    """Issue trials as `Experiment.ask_many` describes, and write them to any sheet. `writing` locks."""
    if count is None:
        left = math.floor(max((search.budget or 0) - search.optimizer.spent, 0)) or _LARGEST_BATCH
        count = min(max(search.optimizer.status.remaining, 1), left, _LARGEST_BATCH)
    elif (count := as_whole("count", count, minimum=0)) > _LARGEST_BATCH:
        raise ValueError(f"count is {count:,}, past the limit of {_LARGEST_BATCH:,}: ask in several calls")
    drafts = Drafts(search, fixed, within_budget)
    while drafts.complete(count, math.inf):
        with writing():
            if trials := drafts.complete(count, _LONGEST_REDRAFT):
                x, tickets = np.array([trial.x for trial in trials]), [trial.ticket for trial in trials]
                if sheet is not None:
                    levels = [trial.fidelity for trial in trials]
                    x = sheet.write_new(search.next_numbers(len(x)), x, levels, dict(fixed or {}))
                return batch_of(search, search.issue(x, tickets))
    nothing = np.zeros((0, len(search.blueprint.space.low)))
    return batch_of(search, Issued(range(0), nothing, nothing, False, None))


def batch_of(search: RecordedSearch, issued: Issued) -> Batch:
    tickets, blueprint = issued.tickets, search.blueprint
    if issued.costs is not None:  # a trial reads its level from its ticket's end, but the record decides
        tickets = np.column_stack([tickets[:, : max(tickets.shape[1] - 1, 1)], issued.costs])
    naming, owner = search.naming.with_fidelity(blueprint.fidelity), f"experiment {blueprint.identity.seed}"
    return Batch(issued.numbers.start, issued.x, issued.x, tickets, naming, owner)


class Drafts:
    """Start points come first, unless some values are `fixed`."""

    def __init__(self, search: RecordedSearch, fixed: Mapping[str, Any] | None, within_budget: bool) -> None:
        self._search, self._fixed, self._blueprint = search, fixed, search.blueprint
        self._within_budget = within_budget
        self._trials: dict[int, Trial] = {}

    def complete(self, count: int, seconds: float) -> list[Trial] | None:
        """Up to `count` next trials, or None if those that are lacking take over so many seconds."""
        search, drafts = self._search, self._trials
        if (self._within_budget and not search.has_room()) or not count:
            return []
        numbers, deadline = search.next_numbers(count), time.monotonic() + seconds
        if self._blueprint is not search.blueprint:  # the space has changed
            self._blueprint = search.blueprint
            drafts.clear()
        if drafts and min(drafts) != numbers.start:  # others have asked, perhaps for the same points
            taken = search.ledger.points_from(min(drafts))
            for number in [
                n for n, trial in drafts.items() if n not in numbers or trial.x.tobytes() in taken
            ]:
                del drafts[number]
        budget, spent = (search.budget, search.committed()) if self._within_budget else (None, 0.0)
        fidelity = search.blueprint.fidelity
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
        """The replica catches up only if a trial is wanted, since the lock may be held."""
        queue = [] if self._fixed else self._search.queue()
        yield from self._search.replica.draft(numbers, self._trials, self._fixed, queue)
