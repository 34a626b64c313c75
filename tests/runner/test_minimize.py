import math
import pickle
import time
from collections import namedtuple
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runner_objectives import BOX, hostile, marked, points, run_script, sphere

from srde_asktell import ALGORITHMS, SRDE, Categorical, Float, Int, MissingConstraintsWarning, minimize

NAMED = {"rate": Float(1e-3, 1, log=True), "value": Int(1, 9), "kind": Categorical(["a", (1, 2)])}


def test_a_serial_run_is_the_ask_tell_loop():
    optimizer, asked = SRDE(BOX, budget=60, seed=3), []
    while not optimizer.done:
        trial = optimizer.ask()
        asked.append(trial.x.tolist())
        optimizer.tell(trial, sphere(trial.x))
    result = minimize(sphere, BOX, budget=60, seed=3)
    assert points(result.history) == asked
    assert (result.value, result.params) == (optimizer.best.value, optimizer.best.params)
    assert (result.stop_reason, result.n_evaluations, result.n_failed) == ("budget", 60, 0)
    assert pickle.loads(pickle.dumps(result)).history == result.history


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(st.integers(1, 40), st.integers(1, 50), st.sampled_from([None, 1, 7]), st.integers(0, 3))
def test_exactly_budget_points_are_evaluated(budget, workers, batch_size, n_start_points):
    seen = []

    def fun(x):
        seen.extend(np.atleast_2d(x).tolist())
        return (x**2).sum(axis=-1)

    start = marked(*range(n_start_points))
    batching = {"vectorized": batch_size is not None, "batch_size": batch_size}
    result = minimize(fun, BOX, budget, workers=workers, executor="threads", start_points=start, **batching)
    assert len(seen) == result.n_evaluations == budget
    assert sorted(points(result.history)) == sorted(seen)
    assert all(point in seen for point in start[:budget])


@pytest.mark.filterwarnings("ignore::srde_asktell.SmallBudgetWarning")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("vectorized", [False, True])
def test_every_algorithm_runs_and_resumes_exactly(algorithm, vectorized, tmp_path):
    def run(**arguments):
        arguments |= {"algorithm": algorithm, "seed": 0, "vectorized": vectorized}
        return minimize(lambda x: (x**2).sum(axis=-1), BOX[:2], 90, **arguments)

    run(checkpoint=tmp_path / "run", callback=lambda result: result.n_evaluations >= 50)
    assert points(run(checkpoint=tmp_path / "run").history) == points(run().history)


def test_fun_may_change_its_argument():
    def fun(x):
        value = sphere(x)
        x[:] = 99
        return value

    result = minimize(fun, BOX, 10)
    assert result.value == sphere(result.x)


def test_a_named_space_gives_dicts_and_a_flat_history():
    seen = []

    def fun(params):
        seen.append(params)
        return params["rate"], [3 - params["value"]]

    result = minimize(fun, NAMED, 30, seed=0)
    frame = pd.DataFrame(result.history)
    assert frame["trial"].tolist() == list(range(30))
    assert frame["params_value"].tolist() == [params["value"] for params in seen]
    assert frame["params_kind"].tolist() == [params["kind"] for params in seen]
    assert frame["value"].equals(frame["params_rate"])
    assert frame["feasible"].equals(frame["constraint_0"] <= 0)
    assert frame["best_value"].iloc[-1] == frame[frame["feasible"]]["value"].min() == result.value


START = {"kind": ["b", "a"], "time": [5.0, 6.0], "k": [2, 8], "temp": [80.0, 70.0]}


@pytest.mark.parametrize(
    "table",
    [
        START,
        pd.DataFrame(START),
        pd.DataFrame(START).to_records(index=False),
        list(pd.DataFrame(START).itertuples(index=False)),
        [row for _, row in pd.DataFrame(START).iterrows()],
    ],
    ids=["columns", "frame", "structured", "named tuples", "series"],
)
def test_start_points_that_have_names_are_read_by_name(table):
    space = {
        "temp": (0, 100),
        "time": (0, 100),
        "k": Categorical([1, 2, 4, 8]),
        "kind": Categorical(["a", "b"]),
    }
    seen = []
    minimize(lambda params: seen.append(params) or 0, space, 2, start_points=table)
    assert seen == pd.DataFrame(START).to_dict("records")
    with pytest.raises(ValueError, match=r"start_points.*heat.*temp"):
        minimize(pytest.fail, {"heat": space.pop("temp"), **space}, 2, start_points=table)


