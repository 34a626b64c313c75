"""Constraints, in Optuna 5's form and in 4's."""

import math

import numpy as np
import optuna
import pytest
from optuna_helpers import needs_optuna_5, new_study, open_storage, points, sphere


def right_of_three(trial):
    return [3 - trial.params["x"]]


def with_constraint(trial):
    value = sphere(trial)
    trial.set_constraint("right", *right_of_three(trial))
    return value


def assert_settled_on_the_boundary(study, sign=1):
    assert 4 <= sign * study.best_value < 4.3
    assert sum(abs(point["x"] - 3) < 0.3 for point in points(study)[-20:]) >= 6


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_constraints_func(direction, sign):
    study = new_study(100, direction=direction, constraints_func=right_of_three)
    study.optimize(lambda trial: sign * sphere(trial), n_trials=100)
    assert_settled_on_the_boundary(study, sign)


@needs_optuna_5
def test_set_constraint_steers_as_constraints_func_does():
    named, listed = new_study(), new_study(constraints_func=right_of_three)
    named.optimize(with_constraint, n_trials=30)
    listed.optimize(sphere, n_trials=30)
    assert points(named) == points(listed)
    assert [trial.constraints for trial in listed.trials] == [{"0": 3 - p["x"]} for p in points(listed)]
    assert not any("constraints" in trial.system_attrs for trial in named.trials)  # it would count twice


@needs_optuna_5
@pytest.mark.parametrize("name", [lambda trial: "right", lambda trial: f"of trial {trial.number}"])
def test_keys_may_differ_between_trials_and_a_missing_one_is_met(name):
    def objective(trial):
        value = sphere(trial)
        if trial.params["x"] < 3:
            trial.set_constraint(name(trial), *right_of_three(trial))
        if trial.number % 3 == 2:
            trial.set_constraint("sometimes", -1)
        return value

    study = new_study(120)
    study.optimize(objective, n_trials=120)
    assert 4 <= study.best_value < 5


def test_with_nothing_feasible_the_violation_shrinks():
    study = new_study(constraints_func=lambda trial: [6 - trial.params["x"], -math.inf])
    study.optimize(sphere, n_trials=60)
    assert np.median([point["x"] for point in points(study)[-10:]]) > 4


def test_numpy_constraints_are_stored_as_json_for_complete_and_pruned_trials(journal):
    study = new_study(storage=open_storage(journal), constraints_func=lambda trial: np.array([1, -2]))
    for state, value in ("COMPLETE", 1.0), ("PRUNED", None), ("FAIL", None):
        trial = study.ask()
        sphere(trial)
        study.tell(trial, value, state=optuna.trial.TrialState[state])
    assert [trial.system_attrs.get("constraints") for trial in study.trials] == [[1, -2], [1, -2], None]


@pytest.mark.parametrize(
    ("returned", "error"), [([math.nan], ValueError), (1.0, TypeError), (["1"], TypeError), (None, TypeError)]
)
def test_a_bad_constraints_func_is_named_and_loses_no_result(returned, error):
    study = new_study(constraints_func=lambda trial: returned if trial.number == 0 else [0.0])
    with pytest.raises(error, match="constraints_func"):
        study.optimize(sphere, n_trials=1)
    study.optimize(sphere, n_trials=2)
    assert all(trial.value is not None for trial in study.trials)
