"""`minimize` and its awaitable counterpart."""

from __future__ import annotations

import inspect
from collections.abc import Awaitable, Callable, Iterable, Mapping, Sequence
from typing import Any

from srde_asktell.experiment.journal import Journal
from srde_asktell.experiment.record import Record
from srde_asktell.optimizer.base import Directions
from srde_asktell.runner.agenda import Agenda
from srde_asktell.runner.backoff import Backoff
from srde_asktell.runner.fingerprint import fingerprinter
from srde_asktell.runner.objective import Objective
from srde_asktell.runner.pools.choice import ExecutorLike, choose_pool
from srde_asktell.runner.recheck import Recheck
from srde_asktell.runner.reporter import Reporter
from srde_asktell.runner.result import Result
from srde_asktell.runner.run import Run
from srde_asktell.runner.stopping import Callback, Stopping
from srde_asktell.space.fidelity import FidelityLike
from srde_asktell.space.region import Rule
from srde_asktell.space.space import PointLike, Space, SpaceLike, has_names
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
    same_objective: bool = False,
    least_squares: bool = False,
    observed: Any = None,
    errors: Any = None,
    related: Sequence[Any] | None = None,
) -> Result:
    """Minimize a function, giving each worker its next trial as soon as its result arrives.

    An exception, NaN, a time-out or a dead worker is recorded as a failure, and the run goes on. It stops
    with an error if the first trials all raise, time out or return None, if the first result has the wrong
    form, or if an outage of `fun` or of the executor does not pass. Those trials spend no budget. However
    else the run stops, the trials in flight are still awaited and recorded.

    Args:
        fun: Takes a vector for plain bounds, or a dict for a named space. Returns the value, or `(value, [g1,
            ...])`, or a dict with "value" and any of "constraints" and "equalities". A constraint is met when
            g <= 0, and an equality when |h| < 1e-4. With several objectives the value is a list or tuple of
            numbers. A named tuple, a dataclass or a Series is read like that dict. Any other number or text
            in it, such as "best_iteration", is kept as an output, and a parameter in it is the value that was
            really used. Two bare numbers are never taken for a value and a constraint.
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: The number of evaluations, failures and those already in the checkpoint included.
        objectives: How many values `fun` returns. With more than one, the answer is `result.front`.
        maximize: Whether higher values are better: one flag, or one for each objective.
        known_constraint: A cheap function of a dict of parameters that no evaluated point may break. It
            returns True for an allowed point or, better, numbers that are all at most 0 for one.
        known: Results found elsewhere, which spend no budget: a list of dicts, a DataFrame or another run's
            history, as in `Optimizer.add_many`. Those that the checkpoint has already are skipped. Add only
            results of the same objective. To pass everything on to a further run, use `result.known +
            result.history`.
        algorithm: A key of `ALGORITHMS`.
        options: Keyword arguments of that algorithm's class.
        seed: With one worker, the same seed gives the same run, resumed or not.
        workers: How many calls run at once. By default 1, the number of cores for "threads" and "processes",
            or the size of a Dask cluster or a `concurrent.futures` pool.
        executor: "serial", "threads", "processes", a Dask client, or anything with `submit` whose jobs have
            `done` and `result`. By default several workers are processes. An executor that you pass is never
            shut down.
        timeout: Seconds after which a running call counts as failed. Time in a queue does not count. With no
            `executor`, it selects processes.
        retries: How many more times to call `fun` on a trial after an exception, a time-out or a dead worker.
            Only the last try is recorded, and the trial spends one evaluation. NaN is taken as meant, and is
            not tried again.
        outage_wait: Seconds to keep trying, with growing pauses, once `fun` fails where it worked before or
            the executor loses its jobs. By default as long as ten calls take, from 30 seconds to an hour.
            Unless this is given, a run gives up after three tries if no call has worked since it began or
            resumed. `time_limit` ends the wait too.
        checkpoint: A file that records every trial. If it exists, the run resumes from it.
        start_points: Points to evaluate first, within the budget: vectors, dicts, or a table with a column
            for each parameter.
        target: Stop at a feasible value this good. This needs a single objective.
        time_limit: Start no trial after this many seconds. `SRDE` plans by it as by a `time_budget`, unless
            there is a fidelity, and the run stops once no trial would finish in time. Which points are tried
            then depends on how long the trials take.
        callback: Gets a `Result` after each recorded call of `fun`, and returns True to stop.
        vectorized: `fun` takes an array with a row per point, or a dict of columns, and returns a value per
            point. Constraints, and several objectives, are arrays with a row per point. A DataFrame with the
            columns of `Optimizer.add_many` will do for them all. Its rows meet their points as in
            `Optimizer.tell_many`, so it may be sorted.
        batch_size: Points per vectorized call. By default the rest of the generation, up to 32.
        progress: Show a progress bar. By default only on a terminal, if tqdm is installed.
        patience: Stop after so many results with no material gain: one of over 1% of the best value, or of
            its distance to the lower quartile of the results. That distance shrinks as the search converges,
            so it counts as at least a hundredth of the widest that it has been. Until a result is feasible, a
            fall of 1% in the violation is a gain. With several objectives, a result must be materially better
            than each earlier gain in some objective. Failures use up patience once a later trial has worked,
            or if they are enough by themselves. A resumed run remembers how much is left, and a change of the
            space renews it.
        fidelity: The levels at which `fun` can evaluate a point, as in `SRDE`. It is then called as
            `fun(params, fidelity)` or, if vectorized, with an array of levels. `budget` and `patience` count
            full evaluations, and only those can be the best or reach the `target`. A trial starts only while
            a whole evaluation is left, so the cost never passes the budget. Start points are evaluated in
            full, and retries keep their level.
        same_objective: Vouch that the results in the checkpoint still hold, although `fun` has changed. The
            file remembers that, so pass it once: while you pass it, no edit is checked.
        least_squares: `fun` returns a vector of residuals, and the value is their sum of squares. The search
            then models each residual, as in `SRDE`, and needs far fewer evaluations.
        observed: Measurements to fit by least squares. `fun` returns the model's value for each, in the same
            order. A NaN here is a gap, and is skipped. A table holds several series side by side. If
            `fun` returns a table with the same names for its columns, they meet by those.
        errors: The standard deviation of each measurement, or one for each series, or one for all. Each
            residual is divided by it.
        related: Earlier studies of similar problems, which guide the search as in `SRDE`. The checkpoint
            keeps what it needs of them, so they are read only when it is new.

    Failures:
        - The logger `srde_asktell` gives a warning for each new kind of error, and logs repeats as `INFO`.
        - A result of the wrong form is a failure, and stops the run at once if no call has worked yet. A
            complex number or a word such as "diverged" does not, since it may come from only part of the
            space.
        - `fun` is taken to have a bug if nothing has worked and its first 32 trials raise, crash, time out
            or return None, or all of them if there are fewer. Start points do not count. For errors such as
            `NameError`, `TypeError` and `KeyError`, any first 8 are enough. The checkpoint is then left as it
            was found.
        - An outage is suspected once failures run on for far longer than the run has seen so far. Three extra
            calls then go to points that worked before. If one works, the failures are put down to a hard
            region of the space, and are kept.
        - With a fidelity, only the full level is watched for a bug, even if cheap ones work. A cheap level
            that has never worked is no sign of an outage.
        - If the executor keeps losing jobs, the run waits as for an outage. If it refuses a job, the error is
            raised once the running trials have finished.
        - When it is unclear whether the job or `fun` was at fault, as after `SIGTERM` or at Slurm's time
            limit, the trial gets one more try.

    The checkpoint:
        - On resuming, a pending trial that breaks the known constraint is not issued again.
        - `kill -9` can leave a half-written last line, which is dropped. Local worker processes exit by
            themselves, but jobs on a cluster do not.
        - In a power cut, each result that took over 0.1 s is already on the disk. Quicker ones are forced
            there once a second.
        - On a full disk the file keeps every earlier result. The run awaits its trials, tries to save
            everything in a new file that the log names, and raises an `OSError`.
        - If the file is deleted, or replaced by a copy or an older version, what it lacks is written again.
        - If it is edited, or another program adds to it, it is left as it is. The run awaits its trials,
            saves everything in a new file beside it, and raises an `OSError`.
        - Another space, algorithm, seed, `options`, `objectives`, `maximize` or `fidelity` raises a
            `ValueError` that names the difference. A file that another run is using raises a `RuntimeError`.

    A changed function:
        - The checkpoint holds a fingerprint of the code of `fun`, of your own code that it calls, and of the
            values that these read. Files, environment variables, installed packages and the inside of
            compiled objects are not part of it, nor is code that is named only in a text, as for `eval`. Of
            an array with over 200,000 entries, only a sample is.
        - If the fingerprint differs, the best point that `fun` has evaluated is evaluated again, at no cost
            to the budget. The run goes on if the values and constraints agree but for rounding or noise.
            Otherwise it raises a `ValueError`, and changes nothing.
        - Where the run's replicates say too little about the noise, that takes up to five calls. A change of
            less than about six times the noise passes for noise.
        - If no trial has given a value yet, those that failed are evaluated again.

    Workers in other processes:
        - Local ones start by the method that `multiprocessing` is set to. A forked worker inherits all that
            you have. Any other, whether spawned or run by loky, Dask or submitit, gets a copy of `fun` and of
            the values that it can reach in your script and your own modules, as they were when the run began.
            It must be able to import those modules, and have the same version of Python.
        - What cannot be copied, such as a C library or a connection, comes from the worker's own import of
            the module or script that holds it, without any changes that you have made inside it since. If
            your script makes it only under the `__main__` guard, or has no guard, a `TypeError` names it.
        - Code that `fun` finds only at run time, as a plug-in or by `__subclasses__()`, may miss your values.
        - Changes to an installed package or a context variable do not reach such workers, nor do those to
            `os.environ` reach a Dask cluster that is running. Make them in an initializer or in `fun`, along
            with whatever must differ between workers, such as a random generator or a scratch folder.
        - One dead worker would break a `ProcessPoolExecutor` or a pool of loky for good, so it gets no jobs.
            Separate processes are started with its size, start method and initializer, which runs last.
        - A time-out kills a local worker and, except on Windows, the programs that it started.

    Other executors:
        - Each job of Dask or submitit carries the copy. Load large data inside `fun` to keep it out of that.
        - The threads of one Dask worker share your modules, so give it one if their objects hold state.
        - Dask tries a call that kills its worker up to its `allowed-failures`. With a time-out, a call runs
            in an extra thread, where `get_worker()` works but a `threading.local` of your own starts empty.
        - A thread that times out is left running and replaced. So with a time-out, a `ThreadPoolExecutor`
            gets no jobs, and separate threads are started with its size and initializer.
        - In a submitit job, a time-out interrupts the call by `SIGALRM`, which compiled code notices only
            when it returns to Python. Set Slurm's own time limit as well.
        - If a submitit job has several tasks, as an MPI program does, every task calls `fun`. Return the
            result from one, and None from the rest. If several return a value, that of the lowest rank
            counts. An exception in any task fails the trial.

    Examples:
        >>> minimize(lambda x: x @ x, [(-5, 5)] * 3, budget=200, seed=0).n_evaluations
        200
    """
    if inspect.iscoroutinefunction(fun):
        raise TypeError("fun is an async function: use `await minimize_async(...)`")
    stopping = Stopping(budget, target, time_limit, callback, patience, objectives)
    arguments: dict[str, Any] = {
        "algorithm": algorithm,
        "options": options,
        "seed": seed,
        "fidelity": fidelity,
        "least_squares": least_squares or observed is not None,
        "observed": observed,
        "errors": errors,
        "related": related,
    }
    arguments |= {"objectives": objectives, "maximize": maximize, "known_constraint": known_constraint}
    search, objective = _open(checkpoint, arguments, space, fun, vectorized)
    agenda = Agenda(objective, search, known, start_points, batch_size)
    pool = choose_pool(objective, executor, workers, timeout)
    recheck = Recheck(search, objective, fingerprinter(fun), same_objective)
    run = Run(search, agenda, recheck, stopping, pool, Reporter(progress), retries, Backoff(outage_wait))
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
    same_objective: bool = False,
    least_squares: bool = False,
    observed: Any = None,
    errors: Any = None,
    related: Sequence[Any] | None = None,
) -> Result:
    """`minimize` for an `async def` objective, with `workers` calls at once on the running event loop.

    It takes the arguments of `minimize`, except `executor`. A call that reaches `timeout` is cancelled.
    Cancelling the run cancels its calls, and acts as Ctrl-C.
    """
    from srde_asktell.runner.pools.coroutines import CoroutinePool

    if inspect.iscoroutinefunction(callback):
        raise TypeError("callback is never awaited: pass a plain function")
    stopping = Stopping(budget, target, time_limit, callback, patience, objectives)
    arguments: dict[str, Any] = {
        "algorithm": algorithm,
        "options": options,
        "seed": seed,
        "fidelity": fidelity,
        "least_squares": least_squares or observed is not None,
        "observed": observed,
        "errors": errors,
        "related": related,
    }
    arguments |= {"objectives": objectives, "maximize": maximize, "known_constraint": known_constraint}
    search, objective = _open(checkpoint, arguments, space, fun, vectorized)
    agenda = Agenda(objective, search, known, start_points, batch_size)
    pool = CoroutinePool(objective, workers, timeout)
    recheck = Recheck(search, objective, fingerprinter(fun), same_objective)
    run = Run(search, agenda, recheck, stopping, pool, Reporter(progress), retries, Backoff(outage_wait))
    try:
        with run.running():
            while run.advance():
                await pool.wait(run.pause)
            return run.result()
    finally:
        await pool.wait_closed()


def _open(
    path: PathLike | None,
    arguments: dict[str, Any],
    space: SpaceLike,
    fun: Callable[..., Any],
    vectorized: bool,
) -> tuple[Record, Objective]:
    journal = Journal() if path is None else Journal("checkpoint", path)
    # A script says all that it means, and takes only the seed from the file.
    options = {} if arguments["options"] is None else arguments["options"]
    record = Record(journal, arguments | {"space": Space(space), "options": options}, is_shared=False)
    if (fidelity := record.problem.fidelity) and arguments["fidelity"] is None:
        raise ValueError(
            f"{journal} belongs to a run with fidelity={fidelity.given!r}. Pass that to resume it, or "
            "another path to start afresh, with known=read_history(old_path) to keep its full results"
        )
    if (fit := record.problem.fit) and (
        omitted := [name for name in fit.described() if arguments.get(name, ()) is None]
    ):
        raise ValueError(
            f"{journal} belongs to a fit with {omitted[0]}=. Pass that to resume it, or another path to "
            "start afresh"
        )
    (objective := Objective(fun, record.problem, has_names(space), vectorized)).check_signature()
    return record, objective
