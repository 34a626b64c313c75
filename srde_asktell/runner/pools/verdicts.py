"""What came of an executor's job, and whose fault it is if nothing did."""

from __future__ import annotations

from concurrent.futures import BrokenExecutor
from typing import Any

from srde_asktell.runner.evaluation import Evaluation, Failure, failed

# The states of a submitit job that Slurm, or its local stand-in, ended for reasons of its own.
_LOST_STATES = "CANCELLED", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL", "REVOKED", "DEADLINE", "INTERRUPTED"
_CRASHED_STATES = "FAILED", "OUT_OF_MEMORY", "TIMEOUT", "FINISHED"


def outcome(future: Any, count: int, submitted: float) -> Evaluation:
    """The evaluation of a job that is done. The function's own exceptions were caught inside the job."""
    try:
        evaluation: Evaluation = _of_tasks(future) if getattr(future, "num_tasks", 1) > 1 else future.result()
    except KeyboardInterrupt:
        raise
    except BaseException as error:  # a cancelled job and sys.exit() raise no Exception
        failure = _blame(future, error)
        return failed(failure or "crash", count, submitted, error)._replace(is_doubtful=failure is None)
    # submitit raises this inside the function at a signal that means either pre-emption or the time limit.
    if evaluation.raised and _is_a(evaluation.raised.error, "UncompletedJobError"):
        return evaluation._replace(failure="crash", is_doubtful=True)
    return evaluation


def is_disconnected(executor: Any) -> bool:
    """Whether a Dask client has closed. Jobs that it took while seeking its scheduler are then never done."""
    return getattr(getattr(executor, "_client", None), "status", None) == "closed"


def _of_tasks(future: Any) -> Evaluation:
    """Each task of an MPI job calls the function. An error in any fails it; else the first value counts."""
    evaluations: list[Evaluation] = future.results()
    errors = [evaluation for evaluation in evaluations if evaluation.failure in ("error", "timeout")]
    values = [evaluation for evaluation in evaluations if not all(evaluation.failed)]
    return (errors or values or evaluations)[0]


def _blame(future: Any, error: BaseException) -> Failure | None:
    """None if it may have been either the function or the machinery."""
    state = getattr(future, "state", None)
    state = state if isinstance(state, str) else ""
    is_cancelled = _is_a(error, "CancelledError")
    if is_cancelled or isinstance(error, OSError | BrokenExecutor) or state.startswith(_LOST_STATES):
        return "lost"
    # Dask has tried a task on several workers before it raises KilledWorker.
    if isinstance(error, SystemExit) or _is_a(error, "KilledWorker") or state.startswith(_CRASHED_STATES):
        return "crash"
    return None


def _is_a(error: BaseException, name: str) -> bool:
    """By name, so as to import no executor's package."""
    return any(kind.__name__ == name for kind in type(error).__mro__)
