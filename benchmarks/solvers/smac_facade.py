"""SMAC3's facade for hyperparameters: Bayesian optimization with a random forest."""

from __future__ import annotations

import math
from pathlib import Path
from tempfile import TemporaryDirectory

from smac import HyperparameterOptimizationFacade, Scenario
from smac.runhistory import StatusType, TrialValue

from benchmarks.objective import Objective
from benchmarks.solvers.config_space import config_space


def solve(objective: Objective, seed: int, deterministic: bool = True) -> None:
    """Ask and tell one trial at a time. With `deterministic=False` it repeats its better settings."""
    problem = objective.problem
    with TemporaryDirectory() as folder:
        scenario = Scenario(
            config_space(problem.parameters),
            output_directory=Path(folder),
            deterministic=deterministic,
            n_trials=objective.budget,
            seed=seed,
        )
        facade = HyperparameterOptimizationFacade(scenario, logging_level=False)
        objective.recommend = lambda: problem.point(dict(facade.intensifier.get_incumbent()))
        for _ in range(objective.budget):
            trial = facade.ask()
            value = objective(problem.point(dict(trial.config)))
            crashed = TrialValue(scenario.crash_cost, status=StatusType.CRASHED)
            facade.tell(trial, TrialValue(value) if math.isfinite(value) else crashed, save=False)
