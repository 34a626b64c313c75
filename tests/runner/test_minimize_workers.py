import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from functools import partial

import pytest
from runner_objectives import (
    BOX,
    PATIENCE,
    buggy,
    by_trial,
    is_marked,
    marked,
    noted_sphere,
    notes,
    sphere,
    wait_until,
)

from srde_asktell import Experiment, minimize, read_history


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


def test_a_timed_call_has_its_executors_initializer_and_leaves_it_free():
    release = threading.Event()
    local, returned = threading.local(), []

    def fun(x):
        if is_marked(x, 1):
            returned.append(release.wait(PATIENCE))
        return local.scale

    with ThreadPoolExecutor(1, "mine", setattr, (local, "scale", 2)) as executor:
        result = minimize(fun, BOX, 7, workers=4, executor=executor, timeout=1, start_points=marked(0, 1))
    assert not returned  # nor did the executor's shutdown wait for it
    release.set()
    assert [record["status"] for record in by_trial(result.history)] == ["ok", "timeout"] + ["ok"] * 5
    assert result.value == 2


def test_a_failed_program_is_quoted():
    def fun(x):
        if is_marked(x, 1):
            program = "raise SystemExit('no ' + 'licence')"
            subprocess.run([sys.executable, "-S", "-c", program], capture_output=True, check=True)
        return 0

    assert "no licence" in minimize(fun, BOX, 2, start_points=marked(1)).history[0]["message"]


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


class DoomedJob:
    def __init__(self, error):
        self._error = error

    def done(self):
        return True

    def result(self):
        raise self._error


class DoomedExecutor(BareExecutor):
    """Loses the jobs for marked point 1 in a given way."""

    def __init__(self, error):
        self._error, self.lost = error, 0

    def submit(self, function):
        if not is_marked(function.x[0], 1):
            return BareJob(function, is_lost=False)
        self.lost += 1
        return DoomedJob(self._error)


@pytest.mark.parametrize("error", [CancelledError(), ConnectionError("the node went away"), BrokenExecutor()])
def test_a_trial_that_is_always_lost_ends_the_run_and_stays_pending(tmp_path, error):
    executor = DoomedExecutor(error)
    with pytest.raises(type(error)):
        minimize(
            sphere,
            BOX,
            9,
            executor=executor,
            workers=1,
            outage_wait=0,
            start_points=marked(0, 1),
            checkpoint=tmp_path / "run",
        )
    run = Experiment(tmp_path / "run")
    assert (executor.lost, run.n_told, [trial.x.tolist() for trial in run.pending]) == (3, 1, marked(1))


def test_an_executor_that_loses_every_job_for_a_while_is_waited_for():
    class Faltering(BareExecutor):
        def submit(self, function):
            self.submitted += 1
            return BareJob(function, is_lost=5 < self.submitted <= 25)

    result = minimize(sphere, BOX, 12, workers=2, executor=Faltering())
    assert (result.n_evaluations, result.n_failed) == (12, 0)


def test_an_unexplained_loss_is_a_crash_only_if_it_recurs():
    executor = DoomedExecutor(RuntimeError("the worker has gone"))
    result = minimize(sphere, BOX, 3, executor=executor, workers=1, start_points=marked(0, 1))
    assert (executor.lost, [record["status"] for record in result.history]) == (2, ["ok", "crash", "ok"])
