"""Threads, processes and many trials in flight form one search."""

import multiprocessing
import os
import pickle
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import optuna
import pytest
from optuna.storages import InMemoryStorage
from optuna.trial import TrialState
from optuna_helpers import SQUARE, all_differ, bowl, late_quintile, new_study, open_storage, points, sphere

from srde_optuna import SRDESampler


def test_threads_share_one_search():
    def objective(trial):
        trial.suggest_float("x", -5, 5)
        time.sleep(0.001 * (trial.number % 3))
        return sphere(trial)

    study = new_study(80)
    study.optimize(objective, n_trials=80, n_jobs=4)
    assert all_differ(study)
    assert late_quintile(study) < 1


def test_reseeding_changes_nothing():
    plain, reseeded = new_study(), new_study()
    plain.optimize(sphere, n_trials=20)
    reseeded.optimize(sphere, n_trials=20, callbacks=[lambda study, _: study.sampler.reseed_rng()])
    assert points(reseeded) == points(plain)


def test_workers_that_take_turns_equal_one_worker():
    storage, alone = InMemoryStorage(), new_study()
    workers = [new_study(storage=storage) for _ in range(3)]
    alone.optimize(sphere, n_trials=30)
    for number in range(30):
        workers[number % 3].optimize(sphere, n_trials=1)
    assert points(workers[0]) == points(alone)


@pytest.mark.parametrize("seed", [0, None])
def test_pickled_copies_learn_from_each_other_and_never_repeat(seed):
    storage, pickled = InMemoryStorage(), pickle.dumps(SRDESampler(48, seed))
    new_study(storage=storage)
    workers = [
        optuna.load_study(study_name="study", storage=storage, sampler=pickle.loads(pickled))
        for _ in range(4)
    ]
    for _ in range(12):
        trials = [worker.ask(SQUARE) for worker in workers]
        for trial in reversed(trials):
            workers[0].tell(trial.number, bowl(**trial.params))
    assert all_differ(workers[0])
    assert workers[0].best_value < 0.5


def on_a_grid(trial):
    return bowl(trial.suggest_int("x", -5, 5), trial.suggest_int("y", -5, 5))


def with_the_optimum_in_a_corner(trial):
    return trial.suggest_float("x", -5, 5) + trial.suggest_float("y", -5, 5)


@pytest.mark.parametrize("objective", [on_a_grid, with_the_optimum_in_a_corner])
@pytest.mark.parametrize("order", [1, -1])
def test_workers_that_ask_at_the_same_instant_differ(objective, order):
    storage = InMemoryStorage()
    workers = [new_study(storage=storage) for _ in range(3)]
    workers[0].optimize(objective, n_trials=1)
    for _ in range(6):
        trials = [worker.ask() for worker in workers][::order]
        assert all(trial.relative_params for trial in trials)  # proposed, and not yet stored
        for trial in trials:
            workers[0].tell(trial.number, objective(trial))
    assert all_differ(workers[0])


def test_a_first_wave_on_a_grid_has_no_repeat():
    storage = InMemoryStorage()
    grid = {name: optuna.distributions.IntDistribution(1, 4) for name in "ab"}
    workers = [new_study(storage=storage) for _ in range(2)]
    for number in range(16):
        workers[number % 2].ask(grid)
    assert all_differ(workers[0])


def test_threads_see_proposals_that_are_not_stored_yet():
    study = new_study()
    study.optimize(lambda trial: trial.suggest_int("a", 1, 3) + trial.suggest_int("b", 1, 4), n_trials=1)
    trials = [study.ask() for _ in range(11)]
    for name, high in ("a", 3), ("b", 4):
        for trial in trials:
            trial.suggest_int(name, 1, high)
    assert all_differ(study)


def test_many_in_flight_and_some_never_told():
    study, rng, running = new_study(160), np.random.default_rng(0), []
    for number in range(160):
        running.append(study.ask(SQUARE))
        if len(running) == 32:
            trial = running.pop(rng.integers(32))
            if number % 10:
                study.tell(trial, bowl(**trial.params))
    assert all_differ(study)
    assert study.best_value < 0.1


def work(address, sampler, trials, start=None, objective=sphere):
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.load_study(study_name="study", storage=open_storage(address), sampler=sampler)
    if start is not None:
        start.wait(120)
    study.optimize(objective, n_trials=trials)


def die(trial):
    sphere(trial)
    os._exit(1)


@pytest.mark.hosts
@pytest.mark.slow
@pytest.mark.parametrize("kind", ["journal", "sqlite", "postgres"])
def test_processes_form_one_search_and_outlive_a_killed_one(kind, request):
    address, context = request.getfixturevalue(kind), multiprocessing.get_context("spawn")
    study = new_study(36, storage=open_storage(address))
    start = context.Barrier(4)
    jobs = [(12, start, sphere)] * 3 + [(1, start, die)]
    workers = [context.Process(target=work, args=(address, study.sampler, *job)) for job in jobs]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join(180)
        worker.kill()
    assert [worker.exitcode for worker in workers] == [0, 0, 0, 1]
    assert len(study.get_trials(states=[TrialState.RUNNING])) == 1
    assert len(study.get_trials(states=[TrialState.COMPLETE])) == 36
    assert all_differ(study)
    assert late_quintile(study, 15) < 1


@pytest.mark.slow
def test_a_new_process_goes_on_exactly(journal):
    unbroken, study = new_study(), new_study(storage=open_storage(journal))
    unbroken.optimize(sphere, n_trials=40)
    study.optimize(sphere, n_trials=25)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        pool.submit(work, journal, SRDESampler(60, seed=0), 15).result()
    assert points(study) == points(unbroken)
