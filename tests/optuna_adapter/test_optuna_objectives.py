"""Studies with several objectives."""

import json
import math
import multiprocessing

import numpy as np
import optuna
import pytest
from optuna.storages import InMemoryStorage
from optuna.trial import TrialState
from optuna_helpers import SQUARE, all_differ, open_storage, points

from srde_optuna import SRDESampler


def two_bowls(trial):
    """The best trade-offs have y = 0 and x from -1 to 1."""
    x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
    return (x - 1) ** 2 + y**2, (x + 1) ** 2 + y**2


def three_models(trial):
    """Each of two models holds one end of the front, and the third is worse in both objectives."""
    model = trial.suggest_categorical("model", ["fast", "exact", "poor"])
    share, waste = trial.suggest_float(f"{model} share", 0, 1), trial.suggest_float(f"{model} waste", -1, 1)
    first, second = {"fast": (0, 1), "exact": (1, 0), "poor": (3, 3)}[model]
    return first + share + waste**2, second + 1 - share + waste**2


def eventful(trial):
    first, second = two_bowls(trial)
    if trial.number % 7 == 0:
        raise optuna.TrialPruned
    return {2: math.nan, 4: math.inf}.get(trial.number % 9, first), second


def new_study(directions=("minimize", "minimize"), storage=None, budget=60, **arguments):
    sampler = SRDESampler(budget, seed=0, **arguments)
    return optuna.create_study(
        study_name="study", directions=directions, sampler=sampler, storage=storage, load_if_exists=True
    )


def assert_on_the_front(study, low=-1):
    """Of random points, one in a hundred is this close to it."""
    close = [p["x"] for p in points(study) if abs(p["y"]) < 0.25 and low <= p["x"] <= 1]
    assert len(close) >= 10
    assert np.ptp(close) > 0.7 * (1 - low)


def test_the_front_is_found():
    study = new_study()
    study.optimize(two_bowls, n_trials=60)
    assert_on_the_front(study)


def test_each_objective_has_its_own_direction():
    plain, mixed = new_study(), new_study(["minimize", "maximize"])
    plain.optimize(two_bowls, n_trials=20)
    mixed.optimize(lambda trial: (two_bowls(trial)[0], -two_bowls(trial)[1]), n_trials=20)
    assert points(mixed) == points(plain)


def test_constraints_of_both_kinds():
    study = new_study(
        constraints_func=lambda trial: [-trial.params["x"]], known_constraint=lambda params: params["y"] - 1
    )
    study.optimize(two_bowls, n_trials=60)
    assert_on_the_front(study, low=0)
    assert max(point["y"] for point in points(study)) <= 1


def test_trials_that_are_pruned_fail_or_are_infinite():
    study = new_study(budget=90)
    study.optimize(eventful, n_trials=90)
    assert study.trials[0].values is None
    assert_on_the_front(study)


def test_trials_go_to_every_model_that_is_on_the_front():
    study = new_study(budget=90)
    study.optimize(three_models, n_trials=90)
    models = [point["model"] for point in points(study)[45:]]
    assert min(models.count("fast"), models.count("exact")) > 2 * models.count("poor")


@pytest.mark.parametrize("objective", [eventful, three_models])
def test_a_reopened_study_goes_on_as_if_unbroken(objective):
    unbroken, storage = new_study(), InMemoryStorage()
    unbroken.optimize(objective, n_trials=30)
    for count in 1, 9, 12, 8:
        reopened = new_study(storage=storage)
        reopened.optimize(objective, n_trials=count)
    assert points(reopened) == points(unbroken)


def test_a_long_warm_start_keeps_both_ends_of_its_front():
    def trial_at(x, y):
        params = {"x": x, "y": y}
        values = list(two_bowls(optuna.trial.FixedTrial(params)))
        return optuna.create_trial(params=params, distributions=SQUARE, values=values)

    study, rng = new_study(budget=20), np.random.default_rng(0)
    study.add_trials([trial_at(x, 0.1) for x in np.linspace(-1, 1, 9)])
    study.add_trials([trial_at(rng.uniform(0.9, 1.1), rng.uniform(1, 1.5)) for _ in range(520)])
    study.optimize(two_bowls, n_trials=12)
    assert sum(point["x"] < 0 and abs(point["y"]) < 1 for point in points(study)[-12:]) >= 2


def test_eight_objectives_fit_in_a_small_record():
    study = new_study(["minimize"] * 8)
    study.optimize(lambda trial: [abs(trial.suggest_float("x", 0, 8) - n) for n in range(8)], n_trials=14)
    record = study.trials[-1].system_attrs["srde"]
    assert record["ticket"]
    assert len(json.dumps(record)) < 300


def test_a_published_algorithm_gets_an_error_at_the_first_trial_that_says_what_to_use():
    with pytest.raises(ValueError, match="SRDE"):
        new_study(algorithm="l-shade").optimize(two_bowls, n_trials=1)


def work(journal):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    new_study(storage=open_storage(journal)).optimize(two_bowls, n_trials=30, n_jobs=2)


@pytest.mark.slow
def test_processes_and_threads_form_one_search(journal):
    study = new_study(storage=open_storage(journal))
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.map(work, [journal] * 2)
    assert len(study.get_trials(states=[TrialState.COMPLETE])) == 60
    assert all_differ(study)
    assert_on_the_front(study)