needs_numpy_2 = pytest.mark.skipif(
    np.lib.NumpyVersion(np.__version__) < "1.26.1", reason="it wrote the sample"
)


@needs_numpy_2
def test_a_result_pickled_by_the_first_release_opens():
    result = pickle.loads((Path(__file__).parent / "samples" / "result_1.pkl").read_bytes())
    assert (result.value, result.n_failed, points(result.history)) == (0.25, 1, marked(1, 0.5, 3))
    assert result.history[-1]["best_value"] == 0.25


@needs_numpy_2
def test_a_result_pickled_by_the_second_release_opens():
    result = pickle.loads((Path(__file__).parent / "samples" / "result_2.pkl").read_bytes())
    assert (result.value, result.n_failed, points(result.history)) == (0.25, 1, marked(1, 0.5, 3))
    assert [record["constraint_0"] for record in result.history[1:] + result.known] == [-0.5, -3, -2]
    assert result.n_calls == 3
    assert result.recommend().value == result.history[-1]["best_value"] == 0.25


def test_a_result_is_the_same_if_pickled_before_its_history_is_read():
    returns = iter([1.0, None, 2.0, (3.0, [-1.0]), (4.0, [-1.0, -2.0])])
    with pytest.warns(MissingConstraintsWarning) as caught:
        result = minimize(lambda x: next(returns), BOX, 5)
    assert "2 earlier results have no constraints" in str(caught[0].message)
    for each in (pickle.loads(pickle.dumps(result)), result):
        assert [record["feasible"] for record in each.history] == [False, False, False, False, True]
        assert [str(record["constraint_1"]) for record in each.history[3:]] == ["nan", "-2.0"]
        assert (each.n_evaluations, each.n_failed, each.recommend().value) == (5, 1, 4)


def test_a_vectorized_fun_may_return_a_table():
    def fun(x):
        return pd.DataFrame({"constraint_0": x[:, 2], "value_1": x[:, 1], "value_0": x[:, 0]})

    result = minimize(fun, BOX, 6, objectives=2, vectorized=True, batch_size=3)
    assert [[r["value_0"], r["value_1"], r["constraint_0"]] for r in result.history] == points(result.history)
    with pytest.raises(ValueError, match=r"unknown labels \['mass'\]"):
        minimize(lambda x: pd.DataFrame({"mass": x[:, 0]}), BOX, 6, vectorized=True, batch_size=3)


def test_a_vectorized_fun_gets_columns_and_returns_rows_of_constraints():
    def fun(columns):
        assert columns["value"].dtype == np.int64
        assert set(columns["kind"]) <= {"a", (1, 2)}
        return columns["value"], np.column_stack([3 - columns["value"], -columns["rate"]])

    result = minimize(fun, NAMED, 80, seed=0, vectorized=True)
    assert (result.value, result.feasible, result.n_failed) == (3, True, 0)


@pytest.mark.parametrize(
    ("returned", "feasible"),
    [
        (np.array([2.0]), True),
        ((2, None), True),
        ((2, [0, -1]), True),
        ((2, np.array([0.5])), False),
        ((2, [math.nan]), False),
        ({"value": 2, "constraints": 1}, False),
        (pd.Series({"constraints": 1, "value": 2}), False),
        (namedtuple("Outcome", "constraints value")([-1], 2), True),
        (namedtuple("Outcome", "equalities value")([-1], 2), False),
        ({"constraint_0": 1, "value": 2}, False),
        ({"value": 2, "equalities": [-1e-5]}, True),
        ({"value": 2, "equalities": [-1]}, False),
    ],
)
def test_forms_of_a_result(returned, feasible):
    result = minimize(lambda x: returned, BOX, 2)
    assert (result.value, result.feasible, result.history[0]["feasible"]) == (2, feasible, feasible)


