"""Calls in local processes that live and die one by one.

`ProcessPoolExecutor` fails every job when one worker dies, and cannot kill a job that has timed out.
"""

from __future__ import annotations

import contextlib
import math
import multiprocessing
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator, Sized
from multiprocessing.connection import wait
from typing import Any

from threadpoolctl import ThreadpoolController

from srde_asktell.runner.call import Call
from srde_asktell.runner.evaluation import Evaluation, failed, timed_out
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.parcel import Parcel
from srde_asktell.runner.pools.pool import BlockingPool
from srde_asktell.runner.pools.worker_process import kill_group, serve

_SECONDS_TO_EXIT = 2.0
# A dead worker's own children can hold its pipe open, so silence does not prove that it lives.
_LONGEST_WAIT = 1.0
# Windows waits on no more than about 60 pipes at once. With more workers, the rest are polled.
MOST_PIPES = 60 if sys.platform == "win32" else sys.maxsize
_POLLING_WAIT = 0.01
_GUARD_HINT = ': is minimize called under `if __name__ == "__main__":`?'
# A function seldom brings these on itself: they come from a person, a scheduler or a shutdown.
SIGNALS_FROM_OUTSIDE = "SIGTERM", "SIGHUP", "SIGINT"


def signal_name(status: int | None) -> str | None:
    """Of the signal that ended a process with this exit status, or None if none did."""
    return next((number.name for number in signal.Signals if -number.value == status), None)


def default_context() -> Any:
    """The start method that the user chose, or else the platform's, without fixing it for the program."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    return multiprocessing.get_context(chosen or multiprocessing.get_all_start_methods()[0])


def _rest_openmp() -> None:
    """End GNU OpenMP's idle threads, for which a forked copy would wait for ever. They return on demand."""
    for library in ThreadpoolController().select(prefix="libgomp").lib_controllers:
        with contextlib.suppress(AttributeError):  # before GCC 9
            library.dynlib.omp_pause_resource_all(1)


class ProcessPool(BlockingPool):
    """One process per worker, started when first needed and replaced when it dies or times out.

    Args:
        options: For the context's `Process`.
    """

    def __init__(
        self,
        objective: Objective,
        workers: int,
        timeout: float | None,
        context: Any = None,
        initializer: Callable[..., object] | None = None,
        initargs: tuple[Any, ...] = (),
        calls_per_process: int | None = None,
        **options: Any,
    ) -> None:
        super().__init__(objective, workers, timeout)
        if multiprocessing.current_process().daemon:
            raise TypeError(
                "a daemon process cannot start worker processes: pass workers=1 and no timeout or, if fun is "
                "safe in threads, executor='threads'"
            )
        self._context, self._options = context or default_context(), options
        self._arguments = (parcel := Parcel((objective, initializer))), initargs
        if self._context.get_start_method() != "fork":
            parcel.seal()
        self._calls_per_process = calls_per_process
        self._workers: dict[int, _Worker] = {}

    def start(self, worker: int, call: Call) -> None:
        self._send(worker, call.x)

    def _send(self, worker: int, x: Sized) -> None:
        old = self._workers.get(worker)
        if old is not None and (not old.is_alive() or old.calls == self._calls_per_process):
            old.dismiss()
            old.end(_SECONDS_TO_EXIT)
            old = None
        if old is None:
            self._workers[worker] = _Worker(self._context, self._arguments, self._timeout, **self._options)
        self._workers[worker].send(x)

    def wait(self) -> None:
        busy = [process for process in self._workers.values() if process.is_busy]
        left = min(process.deadline for process in busy) - time.monotonic()
        longest = _LONGEST_WAIT if len(busy) <= MOST_PIPES else _POLLING_WAIT
        wait([process.connection for process in busy[:MOST_PIPES]], min(max(left, 0), longest))

    def finished(self) -> Iterator[tuple[int, Evaluation]]:
        for worker, process in self._workers.items():
            if process.is_busy and (evaluation := process.poll()) is not None:
                process.is_busy = False
                if evaluation.failure == "lost":
                    process.end()  # it may be half set up
                yield worker, evaluation

    def close(self) -> None:
        for process in self._workers.values():
            process.dismiss()
        deadline = time.monotonic() + _SECONDS_TO_EXIT
        for process in self._workers.values():
            process.end(max(deadline - time.monotonic(), 0))


class _Worker:
    def __init__(
        self, context: Any, arguments: tuple[Any, ...], timeout: float | None, **options: Any
    ) -> None:
        self.connection, self._far_end = context.Pipe()
        self.calls = 0
        self.is_busy = False
        self.deadline = math.inf
        self._timeout = timeout or math.inf
        self._is_forked = context.get_start_method() == "fork"
        self._process = context.Process(target=serve, args=(self._far_end, *arguments), **options)

    def is_alive(self) -> bool:
        return not self.connection.closed and self._process.is_alive()

    def send(self, x: Sized) -> None:
        if not self.calls:
            if self._is_forked:
                _rest_openmp()
            try:
                with self._far_end:
                    self._process.start()
            except (ConnectionError, EOFError) as error:  # a fork server imports the script too
                raise ChildProcessError(f"no worker process can start{_GUARD_HINT}") from error
        self.calls += 1
        self._count, self._started, self._has_begun = len(x), time.time(), False
        self.is_busy, self.deadline = True, math.inf
        with contextlib.suppress(OSError):  # `poll` reports its death
            self.connection.send(x)

    def poll(self) -> Evaluation | None:
        was_alive = self.is_alive()  # asked first, so that a last message is not missed
        try:
            while self.connection.poll():
                message: Evaluation | None = self.connection.recv()
                if message is not None:
                    return message
                self._started, self._has_begun = time.time(), True
                self.deadline = time.monotonic() + self._timeout
        except (EOFError, OSError):
            was_alive = False
        except KeyboardInterrupt:  # half a message may be left, and reading on could block for ever
            self.end()
            raise
        if not was_alive:
            self.end(_SECONDS_TO_EXIT)
            return self._death()
        if time.monotonic() >= self.deadline:
            self.end()
            return timed_out(self._count, self._started, self._timeout)
        return None

    def dismiss(self) -> None:
        """Let an idle process exit in good order, and kill a busy one."""
        if self.is_busy:
            self.end()
        with contextlib.suppress(OSError):
            self.connection.send(None)

    def end(self, patience: float = 0) -> None:
        if self._process.pid is not None and not self.connection.closed:
            self._process.join(patience)
            kill_group(self._process.pid)
            if self._process.is_alive():  # it may lead no group yet, and loky's have no kill()
                with contextlib.suppress(ProcessLookupError):
                    os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            self._process.join()
        self.connection.close()

    def _death(self) -> Evaluation:
        code = self._process.exitcode
        name = signal_name(code)
        cause = f"the worker process died ({name or f'exit code {code}'})"
        if not self._has_begun:
            hint = "" if name else _GUARD_HINT
            error = ChildProcessError(f"{cause} before it called fun{hint}")
            return failed("lost", self._count, self._started, error)
        crash = failed("crash", self._count, self._started, ChildProcessError(cause))
        return crash._replace(is_doubtful=name in SIGNALS_FROM_OUTSIDE)
