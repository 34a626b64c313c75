"""What an executor is given to call."""

from __future__ import annotations

import signal
import sys
import threading
import time
from concurrent.futures import wait
from typing import Any

from srde_asktell.arrays import Floats
from srde_asktell.runner.evaluation import Evaluation, timed_out
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.threads import DaemonThreads

_LONGEST_ALARM = 1e8  # seconds


class _TimeIsUp(BaseException):
    """Not an `Exception`, so that the function's own handlers let it pass."""


class Job:
    """A call of the objective. Its time-out runs from when it begins, so that time in a queue does not count.

    Args:
        may_move: Whether it may run in a daemon thread in place of one that would keep Python from exiting.

    Attributes:
        began: The Unix time at which it began, if it runs in a thread of this process. Nothing can end such
            a call, so the pool watches the clock and stops waiting for it.
        thread: That thread.
    """

    thread: threading.Thread

    def __init__(
        self, objective: Objective, x: Floats, timeout: float | None, may_move: bool, is_copy: bool = False
    ) -> None:
        self.x = x
        self.began: float | None = None
        self._objective = objective
        self._timeout = timeout
        self._may_move = may_move
        self._is_copy = is_copy

    def __reduce__(self) -> tuple[Any, ...]:
        return Job, (self._objective, self.x, self._timeout, True, True)

    def __call__(self) -> Evaluation:
        if self._timeout is None:
            return self._objective(self.x)
        if threading.current_thread() is threading.main_thread() and sys.platform != "win32":
            return self._under_alarm(self._timeout)
        if self._is_copy or (self._may_move and not threading.current_thread().daemon):
            return self._in_another_thread(self._timeout)
        self.thread, self.began = threading.current_thread(), time.time()
        return self._objective(self.x)

    def _under_alarm(self, timeout: float) -> Evaluation:
        if sys.platform == "win32":
            raise NotImplementedError

        def interrupt(*_: object) -> None:
            raise _TimeIsUp

        started, seconds = time.time(), min(timeout, _LONGEST_ALARM)
        handler = signal.signal(signal.SIGALRM, interrupt)
        try:
            try:
                signal.setitimer(
                    signal.ITIMER_REAL, seconds, seconds
                )  # again, if a bare `except` swallows it
                return self._objective(self.x)
            finally:
                signal.setitimer(signal.ITIMER_REAL, 0)
        except _TimeIsUp:
            return timed_out(len(self.x), started, timeout)
        finally:
            signal.signal(signal.SIGALRM, signal.SIG_DFL if handler is None else handler)

    def _in_another_thread(self, timeout: float) -> Evaluation:
        """For a thread that cannot be given up, as in Dask: a call that hangs would hold it for good."""
        dask_state = getattr(sys.modules.get("distributed.utils"), "thread_state", threading.local())
        inherited = dict(vars(dask_state))

        def call() -> Evaluation:
            vars(dask_state).update(inherited)  # for get_worker() and get_client()
            return self._objective(self.x)

        started = time.time()
        future = DaemonThreads().submit(call)
        wait([future], min(timeout, threading.TIMEOUT_MAX))
        return future.result() if future.done() else timed_out(len(self.x), started, timeout)
