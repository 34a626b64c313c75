"""Calls on anything with `submit`, whose jobs have `done` and `result`."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

from srde_asktell.arrays import Floats
from srde_asktell.runner.evaluation import Evaluation, crashed
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.pool import BlockingPool
from srde_asktell.runner.pools.threads import evaluate
from srde_asktell.validation import brief

# Jobs are polled after this share of the youngest one's age, so polling wastes about 1% of a worker.
_PAUSE_SHARE = 0.02
_SHORTEST_PAUSE = 0.001
_LONGEST_PAUSE = 1.0


class _Submitted(NamedTuple):
    job: Any
    n_trials: int
    time: float


class ExecutorPool(BlockingPool):
    """The executor stays the user's: it is never shut down."""

    def __init__(self, objective: Objective, workers: int, timeout: float | None, executor: Any) -> None:
        super().__init__(objective, workers, timeout)
        self._executor = executor
        self._submitted: dict[int, _Submitted] = {}
        self._latest_start = 0.0
        self._news = threading.Event()

    def start(self, worker: int, x: Floats) -> None:
        job = self._executor.submit(partial(evaluate, self._objective, x, self._timeout))
        if not (hasattr(job, "done") and hasattr(job, "result")):
            raise TypeError(f"executor.submit must return a job with done() and result(), got {brief(job)}")
        self._submitted[worker] = _Submitted(job, len(x), time.time())
        self._latest_start = time.monotonic()
        if hasattr(job, "add_done_callback"):
            job.add_done_callback(lambda _: self._news.set())

    def wait(self) -> None:
        pause = _PAUSE_SHARE * (time.monotonic() - self._latest_start)
        self._news.wait(min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE))
        self._news.clear()

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        for worker, (job, count, submitted) in list(self._submitted.items()):
            if job.done():
                del self._submitted[worker]
                try:
                    evaluation = job.result()
                except KeyboardInterrupt:
                    raise
                except BaseException as error:  # a cancelled job and sys.exit() raise no Exception
                    evaluation = crashed(count, submitted, error)
                yield worker, evaluation

    def close(self) -> None:
        while self._submitted:
            with contextlib.suppress(Exception):  # not every job can be cancelled
                self._submitted.popitem()[1].job.cancel()
