import os
import signal
import threading
import time
from collections import Counter
from functools import partial

import dask
import pytest
import submitit
from distributed import Client, LocalCluster, get_worker
from runner_objectives import (
    BOX,
    ENVIRONMENT,
    PATIENCE,
    by_trial,
    hostile,
    is_marked,
    marked,
    note,
    notes,
    sphere,
    wait_until,
)

from srde_asktell import Experiment, Int, minimize

pytestmark = [pytest.mark.slow, pytest.mark.hosts]
IN_PROCESS = {
    "processes": False,
    "protocol": "tcp://",
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
}


@pytest.fixture(autouse=True)
def _workers_find_the_objectives(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", ENVIRONMENT["PYTHONPATH"])


def test_dask_with_a_worker_killed_mid_run(tmp_path):
    def fun(x):
        note(tmp_path / "calls", x[0])
        if is_marked(x, 5) and not (tmp_path / "killed").exists():
            note(tmp_path / "killed", os.getpid())
            os.kill(os.getpid(), signal.SIGKILL)
        return hostile(x)

    cluster = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "local_directory": tmp_path}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        Client(dashboard_address="127.0.0.1:0", **cluster) as client,
    ):
        result = minimize(lambda x: note(tmp_path / "same", x) or 1, [Int(1, 1)], 6, executor=client)
        assert len(notes(tmp_path / "same")) == 6
        assert {record["worker"] for record in result.history} == {0, 1}

        result = minimize(fun, BOX, 24, seed=0, executor=client, start_points=marked(0, 1, 0.5, 0.25, 5))
    records = by_trial(result.history)
    assert len(notes(tmp_path / "killed")) == 1
    assert (result.n_evaluations, result.value) == (24, 0)
    assert "the mesh folded" in records[1]["message"]
    assert records[4]["status"] == "crash"
    assert "KilledWorker" in records[4]["message"]
    assert Counter(record["status"] for record in records)["ok"] >= 21  # a queued neighbour may go with it


@pytest.mark.parametrize("part", ["client", "scheduler"])
def test_trials_in_flight_when_dask_goes_away_stay_pending(tmp_path, part):
    def fun(x):
        if x[0] > 0:
            note(tmp_path / "stuck", x[0])
            wait_until((tmp_path / "gone").exists)
        return sphere(x)

    def take_away():
        wait_until(lambda: len(notes(tmp_path / "stuck")) == 2)
        client.close() if part == "client" else cluster.sync(cluster.scheduler.close)
        note(tmp_path / "gone", "")

    with (
        dask.config.set({"distributed.comm.timeouts.connect": 2}),
        LocalCluster(n_workers=1, threads_per_worker=2, local_directory=tmp_path, **IN_PROCESS) as cluster,
        Client(cluster, timeout=2) as client,
    ):
        (saboteur := threading.Thread(target=take_away)).start()
        with pytest.raises(Exception, match=r"(?i)client|cancel|^$"):
            minimize(
                fun, BOX, 9, executor=client, checkpoint=tmp_path / "run", start_points=marked(-1, 0, 1, 2)
            )
        saboteur.join()
    run = Experiment(tmp_path / "run")
    assert [record["status"] for record in run.history] == ["ok", "ok"]
    assert [trial.x.tolist() for trial in run.pending] == marked(1, 2)


def test_a_timed_call_on_dask_knows_its_worker_and_frees_it(tmp_path):
    def fun(x):
        if is_marked(x, 1):
            wait_until((tmp_path / "over").exists)
        return get_worker().state.nthreads

    with Client(n_workers=1, threads_per_worker=1, local_directory=tmp_path, **IN_PROCESS) as client:
        result = minimize(fun, BOX, 2, executor=client, timeout=1, start_points=marked(1, 0))
        note(tmp_path / "over", "")
    assert ([record["status"] for record in result.history], result.value) == (["timeout", "ok"], 1)


class WatchedExecutor(submitit.LocalExecutor):
    def submit(self, function):
        self.latest = super().submit(function)
        return self.latest


def test_submitit_jobs_that_are_cancelled_or_preempted_are_run_again(tmp_path, monkeypatch, request):
    def fun(x):
        note(tmp_path / "calls", os.getpid())
        if len(notes(tmp_path / "calls")) < 3:
            time.sleep(PATIENCE)
        return sphere(x)

    def disturb():
        wait_until(lambda: len(notes(tmp_path / "calls")) == 1)
        executor.latest.cancel()
        wait_until(lambda: len(notes(tmp_path / "calls")) == 2)
        os.kill(int(notes(tmp_path / "calls")[1]), signal.SIGUSR2)  # as Slurm does before it pre-empts

    monkeypatch.setattr(submitit.Job, "_results_timeout_s", 0)
    # A local job is cancelled by SIGINT, which it would ignore if the tests run in a shell's background.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )
    executor = WatchedExecutor(tmp_path)
    threading.Thread(target=disturb, daemon=True).start()
    result = minimize(fun, BOX, 1, workers=1, executor=executor, start_points=marked(2))
    assert (result.value, len(notes(tmp_path / "calls"))) == (4, 3)


def test_submitit_with_several_tasks_and_a_time_out(tmp_path):
    def fun(x):
        assert threading.current_thread() is threading.main_thread()
        rank = submitit.JobEnvironment().global_rank
        if is_marked(x, 1) and rank == 1:
            time.sleep(PATIENCE)
        return None if rank else sphere(x)

    executor = submitit.LocalExecutor(tmp_path)
    executor.update_parameters(tasks_per_node=2)
    result = minimize(fun, BOX, 2, workers=2, executor=executor, timeout=1, start_points=marked(1, 2))
    assert ([record["status"] for record in by_trial(result.history)], result.value) == (["timeout", "ok"], 4)


def test_submitit_with_a_job_that_dies(tmp_path, monkeypatch):
    monkeypatch.setattr(submitit.Job, "_results_timeout_s", 1)  # its wait for a dead job's result file
    executor = submitit.LocalExecutor(tmp_path)
    executor.update_parameters(timeout_min=5)
    result = minimize(hostile, BOX, 4, workers=3, executor=executor, start_points=marked(0.5, 1, 3))
    records = by_trial(result.history)
    assert [record["status"] for record in records] == ["ok", "error", "crash", "ok"]
    assert records[0]["value"] == 0.25
    assert result.value == sphere(result.x)
