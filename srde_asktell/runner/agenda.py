"""Which trials a run evaluates next."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from srde_asktell.experiment.events import Abandoned, Issued, without
from srde_asktell.experiment.record import RecordedSearch
from srde_asktell.runner.call import Call
from srde_asktell.runner.objective import Objective
from srde_asktell.space.fidelity import rounded
from srde_asktell.validation import as_whole

_log = logging.getLogger("srde_asktell")

# Larger batches delay the feedback that success-rate algorithms live on.
_LARGEST_DEFAULT_BATCH = 32


class Agenda:
    """Hands out the trials that were left pending, then start points, then new trials, within the budget."""

    def __init__(
        self, objective: Objective, search: RecordedSearch, start_points: Any, batch_size: int | None
    ) -> None:
        if batch_size is not None and not objective.vectorized:
            raise ValueError("batch_size is for a vectorized fun: pass vectorized=True, or leave it out")
        self._batch_size = None if objective.vectorized else 1
        if batch_size is not None:
            self._batch_size = as_whole("batch_size", batch_size, minimum=1)
        self.objective, self._search = objective, search
        self._start_points = deque(search.blueprint.read_start_points(start_points))

    def begin(self) -> None:
        search = self._search
        pending = sorted(search.ledger.pending)
        if forbidden := [
            n for n, legal in zip(pending, search.ledger.legal(pending), strict=True) if not legal
        ]:
            search.record(Abandoned(forbidden))
            _log.warning(
                "The pending trials %s are ruled out by now, so they are abandoned.",
                forbidden,
            )
        self._unfinished = deque(sorted(search.ledger.pending))
        self._fidelity = search.blueprint.fidelity
        self._left = (search.budget or math.inf) - search.history.spent  # in full evaluations
        issues = (event for event in search.ledger.events if isinstance(event, Issued) and event.given)
        given = (point for issue in issues for point in issue.x.tolist())
        self._start_points = deque([*search.queue(), *without(self._start_points, given)])

    def take(self) -> Call | None:
        """The next call, or None once the budget is handed out."""
        # Each trial needs room for a full evaluation, since it may turn out to be one.
        if (left := rounded(self._left) if self._fidelity else self._left) < 1:
            return None
        most = self._batch_size or self._rest_of_generation()
        call = self._next_call(most if most < left else int(left))
        self._left -= self._cost(call.numbers)
        return call

    def put_back(self, numbers: Sequence[int]) -> None:
        """Hand out these pending trials again."""
        self._unfinished.extend(numbers)
        self._left += self._cost(numbers)

    def _cost(self, numbers: Sequence[int]) -> float:
        return float(self._search.ledger.shares(numbers).sum()) if self._fidelity else len(numbers)

    def _rest_of_generation(self) -> int:
        return min(max(self._search.optimizer.status.remaining, 1), _LARGEST_DEFAULT_BATCH)

    def _next_call(self, most: int) -> Call:
        if self._unfinished:
            numbers, ledger = _pop(self._unfinished, most), self._search.ledger
            return Call(numbers, ledger.points(numbers), ledger.costs(numbers))
        if self._start_points:
            issued = self._search.issue(np.array(_pop(self._start_points, most)))
        else:
            issued = self._search.ask(most)
        return Call(issued.numbers, issued.x, issued.costs, issued.given)


def _pop(queue: deque[Any], most: int) -> list[Any]:
    return [queue.popleft() for _ in range(min(most, len(queue)))]
