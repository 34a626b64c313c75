"""When a run stops starting trials."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from srde_asktell.arrays import HUGE
from srde_asktell.experiment.record import Record
from srde_asktell.optimizer.base import Optimizer
from srde_asktell.runner.result import Result, StopReason
from srde_asktell.space.fidelity import has_room
from srde_asktell.validation import as_count, as_positive, as_within, brief

Callback = Callable[[Result], object]


class CallBudget(int):
    """A budget that every call of the function spends, retries and probes included, as SciPy's `maxfev`."""


class Stopping:
    def __init__(
        self,
        budget: int | None,
        target: float | None,
        time_limit: float | None,
        callback: Callback | None,
        patience: int | None,
        objectives: int,
    ) -> None:
        if target is not None and objectives != 1:
            raise ValueError("target needs a single objective: stop with a callback that looks at the front")
        if all(each is None for each in (budget, target, time_limit, callback, patience)):
            raise ValueError(
                "nothing would end this run: pass budget, patience, target, time_limit or callback"
            )
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of one Result, got {brief(callback)}")
        self.budget = as_count("budget", budget)
        self._patience = as_count("patience", patience)
        self.n_calls = 0
        self._most_calls = budget if isinstance(budget, CallBudget) else math.inf
        self.reason: StopReason | None = None
        self._target = None if target is None else as_within("target", target, -math.inf, math.inf)
        seconds = math.inf if time_limit is None else as_positive("time_limit", time_limit)
        self._deadline = time.monotonic() + seconds
        self._callback = callback

    def time_limit(self, workers: int) -> dict[str, float] | None:
        """What is left of it, as a record keeps that."""
        left = self._deadline - time.monotonic()
        return {"seconds": left, "time": time.time(), "workers": workers} if 0 < left < HUGE else None

    def check(self, search: Record) -> None:
        if self.reason is not None:
            return
        if self._has_reached_target(optimizer := search.optimizer):
            self.reason = "target"
        elif optimizer.done and not has_room(optimizer.budget, optimizer.spent):
            self.reason = "budget"
        elif self._patience and search.is_out_of(self._patience):
            self.reason = "patience"
        elif optimizer.done or time.monotonic() >= self._deadline:
            self.reason = "time_limit"

    def allows_call(self) -> bool:
        return self.n_calls < self._most_calls

    def conclude(self, is_down: bool) -> None:
        """Where calls are counted, the wait for an outage uses them up."""
        self.reason = "outage" if is_down and self._most_calls < math.inf else self.reason or "budget"

    def consult(self, result: Callable[[], Result]) -> None:
        if self._callback is not None:
            answer = self._callback(result())
            # Only True stops: `lambda result: file.write(...)` returns a number without meaning to.
            if self.reason is None and (answer is True or answer is np.True_):
                self.reason = "callback"

    def _has_reached_target(self, optimizer: Optimizer) -> bool:
        if self._target is None or (best := optimizer.best) is None or not best.feasible:
            return False
        return best.value >= self._target if optimizer.maximize else best.value <= self._target
