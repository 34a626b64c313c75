"""Picks a study's best trial, allowing for noise."""

from __future__ import annotations

import copy

import numpy as np
from optuna import Study
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from srde_asktell import SRDE
from srde_optuna.space.table import tabulate
from srde_optuna.storage.constraints import read_constraints


def recommend(study: Study) -> FrozenTrial:
    """Return the complete trial whose parameters are believed best, allowing for noise in the values.

    If the same parameters give different values from run to run, `study.best_trial` is usually a lucky trial.
    This fits SRDE's model to the complete trials and picks by its estimate. When the model finds no noise,
    the answer is `study.best_trial`. The study may come from any sampler, and is not changed.

    Args:
        study: A study with one objective.

    Raises:
        ValueError: No feasible trial is complete, or the study has several objectives.
    """
    if not isinstance(study, Study):
        raise TypeError(f"study must be an optuna.Study, got {type(study).__name__}")
    if len(study.directions) > 1:
        raise ValueError(f"study has {len(study.directions)} objectives: use study.best_trials")
    trials = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
    trials = [trial for trial in trials if max(read_constraints(trial), default=0) <= 0]
    if not trials:
        raise ValueError("study has no feasible complete trial yet: run more trials")
    sign = -1 if study.direction == StudyDirection.MAXIMIZE else 1
    losses = sign * np.array([trial.value for trial in trials])
    space, points = tabulate(trials)
    if space:
        optimizer = SRDE(space, seed=0)
        optimizer.add_many({**dict(zip(space, points.T, strict=True)), "value": losses})
        believed = optimizer.recommend()
        if believed is not None and believed != optimizer.best:
            repeats = np.flatnonzero((points == believed.x).all(axis=1))
            return copy.deepcopy(trials[int(repeats[losses[repeats].argmin()])])
    best = study.best_trial
    # Optuna 4 takes a trial for feasible or not by other rules, and a tie may fall either way.
    return (
        best
        if any(trial.number == best.number for trial in trials)
        else copy.deepcopy(trials[losses.argmin()])
    )
