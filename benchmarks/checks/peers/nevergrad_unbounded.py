"""SRDE without bounds, near to and far from the optimum, beside Nevergrad's own optimizers."""

from __future__ import annotations

from functools import partial

import nevergrad as ng
import numpy as np

import srde_nevergrad  # noqa: F401  (registers "SRDE")
from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.peers._adapters import suite_results
from benchmarks.objective import Objective
from benchmarks.runner import Bench
from benchmarks.statistics import share_won

PEERS = "NGOpt", "CMA", "OnePlusOne", "TwoPointsDE"
# The suite's box holds the optimum, and reaches so many sigmas from the initial value at its centre.
REACHES = 3, 30, 3000
RUNS = 3


def run(bench: Bench) -> Verdict:
    """The share of paired runs that SRDE wins on BBOB at 5-D with 100 evaluations."""
    rows = []
    for reach in REACHES:
        ours, *peers = (
            suite_results(partial(_solve, name, reach), bench.runs or RUNS) for name in ("SRDE", *PEERS)
        )
        rows.append([f"{reach:,} sigmas", len(ours), *(f"{share_won(ours, peer):.0%}" for peer in peers)])
    return Verdict(markdown.table(["Optimum within", "Pairs", *PEERS], rows))


def _solve(name: str, reach: float, objective: Objective, seed: int) -> None:
    lower, upper = objective.problem.lower, objective.problem.upper
    # Some of Nevergrad's optimizers draw from the global generator.
    np.random.seed(seed)  # noqa: NPY002
    space = ng.p.Array(init=(lower + upper) / 2).set_mutation(sigma=float(np.mean(upper - lower)) / 2 / reach)
    space.random_state.seed(seed)
    ng.optimizers.registry[name](space, objective.budget).minimize(objective)
