"""`minimize` and its awaitable counterpart."""

from __future__ import annotations

import inspect
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import Any

from srde_asktell.core.optimizer import Directions
from srde_asktell.record.file.checkpoint import Checkpoint, CheckpointFile
from srde_asktell.record.recorded_search import RecordedSearch
from srde_asktell.record.settings import Settings
from srde_asktell.runner.agenda import Agenda
from srde_asktell.runner.backoff import Backoff
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.choice import ExecutorLike, choose_pool
from srde_asktell.runner.reporter import Reporter
from srde_asktell.runner.result import Result
from srde_asktell.runner.run import Run
from srde_asktell.runner.stopping import Callback, Stopping
from srde_asktell.space.fidelity import FidelityLike
from srde_asktell.space.region import Rule
from srde_asktell.space.space import PointLike, SpaceLike
from srde_asktell.storage.files import PathLike


def minimize(
    fun: Callable[..., Any],
    space: SpaceLike,
    budget: int | None = None,
    *,
    objectives: int = 1,
    maximize: Directions = False,
    known_constraint: Rule | None = None,
    known: Any = None,
    algorithm: str = "srde",
    options: Mapping[str, Any] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: ExecutorLike | None = None,
    timeout: float | None = None,
    retries: int = 0,
    outage_wait: float | None = None,
    checkpoint: PathLike | None = None,
    start_points: Iterable[PointLike] | Mapping[str, Any] | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    vectorized: bool = False,
    batch_size: int | None = None,
    progress: bool | None = None,
    patience: int | None = None,
    fidelity: FidelityLike | None = None,
) -> Result:
    """Minimize a function, giving each worker its next trial as soon as its result arrives.

    An exception, NaN, a time-out or a dead worker is recorded as a failure, and the run goes on. It stops
    with an error if the first trials all raise, if the first result has the wrong form, or if an outage of
    `fun` or of the executor does not pass. Those trials spend no budget. However else the run
    stops, the trials in flight are still awaited and recorded.

    Args:
        fun: Takes a vector for plain bounds, or a dict for a named space. Returns the value, or
            `(value, [g1, ...])`, or a dict with "value" and any of "constraints" and "equalities".
            A constraint is met when g <= 0, and an equality when |h| < 1e-4. With several objectives the
            value is a list or tuple of numbers.
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: The number of evaluations, failures and those already in the checkpoint included.
        objectives: How many values `fun` returns. With more than one, the answer is `result.front`.
        maximize: Whether higher values are better: one flag, or one for each objective.
        known_constraint: A cheap function of a dict of parameters that no evaluated point may break. It
            returns True for an allowed point or, better, numbers that are all at most 0 for one.
        known: Results found elsewhere, which spend no budget: a list of dicts, a DataFrame or another run's
            history, as in `Optimizer.add_many`. Those that the checkpoint has already are skipped.
        algorithm: A key of `ALGORITHMS`.
        options: Keyword arguments of that algorithm's class.
        seed: With one worker, the same seed gives the same run, resumed or not.
        workers: How many calls run at once. By default 1, or the size of the executor.
        executor: "serial", "threads", "processes", a Dask client, or anything with `submit` whose jobs
            have `done` and `result`. By default several workers are processes, or threads if `fun` does
            not pickle, as a lambda or closure does not.
        timeout: Seconds after which a running call counts as failed. A call in a thread is left running.
        retries: How many more times to call `fun` on a trial after an exception, a time-out or a dead worker.
            Only the last try is recorded, and the trial spends one evaluation.
        outage_wait: Seconds to keep trying, with growing pauses, once `fun` fails where it worked before or
            the executor loses its jobs. By default as long as ten calls take, from 30 seconds to an hour.
        checkpoint: A file that records every trial. If it exists, the run resumes from it.
        start_points: Points to evaluate first, within the budget: vectors, dicts, or a table with a column
            for each parameter.
        target: Stop at a feasible value this good.
        time_limit: Start no trial after this many seconds.
        callback: Gets a `Result` after each recorded call of `fun`, and returns True to stop.
        vectorized: `fun` takes an array with a row per point, or a dict of columns, and returns a value
            per point. Constraints, and several objectives, are arrays with a row per point.
        batch_size: Points per vectorized call. By default the rest of the generation, up to 32.
        progress: Show a progress bar. By default only on a terminal, if tqdm is installed.
        patience: Stop after so many results with no material gain.
        fidelity: The levels at which `fun` can evaluate a point, as in `SRDE`. It is then called as
            `fun(params, fidelity)` or, if vectorized, with an array of levels. `budget` and `patience` count
            full evaluations, and only those can be the best or reach the `target`.

    Examples:
        >>> minimize(lambda x: x @ x, [(-5, 5)] * 3, budget=200, seed=0).n_evaluations
        200
    """
    if inspect.iscoroutinefunction(fun):
        raise TypeError("fun is an async function: use `await minimize_async(...)`")
    objective = Objective(fun, space, vectorized, objectives, fidelity)
    settings = Settings(
        objective.space, algorithm, options, seed, objectives, maximize, known_constraint, fidelity=fidelity
    )
    stopping = Stopping(budget, target, time_limit, callback, patience, objectives)
    search = _open(checkpoint, settings, known, objective)
    agenda = Agenda(objective, search, start_points, batch_size)
    pool = choose_pool(objective, executor, workers, timeout)
    run = Run(search, agenda, stopping, pool, Reporter(progress), retries, Backoff(outage_wait))
    return run.complete()


