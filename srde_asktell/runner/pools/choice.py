"""From the arguments `executor` and `workers` to a pool. Each pool is imported only when chosen."""

from __future__ import annotations

import logging
import os
import sys
from functools import partial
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
        workers = workers or 1
        executor = "serial" if workers == 1 and timeout is None else "processes"
    if isinstance(executor, str):
        return _named_pool(objective, executor, workers, timeout)
    if isinstance(executor, type) or not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be 'serial', 'threads', 'processes' or an object with a submit method, "
            f"such as a Dask Client; got {brief(executor)}"
        )
    return _pool_over(objective, executor, workers, timeout)


def _named_pool(objective: Objective, name: str, workers: int | None, timeout: float | None) -> BlockingPool:
    if as_one_of("executor", name, ("serial", "threads", "processes")) == "serial":
        if workers not in (None, 1) or timeout is not None:
            raise ValueError("executor='serial' has one worker and no timeout: use 'threads' or 'processes'")
        return SerialPool(objective, 1, None)
    if name == "processes":
        from srde_asktell.runner.pools.processes import ProcessPool

        return ProcessPool(objective, workers or _usable_cores(), timeout)
    from srde_asktell.runner.pools.threads import ThreadPool

    return ThreadPool(objective, workers or _usable_cores(), timeout)


def _pool_over(
    objective: Objective, executor: Any, workers: int | None, timeout: float | None
) -> BlockingPool:
    """A local pool that a dead or stuck worker would spoil for good gets no jobs.

    One of ours takes its settings, which have no public names.
    """
    from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

    from srde_asktell.runner.pools.executors import ExecutorPool
    from srde_asktell.runner.pools.processes import ProcessPool
    from srde_asktell.runner.pools.threads import ThreadPool

    own, size = getattr(executor, "__dict__", {}), getattr(executor, "_max_workers", 0)
    most = min(workers or size, size)
    if type(executor) is ProcessPoolExecutor:
        settings = own["_mp_context"], own["_initializer"], own["_initargs"], own.get("_max_tasks_per_child")
        return ProcessPool(objective, most, timeout, *settings)
    if "loky" in type(executor).__module__.split("."):
        settings = own["_context"], own["_initializer"], own["_initargs"], None
        return ProcessPool(
            objective, most, timeout, *settings, **({"env": own["_env"]} if own["_env"] else {})
        )
    if type(executor) is ThreadPoolExecutor and timeout is not None:
        if sys.version_info >= (3, 14):
            return ThreadPool(objective, most, timeout, lambda: own["_create_worker_context"]().initialize())
        return ThreadPool(objective, most, timeout, partial(own["_initializer"] or object, *own["_initargs"]))
    if is_dask := "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client):
        size = sum(executor.nthreads().values())
        executor = executor.get_executor(pure=False)  # or else equal points would share one call
    if workers is None and not size:
        _log.warning("The executor's size is unknown, so one trial runs at a time. Pass workers= for more.")
    pool = ExecutorPool(objective, workers or size or 1, timeout, executor)
    if is_dask:  # which would hide the reason if this failed
        pool.parcel.seal()
    return pool


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
