"""Resuming, and trials that the sampler never proposed or never heard the end of."""

import math
import pickle
import sys
import time

import numpy as np
import optuna
import pytest
from optuna.storages import InMemoryStorage
from optuna.trial import TrialState
from optuna_helpers import (
    SQUARE,
    bowl,
    copied,
    finished,
    late_quintile,
    mixed,
    new_study,
    next_points,
    open_storage,
    points,
    sphere,
    two_models,
)

from srde_asktell import Optimizer
from srde_optuna import SRDESampler


def eventful(trial):
    """Fails, is pruned, edits a range and gains a parameter."""
    y = trial.suggest_float("y", -5, 5 if trial.number < 20 else 0)
    value = bowl(trial.suggest_float("x", y, 6), y)
    if trial.number > 30:
        value += trial.suggest_int("late", 0, 3)
    trial.report(value, 0)
    if trial.number % 7 == 3:
        raise optuna.TrialPruned
    return math.nan if trial.number % 5 == 1 else value


@pytest.mark.parametrize(
    ("objective", "budget"), [(mixed, 45), (two_models, 45), (eventful, 45), (sphere, None), (sphere, 15)]
)
def test_a_reopened_study_goes_on_as_if_unbroken(objective, budget):
    unbroken, storage = new_study(budget), InMemoryStorage()
    unbroken.optimize(objective, n_trials=45)
    for count in 1, 2, 8, 10, 1, 14, 9:
        reopened = new_study(budget, storage=storage)
        reopened.optimize(objective, n_trials=count)
    assert points(reopened) == points(unbroken)


@pytest.mark.parametrize(
    "kind",
    [
        "journal",
        pytest.param("sqlite", marks=pytest.mark.slow),
        pytest.param("postgres", marks=pytest.mark.slow),
    ],
)
def test_resuming_is_exact_through_real_storage(kind, request):
    address, unbroken = request.getfixturevalue(kind), new_study(12)
    unbroken.optimize(sphere, n_trials=12)
    for count in 9, 3:
        reopened = new_study(12, storage=open_storage(address))
        reopened.optimize(sphere, n_trials=count)
    assert points(reopened) == points(unbroken)


def test_a_pickled_study_goes_on_as_if_unbroken():
    study = new_study()
    study.optimize(sphere, n_trials=20)
    copy = pickle.loads(pickle.dumps(study))
    for each in study, copy:
        each.optimize(sphere, n_trials=10)
    assert points(copy) == points(study)


def test_a_copied_study_goes_on_though_its_trial_ids_differ():
    source, target = InMemoryStorage(), InMemoryStorage()
    optuna.create_study(storage=target).optimize(sphere, n_trials=3)
    study = new_study(storage=source)
    study.optimize(sphere, n_trials=20)
    optuna.copy_study(from_study_name="study", from_storage=source, to_storage=target, to_study_name="new")
    copy = optuna.load_study(study_name="new", storage=target, sampler=SRDESampler(60, seed=0))
    for each in study, copy:
        each.optimize(sphere, n_trials=10)
    assert points(copy) == points(study)


@pytest.mark.parametrize("own_first", [0, 3])
def test_trials_added_from_an_earlier_search_are_a_warm_start_like_any_other(own_first):
    def continued(trials):
        study = new_study(15)
        study.optimize(sphere, n_trials=own_first)
        study.add_trials(trials)
        study.optimize(sphere, n_trials=8)
        return points(study)

    earlier = new_study(20)
    earlier.optimize(sphere, n_trials=20)
    assert continued(earlier.trials) == continued([finished(**point) for point in points(earlier)])


def test_a_study_keeps_one_mark_however_often_it_is_reopened():
    storage = InMemoryStorage()
    for _ in range(3):
        new_study(storage=storage).optimize(sphere, n_trials=1)
    assert len(storage.get_study_system_attrs(0)) == 1


