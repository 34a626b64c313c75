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
        """In the order in which they ended, or a success could seem to have come after an outage began."""
        ended = [
            (worker, each) for worker, thread in self._threads.items() if (each := thread.poll(self._timeout))
        ]
        for worker, evaluation in sorted(ended, key=lambda pair: pair[1].finished):
            self._threads[worker].evaluation, self._threads[worker].began = None, math.inf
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
        self._taken = threading.Semaphore(0)
        arguments = self._serve, objective, set_up, news
        threading.Thread(target=contextvars.copy_context().run, args=arguments, daemon=True).start()

    def send(self, x: Floats) -> None:
        self.count = len(x)
        self._inbox.put(x)
        self._taken.acquire()  # so that calls begin in the order by which their failures are judged

    def poll(self, timeout: float | None) -> Evaluation | None:
        if self.evaluation is None and timeout and time.time() - self.began >= timeout:
            return timed_out(self.count, self.began, timeout)
        return self.evaluation

    def dismiss(self) -> None:
        self._inbox.put(None)

    def _serve(self, objective: Objective, set_up: Callable[[], object], news: threading.Event) -> None:
        while (x := self._inbox.get()) is not None:
            self._taken.release()
            try:
                set_up()
                set_up, self.began = object, time.time()
                self.evaluation = objective(x)
            except BaseException as error:  # from setting up, or from sys.exit() in the function
                failure: Failure = "crash" if set_up is object else "lost"
                self.evaluation = failed(failure, len(x), min(self.began, time.time()), error)
            news.set()
