"""Calls in threads that can be given up."""

from __future__ import annotations

import contextvars
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import cast

from srde_asktell.runner.evaluation import Evaluation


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


def replace_thread(executor: ThreadPoolExecutor, stuck: threading.Thread) -> None:
    """Have an executor start a thread in place of one that is stuck, and not wait for that one at shutdown.

    There is no public way to do so, and without it a few calls that hang would take every thread.
    """
    with executor._shutdown_lock:
        threads = cast("set[threading.Thread]", executor._threads)
        if stuck in threads and not executor._shutdown:
            threads.remove(stuck)
            size = len(threads)
            while len(threads) == size:  # each call starts a thread, or counts off one that was idle
                executor._adjust_thread_count()
