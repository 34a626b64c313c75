"""What an executor is given to call."""

from __future__ import annotations

import contextvars
import signal
import sys
import threading
import time
from concurrent.futures import Future, wait

from srde_asktell.arrays import Floats
from srde_asktell.runner.evaluation import Evaluation, Unavailable, failed, timed_out
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.parcel import Parcel

_LONGEST_ALARM = 1e8  # seconds


class _TimeIsUp(BaseException):
    """Not an `Exception`, so that the function's own handlers let it pass."""


class Job:
    """A call of the objective. Its time-out runs from when it begins, so time in a queue does not count."""

    def __init__(self, parcel: Parcel[Objective], x: Floats, timeout: float | None) -> None:
        self.x = x
        self._parcel = parcel
        self._timeout = timeout

    def __call__(self) -> Evaluation:
        try:
            objective = self._parcel.open()
            if self._timeout is None:
                return objective(self.x)
            is_main = threading.current_thread() is threading.main_thread() and sys.platform != "win32"
            return (_under_alarm if is_main else _in_another_thread)(objective, self.x, self._timeout)
        except (Exception, Unavailable) as error:  # the function's own were caught by the objective
            return failed("lost", len(self.x), time.time(), error)


def _under_alarm(objective: Objective, x: Floats, timeout: float) -> Evaluation:
    if sys.platform == "win32":
        raise NotImplementedError

    def interrupt(*_: object) -> None:
        raise _TimeIsUp

    started, seconds = time.time(), min(timeout, _LONGEST_ALARM)
    handler = signal.signal(signal.SIGALRM, interrupt)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, seconds, seconds)  # again, if a bare `except` swallows it
            return objective(x)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except _TimeIsUp:
        return timed_out(len(x), started, timeout)
    finally:
        signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)


def _in_another_thread(objective: Objective, x: Floats, timeout: float) -> Evaluation:
    """For a thread that cannot be given up, as in Dask: a call that hangs would hold it for good."""
    dask_state = getattr(sys.modules.get("distributed.utils"), "thread_state", threading.local())
    inherited, started = dict(vars(dask_state)), time.time()
    future: Future[Evaluation] = Future()

    def call() -> None:
        vars(dask_state).update(inherited)  # for get_worker() and get_client()
        try:
            future.set_result(objective(x))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=(call,), daemon=True).start()
    wait([future], min(timeout, threading.TIMEOUT_MAX))
    return future.result() if future.done() else timed_out(len(x), started, timeout)
