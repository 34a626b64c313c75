"""PyBADS: Bayesian adaptive direct search, a method made for noisy objectives."""

from __future__ import annotations

from pybads import BADS

from benchmarks.objective import Objective
from benchmarks.solvers.starts import start_points


def solve(objective: Objective, seed: int) -> None:
    """Run it once from the centre, told the budget and whether there is noise, and take its own answer."""
    problem = objective.problem
    options = {
        "max_fun_evals": objective.budget,
        "uncertainty_handling": problem.true_value is not None,
        "random_seed": seed,
        "display": "off",
    }
    box = problem.lower, problem.upper
    start = next(start_points(problem, seed))
    answer = BADS(lambda point: objective(point.ravel()), start, *box, *box, options=options).optimize()
    objective.recommend = lambda: answer["x"].ravel()
