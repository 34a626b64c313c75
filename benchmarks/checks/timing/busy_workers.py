"""How busy 16 workers stay, and the wall time to a target, when evaluation times vary tenfold."""

from __future__ import annotations

import json
import logging
import multiprocessing
import time
import warnings
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import cma  # noqa: F401  (NGOpt imports this and sklearn on first use, which must not be timed)
import nevergrad as ng
import numpy as np
import sklearn.linear_model  # noqa: F401
from scipy.optimize import differential_evolution

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.problem import Problem
from benchmarks.runner import Bench
from benchmarks.suites import find_suite
from benchmarks.suites.suite import paired_seed
from srde_asktell import minimize
from srde_asktell.arrays import Floats

WORKERS = 16
BUDGET = 2000
SHORTEST_SECONDS = 0.1
PROBLEMS = ("F1", "F6", "F10", "F15", "F20")  # the first of each of BBOB's five groups
RUNS = 3
# The target is a value that one random point in 10,000 reaches, so that no solver has a say in it.
TARGET_QUANTILE = 1e-4
RANDOM_POINTS = 200_000
LEAST_BUSY_SHARE = 0.95
LARGEST_TIME_RATIO = 0.5

logger = logging.getLogger(__name__)


@cache
def _problem(name: str, run: int) -> Problem:
    return find_suite("bbob-5d").build(name, run, None)


@dataclass(frozen=True)
class Simulation:
    """Sleeps for 0.1 to 1 s, log-uniformly, and logs each call, so that all solvers are timed alike."""

    name: str
    run: int
    log: Path

    def __call__(self, x: Floats) -> float:
        started = time.time()
        value = float(_problem(self.name, self.run).evaluate(x[None]).values[0])
        time.sleep(SHORTEST_SECONDS * 10 ** (zlib.crc32(x.tobytes()) / 2**32))
        with self.log.open("a") as file:
            file.write(f"{started} {time.time()} {value}\n")
        return value


class Race(NamedTuple):
    """Up to the first result that met the target, or else up to the last one."""

    seconds: float
    evaluations: int
    busy_share: float
    reached: bool


def _ours(fun: Simulation, bounds: Floats, target: float | None, seed: int) -> None:
    minimize(fun, bounds, BUDGET, seed=seed, workers=WORKERS, target=target, progress=False)


def _scipy(fun: Simulation, bounds: Floats, target: float, seed: int) -> None:
    if "fork" in multiprocessing.get_all_start_methods():
        # As ours are. It would otherwise start 16 interpreters, and their imports would be timed.
        multiprocessing.set_start_method("fork", force=True)
    differential_evolution(
        fun,
        bounds,
        maxiter=BUDGET // (15 * len(bounds)),  # its default population is 15 D
        tol=0,  # or it would give up early
        polish=False,
        rng=seed,
        workers=WORKERS,
        updating="deferred",
        callback=lambda intermediate_result: intermediate_result.fun <= target,
    )


def _nevergrad(fun: Simulation, bounds: Floats, target: float, seed: int) -> None:
    np.random.seed(seed)  # noqa: NPY002  (some of NGOpt's optimizers draw from it)
    box = ng.p.Array(shape=(len(bounds),), lower=bounds[:, 0], upper=bounds[:, 1])
    box.random_state.seed(seed)
    search = ng.optimizers.registry["NGOpt"](box, BUDGET, WORKERS)
    stop = ng.callbacks.EarlyStopping(lambda search: search.current_bests["minimum"].mean <= target)
    search.register_callback("ask", stop)
    with ThreadPoolExecutor(WORKERS) as executor:
        search.minimize(fun, executor=executor, batch_mode=False)  # type: ignore[arg-type]


OURS = "minimize"
SOLVERS: dict[str, Callable[[Simulation, Floats, float, int], None]] = {
    OURS: _ours,
    "SciPy": _scipy,
    "NGOpt": _nevergrad,
}


def _target(name: str, run: int) -> float:
    problem = _problem(name, run)
    points = np.random.default_rng(0).uniform(
        problem.lower, problem.upper, (RANDOM_POINTS, problem.dimension)
    )
    return float(np.quantile(problem.evaluate(points).values, TARGET_QUANTILE))


def _race(solver: str, name: str, run: int, target: float | None) -> Race:
    problem = _problem(name, run)
    bounds, seed = np.column_stack([problem.lower, problem.upper]), paired_seed(name, run)
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fun = Simulation(name, run, Path(folder, "calls"))
        begun = time.time()
        if target is None:
            _ours(fun, bounds, None, seed)
        else:
            SOLVERS[solver](fun, bounds, target, seed)
        started, finished, values = np.loadtxt(fun.log, ndmin=2).T
    hits = finished[values <= (-np.inf if target is None else target)]
    end = hits.min() if len(hits) else finished.max()
    busy = (np.minimum(finished, end) - np.minimum(started, end)).sum()
    return Race(end - begun, int((finished <= end).sum()), busy / (WORKERS * (end - begun)), len(hits) > 0)


def _race_to_target(bench: Bench, solver: str, name: str, run: int) -> Race:
    """One race at a time, or NGOpt's own work would queue for a core. The peers' figures are cached."""
    path = bench.cache.folder / "busy-workers" / f"{solver}-{name}-{run}.json"
    if solver != OURS and path.exists():
        return Race(*json.loads(path.read_text()))
    race = _race(solver, name, run, _target(name, run))
    logger.info("%s %s run %d: %.1f s, %d evaluations", solver, name, run, race.seconds, race.evaluations)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(race))
    return race


def run(bench: Bench) -> Verdict:
    """A run that misses its target counts with the time that its budget took."""
    busy_share = _race(OURS, PROBLEMS[0], 0, None).busy_share
    runs = range(bench.runs or RUNS)
    figures = {
        solver: np.array([[_race_to_target(bench, solver, name, run) for name in PROBLEMS] for run in runs]).T
        for solver in SOLVERS
    }
    rows, totals = [], {}
    for solver, (seconds, evaluations, busy, reached) in figures.items():
        totals[solver] = float(seconds.mean())
        times = (f"{mean:.1f}" for mean in (*seconds.mean(axis=1), totals[solver]))
        counts = f"{reached.sum():.0f} of {reached.size}", f"{evaluations.mean():.0f}"
        rows.append([solver, *times, *counts, f"{np.average(busy, weights=seconds):.1%}"])
    table = markdown.table(["Seconds to target", *PROBLEMS, "Mean", "Reached", "Evaluations", "Busy"], rows)
    ratio = totals.pop(OURS) / min(totals.values())
    return Verdict(
        f"{table}\n\nTime over the better peer's: {ratio:.2f} (target: at most {LARGEST_TIME_RATIO}).\n"
        f"Workers busy over a whole run of {BUDGET:,} evaluations, start and end included: {busy_share:.1%} "
        f"(target: at least {LEAST_BUSY_SHARE:.0%}).",
        met=ratio <= LARGEST_TIME_RATIO and busy_share >= LEAST_BUSY_SHARE,
    )