async def minimize_async(
    fun: Callable[..., Awaitable[Any]],
    space: SpaceLike,
    budget: int | None = None,
    *,
    objectives: int = 1,
    maximize: Directions = False,
    known_constraint: Rule | None = None,
    known: Any = None,
    algorithm: str = "srde",
    options: Mapping[str, Any] | None = None,
    seed: int | None = None,
    workers: int = 1,
    timeout: float | None = None,
    retries: int = 0,
    outage_wait: float | None = None,
    checkpoint: PathLike | None = None,
    start_points: Iterable[PointLike] | Mapping[str, Any] | None = None,
    target: float | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    vectorized: bool = False,
    batch_size: int | None = None,
    progress: bool | None = None,
    patience: int | None = None,
    fidelity: FidelityLike | None = None,
) -> Result:
    """`minimize` for an `async def` objective, with `workers` calls at once on the running event loop.

    It takes the arguments of `minimize`, except `executor`. A call that reaches `timeout` is cancelled.
    Cancelling the run cancels its calls, and acts as Ctrl-C.
    """
    from srde_asktell.runner.pools.coroutines import CoroutinePool

    if inspect.iscoroutinefunction(callback):
        raise TypeError("callback is never awaited: pass a plain function")
    objective = Objective(fun, space, vectorized, objectives, fidelity)
    settings = Settings(
        objective.space, algorithm, options, seed, objectives, maximize, known_constraint, fidelity=fidelity
    )
    stopping = Stopping(budget, target, time_limit, callback, patience, objectives)
    search = _open(checkpoint, settings, known, objective)
    agenda = Agenda(objective, search, start_points, batch_size)
    pool = CoroutinePool(objective, workers, timeout)
    run = Run(search, agenda, stopping, pool, Reporter(progress), retries, Backoff(outage_wait))
    try:
        with run.running():
            while run.advance():
                await pool.wait(run.pause)
            return run.result()
    finally:
        await pool.wait_closed()


def _open(path: PathLike | None, settings: Settings, known: Any, objective: Objective) -> RecordedSearch:
    checkpoint = Checkpoint() if path is None else CheckpointFile("checkpoint", path, create=True)
    if settings.options is None:  # a script says all that it means, and takes only the seed from the file
        settings = settings._replace(options={})
    search = RecordedSearch(checkpoint, settings, known, shared=False)
    if (fidelity := search.blueprint.fidelity) and not objective.fidelity:
        raise ValueError(
            f"{checkpoint} belongs to a run with fidelity={fidelity.given!r}. Pass that to resume it, or "
            "another path to start afresh, with known=read_history(old_path) to keep its full results"
        )
    objective.check_signature()
    if search.blueprint.measures.is_named:
        objective.measures = search.blueprint.measures
    return search
