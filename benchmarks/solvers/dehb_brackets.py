"""DEHB (Awad, Mallik and Hutter): differential evolution within Hyperband's brackets."""

from __future__ import annotations

from collections.abc import Mapping
from tempfile import TemporaryDirectory
from typing import Any

import ConfigSpace
from dehb import DEHB

from benchmarks.errors import UsageError
from benchmarks.fidelity_objective import FidelityObjective
from benchmarks.objective import Objective, RunOver
from benchmarks.parameters import Parameter


def solve(objective: Objective, seed: int, **options: Any) -> None:
    """Ask and tell until a trial no longer fits the budget, then have its incumbent scored for free."""
    if not isinstance(objective, FidelityObjective) or not isinstance(
        levels := objective.fidelity.levels, Parameter
    ):
        raise UsageError("solver 'dehb' needs a problem whose fidelity is a range")
    problem = objective.problem
    with TemporaryDirectory() as folder:
        optimizer = DEHB(
            cs=_space(problem.parameters),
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


def _space(parameters: Mapping[str, Parameter]) -> Any:
    space = ConfigSpace.ConfigurationSpace()
    for name, parameter in parameters.items():
        if parameter.choices:
            space.add(ConfigSpace.Categorical(name, parameter.choices))
        else:
            kind = ConfigSpace.Integer if parameter.integer else ConfigSpace.Float
            space.add(kind(name, (parameter.low, parameter.high), log=parameter.log))
        if parameter.only_if:
            parent, choices = parameter.only_if
            space.add(ConfigSpace.InCondition(space[name], space[parent], list(choices)))
    return space
