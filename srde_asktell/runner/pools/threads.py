"""Calls in threads that can be given up."""

from __future__ import annotations

import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait

from srde_asktell.arrays import Floats
from srde_asktell.runner.evaluation import Evaluation, timed_out
from srde_asktell.runner.objective import Objective


class DaemonThreads:
    """Unlike those of `ThreadPoolExecutor`, these do not keep Python from exiting after Ctrl-C."""

    def submit(self, call: Callable[[], Evaluation], /) -> Future[Evaluation]:
        future: Future[Evaluation] = Future()
        future.set_running_or_notify_cancel()

        def settle() -> None:
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=contextvars.copy_context().run, args=(settle,), daemon=True).start()
        return future


def evaluate(objective: Objective, x: Floats, timeout: float | None) -> Evaluation:
    """The job that an executor gets. Timed on the worker, so that time in a queue does not count."""
    if timeout is None:
        return objective(x)
    started = time.time()
    future = DaemonThreads().submit(lambda: objective(x))
    wait([future], min(timeout, threading.TIMEOUT_MAX))
    return future.result() if future.done() else timed_out(len(x), started, timeout)
