"""Picks a study's best trial, allowing for noise."""

from __future__ import annotations

import copy

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial, TrialState

from srde_asktell import SRDE
from srde_optuna.sampler import breaks_known_constraint
from srde_optuna.space.table import tabulate
from srde_optuna.storage.access import read_signs
from srde_optuna.storage.constraints import demands_constraints, read_constraints


def recommend(study: Study) -> FrozenTrial:
    """Return the complete trial whose parameters are believed best, allowing for noise in the values.

    If the same parameters give different values from run to run, `study.best_trial` is usually a lucky trial.
    This fits SRDE's model to the complete trials and picks by its estimate. When the model finds no noise,
    the answer is the feasible trial with the best value. A trial that breaks the `known_constraint` of the
    study's sampler is not feasible. The study may come from any sampler, and is not changed.

    Args:
        study: A study with one objective.

    Raises:
        ValueError: No feasible trial is complete, or the study has several objectives.
    """
    if not isinstance(study, Study):
        raise TypeError(f"study must be an optuna.Study, got {type(study).__name__}")
    if len(study.directions) > 1:
        raise ValueError(f"study has {len(study.directions)} objectives: use study.best_trials")
    trials = _feasible_trials(study)
    if not trials:
        raise ValueError("study has no feasible complete trial yet: run more trials")
    losses = read_signs(study)[0] * np.array([trial.value for trial in trials])
    places = np.arange(len(trials))
    space, points = tabulate(trials)
    if space:
        optimizer = SRDE(space, seed=0)
        optimizer.add_many({**dict(zip(space, points.T, strict=True)), "value": losses})
        believed = optimizer.recommend()
        if believed is not None and believed != optimizer.best:
            places = np.flatnonzero((points == believed.x).all(axis=1))
    return copy.deepcopy(trials[int(places[losses[places].argmin()])])


def _feasible_trials(study: Study) -> list[FrozenTrial]:
    trials = study.get_trials(deepcopy=False)
    needs_constraints = any(map(demands_constraints, trials))

    def is_feasible(trial: FrozenTrial) -> bool:
        constraints = read_constraints(trial)
        is_met = not needs_constraints if constraints is None else max(constraints, default=0) <= 0
        return is_met and not breaks_known_constraint(study, trial)

    return [trial for trial in trials if trial.state == TrialState.COMPLETE and is_feasible(trial)]
