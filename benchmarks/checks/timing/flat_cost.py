"""Time, memory and stored size do not grow with the run, and the import is quick."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tracemalloc
from collections import deque
from collections.abc import Callable
from typing import TypeVar

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.timing._ratios import Ratio, judge
from benchmarks.checks.timing._workloads import new_optimizer, sphere, step_in_batches
from benchmarks.runner import Bench
from benchmarks.timing import processor_seconds

DIMENSION = 30
SHORT_RUN, LONG_RUN = 100_000, 1_000_000
FEW_PENDING, MANY_PENDING = 1000, 10_000
GROWTH_LIMIT = 1.2
IMPORT_LIMIT = 1.5
REPEATS = 3

Case = TypeVar("Case")


def run(bench: Bench) -> Verdict:
    """Each measure in a small case and a large one."""
    repeats = bench.runs or REPEATS
    measures = _growth("l-srtde", repeats) | _growth("srde", repeats)
    ratios = [Ratio(name, large / small, GROWTH_LIMIT) for name, (small, large) in measures.items()]
    name = "ms to import numpy, then srde_asktell"
    small, large = measures[name] = _fastest(_import_milliseconds, "numpy", "srde_asktell", 5 * repeats)
    rows = [[name, *pair] for name, pair in measures.items()]
    table = markdown.table(["Measure", "First", "Second"], rows)
    return judge(table, [*ratios, Ratio(name, large / small, IMPORT_LIMIT)])


def _growth(algorithm: str, repeats: int) -> dict[str, tuple[float, float]]:
    memory, stored = _sizes(algorithm)
    return {
        f"{algorithm}: µs per evaluation over {SHORT_RUN:,}, then {LONG_RUN:,}": _fastest(
            lambda budget: _microseconds_over(algorithm, budget), SHORT_RUN, LONG_RUN, repeats
        ),
        f"{algorithm}: µs per trial with {FEW_PENDING:,} pending, then {MANY_PENDING:,}": _fastest(
            lambda pending: _microseconds_with(algorithm, pending), FEW_PENDING, MANY_PENDING, repeats
        ),
        f"{algorithm}: kB in memory in the first tenth of {LONG_RUN:,}, then later": memory,
        f"{algorithm}: kB pickled in the first tenth of {LONG_RUN:,}, then later": stored,
    }


def _fastest(measure: Callable[[Case], float], small: Case, large: Case, repeats: int) -> tuple[float, float]:
    smalls, larges = zip(*((measure(small), measure(large)) for _ in range(repeats)), strict=True)
    return min(smalls), min(larges)


def _microseconds_over(algorithm: str, budget: int) -> float:
    optimizer = new_optimizer(algorithm, DIMENSION, budget)
    return 1e6 * processor_seconds(lambda: step_in_batches(optimizer, budget, 32)) / optimizer.n_told


def _microseconds_with(algorithm: str, pending: int) -> float:
    optimizer = new_optimizer(algorithm, DIMENSION, SHORT_RUN)
    trials = deque(optimizer.ask() for _ in range(pending))

    def turn_over(count: int) -> None:
        for _ in range(count):
            trial = trials.popleft()
            optimizer.tell(trial, sphere(trial.x))
            trials.append(optimizer.ask())

    turn_over(MANY_PENDING)  # past the trials that were asked before any result
    return 1e6 * processor_seconds(lambda: turn_over(2 * MANY_PENDING)) / (2 * MANY_PENDING)


def _sizes(algorithm: str) -> tuple[tuple[float, float], tuple[float, float]]:
    """The most kilobytes held, and pickled, early in a long run and later."""
    held, pickled = [], []
    tracemalloc.start()
    optimizer = new_optimizer(algorithm, DIMENSION, LONG_RUN)
    for percent in range(1, 101):
        step_in_batches(optimizer, LONG_RUN * percent // 100, None)
        held.append(tracemalloc.get_traced_memory()[0] / 1000)
        pickled.append(len(pickle.dumps(optimizer)) / 1000)
    tracemalloc.stop()
    return (max(held[:10]), max(held[10:])), (max(pickled[:10]), max(pickled[10:]))


def _import_milliseconds(module: str) -> float:
    script = f"from time import process_time as now; start = now(); import {module}; print(now() - start)"
    # An installed package has its bytecode; so has a checkout after the first, slowest, of these imports.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    return 1000 * float(subprocess.check_output([sys.executable, "-c", script], env=environment))
