"""Which failures are results, and which stop a run."""

import asyncio
import logging
import math
import threading
import traceback
from collections import Counter

import numpy as np
import pytest
from runner_objectives import BOX, PATIENCE, buggy, hostile, is_marked, marked, points, sphere

from srde_asktell import Experiment, minimize, minimize_async, read_history

QUICK = {"seed": 0, "options": {"screening": False}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


class Simulator:
    """Its calls fail in a given way if their number, from 0, is among `down`."""

    def __init__(self, down, failure=OSError):
        self.calls, self._down, self._failure, self._lock = [], down, failure, threading.Lock()

    def __call__(self, x):
        with self._lock:
            number = len(self.calls)
            self.calls.append(x.tolist())
        if number not in self._down:
            return (x**2).sum(axis=-1)
        if self._failure is None:
            return math.nan
        raise self._failure(f"licence server unreachable after {number} s")


def test_each_new_kind_of_failure_is_a_warning_once(caplog):
    outage = Simulator(range(3, 5))
    with caplog.at_level(logging.INFO, "srde_asktell"):
        result = minimize(lambda x: hostile(x) + outage(x), BOX, 9, start_points=marked(1, 2, 1))
    assert [(record["status"], record["message"]) for record in result.history[:2]] == [
        ("error", "ArithmeticError: the mesh folded"),
        ("nan", "fun returned NaN or None"),
    ]
    assert (result.n_evaluations, result.n_failed) == (9, 5)
    assert [record.levelname for record in caplog.records] == ["WARNING", "INFO"] * 2
    assert "licence server" in caplog.records[2].getMessage()


def test_messages_that_all_differ_do_not_flood_the_log(caplog):
    calls = []

    def fun(x):
        calls.append(x)
        if len(calls) % 2:
            raise OSError(f"cannot read {'x' * len(calls)}.tmp")
        return 0

    assert minimize(fun, BOX, 60, **QUICK).n_failed == 30
    assert len(caplog.records) == 10


@pytest.mark.parametrize(("budget", "expected"), [(3, 3), (100, 8)])
def test_a_bug_stops_the_run_with_its_own_traceback(budget, expected):
    calls = []
    with pytest.raises(KeyError, match="misspelt") as caught:
        minimize(lambda x: calls.append(x) or buggy(x), BOX, budget)
    assert len(calls) == expected
    assert traceback.extract_tb(caught.tb)[-1].name == "buggy"


def test_other_errors_get_longer_before_they_pass_for_a_bug(path):
    assert minimize(Simulator(range(31)), BOX, 40, **QUICK).n_failed == 31
    assert minimize(Simulator(range(40)), BOX, 45, start_points=marked(*np.linspace(0, 1, 35))).n_failed == 40
    run = Experiment(path, BOX, known=[{"x0": 0, "x1": 0, "x2": 0, "value": 1}])
    asked, before = run.ask(), path.read_bytes()
    with pytest.raises(OSError, match="licence"):
        minimize(broken := Simulator(range(999)), BOX, 100, checkpoint=path)
    assert len(broken.calls) <= 32 + 3
    assert (path.read_bytes(), run.pending) == (before, (asked,))


@pytest.mark.parametrize(("budget", "expected"), [(3, 3), (100, 32)])
def test_always_returning_none_is_a_bug(path, budget, expected):
    calls = []
    with pytest.raises(ValueError, match="lack a return statement"):
        minimize(calls.append, BOX, budget, checkpoint=path, **QUICK)
    assert (len(calls), read_history(path)) == (expected, [])
    result = minimize(lambda x: None if x[0] else 1, BOX, 2, start_points=marked(1, 0))
    assert [record["status"] for record in result.history] == ["nan", "ok"]


def test_always_timing_out_is_a_bug(path, caplog):
    calls, release = [], threading.Event()
    hanging = {"executor": "threads", "workers": 1, "timeout": 0.01, "checkpoint": path, **QUICK}
    with pytest.raises(TimeoutError, match=r"within the timeout of 0\.01 s"):
        minimize(lambda x: calls.append(x) or release.wait(PATIENCE), BOX, 100, **hanging)
    release.set()
    assert len(calls) <= 32 and "longer timeout" in caplog.text
    assert minimize(sphere, BOX, 100, checkpoint=path, **QUICK).n_failed == 0


def test_a_slow_success_clears_the_first_failures():
    release = threading.Event()

    def fun(x):
        return release.wait(PATIENCE) if is_marked(x, 2) else buggy(x) if x[0] == 1 else 0

    def callback(result):
        if result.n_failed == 8:
            release.set()

    start = [[1, 0, row / 10] for row in range(8)] + marked(2)
    result = minimize(fun, BOX, 12, workers=9, executor="threads", start_points=start, callback=callback)
    assert (result.n_evaluations, result.n_failed) == (12, 8)


@pytest.mark.parametrize("seed", range(8))
def test_a_hard_region_and_a_flaky_function_stop_nothing(seed):
    rng = np.random.default_rng(seed)

    def hard(x):
        if x[0] < 3 or x[1] < -3:
            raise RuntimeError("the solver diverged")
        return x[0] + x[1]  # the optimum is in a corner of what works

    def flaky(x):
        return sphere(x) if rng.random() < 0.5 else 1 / 0

    for fun in (hard, flaky):
        assert minimize(fun, BOX, 150, **QUICK | {"seed": seed}).n_evaluations == 150


def test_a_long_streak_in_a_hard_region_costs_a_few_probes():
    calls = Counter()

    def fun(x):
        calls[x[0] > 0] += 1
        return sphere(x) if x[0] <= 0 else 1 / 0

    start = marked(*np.linspace(-1, 0, 20), *np.linspace(1, 2, 100))
    result = minimize(fun, BOX, 120, start_points=start, **QUICK)
    assert (result.n_failed, calls[True]) == (100, 100)
    assert 20 < calls[False] <= 24


@pytest.mark.parametrize(
    ("failure", "arguments"),
    [
        (OSError, {}),
        (None, {}),
        (OSError, {"workers": 4, "executor": "threads"}),
        (OSError, {"vectorized": True, "batch_size": 2}),
        (OSError, {"retries": 1}),
    ],
    ids=str,
)
def test_an_outage_stops_the_run_and_costs_no_budget(path, failure, arguments):
    arguments = {**QUICK, **arguments, "checkpoint": path, "outage_wait": 0.1}
    down = Simulator(range(20, 9999), failure)
    with pytest.raises(failure or RuntimeError, match="licence" if failure else "NaN"):
        minimize(down, BOX, 200, **arguments)
    run = Experiment(path)
    assert {record["status"] for record in run.history} == {"ok"}
    assert run.n_told == 20 * arguments.get("batch_size", 1)
    left = [trial.x.tolist() for trial in run.pending]
    assert len(left) >= 8

    before = path.read_bytes()
    with pytest.raises(failure or RuntimeError):
        minimize(down, BOX, 200, **arguments)
    assert path.read_bytes() == before

    result = minimize(Simulator(()), BOX, 200, **arguments)
    assert (result.n_evaluations, result.n_failed) == (200, 0)
    assert all(point in points(result.history) for point in left)


@pytest.mark.hosts
@pytest.mark.parametrize(
    "arguments", [{}, {"workers": 4, "executor": "threads"}, {"retries": 1}, {"budget": 28}], ids=str
)
@pytest.mark.parametrize("failure", [OSError, None])
def test_a_brief_outage_is_waited_out_and_costs_no_budget(path, failure, arguments):
    arguments = {"budget": 60, **QUICK, **arguments}
    result = minimize(down := Simulator(range(20, 46), failure), BOX, checkpoint=path, **arguments)
    assert (result.n_evaluations, result.n_failed) == (arguments["budget"], 0)
    assert result.n_calls == len(down.calls)
    assert points(read_history(path)) == points(result.history)


@pytest.mark.hosts
def test_a_run_that_resumes_during_an_outage_waits_if_it_is_told_to(path):
    minimize(sphere, BOX, 20, checkpoint=path, **QUICK)
    result = minimize(Simulator(range(20)), BOX, 40, checkpoint=path, outage_wait=math.inf, **QUICK)
    assert (result.n_evaluations, result.n_failed) == (40, 0)


def test_an_async_run_waits_out_an_outage():
    down = Simulator(range(20, 40))

    async def fun(x):
        return down(x)

    result = asyncio.run(minimize_async(fun, BOX, 40, workers=2, **QUICK))
    assert (result.n_evaluations, result.n_failed) == (40, 0)


def test_the_time_limit_ends_the_wait_for_an_outage(path):
    down = Simulator(range(20, 9999))
    result = minimize(down, BOX, 99, time_limit=1, outage_wait=PATIENCE, checkpoint=path, **QUICK)
    assert (result.stop_reason, result.n_failed) == ("time_limit", 0)


def test_a_function_that_only_ever_answers_a_probe_ends_the_run():
    down = Simulator({number for number in range(20, 99_999) if (number - 20) % 12 != 11})
    with pytest.raises(OSError, match="licence"):
        minimize(down, BOX, 200, outage_wait=0.2, **QUICK)


def test_a_result_that_was_under_way_does_not_hide_an_outage(path):
    release, down = threading.Event(), Simulator(range(12, 9999))

    def fun(x):
        return release.wait(PATIENCE) if is_marked(x, 1) and not release.is_set() else down(x)

    def callback(result):
        if result.n_failed == 5:
            release.set()

    with pytest.raises(OSError, match="licence"):
        minimize(fun, BOX, 99, workers=2, executor="threads", start_points=marked(1), callback=callback,
                 checkpoint=path, outage_wait=0, **QUICK)  # fmt: skip
    assert [record["status"] for record in read_history(path)] == ["ok"] * 13


def test_retries_hide_passing_faults_but_not_lasting_ones():
    flaky = Simulator({1, 2, 4, 5, 6})
    result = minimize(flaky, BOX, 4, retries=2, start_points=marked(0, 1, 2, 3))
    assert flaky.calls == marked(0, 1, 1, 1, 2, 2, 2, 3)
    assert [record["status"] for record in result.history] == ["ok", "ok", "error", "ok"]
    assert minimize(deliberate := Simulator({0}, None), BOX, 2, retries=2).n_failed == 1
    assert len(deliberate.calls) == 2


WRONG_FORMS = [(1.0, 2.0), [1.0, 2.0], "1", {"value": 1, "g": [1]}, {"value": 1, "constrants": 1}]


@pytest.mark.parametrize("returned", WRONG_FORMS, ids=str)
def test_a_first_result_of_the_wrong_form_stops_the_run_at_once(path, returned):
    calls = []
    with pytest.raises(TypeError) as caught:
        minimize(lambda x: calls.append(x.tolist()) or returned, BOX, 5, seed=0, retries=3, checkpoint=path)
    assert f"fun returned {returned!r}" in str(caught.value)
    assert "(value, [g1, ...])" in str(caught.value)
    assert (len(calls), read_history(path)) == (1, [])
    assert points(minimize(sphere, BOX, 5, seed=0, checkpoint=path).history)[0] == calls[0]


@pytest.mark.parametrize(
    ("returned", "first"),
    [*((form, 0) for form in WRONG_FORMS), (1j, 1), (np.complex128(1j), 1), ("diverged", 1), ((1, [1j]), 1)],
    ids=str,
)
def test_something_that_is_no_result_in_part_of_the_space_is_a_failure(returned, first):
    start = marked(first, 1 - first)
    result = minimize(lambda x: returned if is_marked(x, 1) else sphere(x), BOX, 5, start_points=start)
    assert (result.n_evaluations, result.n_failed, result.value) == (5, 1, 0)
    assert f"fun returned {returned!r}" in result.history[1 - first]["message"]


def test_a_result_of_the_wrong_form_does_not_cost_the_failures_before_it(path):
    with pytest.raises(TypeError, match=r"fun returned '1\.5'"):
        minimize(lambda x: "1.5" if x[0] else None, BOX, 9, start_points=marked(0, 1), checkpoint=path)
    assert [record["status"] for record in read_history(path)] == ["nan"]


def test_forgetting_objectives_does_not_spoil_the_checkpoint(path):
    with pytest.raises(TypeError, match="objectives is 1"):
        minimize(lambda x: (x[0], -x[0]), BOX, 3, checkpoint=path)
    assert len(minimize(lambda x: (x[0], -x[0]), BOX, 3, objectives=2, checkpoint=path).front) == 3
