"""Which trials a run evaluates next."""

from __future__ import annotations

import logging
import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from srde_asktell.experiment.record import Record
from srde_asktell.experiment.trial_table import without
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
        self,
        objective: Objective,
        search: Record,
        known: Any = None,
        start_points: Any = None,
        batch_size: int | None = None,
    ) -> None:
        if batch_size is not None and not objective.vectorized:
            raise ValueError("batch_size is for a vectorized fun: pass vectorized=True, or leave it out")
        self._batch_size = None if objective.vectorized else 1
        if batch_size is not None:
            self._batch_size = as_whole("batch_size", batch_size, minimum=1)
        self.objective, self._search = objective, search
        self._known = search.read_known("known", known)
        self._start_points = deque(search.read_start_points(start_points))

    def begin(self, budget: int | None) -> None:
        """Record the plan and the known results."""
        self._search.set_up(budget, self._search.patience, self._known)

    def gather(self) -> None:
        """See what there is to do, once the recheck has had its say."""
        search, trials = self._search, self._search.trials
        if ruled_out := sorted(number for number, row in trials.pending.items() if not row.allowed):
            search.record("abandoned", trials=ruled_out)
            _log.warning("The pending trials %s are ruled out by now, so they are abandoned.", ruled_out)
        self._unfinished = deque(sorted(trials.pending))
        self._fidelity = search.problem.fidelity
        self._left = (trials.budget or math.inf) - trials.spent  # in full evaluations
        given = (row.x.tolist() for step in trials.steps if step.event.get("given") for row in step.rows)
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
        if self._fidelity is None:
            return len(numbers)
        trials = self._search.trials
        return sum(trials.problem.share(trials.rows[number].cost) for number in numbers)

    def _rest_of_generation(self) -> int:
        return min(max(self._search.optimizer.status.remaining, 1), _LARGEST_DEFAULT_BATCH)

    def _next_call(self, most: int) -> Call:
        if self._unfinished:
            rows = [self._search.trials.rows[number] for number in _pop(self._unfinished, most)]
            costs = np.array([row.cost for row in rows]) if self._fidelity else None
            return Call([row.id for row in rows], np.array([row.x for row in rows]), costs)
        if self._start_points:
            event = self._search.issue(np.array(_pop(self._start_points, most))).event
        else:
            event = self._search.ask(most).event
        return Call(
            event["trials"], event["x"], np.array(event["costs"]) if self._fidelity else None, event["given"]
        )


def _pop(queue: deque[Any], most: int) -> list[Any]:
    return [queue.popleft() for _ in range(min(most, len(queue)))]
