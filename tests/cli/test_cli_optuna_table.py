"""Optuna's own table of a study, as a DataFrame and as a CSV file."""

import warnings

import pytest

from srde_asktell import SRDE, Experiment

optuna = pytest.importorskip("optuna")


def listed(trial):
    trial.study._storage.set_trial_system_attr(trial._trial_id, "constraints", [-1.0, 3 - trial.params["x"]])


def named(trial):
    if trial.params["x"] < 4:  # Optuna counts one that is not set as met
        trial.set_constraint("Least x", 3 - trial.params["x"])


@pytest.mark.parametrize("constrain", [listed, named])
@pytest.mark.parametrize("objectives", [1, 2])
def test_its_constraints_and_states_are_understood(srde, constrain, objectives):
    if constrain is named and not hasattr(optuna.Trial, "set_constraint"):
        pytest.skip("needs Optuna 5")

    def objective(trial):
        x = trial.suggest_float("x", -5, 5)
        constrain(trial)
        if objectives == 1 and x == 3.25:
            trial.report(-9, 0)
            raise optuna.TrialPruned
        return [abs(x - 4.5) if x > 0 else -1, x][:objectives]

    study = optuna.create_study(directions=["minimize"] * objectives)
    for x in (-2, 1, 3.25, 3.5, 4.5):
        study.enqueue_trial({"x": x})
    study.optimize(objective, 5)
    study.trials_dataframe().rename(columns=str.upper if objectives == 1 else str).to_csv("study.csv")
    optimizer = SRDE({"x": (-5, 5)}, objectives=objectives)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*did not finish")
        optimizer.add_many(study.trials_dataframe())
    srde(f"new run.jsonl x=-5:5 --known study.csv --objectives {','.join(['min'] * objectives)}")
    for search in (optimizer, Experiment("run.jsonl")):
        assert sorted(member.params["x"] for member in search.front) == [
            t.params["x"] for t in study.best_trials
        ]
