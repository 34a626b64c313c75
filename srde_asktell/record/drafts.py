"""Trials that are worked out without the file's lock, and may be overtaken by those of other processes."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Mapping
from typing import Any

from srde_asktell.core.trial import Trial
from srde_asktell.record.recorded_search import RecordedSearch


class Drafts:
    """Start points come first, unless some values are `fixed`."""

    def __init__(self, search: RecordedSearch, fixed: Mapping[str, Any] | None) -> None:
        self._search, self._fixed, self._blueprint = search, fixed, search.blueprint
        self._trials: dict[int, Trial] = {}

    def complete(self, count: int, seconds: float) -> list[Trial] | None:
        """The next trials, or None if those that are lacking take over so many seconds."""
        search, drafts = self._search, self._trials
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
        if not drafts.keys() >= set(numbers):
            queue = [] if self._fixed else search.queue()
            with contextlib.closing(search.replica.draft(numbers, drafts, self._fixed, queue)) as trials:
                for number, trial in trials:
                    drafts[number] = trial
                    if time.monotonic() > deadline:
                        break
        return [drafts[number] for number in numbers] if drafts.keys() >= set(numbers) else None
