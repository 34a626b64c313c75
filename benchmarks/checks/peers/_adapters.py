"""What every adapter is held to: a sphere under the disturbances of real studies, and the bare core."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.objective import Objective
from benchmarks.problem import Array
from benchmarks.results import Results
from benchmarks.runner import Bench, run_once
from benchmarks.solvers import Solver
from benchmarks.statistics import share_won
from benchmarks.suites import find_suite

SPHERE_BOUNDS = [(-5.0, 5.0)] * 5
SPHERE_TRIALS = 1000
SPHERE_RUNS = 9
SPHERE_TARGET = 1e-4
PARITY_SUITE = "bbob-5d"
# 360 pairs: the share won by an equal solver then has a standard error of 2.6%.
PARITY_RUNS = 15
PARITY_RANGE = 0.45, 0.55


class Host(Protocol):
    """One search by SRDE, driven through a host library."""

    def ask(self) -> tuple[Any, Array]:
        """The host's own trial, and its point."""

    def tell(self, trial: Any, value: float) -> None:
        """Finish a trial; NaN is a failure."""

    def resume(self) -> None:
        """Drop the search from memory, and go on from what the host stores."""


OpenHost = Callable[[list[tuple[float, float]], int, int], Host]
"""Starts a search from bounds, a budget and a seed."""


class Disturbance(NamedTuple):
    """What goes wrong in a study. Failed and untold trials count against the budget."""

    title: str
    failing: float = 0.0
    in_flight: int = 1
    untold: float = 0.0
    resume_every: int = SPHERE_TRIALS


DISTURBANCES = [
    Disturbance("Serial"),
    Disturbance("10% of trials fail", failing=0.1),
    Disturbance("32 in flight", in_flight=32),
    Disturbance("One trial in ten is never told", untold=0.1),
    Disturbance("Resumed every 100 trials", resume_every=100),
]


def check_adapter(bench: Bench, open_host: OpenHost) -> Verdict:
    """Both measurements. Nothing is cached, so that the adapter and the core are of the same version."""
    rows = []
    for disturbance in DISTURBANCES:
        errors = [sphere_error(open_host, disturbance, run) for run in range(bench.runs or SPHERE_RUNS)]
        median = float(np.median(errors))
        rows.append(
            [disturbance.title, len(errors), f"{median:.1e}", f"{max(errors):.1e}", median < SPHERE_TARGET]
        )
    table = markdown.table(["5-D sphere, 1,000 trials", "Runs", "Median", "Worst", "Below 1e-4"], rows)

    runs = bench.runs or PARITY_RUNS
    adapter = suite_results(partial(_solve, open_host), runs)
    share = share_won(adapter, suite_results("srde", runs))
    parity = f"Against the bare core on {PARITY_SUITE}: {share:.1%} of {len(adapter)} paired runs won."
    met = all(row[-1] for row in rows) and PARITY_RANGE[0] <= share <= PARITY_RANGE[1]
    return Verdict(f"{table}\n\n{parity}", met)


def sphere_error(open_host: OpenHost, disturbance: Disturbance, seed: int) -> float:
    """The least value told. The optimum is off centre, and trials in flight finish in random order."""
    rng = np.random.default_rng([seed, SPHERE_TRIALS])
    optimum = rng.uniform(-4, 4, len(SPHERE_BOUNDS))
    host = open_host(SPHERE_BOUNDS, SPHERE_TRIALS, seed)
    running: deque[tuple[Any, Array]] = deque()
    best = math.inf
    for number in range(1, SPHERE_TRIALS + 1):
        running.append(host.ask())
        while len(running) >= (disturbance.in_flight if number < SPHERE_TRIALS else 1):
            running.rotate(int(rng.integers(len(running))))
            trial, point = running.pop()
            luck = rng.random()
            if luck < disturbance.failing:
                host.tell(trial, math.nan)
            elif luck >= disturbance.failing + disturbance.untold:
                value = float(np.sum((point - optimum) ** 2))
                host.tell(trial, value)
                best = min(best, value)
        if number % disturbance.resume_every == 0 and number < SPHERE_TRIALS:
            host.resume()
    return best


def _solve(open_host: OpenHost, objective: Objective, seed: int) -> None:
    host = open_host(objective.problem.bounds, objective.budget, seed)
    for _ in range(objective.budget):
        trial, point = host.ask()
        host.tell(trial, objective(point))


def suite_results(solver: str | Solver, runs: int) -> Results:
    """Fresh runs on the suite of the comparison."""
    pairs = [(problem, run) for problem in find_suite(PARITY_SUITE).budgets for run in range(runs)]
    return {pair: run_once(PARITY_SUITE, solver, *pair) for pair in pairs}
