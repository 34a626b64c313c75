"""Each worker learns every trial exactly once, whatever the storage."""

import logging
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import optuna
import pytest
from optuna_helpers import SQUARE, new_study, points, sphere

from srde_asktell import Optimizer
from srde_optuna import SRDESampler
from srde_optuna.storage.access import TrialReader


def test_a_trial_that_a_database_s_cached_list_skips_is_read_once(sqlite):
    here, there = new_study(storage=sqlite), new_study(storage=sqlite)
    for _ in range(4):
        here.ask()
    storage, reader, asking = here._storage, TrialReader(), here.trials[3]
    synchronize = storage._read_trials_from_remote_storage

    def synchronize_and_be_overtaken(study_id):
        """Fixes the timing of a race: between the cache's update and its listing, two trials begin."""
        synchronize(study_id)
        del storage._read_trials_from_remote_storage
        there.ask()
        storage.create_new_trial(study_id)

    storage._read_trials_from_remote_storage = synchronize_and_be_overtaken
    assert [trial.number for trial in reader.read(here, asking)[1]] == [0, 1, 2, 4, 5]
    for number in range(6):
        there.tell(number, 1.0)
    here.ask()
    assert [trial.number for trial in reader.read(here, here.trials[-1])[0]] == list(range(6))


def numbered(trial):
    sphere(trial)
    return trial.number


def values_learnt(url, barrier, threads, trials):
    """Work in threads, and return every value that this process has told its optimizer by the end."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sys.setswitchinterval(1e-4)
    told, learn = [], Optimizer.learn

    def spy(optimizer, point, value, constraints, **options):
        told.append(value)
        learn(optimizer, point, value, constraints, **options)

    Optimizer.learn = spy
    study = new_study(storage=url, screening=False)
    barrier.wait(120)
    study.optimize(numbered, n_trials=trials, n_jobs=threads)
    barrier.wait(120)
    study.ask(SQUARE)
    return told


@pytest.mark.hosts
@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
def test_threads_in_several_processes_each_learn_every_trial_once(kind, request):
    url, context = request.getfixturevalue(kind), multiprocessing.get_context("spawn")
    new_study(storage=url).optimize(numbered, n_trials=1)
    with context.Manager() as manager, ProcessPoolExecutor(2, context) as pool:
        barrier = manager.Barrier(2)
        workers = [pool.submit(values_learnt, url, barrier, threads=5, trials=20) for _ in range(2)]
        assert [sorted(worker.result()) for worker in workers] == [list(range(41))] * 2


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_dask_s_storage_gives_the_same_search_and_logs_no_error(caplog):
    distributed = pytest.importorskip("distributed")
    integration = pytest.importorskip("optuna_integration.dask")
    local = new_study()
    local.optimize(sphere, n_trials=12)
    address = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, **address):
        logger = logging.getLogger("distributed")
        logger.addHandler(caplog.handler)
        study = optuna.create_study(storage=integration.DaskStorage(), sampler=SRDESampler(60, seed=0))
        study.optimize(sphere, n_trials=12)
        logger.removeHandler(caplog.handler)
        assert points(study) == points(local)
        assert [entry.getMessage() for entry in caplog.records if entry.levelno >= logging.ERROR] == []
