"""Constraints, in Optuna 5's form and in 4's."""

import math
import warnings

import numpy as np
import optuna
import pytest
from optuna_helpers import (
    IS_OPTUNA_5,
    copied,
    finished,
    needs_optuna_5,
    new_study,
    open_storage,
    points,
    sphere,
    two_models,
)

from srde_asktell import Optimizer, UnusedResultsWarning
from srde_optuna import SRDESampler, recommend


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


def test_a_trial_whose_constraints_func_failed_is_never_the_best():
    study = new_study(constraints_func=lambda trial: [0.0] if trial.number else [1 / 0])
    with pytest.raises(ZeroDivisionError):
        study.optimize(lambda trial: sphere(trial) - 100, n_trials=1)
    study.optimize(sphere, n_trials=2)
    assert recommend(study) == study.best_trial != study.trials[0]


def unmeasured(values, **arguments):
    """Trials on the infeasible side, without constraint values."""
    return [finished(-1 - place / 2, place / 2, value, **arguments) for place, value in enumerate(values)]


@pytest.mark.filterwarnings("ignore::srde_asktell.UnusedResultsWarning")
@pytest.mark.parametrize("attributes", [{}, {"constraints": None}, {"constraints": []}])
@pytest.mark.parametrize("measured_before", [0, 3])
def test_a_trial_without_constraints_is_recommended_if_optuna_takes_it_as_feasible(
    attributes, measured_before
):
    study = new_study(constraints_func=lambda trial: [-1.0])
    study.optimize(sphere, n_trials=measured_before)
    study.add_trials(unmeasured([-1], system_attrs=attributes))
    study.optimize(sphere, n_trials=3 - measured_before)
    assert [recommend(study)] == study.best_trials
    assert (recommend(study).value == -1) == (IS_OPTUNA_5 or attributes == {"constraints": []})


@needs_optuna_5
def test_a_named_constraint_that_only_some_trials_set_is_met_by_the_others():
    study = new_study()
    study.add_trials([finished(0, 0, 1, constraints={"a": 1}), finished(1, 1, 3, constraints={"b": -1})])
    study.add_trial(finished(2, 2, 2))
    assert recommend(study) == study.best_trial == study.trials[2]


@pytest.mark.parametrize("measured_before", [0, 3])
def test_trials_without_constraints_steer_the_search_only_in_optuna_5(measured_before):
    def following(values):
        study = new_study(20, constraints_func=right_of_three)
        study.add_trials([finished(4, 4, system_attrs={"constraints": [-1]})] * measured_before)
        study.add_trials(unmeasured(values))
        study.add_trial(finished(4, 0, system_attrs={"constraints": [-1]}))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UnusedResultsWarning)
            study.optimize(sphere, n_trials=6)
        assert [each.category for each in caught].count(UnusedResultsWarning) == (not IS_OPTUNA_5)
        return points(study)

    assert (following(range(-8, 0)) != following(range(90, 98))) == IS_OPTUNA_5


@pytest.mark.filterwarnings("ignore::srde_asktell.UnusedResultsWarning")
def test_every_process_judges_alike_when_the_constraints_come_later():
    study = new_study(30)
    study.optimize(sphere, n_trials=10)
    study = new_study(30, storage=study._storage, constraints_func=right_of_three)
    study.optimize(sphere, n_trials=3)
    other = copied(study, 30, constraints_func=right_of_three)
    for each in study, other:
        each.optimize(sphere, n_trials=12)
    assert points(other) == points(study)
    assert IS_OPTUNA_5 or sum(point["x"] >= 3 for point in points(study)[-12:]) >= 5


