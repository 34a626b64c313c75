"""What runs inside a worker process."""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from srde_asktell.runner.evaluation import Unavailable, failed
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.parcel import Parcel

_SECONDS_BETWEEN_LOOKS = 0.2

# The objective and any initializer, which travel together so that they share their globals.
Work = Parcel[tuple[Objective, Callable[..., object] | None]]


def serve(connection: Any, work: Work, initargs: tuple[Any, ...]) -> None:
    """Answer each `x` with None as the call begins, then with its evaluation. None for `x` ends this.

    If the process cannot do its work, the evaluation is "lost".
    """
    if sys.platform == "win32":
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    else:
        os.setsid()  # out of the reach of Ctrl-C, and at the head of the programs that it starts
    threading.Thread(target=_die_with_parent, daemon=True).start()
    np.random.seed()  # noqa: NPY002  (forked workers would all draw the same noise)
    objective = None
    with contextlib.suppress(EOFError, ConnectionError):
        while (x := connection.recv()) is not None:
            try:
                if objective is None:
                    objective, initializer = work.open()
                    if initializer is not None:
                        initializer(*initargs)
                connection.send(None)
                evaluation = objective(x)
            except (Exception, Unavailable) as error:
                evaluation = failed("lost", len(x), time.time(), error)
            _flush_output()
            connection.send(evaluation)


def kill_group(leader: int) -> None:
    """End the programs that a worker has started, and the worker."""
    if sys.platform != "win32":
        # Some programs, such as `timeout`, begin a group of their own. Linux can list the worker's session.
        for pid in map(int, filter(str.isdigit, os.listdir("/proc") if os.path.isdir("/proc") else ())):
            with contextlib.suppress(ProcessLookupError, PermissionError):
                if os.getsid(pid) == leader and (group := os.getpgid(pid)) != leader:
                    os.killpg(group, signal.SIGKILL)
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL)


def _flush_output() -> None:
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(AttributeError, OSError, ValueError):
            stream.flush()


def _die_with_parent() -> None:
    """An orphan's result would reach nobody, and its simulation would compete with the resumed run's."""
    parent, parent_id = multiprocessing.parent_process(), os.getppid()
    assert parent is not None
    # The parent's other forked children hold the sentinel open, so look at the parent's id too.
    while os.getppid() == parent_id and (parent.sentinel is None or parent.is_alive()):  # loky gives none
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    kill_group(os.getpid())
    os._exit(1)
