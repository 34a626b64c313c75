"""SciPy's COBYQA: quadratic models in a trust region."""

from __future__ import annotations

from scipy.optimize import minimize

from benchmarks.objective import Objective
from benchmarks.solvers.starts import start_points

FIRST_RADIUS = 0.5  # a quarter of the box, which `scale` maps to [-1, 1]


def solve(objective: Objective, seed: int) -> None:
    """Run it from the centre, and from a random point whenever it stops with budget left."""
    options = {"scale": True, "initial_tr_radius": FIRST_RADIUS}
    for start in start_points(objective.problem, seed):
        minimize(objective, start, method="COBYQA", bounds=objective.problem.bounds, options=options)
