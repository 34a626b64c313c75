"""Calls in threads that can be given up.

Those of a `ThreadPoolExecutor` cannot: one that hangs is lost to the pool, and keeps Python from exiting.
"""

from __future__ import annotations

import contextvars
import math
import queue
import threading
import time
from collections.abc import Callable, Iterator

from srde_asktell.arrays import Floats
from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation, Failure, failed, timed_out
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.pool import BlockingPool

_LONGEST_WAIT = 1.0  # on Windows, Ctrl-C does not interrupt a wait


class ThreadPool(BlockingPool):
    """One daemon thread per worker, started when first needed and replaced when its call times out."""

    def __init__(
        self, objective: Objective, workers: int, timeout: float | None, set_up: Callable[[], object] = object
    ) -> None:
        super().__init__(objective, workers, timeout)
        self._set_up = set_up
        self._threads: dict[int, _Thread] = {}
        self._news = threading.Event()

    def start(self, worker: int, call: Call) -> None:
        if worker not in self._threads:
            self._threads[worker] = _Thread(self._objective, self._set_up, self._news)
        self._threads[worker].send(call.x)

    def wait(self) -> None:
        began = min(thread.began for thread in self._threads.values())
        left = min(began - time.time(), 0) + (self._timeout or math.inf)
        self._news.wait(min(max(left, 0), _LONGEST_WAIT))
        self._news.clear()

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        for worker, thread in list(self._threads.items()):
            if (evaluation := thread.evaluation) is not None:
                thread.evaluation, thread.began = None, math.inf
            elif self._timeout and time.time() - thread.began >= self._timeout:
                evaluation = timed_out(thread.count, thread.began, self._timeout)
            else:
                continue
            if evaluation.failure in ("timeout", "lost"):
                self._threads.pop(worker).dismiss()
            yield worker, evaluation

    def close(self) -> None:
        while self._threads:
            self._threads.popitem()[1].dismiss()


class _Thread:
    """`began` is the Unix time at which the call in flight began, or else infinite."""

    def __init__(self, objective: Objective, set_up: Callable[[], object], news: threading.Event) -> None:
        self.count, self.began = 0, math.inf
        self.evaluation: Evaluation | None = None
        self._inbox: queue.SimpleQueue[Floats | None] = queue.SimpleQueue()
        arguments = self._serve, objective, set_up, news
        threading.Thread(target=contextvars.copy_context().run, args=arguments, daemon=True).start()

    def send(self, x: Floats) -> None:
        self.count = len(x)
        self._inbox.put(x)

    def dismiss(self) -> None:
        self._inbox.put(None)

    def _serve(self, objective: Objective, set_up: Callable[[], object], news: threading.Event) -> None:
        while (x := self._inbox.get()) is not None:
            try:
                set_up()
                set_up, self.began = object, time.time()
                self.evaluation = objective(x)
            except BaseException as error:  # from setting up, or from sys.exit() in the function
                failure: Failure = "crash" if set_up is object else "lost"
                self.evaluation = failed(failure, len(x), min(self.began, time.time()), error)
            news.set()
