"""Which trials a run evaluates next."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from srde_asktell.core.feasibility import Feasibility
from srde_asktell.record.events import Abandoned, Issued
from srde_asktell.record.recorded_search import RecordedSearch
from srde_asktell.runner.call import Call
from srde_asktell.runner.objective import Objective
from srde_asktell.space.region import Rule
from srde_asktell.validation import as_whole

_log = logging.getLogger("srde_asktell")

# Larger batches delay the feedback that success-rate algorithms live on.
_LARGEST_DEFAULT_BATCH = 32


class Agenda:
    """Hands out the trials that were left pending, then start points, then new trials, within the budget."""

    def __init__(
        self, objective: Objective, start_points: Any, batch_size: int | None, rule: Rule | None
    ) -> None:
        if batch_size is not None and not objective.vectorized:
            raise ValueError("batch_size is for a vectorized fun: pass vectorized=True, or leave it out")
        self._batch_size = None if objective.vectorized else 1
        if batch_size is not None:
            self._batch_size = as_whole("batch_size", batch_size, minimum=1)
        space = objective.space
        encoded = [] if start_points is None else space.encode_all("start_points", start_points)
        feasibility = Feasibility(space, rule)
        for place, (x, _) in enumerate(encoded):
            feasibility.require(f"start_points[{place}]", x)
        self._start_points = deque(x.tolist() for x, _ in encoded)

    def begin(self, search: RecordedSearch) -> None:
        self._search = search
        pending = sorted(search.ledger.pending)
        if forbidden := [
            n for n, legal in zip(pending, search.ledger.legal(pending), strict=True) if not legal
        ]:
            search.record(Abandoned(forbidden))
            _log.warning("The pending trials %s break known_constraint, so they are abandoned.", forbidden)
        self._unfinished = deque(sorted(search.ledger.pending))
        self._left = (search.budget or math.inf) - search.history.n_finished
        for event in search.ledger.events:
            for point in event.x.tolist() if isinstance(event, Issued) and event.given else ():
                if point in self._start_points:
                    self._start_points.remove(point)

    def take(self) -> Call | None:
        """The next call, or None once the budget is handed out."""
        if self._left <= 0:
            return None
        most = self._batch_size or self._rest_of_generation()
        call = self._next_call(most if most < self._left else int(self._left))
        self._left -= len(call.x)
        return call

    def put_back(self, numbers: Sequence[int]) -> None:
        """Hand out these pending trials again."""
        self._unfinished.extend(numbers)
        self._left += len(numbers)

    def _rest_of_generation(self) -> int:
        return min(max(self._search.optimizer.status.remaining, 1), _LARGEST_DEFAULT_BATCH)

    def _next_call(self, most: int) -> Call:
        if self._unfinished:
            numbers = _pop(self._unfinished, most)
            return Call(numbers, self._search.ledger.points(numbers))
        if self._start_points:
            issued = self._search.issue(np.array(_pop(self._start_points, most)))
        else:
            issued = self._search.ask(most)
        return Call(issued.numbers, issued.x, issued.given)


def _pop(queue: deque[Any], most: int) -> list[Any]:
    return [queue.popleft() for _ in range(min(most, len(queue)))]
