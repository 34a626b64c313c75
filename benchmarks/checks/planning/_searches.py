"""Searches of a task that end after some trials or seconds, and how two of them compare."""

from __future__ import annotations

import json
import logging
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice, product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.checks.planning._tasks import Task
from benchmarks.material import Sample, Scale
from benchmarks.problem import Array
from benchmarks.runner import Bench
from benchmarks.solvers.optuna_samplers import suggest
from benchmarks.solvers.ours import parameter_of
from benchmarks.suites.suite import paired_seed
from srde_asktell import SRDE
from srde_asktell.storage.files import write_atomically

RANDOM_RUNS = 9
# A trial's parameters, its error and its seconds.
Trials = Iterator[tuple[dict[str, Any], float, float]]
# From a task, a run's number and the cache's folder, to the least error.
Search = Callable[[Task, int, Path], float]


def at_random(task: Task, run: int) -> Trials:
    rng = np.random.default_rng(paired_seed(str(task), run))
    while True:
        params = {
            name: each.value(
                int(rng.integers(len(each.choices))) if each.choices else each.from_unit(rng.random())
            )
            for name, each in task.parameters.items()
        }
        yield params, *task.evaluate(params)


def by_srde(task: Task, run: int, starts: Sequence[dict[str, Any]] = (), **options: Any) -> Trials:
    space = {name: parameter_of(each) for name, each in task.parameters.items()}
    optimizer = SRDE(space, seed=paired_seed(str(task), run), **options)
    for params in starts:  # those that did not apply are chosen at random
        optimizer.enqueue(next(at_random(task, run))[0] | params)
    while not optimizer.done:
        trial = optimizer.ask()
        error, seconds = task.evaluate(trial.params)
        optimizer.tell(trial, error, seconds=seconds)
        yield trial.params, error, seconds


def by_tpe(task: Task, run: int) -> Trials:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=paired_seed(str(task), run)))
    while True:
        trial, params = study.ask(), dict[str, Any]()
        for name, each in task.parameters.items():
            if each.is_active(params):
                params[name] = suggest(trial, name, each)
        error, seconds = task.evaluate(params)
        study.tell(trial, error)
        yield params, error, seconds


def by_flaml(task: Task, run: int, seconds: float, cheap: dict[str, Any]) -> Trials:
    """BlendSearch, told the budget, each trial's cost and a cheap setting, as its manual advises."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from flaml import BlendSearch, tune
    logging.disable(logging.WARNING)

    def domain(each: Any) -> Any:
        if each.choices:
            return tune.choice(list(each.choices))
        if each.integer:
            return (tune.lograndint if each.log else tune.randint)(each.low, each.high + 1)
        return (tune.loguniform if each.log else tune.uniform)(each.low, each.high)

    search = BlendSearch(
        metric="error",
        mode="min",
        space={name: domain(each) for name, each in task.parameters.items()},
        low_cost_partial_config=cheap,
        cost_attr="seconds",
        cost_budget=seconds,
        seed=paired_seed(str(task), run),
    )
    idle = 0
    for number in map(str, count()):
        if (params := search.suggest(number)) is None:
            if (idle := idle + 1) > 1_000:
                return
            continue
        error, cost = task.evaluate(params)
        told = {"error": error, "seconds": cost, "config": params}
        search.on_trial_complete(number, told | {f"config/{name}": each for name, each in params.items()})
        yield params, error, cost


def least_of(trials: Trials, most: int | None = None, seconds: float = math.inf) -> float:
    """The least error among the trials that finish in time."""
    least = math.inf
    for _, error, cost in islice(trials, most):
        if (seconds := seconds - cost) < 0:
            break
        least = min(least, error)
    return least


def cached(folder: Path, key: str, work: Callable[[], Any]) -> Any:
    if not (path := folder / f"{key}.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(path, json.dumps(work()).encode())
    return json.loads(path.read_bytes())


def errors(bench: Bench, tasks: list[Task], runs: Sequence[int], search: Search, key: str | None) -> Array:
    """By task and run. Those with a `key` are cached."""
    cases = product([search], [key], tasks, runs, [bench.cache.folder / "planning"])
    return np.reshape(bench.measure(_error, cases), (len(tasks), -1))


def wins(tasks: list[Task], ours: Array, theirs: Array, peers: list[Array], chance: Array) -> Sample:
    """Material wins, on a scale from the best of the peers to the median of random search."""
    best, middle = np.hstack([*peers, chance]).min(axis=1), np.median(chance, axis=1)
    margins = np.array(
        [[Scale(low, high, high - low).margin] for low, high in zip(best, middle, strict=True)]
    )
    points = np.where(np.isclose(ours, theirs, rtol=0, atol=margins), 0.5, ours < theirs)
    return Sample(dict(zip(map(str, tasks), points.tolist(), strict=True)))


def _error(search: Search, key: str | None, task: Task, run: int, folder: Path) -> float:
    if key is None:
        return search(task, run, folder)
    return float(cached(folder, f"{key} {task} {run}", lambda: search(task, run, folder)))
