import multiprocessing
import os
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from runner_objectives import (
    BOX,
    PATIENCE,
    buggy,
    by_trial,
    hostile,
    is_gone,
    is_marked,
    marked,
    note,
    noted_sphere,
    notes,
    process_id,
    run_script,
    sphere,
    wait_until,
)

from srde_asktell import minimize, read_history


def values(result):
    return [record["value"] for record in result.history]


@pytest.mark.parametrize("executor", ["threads", "processes"])
def test_a_slow_trial_holds_up_no_other(executor, tmp_path):
    def fun(x):
        if is_marked(x, 1):
            wait_until(lambda: len(notes(tmp_path / "calls")) == 59)
        return noted_sphere(tmp_path / "calls", x)

    result = minimize(fun, BOX, 60, workers=2, executor=executor, start_points=marked(1))
    assert (result.n_failed, len(notes(tmp_path / "calls"))) == (0, 60)
    assert [record["worker"] for record in by_trial(result.history)] == [0] + [1] * 59


def test_an_executor_is_filled_and_left_open():
    together = threading.Barrier(3, timeout=PATIENCE)
    with ThreadPoolExecutor(3) as executor:
        result = minimize(lambda x: together.wait(), BOX, 9, executor=executor)
        assert sorted(values(result)) == [0, 0, 0, 1, 1, 1, 2, 2, 2]
        assert executor.submit(abs, -1).result() == 1


def test_by_default_workers_are_processes_unless_fun_does_not_pickle(caplog):
    assert len(set(values(minimize(process_id, BOX, 9, workers=3))) - {os.getpid()}) == 3
    assert not multiprocessing.active_children()
    assert not caplog.records
    assert set(values(minimize(lambda x: os.getpid(), BOX, 9, workers=3))) == {os.getpid()}
    assert "runs in threads" in caplog.text


def test_worker_processes_draw_different_noise():
    np.random.random()  # noqa: NPY002
    result = minimize(lambda x: np.random.random(), BOX, 3, workers=3, executor="processes")  # noqa: NPY002
    assert len(set(values(result))) == 3


@pytest.mark.parametrize("make_executor", [lambda: "processes", lambda: ProcessPoolExecutor(3)])
def test_a_dead_worker_fails_only_its_own_trial(make_executor):
    result = minimize(hostile, BOX, 30, workers=3, executor=make_executor(), start_points=marked(1, 2, 3, 4))
    records = by_trial(result.history)
    assert [record["status"] for record in records] == ["error", "nan", "crash", "crash"] + ["ok"] * 26
    assert "SIGKILL" in records[2]["message"]
    assert "exit code 7" in records[3]["message"]


def test_the_settings_of_a_process_pool_are_followed(tmp_path):
    executor = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), note, (tmp_path / "log", "ready"))
    result = minimize(lambda x: len(notes(tmp_path / "log")) and os.getpid(), BOX, 6, executor=executor)
    assert len(set(values(result)) - {0, os.getpid()}) == 2
    assert notes(tmp_path / "log") == ["ready"] * 2


def test_a_time_out_kills_the_worker_and_its_simulator(tmp_path):
    def fun(x):
        if is_marked(x, 1):
            simulator = subprocess.Popen(["sleep", str(2 * PATIENCE)])
            note(tmp_path / "ids", f"{os.getpid()}\n{simulator.pid}")
            simulator.wait()
        return sphere(x)

    result = minimize(fun, BOX, 5, timeout=2, start_points=marked(1))
    assert [record["status"] for record in result.history] == ["timeout"] + ["ok"] * 4
    worker, simulator = notes(tmp_path / "ids")
    wait_until(lambda: is_gone(worker) and is_gone(simulator))


def test_a_time_out_frees_an_executor_and_does_not_count_the_queue():
    release = threading.Event()
    with ThreadPoolExecutor(1) as executor:
        arguments = {"workers": 4, "executor": executor, "timeout": 1, "start_points": marked(1)}
        result = minimize(lambda x: is_marked(x, 1) and release.wait(PATIENCE), BOX, 6, **arguments)
    release.set()
    assert [record["status"] for record in by_trial(result.history)] == ["timeout"] + ["ok"] * 5