def test_one_sampler_keeps_two_studies_apart():
    sampler, storage = SRDESampler(60, seed=0), InMemoryStorage()
    shared = [optuna.create_study(storage=where, sampler=sampler) for where in (storage, storage, None)]
    objectives = [sphere, mixed, two_models]
    for _ in range(20):
        for study, objective in zip(shared, objectives, strict=True):
            study.optimize(objective, n_trials=1)
    for study, objective in zip(shared, objectives, strict=True):
        assert points(study) == next_points([], count=20, objective=objective)


def test_seeds_differ_and_no_seed_differs_between_studies():
    sampler = SRDESampler()
    studies = [optuna.create_study(sampler=sampler) for _ in "ab"] + [new_study(seed=n) for n in (0, 1)]
    for study in studies:
        study.optimize(sphere, n_trials=2)
    assert len({value for study in studies for point in points(study) for value in point.values()}) == 16


def test_a_study_begun_by_another_sampler_is_a_warm_start():
    storage = InMemoryStorage()
    begun = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(0), study_name="study")
    begun.optimize(sphere, n_trials=100)
    study = new_study(40, storage=storage)
    study.optimize(sphere, n_trials=10)
    assert late_quintile(study, 10) < 1


@pytest.mark.slow
def test_a_warm_start_spends_no_budget_and_a_long_one_is_cut_to_its_best():
    rng = np.random.default_rng(0)
    good = [finished(*rng.uniform(-3, 3, 2)) for _ in range(500)]
    poor = [finished(*rng.uniform(-5, 5, 2), value=1000) for _ in range(100)]
    # The same count of trials, so the same random streams; those without parameters teach nothing.
    empty = [optuna.create_trial(value=1000) for _ in poor]
    assert next_points(poor + good) == next_points(empty + good)
    study = new_study(30)
    study.add_trials(good)
    study.optimize(sphere, n_trials=30)
    assert late_quintile(study) < 0.1


@pytest.mark.filterwarnings("ignore::srde_asktell.SmallBudgetWarning")
def test_the_algorithm_and_the_budget_may_change_on_reopening():
    storage = InMemoryStorage()
    new_study(50, algorithm="l-srtde", storage=storage).optimize(sphere, n_trials=50)
    new_study(60, storage=storage).optimize(sphere, n_trials=10)
    study = new_study(110, storage=storage)
    study.optimize(sphere, n_trials=50)
    assert late_quintile(study) < 0.5


def test_enqueued_and_added_trials_are_learnt_from():
    def needle(trial):
        return min(sphere(trial), 0.5)

    for hint in (
        lambda study: study.enqueue_trial({"x": 1.2, "y": -2.2}),
        lambda study: study.add_trial(finished(1.2, -2.2)),
    ):
        study = new_study(70)
        study.optimize(needle, n_trials=3)
        hint(study)
        study.optimize(needle, n_trials=67)
        assert sum(trial.value < 0.5 for trial in study.trials) > 10


@pytest.mark.filterwarnings("ignore:Fixed parameter")
def test_partly_enqueued_and_out_of_range_trials():
    study = new_study()
    study.optimize(sphere, n_trials=20)
    study.enqueue_trial({"x": 4.0})
    study.enqueue_trial({"x": 99.0})
    study.optimize(sphere, n_trials=40)
    assert [point["x"] for point in points(study)[20:22]] == [4, 99]
    assert study.trials[20].system_attrs["srde"]["ticket"] == ""  # it was not bred as proposed
    assert late_quintile(study) < 0.5


def test_a_waiting_trial_is_not_waited_for():
    study = new_study()
    trials = [study.ask() for _ in range(30)]
    study.enqueue_trial({"x": 0.0, "y": 0.0})
    for trial in trials:
        study.tell(trial, sphere(trial))
    assert study.trials[-1].state == TrialState.WAITING
    assert points(study)[:30] == next_points([], count=30)


