"""From the arguments `executor` and `workers` to a pool. Each pool is imported only when chosen."""

from __future__ import annotations

import contextlib
import logging
import os
import pickle
import sys
from typing import Any, Literal, Protocol

from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.pool import BlockingPool, SerialPool
from srde_asktell.validation import as_one_of, as_whole, brief

_log = logging.getLogger("srde_asktell")


class Submitter(Protocol):
    def submit(self, call: Any, /) -> Any: ...


ExecutorLike = Literal["serial", "threads", "processes"] | Submitter


def choose_pool(
    objective: Objective, executor: ExecutorLike | None, workers: int | None, timeout: float | None
) -> BlockingPool:
    workers = None if workers is None else as_whole("workers", workers, minimum=1)
    if executor is None:
        return _default_pool(objective, workers or 1, timeout)
    if isinstance(executor, str):
        return _named_pool(objective, executor, workers, timeout)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be 'serial', 'threads', 'processes' or an object with a submit method, "
            f"such as a Dask Client; got {brief(executor)}"
        )
    return _pool_over(objective, executor, workers, timeout)


def _default_pool(objective: Objective, workers: int, timeout: float | None) -> BlockingPool:
    if workers == 1 and timeout is None:
        return SerialPool(objective, workers, timeout)
    from srde_asktell.runner.pools.processes import ProcessPool
    from srde_asktell.runner.pools.spawned.pickling import CannotSend

    # A closure often changes what it closes over, which a process would do to a copy. But a time-out
    # needs a process to kill.
    culprit = "fun"
    if timeout is not None or _pickles(objective):
        with contextlib.suppress(CannotSend):
            if not (pool := ProcessPool(objective, workers, timeout)).lacking:
                return pool
            culprit = f"fun uses the global {pool.lacking[0]}, which"
    _log.warning(
        "%s cannot be pickled for worker processes, so it runs in threads, which do not speed up "
        "pure Python. Pass executor='threads' or executor='processes' to choose.",
        culprit,
    )
    return _named_pool(objective, "threads", workers, timeout)


def _named_pool(objective: Objective, name: str, workers: int | None, timeout: float | None) -> BlockingPool:
    if as_one_of("executor", name, ("serial", "threads", "processes")) == "serial":
        if workers not in (None, 1) or timeout is not None:
            raise ValueError("executor='serial' has one worker and no timeout: use 'threads' or 'processes'")
        return SerialPool(objective, 1, None)
    if name == "processes":
        from srde_asktell.runner.pools.processes import ProcessPool

        return ProcessPool(objective, workers or _usable_cores(), timeout)
    from srde_asktell.runner.pools.threads import DaemonThreads

    return _pool_over(objective, DaemonThreads(), workers or _usable_cores(), timeout)


def _pool_over(
    objective: Objective, executor: Any, workers: int | None, timeout: float | None
) -> BlockingPool:
    from concurrent.futures import ProcessPoolExecutor

    from srde_asktell.runner.pools.executors import ExecutorPool
    from srde_asktell.runner.pools.processes import ProcessPool

    size = getattr(executor, "_max_workers", 0)
    if type(executor) is ProcessPoolExecutor:
        # One dead worker would break it for good, so only its settings are used. They have no public names.
        own = vars(executor)
        pattern = own["_mp_context"], own["_initializer"], own["_initargs"], own.get("_max_tasks_per_child")
        return ProcessPool(objective, min(workers or size, size), timeout, *pattern)
    if "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client):
        size = sum(executor.nthreads().values())
        executor = executor.get_executor(pure=False)  # or else equal points would share one call
    if workers is None and not size:
        _log.warning("The executor's size is unknown, so one trial runs at a time. Pass workers= for more.")
    return ExecutorPool(objective, workers or size or 1, timeout, executor)


def _pickles(objective: Objective) -> bool:
    try:
        pickle.dumps(objective)
    except Exception:
        return False
    return True


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
