"""The optimizer's time per evaluation of a trivial objective, beside its peers'."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial

import cmaes
import minionpy
import nevergrad as ng
import numpy as np
from scipy.optimize import differential_evolution

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.timing._ratios import Ratio, judge
from benchmarks.checks.timing._workloads import (
    HIGH,
    LOW,
    new_optimizer,
    sphere,
    spheres,
    step_in_batches,
    step_singly,
)
from benchmarks.runner import Bench
from benchmarks.timing import processor_seconds
from srde_asktell import minimize

DIMENSIONS = (10, 30, 100)
BUDGET = 100_000
SLOW_PEER_EVALUATIONS = 3000
SCIPY_GENERATIONS = 20
REPEATS = 3


def _ours(algorithm: str, batch: int | None, dimension: int) -> float:
    optimizer = new_optimizer(algorithm, dimension, BUDGET)
    if batch == 1:
        seconds = processor_seconds(lambda: step_singly(optimizer, BUDGET))
    else:
        seconds = processor_seconds(lambda: step_in_batches(optimizer, BUDGET, batch))
    return seconds / optimizer.n_told


def _minimize(algorithm: str, dimension: int) -> float:
    box = [(LOW, HIGH)] * dimension
    work = partial(minimize, sphere, box, BUDGET, algorithm=algorithm, seed=0, progress=False)
    return processor_seconds(work) / BUDGET


def _two_points_de(dimension: int) -> float:
    box = ng.p.Array(shape=(dimension,), lower=LOW, upper=HIGH)
    box.random_state.seed(0)
    search = ng.optimizers.registry["TwoPointsDE"](box, SLOW_PEER_EVALUATIONS)
    return processor_seconds(lambda: search.minimize(sphere)) / SLOW_PEER_EVALUATIONS


def _cmaes(dimension: int) -> float:
    bounds = np.array([(LOW, HIGH)] * dimension)
    # At this step size few samples leave the box, so it seldom pays for drawing one again.
    search = cmaes.CMA(np.zeros(dimension), (HIGH - LOW) / 10, bounds, seed=0)
    generations = SLOW_PEER_EVALUATIONS // search.population_size
    start = time.process_time()
    for _ in range(generations):
        points = [search.ask() for _ in range(search.population_size)]
        search.tell([(point, sphere(point)) for point in points])
    return float((time.process_time() - start) / (generations * search.population_size))


def _scipy(vectorized: bool, dimension: int) -> float:
    start = time.process_time()
    result = differential_evolution(
        (lambda columns: spheres(columns.T)) if vectorized else sphere,
        [(LOW, HIGH)] * dimension,
        maxiter=SCIPY_GENERATIONS,
        tol=0,
        polish=False,
        rng=0,
        vectorized=vectorized,
        updating="deferred" if vectorized else "immediate",
    )
    return (time.process_time() - start) / (len(result.population) * (int(result.nit) + 1))


def _minionpy(dimension: int) -> float:
    evaluations, objective_seconds = 0, 0.0

    def objective(points: list[list[float]]) -> list[float]:
        # Turning its lists into an array is costly, and is not held against it.
        nonlocal evaluations, objective_seconds
        start = time.process_time()
        values: list[float] = spheres(np.array(points)).tolist()
        evaluations += len(values)
        objective_seconds += time.process_time() - start
        return values

    options = {"x_tol": -1.0, "population_size": 10 * dimension}
    search = minionpy.LSRTDE(objective, [(LOW, HIGH)] * dimension, maxevals=BUDGET, seed=0, options=options)
    return (processor_seconds(search.optimize) - objective_seconds) / evaluations


SECONDS_PER_EVALUATION: dict[str, Callable[[int], float]] = {
    "TwoPointsDE": _two_points_de,
    "cmaes": _cmaes,
    "SciPy": partial(_scipy, False),
    "SciPy vectorized": partial(_scipy, True),
    "minionpy L-SRTDE": _minionpy,
    "LSRTDE single": partial(_ours, "l-srtde", 1),
    "LSRTDE batches of 32": partial(_ours, "l-srtde", 32),
    "LSRTDE generations": partial(_ours, "l-srtde", None),
    "SRDE single": partial(_ours, "srde", 1),
    "SRDE batches of 32": partial(_ours, "srde", 32),
    "LSRTDE in minimize": partial(_minimize, "l-srtde"),
    "SRDE in minimize": partial(_minimize, "srde"),
}
LIMITS = [
    ("LSRTDE single", "cmaes", 0.35),
    ("LSRTDE single", "TwoPointsDE", 1 / 25),
    ("LSRTDE batches of 32", "SciPy vectorized", 0.5),
    ("LSRTDE generations", "minionpy L-SRTDE", 1.0),
    ("SRDE single", "LSRTDE single", 2.0),
    ("SRDE batches of 32", "LSRTDE batches of 32", 2.0),
    ("LSRTDE in minimize", "LSRTDE single", 7.0),
    ("SRDE in minimize", "SRDE single", 6.0),
]


def run(bench: Bench) -> Verdict:
    """Take the fastest of a few rounds, each of which times every solver."""
    rounds = [
        [[measure(dimension) for dimension in DIMENSIONS] for measure in SECONDS_PER_EVALUATION.values()]
        for _ in range(bench.runs or REPEATS)
    ]
    costs = dict(zip(SECONDS_PER_EVALUATION, (1e6 * np.min(rounds, axis=0)).tolist(), strict=True))
    header = ["Microseconds per evaluation", *(f"{dimension}-D" for dimension in DIMENSIONS)]
    table = markdown.table(header, [[name, *(f"{cost:.1f}" for cost in row)] for name, row in costs.items()])
    ratios = [
        Ratio(f"{ours} / {theirs}, {dimension}-D", costs[ours][index] / costs[theirs][index], limit)
        for ours, theirs, limit in LIMITS
        for index, dimension in enumerate(DIMENSIONS)
    ]
    return judge(f"{table}\n\nAll but minionpy's figures include the objective, a sum of squares.", ratios)
