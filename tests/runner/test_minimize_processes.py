"""Worker processes, under each of the ways in which Python can start them."""

import multiprocessing
import os
import signal
import subprocess
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
import runner_objectives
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
    notes,
    process_id,
    run_script,
    sphere,
    wait_until,
)

from srde_asktell import minimize

pytestmark = pytest.mark.slow
OTHER_METHODS = [method for method in multiprocessing.get_all_start_methods() if method != "fork"]


@pytest.fixture(params=multiprocessing.get_all_start_methods())
def start_method(request):
    before = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(request.param, force=True)
    multiprocessing.set_forkserver_preload(["numpy.random", "pytest", "srde_asktell.runner.api"])  # for speed
    yield
    multiprocessing.set_start_method(before, force=True)


under_each_start_method = pytest.mark.usefixtures("start_method")


def values(result):
    return [record["value"] for record in result.history]


@under_each_start_method
@pytest.mark.parametrize("fun", [process_id, lambda x: os.getpid()], ids=["function", "lambda"])
def test_by_default_workers_are_processes(caplog, fun):
    assert len(set(values(minimize(fun, BOX, 9, workers=2))) - {os.getpid()}) == 2
    assert not multiprocessing.active_children()
    assert not caplog.records


@under_each_start_method
def test_each_worker_has_its_own_copy_of_what_a_closure_holds(tmp_path):
    state = {}

    def fun(x):
        state["x"] = x
        note(tmp_path / "calls", "")
        wait_until(lambda: len(notes(tmp_path / "calls")) == 2)  # by now the other call has set its own
        return sphere(state["x"])

    assert sorted(values(minimize(fun, BOX, 2, workers=2, start_points=marked(1, 2)))) == [1, 4]


@under_each_start_method
def test_workers_can_use_openmp_after_the_script_has(tmp_path):
    pytest.importorskip("sklearn")
    (tmp_path / "script.py").write_text("""
from sklearn.cluster import KMeans
from srde_asktell import minimize
def fun(x):
    return KMeans(2, n_init=1).fit([[x[0] * row] for row in range(1000)]).inertia_
if __name__ == "__main__":
    fun([1.0])
    print(minimize(fun, [(1, 2)], 2, workers=2, timeout=30).n_failed)
""")
    command = [sys.executable, tmp_path / "script.py"]
    assert subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": "2"}, text=True) == "0\n"


def test_worker_processes_draw_different_noise():
    np.random.random()  # noqa: NPY002
    result = minimize(lambda x: np.random.random(), BOX, 2, workers=2, executor="processes")  # noqa: NPY002
    assert len(set(values(result))) == 2


@under_each_start_method
def test_a_dead_worker_fails_only_its_own_trial():
    result = minimize(hostile, BOX, 30, executor=ProcessPoolExecutor(2), start_points=marked(1, 2, 3, 4))
    records = by_trial(result.history)
    assert [record["status"] for record in records] == ["error", "nan", "crash", "crash"] + ["ok"] * 26
    assert "SIGKILL" in records[2]["message"]
    assert "exit code 7" in records[3]["message"]


def test_a_loky_pool_is_followed_and_outlives_a_crash():
    def fun(x):
        return hostile(x) + int(os.environ["OFFSET"])

    with pytest.importorskip("joblib.externals.loky").ProcessPoolExecutor(1, env={"OFFSET": "7"}) as executor:
        result = minimize(fun, BOX, 2, executor=executor, start_points=marked(3, 0))
    assert (result.history[0]["status"], result.value) == ("crash", 7)


def test_the_settings_of_a_process_pool_are_followed(tmp_path):
    executor = ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), note, (tmp_path / "log", "ready"))
    result = minimize(lambda x: len(notes(tmp_path / "log")) and os.getpid(), BOX, 6, executor=executor)
    assert len(set(values(result)) - {0, os.getpid()}) == 2
    assert notes(tmp_path / "log") == ["ready"] * 2


@under_each_start_method
def test_a_time_out_kills_the_worker_and_its_simulator(tmp_path):
    def fun(x):
        if is_marked(x, 1):
            simulator = subprocess.Popen(["sleep", str(2 * PATIENCE)])
            note(tmp_path / "ids", f"{os.getpid()}\n{simulator.pid}")
            simulator.wait()
        return sphere(x)

    result = minimize(fun, BOX, 5, timeout=1, start_points=marked(1))
    assert [record["status"] for record in result.history] == ["timeout"] + ["ok"] * 4
    worker, simulator = notes(tmp_path / "ids")
    wait_until(lambda: is_gone(worker) and is_gone(simulator))


