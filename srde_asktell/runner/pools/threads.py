"""Calls in threads that can be given up."""

from __future__ import annotations

import contextlib
import contextvars
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.thread import _threads_queues
from typing import Any, TypeVar, cast

T = TypeVar("T")


class DaemonThreads:
    """Unlike those of `ThreadPoolExecutor`, these do not keep Python from exiting after Ctrl-C."""

    def submit(self, call: Callable[[], T], /) -> Future[T]:
        future: Future[T] = Future()
        future.set_running_or_notify_cancel()

        def settle() -> None:
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=contextvars.copy_context().run, args=(settle,), daemon=True).start()
        return future


class _Retired(BaseException):
    """Ends an executor's thread. A callback's `Exception` would only be logged."""


def submit_as_daemon(executor: ThreadPoolExecutor, call: Callable[[], T]) -> Future[T]:
    """A thread that the executor starts for this call inherits being a daemon, so that it can be given up."""
    return DaemonThreads().submit(lambda: executor.submit(call)).result()


def replace_thread(executor: ThreadPoolExecutor, stuck: threading.Thread, future: Future[Any]) -> None:
    """Have an executor stop counting a thread that is stuck, and waiting for it at shutdown and at exit.

    There is no public way to do so, and without it a few calls that hang would take every thread.
    """
    has_returned = threading.Event()

    def retire(_: object) -> None:
        if threading.current_thread() is stuck:
            raise _Retired  # nobody would wait for its next job
        has_returned.set()

    logging.getLogger("concurrent.futures").addFilter(_is_no_retirement)
    future.add_done_callback(retire)
    if has_returned.is_set():
        return
    cast("dict[threading.Thread, object]", _threads_queues).pop(stuck, None)
    threads = cast("set[threading.Thread]", executor._threads)
    threads.discard(stuck)
    size = len(threads)

    def refill() -> None:
        while len(threads) == size < executor._max_workers:  # each job starts a thread or takes an idle one
            ThreadPoolExecutor.submit(executor, int)

    with contextlib.suppress(RuntimeError):  # it has been shut down
        DaemonThreads().submit(refill).result()


def _is_no_retirement(record: logging.LogRecord) -> bool:
    return not (record.exc_info and record.exc_info[0] is _Retired)