@pytest.mark.filterwarnings("ignore::srde_asktell.UnusedResultsWarning")
@pytest.mark.parametrize("objectives", [1, 2])
def test_trials_without_constraints_give_their_branch_the_lead_only_in_optuna_5(objectives):
    earlier = new_study(10)
    earlier.optimize(lambda trial: two_models(trial) - 100 * (trial.params["model"] == "line"), n_trials=10)
    sampler = SRDESampler(30, 0, constraints_func=lambda trial: [float(trial.params["model"] == "line")])
    study = optuna.create_study(sampler=sampler, directions=["minimize"] * objectives)
    for trial in earlier.trials:
        values = trial.values * objectives
        study.add_trial(
            optuna.create_trial(params=trial.params, distributions=trial.distributions, values=values)
        )
    study.optimize(lambda trial: [two_models(trial)] * objectives, n_trials=30)
    assert (sum(point["model"] == "line" for point in points(study)[-12:]) > 6) == IS_OPTUNA_5


@pytest.mark.filterwarnings("error::srde_asktell.MissingConstraintsWarning")
def test_trials_may_have_different_numbers_of_constraints(caplog):
    sampler = SRDESampler(seed=0, constraints_func=lambda trial: [-1.0] * (trial.number % 3))
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), 8)
    assert recommend(study).number == study.best_trial.number
    assert "constraints" not in caplog.text


@pytest.fixture
def learnt(monkeypatch):
    """For each optimizer that a sampler builds, the constraints that it was given."""
    rows, learn = {}, Optimizer.learn

    def spy(optimizer, point, value, constraints, **options):
        rows.setdefault(optimizer, []).append(
            {label.partition(":")[2]: constraints[label] for label in constraints}
        )
        learn(optimizer, point, value, constraints, **options)

    monkeypatch.setattr(Optimizer, "learn", spy)
    return rows


def run_with(constraints, **arguments):
    """A trial for each dict of named constraints, and one more that makes the sampler read them all."""

    def objective(trial):
        for name, value in [*constraints, {}][trial.number].items():
            trial.set_constraint(name, value)
        return trial.suggest_float("x", 0, 1) * 0 + trial.number

    study = new_study(**arguments)
    study.optimize(objective, n_trials=len(constraints) + 1)
    return study


@needs_optuna_5
@pytest.mark.filterwarnings("error::srde_asktell.MissingConstraintsWarning")
def test_each_name_reaches_the_search_and_a_late_one_leaves_earlier_trials_feasible(learnt):
    run_with([{"b": -1}, {"b": -2}, {"a": 3}, {"a": -4, "b": -5}])
    optimizer, rows = learnt.popitem()
    assert rows == [{"a": 0, "b": -1}, {"a": 0, "b": -2}, {"a": 3, "b": 0}, {"a": -4, "b": -5}]
    assert optimizer.best.feasible and optimizer.best.value == 0


@pytest.mark.filterwarnings("error::srde_asktell.MissingConstraintsWarning")
def test_a_shorter_list_is_feasible_whether_it_comes_first_or_last(learnt):
    study = run_with(
        [{}] * 4, constraints_func=lambda trial: [[-1], [-1, 1], [-1, -1, -1], [-1], []][trial.number]
    )
    optimizer, rows = learnt.popitem()
    assert [[row[name] for name in "012"] for row in rows] == [
        [-1, 0, 0],
        [-1, 1, 0],
        [-1, -1, -1],
        [-1, 0, 0],
    ]
    assert optimizer.best.feasible and optimizer.best.value == study.best_value == 0


@needs_optuna_5
@pytest.mark.filterwarnings("ignore:Overwrite an old format constraint")
def test_a_name_that_is_a_number_replaces_that_item_of_the_list_as_in_optuna(learnt):
    study = run_with([{"0": -1}], constraints_func=lambda trial: [1])
    assert learnt.popitem()[1] == [{"0": -1}]
    assert recommend(study) == study.best_trial


@needs_optuna_5
@pytest.mark.parametrize("name", ["", "x", "value", "a: b", "7"])
def test_any_name_will_do(name, learnt):
    run_with([{name: 1}, {name: -1}])
    assert learnt.popitem()[0].best.value == 1


@needs_optuna_5
def test_ever_new_names_seldom_rebuild_the_search(learnt):
    run_with([{f"of trial {number}": -1} for number in range(30)])
    assert len(learnt) <= 6