@under_each_start_method
def test_a_bug_in_a_worker_comes_with_its_traceback():
    with pytest.raises(KeyError, match="misspelt") as caught:
        minimize(buggy, BOX, 100, workers=2)
    assert 'return {}["misspelt"]' in "".join(traceback.format_exception(caught.value))
    assert not multiprocessing.active_children()


class TwoPartError(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")


@pytest.mark.parametrize(
    "make", [lambda: TwoPartError("this", "that"), lambda: ValueError("this and that", lambda: 0)]
)
def test_an_exception_that_does_not_pickle_still_arrives(make):
    def fun(x):
        raise make()

    with pytest.raises(RuntimeError, match="this and that"):
        minimize(fun, BOX, 2, workers=1, executor="processes")


@pytest.mark.parametrize("method", OTHER_METHODS)
def test_spawned_workers_explain_a_missing_main_guard(tmp_path, method):
    source = f"""
import multiprocessing
from srde_asktell import minimize
multiprocessing.set_start_method({method!r}, force=True)
minimize(sum, [(0, 1)], 1, workers=2, checkpoint="run")
"""
    assert 'if __name__ == "__main__"' in run_script(tmp_path, source).stderr.splitlines()[-1]


@under_each_start_method
def test_a_lambda_uses_the_globals_that_an_initializer_set():
    executor = ProcessPoolExecutor(1, initializer=runner_objectives.connect)
    assert minimize(runner_objectives.make_connected(2), BOX, 2, executor=executor).value == 200


def test_a_worker_that_is_told_to_end_costs_no_trial(tmp_path):
    def fun(x):
        note(tmp_path / "calls", x[0])
        if len(notes(tmp_path / "calls")) == 1 or is_marked(x, 2):
            os.kill(os.getpid(), signal.SIGTERM)
        return sphere(x)

    result = minimize(fun, BOX, 2, workers=1, executor="processes", start_points=marked(1, 2))
    assert [record["status"] for record in result.history] == ["ok", "crash"]
    assert notes(tmp_path / "calls") == ["1.0", "1.0", "2.0", "2.0"]


def test_workers_past_the_number_of_pipes_that_windows_can_wait_on(monkeypatch, tmp_path):
    from srde_asktell.runner.pools import processes

    def wait(pipes, timeout):
        assert len(pipes) <= 1
        return multiprocessing.connection.wait(pipes, timeout)

    def fun(x):
        if is_marked(x, 1):
            wait_until(lambda: len(notes(tmp_path / "calls")) == 9)
        return runner_objectives.noted_sphere(tmp_path / "calls", x)

    monkeypatch.setattr(processes, "MOST_PIPES", 1)
    monkeypatch.setattr(processes, "wait", wait)
    assert minimize(fun, BOX, 10, workers=3, executor="processes", start_points=marked(1)).n_failed == 0


SCRIPT = """
import dataclasses, multiprocessing, threading
from concurrent.futures import ProcessPoolExecutor
from srde_asktell import minimize

LOCK = threading.Lock()  # it cannot be copied
OFFSET = 0

def load():
    global OFFSET
    OFFSET = 1

def named(x):
    with LOCK:
        return OFFSET + late

class Model:
    def predict(self, x):
        return 100 * OFFSET

if __name__ == "__main__":
    late = 10

    def guarded(x):
        return 1000 * OFFSET

    @dataclasses.dataclass
    class Scale:
        factor: int
        def __call__(self):
            return self.factor * OFFSET

    def make(model, scale):
        def power(n):
            return 10 * power(n - 1) if n else OFFSET
        return lambda x: named(x) + model.predict(x) + guarded(x) + scale() + power(5)

    executor = ProcessPoolExecutor(1, multiprocessing.get_context(METHOD), load)
    print(minimize(make(Model(), Scale(10000)), [(0, 1)], 2, executor=executor).value)
"""


@pytest.mark.parametrize("method", OTHER_METHODS)
def test_a_script_is_imported_where_it_can_be_and_copied_where_not(tmp_path, method):
    done = run_script(tmp_path, f"METHOD = {method!r}{SCRIPT}")
    assert done.stdout == "111111.0\n", done.stderr


def test_a_notebook_function_is_copied_with_its_globals(tmp_path):
    source = """
import multiprocessing
from srde_asktell import minimize
multiprocessing.set_start_method("spawn")
del __file__
offset = 7
def fun(x):
    return offset
print(minimize(fun, [(0, 1)], 1, executor="processes").value)
"""
    assert run_script(tmp_path, source).stdout == "7.0\n"
