"""Random search."""

from __future__ import annotations

import numpy as np

from benchmarks.objective import Objective

LARGEST_BATCH = 1000


def solve(objective: Objective, seed: int) -> None:
    """Optuna's `RandomSampler` on named parameters; in a plain box NumPy does the same far quicker."""
    problem = objective.problem
    if problem.parameters:
        from benchmarks.solvers import optuna_samplers

        optuna_samplers.solve(objective, seed, "RandomSampler")
        return
    random = np.random.default_rng(seed)
    shape = min(objective.budget, LARGEST_BATCH), problem.dimension
    while True:
        objective.many(random.uniform(problem.lower, problem.upper, shape))