def test_a_failed_program_is_quoted():
    def fun(x):
        if is_marked(x, 1):
            program = "raise SystemExit('no ' + 'licence')"
            subprocess.run([sys.executable, "-S", "-c", program], capture_output=True, check=True)
        return 0

    assert "no licence" in minimize(fun, BOX, 2, start_points=marked(1)).history[0]["message"]


def test_a_bug_in_a_worker_comes_with_its_traceback():
    with pytest.raises(KeyError, match="misspelt") as caught:
        minimize(buggy, BOX, 100, workers=3)
    assert 'return {}["misspelt"]' in "".join(traceback.format_exception(caught.value))
    assert not multiprocessing.active_children()


class TwoPartError(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


@pytest.mark.parametrize("error", [TwoPartError("this", "that"), ValueError("this and that", lambda: 0)])
def test_an_exception_that_does_not_pickle_still_arrives(error):
    def fun(x):
        raise error

    with pytest.raises(RuntimeError, match="this and that"):
        minimize(fun, BOX, 2, workers=1, executor="processes")


def test_quick_failures_are_no_bug_while_an_early_trial_still_runs():
    release, unused = threading.Event(), threading.Lock()

    def fun(x):
        return release.wait(PATIENCE) if is_marked(x, 1) and unused.acquire(blocking=False) else buggy(x)

    def callback(result):
        if result.n_failed == 20:
            release.set()

    result = minimize(fun, BOX, 30, workers=2, executor="threads", start_points=marked(1), callback=callback)
    assert (result.n_failed, result.value) == (29, 1)


def test_a_stop_records_the_trials_in_flight():
    result = minimize(sphere, BOX, 50, workers=4, executor="threads", callback=lambda result: True)
    assert (result.stop_reason, result.n_evaluations) == ("callback", 4)


class BareJob:
    """Has nothing but `done` and `result`. One in five is lost."""

    def __init__(self, call, is_lost):
        self._call, self._is_lost, self._ready = call, is_lost, time.monotonic() + 0.005

    def done(self):
        return time.monotonic() > self._ready

    def result(self):
        if self._is_lost:
            raise ConnectionError("the node went away")
        return self._call()


class BareExecutor:
    submitted = 0

    def submit(self, function, *args):
        self.submitted += 1
        return BareJob(partial(function, *args), self.submitted % 5 == 0)


def test_anything_with_submit_is_an_executor():
    executor = BareExecutor()
    result = minimize(sphere, BOX, 20, workers=3, executor=executor)
    assert (result.n_evaluations, result.n_failed, executor.submitted) == (20, 0, 24)


def test_a_refused_job_ends_the_run_after_those_in_flight(tmp_path):
    class FullQueue(BareExecutor):
        def submit(self, function):
            if self.submitted == 3:
                raise ConnectionError("the queue is full")
            return super().submit(function)

    with pytest.raises(ConnectionError, match="queue is full"):
        minimize(sphere, BOX, 20, workers=8, executor=FullQueue(), checkpoint=tmp_path / "run")
    assert [record["status"] for record in read_history(tmp_path / "run")] == ["ok"] * 3


def test_spawned_workers_explain_a_missing_main_guard(tmp_path):
    source = """
import multiprocessing
from srde_asktell import minimize
multiprocessing.set_start_method("spawn", force=True)
minimize(sum, [(0, 1)], 1, workers=2)
"""
    assert 'if __name__ == "__main__"' in run_script(tmp_path, source).stderr.splitlines()[-1]


def test_a_notebook_function_falls_back_to_threads_where_it_cannot_be_sent(tmp_path):
    source = """
import multiprocessing, os, sys
from srde_asktell import minimize
multiprocessing.set_start_method("spawn")
sys.modules["cloudpickle"] = None
del __file__
def fun(x):
    return os.getpid()
print(minimize(fun, [(0, 1)], 4, workers=2).value == os.getpid())
minimize(fun, [(0, 1)], 4, executor="processes")
"""
    done = run_script(tmp_path, source)
    assert done.stdout == "True\n"
    assert "install cloudpickle" in done.stderr.splitlines()[-1]