def test_failures_of_every_kind_do_not_stop_the_search():
    def objective(trial):
        trial.suggest_float("x", -5, 5)
        if trial.number % 10 == 0:
            raise ArithmeticError  # before y exists
        return {3: math.nan, 5: math.inf}.get(trial.number % 10, sphere(trial))

    study = new_study(100)
    study.optimize(objective, n_trials=100, catch=[ArithmeticError])
    assert study.best_value < 0.05


@pytest.mark.slow
def test_a_region_that_fails_is_avoided():
    failed = []
    for seed in range(6):  # one search's count varies from 2 to 13 of 30
        study = new_study(80, seed)
        study.optimize(lambda trial: sphere(trial) if trial.suggest_float("x", -5, 5) > 0 else math.nan, 80)
        failed += [trial.state == TrialState.FAIL for trial in study.trials[-30:]]
    assert sum(failed) / len(failed) < 0.36  # half of the box fails


@pytest.mark.parametrize("error", [KeyboardInterrupt, SystemExit])
def test_ctrl_c_and_sys_exit_in_the_objective(error):
    def interrupted(trial):
        sphere(trial)
        raise error

    study = new_study()
    study.optimize(sphere, n_trials=15)
    with pytest.raises(error):
        study.optimize(interrupted, n_trials=1)
    study.optimize(sphere, n_trials=44)
    assert late_quintile(study) < 0.5


def test_ctrl_c_inside_the_sampler_loses_no_result():
    def interrupt_learning(frame, event, argument):
        if frame.f_code is Optimizer.learn.__code__:
            raise KeyboardInterrupt

    study = new_study()
    study.optimize(sphere, n_trials=15)
    tracer = sys.gettrace()
    sys.settrace(interrupt_learning)
    with pytest.raises(KeyboardInterrupt):
        study.optimize(sphere, n_trials=1)
    sys.settrace(tracer)
    copy = copied(study)
    for each in study, copy:
        each.optimize(sphere, n_trials=3)
    assert points(study) == points(copy)


def test_a_very_late_result_is_used_even_if_told_elsewhere():
    def following(value):
        storage = InMemoryStorage()
        study = new_study(200, storage=storage, screening=False)
        slow = study.ask(SQUARE)
        study.optimize(sphere, n_trials=120)
        optuna.load_study(study_name="study", storage=storage).tell(slow.number, value)  # as a dashboard does
        study.optimize(sphere, n_trials=40)
        return points(study)

    assert following(-1.0) != following(1e3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning", "ignore:Heartbeat of storage")
def test_a_stale_trial_and_its_retry_share_a_record(sqlite):
    if hasattr(optuna.storages, "RetryHeartbeatStaleTrialCallback"):
        retry = {"heartbeat_stale_trial_callback": optuna.storages.RetryHeartbeatStaleTrialCallback()}
    else:
        retry = {"failed_trial_callback": optuna.storages.RetryFailedTrialCallback()}
    storage = optuna.storages.RDBStorage(sqlite, heartbeat_interval=1, grace_period=1, **retry)
    begun, study = new_study(), new_study(storage=storage)
    begun.optimize(sphere, n_trials=20)
    study.add_trials(begun.trials)
    whole, partial = study.ask(SQUARE), study.ask({"x": SQUARE["x"]})
    for trial in whole, partial:
        storage.record_heartbeat(trial._trial_id)
    time.sleep(2.1)
    study.optimize(sphere, n_trials=4)

    dead_whole, dead_partial, *later = study.trials[20:]
    retries = {trial.system_attrs.get("failed_trial"): trial for trial in later}
    assert dead_whole.state == dead_partial.state == TrialState.FAIL
    assert retries[20].params == dead_whole.params
    assert retries[20].system_attrs["srde"] == dead_whole.system_attrs["srde"]
    assert retries[21].params["x"] == dead_partial.params["x"]
    assert retries[21].system_attrs["srde"]["ticket"] == ""
    assert all(trial.state == TrialState.COMPLETE for trial in later)
    assert later[-1].params != dead_whole.params
