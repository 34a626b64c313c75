"""Optuna's samplers, and the study loop that ours shares with them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from benchmarks.objective import Objective
from benchmarks.parameters import Parameter
from benchmarks.problem import Array, Training
from benchmarks.solvers.in_flight import keep_in_flight


def solve(objective: Objective, seed: int, sampler: str, **options: Any) -> None:
    """Run the class of that name in `optuna.samplers`."""
    run_study(objective, seed, getattr(optuna.samplers, sampler)(seed=seed, **options))


def run_study(
    objective: Objective,
    seed: int,
    sampler: optuna.samplers.BaseSampler,
    recommend: Callable[[optuna.Study], FrozenTrial] | None = None,
) -> None:
    """Drive a sampler through an in-memory study. `recommend` picks its answer from noisy results."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem = objective.problem
    if problem.is_under_asha:
        from benchmarks.solvers.ray_tune import run_sampler

        run_sampler(objective, sampler)
        return
    parameters = problem.parameters or {f"x{i:04}": Parameter(*pair) for i, pair in enumerate(problem.bounds)}
    study = optuna.create_study(
        sampler=sampler,
        pruner=_pruner(problem.training),
        study_name=f"seed {seed}",  # Hyperband draws its brackets from the name
        directions=["minimize"] * problem.objectives,
    )

    def point_of(params: Mapping[str, Any]) -> Array:
        return problem.point(params) if problem.parameters else np.array([params[x] for x in parameters])

    def ask() -> tuple[optuna.Trial, Array]:
        trial = study.ask()
        params: dict[str, Any] = {}
        for name, parameter in parameters.items():
            if parameter.is_active(params):
                params[name] = suggest(trial, name, parameter)
        return trial, point_of(params)

    if recommend is not None:
        objective.recommend = lambda: point_of(recommend(study).params)
    finish = _train if problem.training else _evaluate
    keep_in_flight(objective, ask, lambda asked: finish(objective, study, *asked))


def suggest(trial: optuna.Trial, name: str, parameter: Parameter) -> Any:
    if parameter.choices:
        return trial.suggest_categorical(name, parameter.choices)
    if parameter.integer:
        return trial.suggest_int(name, int(parameter.low), int(parameter.high), log=parameter.log)
    return trial.suggest_float(name, parameter.low, parameter.high, log=parameter.log)


def _pruner(training: Training | None) -> optuna.pruners.BasePruner | None:
    if training is None:
        return None
    if training.pruner == "hyperband":
        return optuna.pruners.HyperbandPruner(min_resource=1, max_resource=training.epochs)
    return optuna.pruners.MedianPruner()


def _evaluate(objective: Objective, study: optuna.Study, trial: optuna.Trial, point: Array) -> None:
    values, constraints = objective.many(point[None])
    if constraints is not None:
        for index, excess in enumerate(constraints.as_inequalities()[0]):
            trial.set_constraint(str(index), excess)
    study.tell(trial, values[0].tolist())


def _train(objective: Objective, study: optuna.Study, trial: optuna.Trial, point: Array) -> None:
    assert objective.problem.training is not None
    for epoch, value in enumerate(objective.train(point), start=1):
        trial.report(value, epoch)
        if epoch < objective.problem.training.epochs and trial.should_prune():
            study.tell(trial, state=TrialState.PRUNED)
            return
    study.tell(trial, value)