@pytest.mark.parametrize(
    ("fun", "message"),
    [(lambda x: x[1:, 0], "one for each row"), (lambda x: (x[:, 0], list(x.T)), "column_stack")],
)
def test_a_vectorized_result_of_the_wrong_shape_is_refused(fun, message):
    with pytest.raises(ValueError, match=message):
        minimize(fun, BOX, 100, vectorized=True, batch_size=3)


def test_a_run_without_any_value_has_no_best_point():
    result = minimize(lambda x: np.nan, BOX, 20)
    assert (result.n_failed, result.params, result.feasible) == (20, {}, False)
    assert np.isnan([result.value, *result.x]).all()


def test_the_target_must_be_met_by_a_feasible_point():
    result = minimize(lambda x: (sphere(x), [1 - x[0]]), BOX, target=2, start_points=marked(0, 3, 1))
    assert (result.stop_reason, result.n_evaluations, result.value) == ("target", 3, 1)


def test_the_time_limit_starts_no_further_trial():
    result = minimize(lambda x: time.sleep(0.06) or 1.0, BOX, 1000, time_limit=0.05)
    assert result.stop_reason == "time_limit"
    assert result.n_evaluations <= 1


def test_a_callback_sees_each_result_and_stops_with_true_alone():
    seen = []

    def callback(result):
        seen.append(result.history[-1]["trial"])
        return result.n_evaluations == 4 or "written"

    assert minimize(sphere, BOX, 50, callback=callback).stop_reason == "callback"
    assert seen == [0, 1, 2, 3]


def test_options_reach_the_algorithm():
    result = minimize(sphere, BOX, 120, algorithm="l-srtde", options={"population_size": 6})
    assert result.history[0]["population_size"] == 6


@pytest.mark.parametrize(
    "wrong",
    [
        {"fun": 3},
        {"budget": 0},
        {"budget": None},
        {"algorithm": "best"},
        {"options": 3},
        {"seed": -1},
        {"workers": 0},
        {"workers": 10**9},
        {"executor": "slurm"},
        {"executor": 4},
        {"executor": "serial", "workers": 2},
        {"timeout": 0},
        {"checkpoint": True},
        {"start_points": [0, 0, 0]},
        {"start_points": marked(9)},
        {"target": math.nan},
        {"time_limit": -1},
        {"callback": 1},
        {"vectorized": "yes"},
        {"batch_size": 4},
        {"progress": "no"},
        {"retries": -1},
        {"objectives": 0},
        {"objectives": 2, "algorithm": "jde"},
        {"maximize": [True, False]},
        {"target": 1, "objectives": 2},
        {"known_constraint": 3},
        {"known": [{"y": 1, "value": 1}]},
        {"options": {"maximize": True}},
        {"start_points": marked(1), "known_constraint": itemgetter("x0")},
    ],
    ids=str,
)
def test_a_bad_argument_is_named_before_anything_happens(wrong, tmp_path):
    arguments = {"fun": pytest.fail, "space": BOX, "budget": 5, "checkpoint": tmp_path / "run"}
    with pytest.raises((TypeError, ValueError), match=next(iter(wrong))):
        minimize(**arguments | wrong)
    assert not list(tmp_path.iterdir())


def test_the_bar_shows_only_on_a_terminal(capsys, monkeypatch):
    minimize(sphere, BOX, 5)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    minimize(sphere, BOX, 5, progress=False)
    assert capsys.readouterr() == ("", "")
    minimize(hostile, BOX, 5, start_points=marked(0, 2))
    last = capsys.readouterr().err.split("\r")[-1]
    assert all(part in last for part in ("5/5", "<00:00", "best 0, 1 failed"))


def test_imports_are_lazy_and_extras_are_named(tmp_path):
    source = """
import sys
sys.modules.update(tqdm=None, matplotlib=None, scipy=None)
import srde_asktell
assert "srde_asktell.runner" not in sys.modules
from srde_asktell import *
minimize(sum, [(0, 1)], 3)
assert not {"asyncio", "multiprocessing", "concurrent.futures"} & set(sys.modules)
for attempt in ("import srde_asktell.plot", "minimize(sum, [(0, 1)], 3, progress=True)"):
    try:
        exec(attempt)
    except ImportError as error:
        print(str(error).split()[-1])
"""
    done = run_script(tmp_path, source)
    assert done.stdout.split() == ["srde-asktell[plot]", "srde-asktell[progress]"], done.stderr
