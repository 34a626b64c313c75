"""The Optuna sampler on a sphere under each disturbance, and against the bare core."""

from __future__ import annotations

import math

import numpy as np
import optuna

from benchmarks.checks import Verdict
from benchmarks.checks.peers._adapters import check_adapter
from benchmarks.problem import Array
from benchmarks.runner import Bench
from srde_optuna import SRDESampler


class OptunaHost:
    """An in-memory study. Resuming keeps the storage and nothing else."""

    def __init__(self, bounds: list[tuple[float, float]], budget: int, seed: int) -> None:
        self.space: dict[str, optuna.distributions.BaseDistribution] = {
            f"x{place}": optuna.distributions.FloatDistribution(*pair) for place, pair in enumerate(bounds)
        }
        self.budget, self.seed = budget, seed
        self.storage = optuna.storages.InMemoryStorage()
        self.resume()

    def ask(self) -> tuple[int, Array]:
        trial = self.study.ask(self.space)
        return trial.number, np.array(list(trial.params.values()))

    def tell(self, trial: int, value: float) -> None:
        if math.isnan(value):
            self.study.tell(trial, state=optuna.trial.TrialState.FAIL)
        else:
            self.study.tell(trial, value)

    def resume(self) -> None:
        sampler = SRDESampler(self.budget, self.seed)
        self.study = optuna.create_study(
            storage=self.storage, sampler=sampler, study_name="sphere", load_if_exists=True
        )


def run(bench: Bench) -> Verdict:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return check_adapter(bench, OptunaHost)
