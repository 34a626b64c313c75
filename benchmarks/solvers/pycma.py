"""Hansen's pycma: CMA-ES and lq-CMA-ES, restarted with a doubling population or by the BIPOP rule."""

from __future__ import annotations

from typing import Any

import cma
import numpy as np

from benchmarks.objective import Objective
from benchmarks.solvers.starts import start_points


def solve(objective: Objective, seed: int, function: str, **arguments: Any) -> None:
    """Run a pycma function from the centre, with the advised step of a quarter of the box."""
    problem = objective.problem
    starts = start_points(problem, seed)
    step = float(np.mean(problem.upper - problem.lower)) / 4
    options = {"bounds": [problem.lower, problem.upper], "seed": seed, "verbose": -9}
    getattr(cma, function)(objective, lambda: next(starts), step, options, restarts=20, **arguments)
