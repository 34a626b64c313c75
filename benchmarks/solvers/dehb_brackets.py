"""DEHB (Awad, Mallik and Hutter): differential evolution within Hyperband's brackets."""

from __future__ import annotations

from tempfile import TemporaryDirectory
from typing import Any

from dehb import DEHB

from benchmarks.errors import UsageError
from benchmarks.fidelity_objective import FidelityObjective
from benchmarks.objective import Objective, RunOver
from benchmarks.parameters import Parameter
from benchmarks.solvers.config_space import config_space


def solve(objective: Objective, seed: int, **options: Any) -> None:
    """Ask and tell until a trial no longer fits the budget, then have its incumbent scored for free."""
    if not isinstance(objective, FidelityObjective) or not isinstance(
        levels := objective.fidelity.levels, Parameter
    ):
        raise UsageError("solver 'dehb' needs a problem whose fidelity is a range")
    problem = objective.problem
    with TemporaryDirectory() as folder:
        optimizer = DEHB(
            cs=config_space(problem.parameters),
            min_fidelity=levels.low,
            max_fidelity=levels.high,
            seed=seed,
            n_workers=1,  # which starts no Dask client
            output_path=folder,
            save_freq="end",  # checkpoints would only add to its time
            **options,
        )
        try:
            while True:
                job = optimizer.ask()
                level = levels.value(float(job["fidelity"]))
                value = objective.at(problem.point(dict(job["config"])), level).values[0]
                optimizer.tell(job, {"fitness": value, "cost": objective.fidelity.share(level)})
        except RunOver:
            # Its answer may come from any fidelity, and may never have been run in full.
            objective.score(problem.point(dict(optimizer.get_incumbents()[0])))
        finally:
            optimizer.logger.remove()  # closes its file in the folder
