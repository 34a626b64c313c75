"""pymoo's evolutionary algorithms for several objectives."""

from __future__ import annotations

from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.evaluator import Evaluator
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination
from pymoo.problems.static import StaticProblem

from benchmarks.objective import Objective

ALGORITHMS = {"nsga2": NSGA2, "sms-emoa": SMSEMOA}


def solve(objective: Objective, seed: int, algorithm: str) -> None:
    """Run an algorithm at its defaults, a generation at a time."""
    problem = objective.problem
    # pymoo must know the number of constraints beforehand; the centre's values are thrown away.
    _, constraints = problem.evaluate((problem.lower + problem.upper)[None] / 2)
    count = 0 if constraints is None else constraints.as_inequalities().shape[1]
    box = Problem(problem.dimension, problem.objectives, count, xl=problem.lower, xu=problem.upper)
    search = ALGORITHMS[algorithm]().setup(box, termination=NoTermination(), seed=seed)
    while True:
        generation = search.ask()
        values, constraints = objective.many(generation.get("X"))
        excess = {} if constraints is None else {"G": constraints.as_inequalities()}
        Evaluator().eval(StaticProblem(box, F=values, **excess), generation)
        search.tell(infills=generation)
