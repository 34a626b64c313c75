"""`recommend` picks a study's best trial, allowing for noise."""

import math

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState
from optuna_helpers import bowl, finished, mixed, new_study, sphere, two_models

from srde_optuna import recommend


def random_study(objective, trials=40, seed=0, **arguments):
    study = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed), **arguments)
    study.optimize(objective, n_trials=trials)
    return study


def eventful(trial):
    """Fails, is pruned, is infinite, edits a range and gains a parameter."""
    value = bowl(trial.suggest_float("x", -5, 5 if trial.number < 20 else 0), trial.suggest_float("y", -5, 5))
    if trial.number > 30:
        value += trial.suggest_int("late", 0, 3)
    if trial.number % 7 == 3:
        trial.report(-1, 0)
        raise optuna.TrialPruned
    return {1: math.nan, 2: math.inf}.get(trial.number % 9, value)


@pytest.mark.parametrize("objective", [sphere, mixed, two_models, eventful])
@pytest.mark.parametrize("run", ["random", "srde"])
def test_without_noise_it_is_the_best_trial(objective, run):
    study = random_study(objective, trials=0) if run == "random" else new_study(40)
    for count in 1, 4, 35:
        study.optimize(objective, n_trials=count)
        assert recommend(study) == study.best_trial


@pytest.mark.parametrize("objective", [lambda trial: 1.0, lambda trial: trial.suggest_int("n", 3, 3)])
def test_a_study_in_which_nothing_varies(objective):
    study = random_study(objective, trials=6)
    assert recommend(study) == study.best_trial


def mostly_a_plane(trial):
    if trial.suggest_categorical("model", ["line", "plane", "other plane"]) == "line":
        return 12 + trial.suggest_float("slope", -1, 1) ** 2
    return sphere(trial)


@pytest.mark.parametrize(("objective", "sign"), [(sphere, 1), (sphere, -1), (mostly_a_plane, 1)])
def test_with_noise_it_is_truly_better_than_the_best_trial(objective, sign):
    def true_value(trial):
        return objective(optuna.trial.FixedTrial(trial.params))

    rng, recommended, luckiest = np.random.default_rng(0), [], []
    for seed in range(6):
        direction = "minimize" if sign > 0 else "maximize"
        study = random_study(
            lambda t: sign * (objective(t) + rng.normal(0, 8)), 100, seed, direction=direction
        )
        recommended.append(true_value(recommend(study)))
        luckiest.append(true_value(study.best_trial))
    assert np.mean(recommended) < 0.7 * np.mean(luckiest)


def test_it_is_a_copy_of_a_complete_feasible_trial():
    study, rng = new_study(), np.random.default_rng(0)
    for x, y in rng.uniform(-5, 5, (60, 2)):
        value = bowl(x, y) + rng.normal(0, 5)
        study.add_trial(finished(x, y, value, system_attrs={"constraints": [3 - x]}))
    trial = recommend(study)
    assert trial.state == TrialState.COMPLETE
    assert trial.params["x"] >= 3
    assert trial == study.trials[trial.number]
    trial.params.clear()
    assert study.trials[trial.number].params


def test_what_cannot_be_answered_gets_an_error():
    study = new_study()
    study.add_trial(finished(0, 0, system_attrs={"constraints": [1.0]}))
    for each in study, new_study():
        with pytest.raises(ValueError, match="no feasible complete trial"):
            recommend(each)
    with pytest.raises(ValueError, match="best_trials"):
        recommend(optuna.create_study(directions=["minimize"] * 2))
    with pytest.raises(TypeError, match=r"study must be an optuna\.Study"):
        recommend(study.trials)
