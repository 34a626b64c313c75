"""Calls on anything with `submit`, whose jobs have `done` and `result`."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation, failed
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.job import Job
from srde_asktell.runner.pools.parcel import Parcel
from srde_asktell.runner.pools.pool import BlockingPool
from srde_asktell.runner.pools.verdicts import is_disconnected, outcome
from srde_asktell.validation import brief

# Jobs are polled after this share of the youngest one's age, so polling wastes about 1% of a worker.
_PAUSE_SHARE = 0.02
_SHORTEST_PAUSE = 0.001
_LONGEST_PAUSE = 1.0


class _Submitted(NamedTuple):
    size: int
    future: Any
    time: float


class ExecutorPool(BlockingPool):
    """The executor stays the user's: it is never shut down."""

    def __init__(self, objective: Objective, workers: int, timeout: float | None, executor: Any) -> None:
        super().__init__(objective, workers, timeout)
        self.parcel = Parcel(objective)
        self._executor = executor
        self._submitted: dict[int, _Submitted] = {}
        self._latest_start = 0.0
        self._news = threading.Event()

    def start(self, worker: int, call: Call) -> None:
        future = self._executor.submit(Job(self.parcel, call.x, self._timeout))
        if not (hasattr(future, "done") and hasattr(future, "result")):
            raise TypeError(
                f"executor.submit must return a job with done() and result(), got {brief(future)}"
            )
        self._submitted[worker] = _Submitted(len(call.x), future, time.time())
        self._latest_start = time.monotonic()
        if hasattr(future, "add_done_callback"):
            future.add_done_callback(lambda _: self._news.set())

    def wait(self) -> None:
        pause = _PAUSE_SHARE * (time.monotonic() - self._latest_start)
        self._news.wait(min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))
        self._news.clear()

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        for worker, (count, future, submitted) in list(self._submitted.items()):
            if future.done():
                del self._submitted[worker]
                yield worker, outcome(future, count, submitted)
            elif is_disconnected(self._executor):
                del self._submitted[worker]
                yield worker, failed("lost", count, submitted, ConnectionError("the Dask client has closed"))

    def close(self) -> None:
        while self._submitted:
            with contextlib.suppress(Exception):  # not every job can be cancelled
                self._submitted.popitem()[1].future.cancel()
