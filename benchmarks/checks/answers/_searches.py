"""Searches of the shapes, and the truth about them. Both are cached, as neither depends on the analysis."""

from __future__ import annotations

import math
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np
import optuna

from benchmarks.checks.answers._shapes import SHAPES
from benchmarks.problem import Array
from benchmarks.suites.suite import paired_seed
from srde_asktell.storage.files import write_atomically
from srde_optuna import SRDESampler

Kept = TypeVar("Kept")

SEARCHERS = "SRDE", "TPE", "pruned", "slow starts", "random"
_SETTINGS, _DEAR_SETTINGS, _EPOCHS = 4_000, 300, 4


class Truth(NamedTuple):
    """Random settings with their true values, and each parameter's share of the total Sobol effects."""

    x: Array
    values: Array
    shares: Array


def truth_of(folder: Path, name: str) -> Truth:
    def work_out() -> Truth:
        shape = SHAPES[name]
        size = 2, _DEAR_SETTINGS if shape.is_dear else _SETTINGS, shape.dimension
        first, second = np.random.default_rng(0).random(size)
        values = np.array([shape.truth(x) for x in first])
        swaps = np.eye(shape.dimension, dtype=bool)
        moved = [[shape.truth(x) for x in np.where(swap, second, first)] for swap in swaps]
        effects = np.square(moved - values).mean(axis=1)  # Jansen's estimator
        return Truth(first, values, effects / (effects.sum() or np.nan))

    return _cached(folder / f"{name}.pickle", work_out)


def trials_of(folder: Path, name: str, searcher: str, run: int) -> list[optuna.trial.FrozenTrial]:
    shape, seed = SHAPES[name], paired_seed(f"{name} {searcher}", run) % 2**31
    rng, poor = np.random.default_rng(seed), float(np.quantile(truth_of(folder, name).values, 0.95))

    def objective(trial: optuna.Trial) -> float:
        x = np.array([trial.suggest_float(f"x{place}", 0, 1) for place in range(shape.dimension)])
        value = shape.truth(x)
        for epoch in range(1, _EPOCHS) if searcher in ("pruned", "slow starts") else ():
            if searcher == "pruned":  # early epochs are worse, and less sure
                excess = value * rng.lognormal(-1, 0.5) / epoch
            else:  # all begin poor, and the first parameter sets how soon they leave that behind
                excess = max(poor - value, 0) * math.exp(-epoch * (0.5 + 2 * x[0]))
            trial.report(value + excess + rng.normal(0, shape.noise), epoch)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value + rng.normal(0, shape.noise)

    def search() -> list[optuna.trial.FrozenTrial]:
        samplers: dict[str, Any] = {"SRDE": SRDESampler, "random": optuna.samplers.RandomSampler}
        study = optuna.create_study(sampler=samplers.get(searcher, optuna.samplers.TPESampler)(seed=seed))
        study.optimize(objective, shape.trials)
        return study.trials

    return _cached(folder / f"{name} {searcher} {run}.pickle", search)


def _cached(path: Path, work: Callable[[], Kept]) -> Kept:
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, pickle.dumps(work()))
    kept: Kept = pickle.loads(path.read_bytes())
    return kept
