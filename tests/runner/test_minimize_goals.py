"""Maximizing, several objectives, known constraints and known results."""

import asyncio
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from runner_objectives import BOX, hostile, marked, points, sphere

from srde_asktell import SRDE, NoAllowedPointError, minimize, minimize_async, read_history


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def trade_off(x):
    return -hostile(x), sphere(x - 1)


TWO = {"objectives": 2, "maximize": [True, False], "seed": 0}


def test_maximizing_mirrors_minimizing():
    low = minimize(sphere, BOX, 200, seed=0, target=0.5)
    high = minimize(lambda x: -sphere(x), BOX, 200, seed=0, target=-0.5, maximize=True)
    assert points(high.history) == points(low.history)
    assert (high.value, high.stop_reason, high.front[0].values) == (-low.value, "target", (-low.value,))
    assert [record["best_value"] for record in high.history] == [-r["best_value"] for r in low.history]


def test_the_recommendation_is_the_optimizers():
    def noisy(rng):
        return lambda x: math.log1p(sphere(x)) + rng.normal()

    optimizer, fun = SRDE(BOX, 40, seed=0), noisy(np.random.default_rng(0))
    while not optimizer.done:
        trial = optimizer.ask()
        optimizer.tell(trial, fun(trial.x))
    result = minimize(noisy(np.random.default_rng(0)), BOX, 40, seed=0)
    assert result.recommend() == pickle.loads(pickle.dumps(result)).recommend() == optimizer.recommend()


def test_the_front_is_what_nothing_in_the_history_dominates_resumed_or_not(path, capsys):
    arguments = {**TWO, "start_points": marked(1, 2)}
    minimize(trade_off, BOX, 40, checkpoint=path, callback=lambda r: r.n_evaluations == 25, **arguments)
    result = minimize(trade_off, BOX, 40, checkpoint=path, progress=True, **arguments)
    assert result.front == minimize(trade_off, BOX, 40, **arguments).front
    assert f"front of {len(result.front)}, 2 failed" in capsys.readouterr().err.split("\r")[-1]

    table = pd.DataFrame(read_history(path))
    assert table["status"].tolist()[:3] == ["error", "nan", "ok"]
    assert table[["maximize_0", "maximize_1"]].iloc[0].tolist() == [True, False]
    pairs = table.query("feasible")[["value_0", "value_1"]].to_numpy().tolist()
    unbeaten = {(a, b) for a, b in pairs if not any(c >= a and d <= b and (c, d) != (a, b) for c, d in pairs)}
    assert {member.values for member in result.front} == unbeaten
    assert all(member.values == trade_off(member.x) for member in result.front)
    assert f"front of {len(unbeaten)}" in repr(result)
    with pytest.raises(ValueError, match="use front"):
        _ = result.params


@pytest.mark.parametrize(
    ("returned", "status", "feasible"),
    [
        ((1, 2), "ok", True),
        ([1, 2], "ok", True),
        (np.array([1, 2]), "ok", True),
        (((1, 2), [0, -1]), "ok", True),
        (([1, 2], None), "ok", True),
        ((np.array([1, 2]), np.array([3])), "ok", False),
        ({"value": (1, 2), "equalities": [1]}, "ok", False),
        (math.nan, "nan", False),
        ((1, None), "nan", False),
        ((None, [0]), "nan", False),
    ],
    ids=str,
)
def test_forms_of_a_result_with_two_objectives(returned, status, feasible):
    result = minimize(lambda x: returned, BOX, 1, objectives=2)
    (record,) = result.history
    assert (record["status"], record["feasible"], result.feasible) == (status, feasible, feasible)
    assert status != "ok" or (record["value_0"], record["value_1"]) == (1, 2)


@pytest.mark.parametrize(
    "returned", [1, (1, [2]), (1, np.array([2.0])), (1, 2, 3), (1, 2, [3]), ([1, 2], 3), [1, [2]]], ids=str
)
def test_a_constraint_never_passes_for_an_objective(returned):
    with pytest.raises(TypeError, match=r"\(\[f1, f2\], \[g1, \.\.\.\]\)"):
        minimize(lambda x: returned, BOX, 9, objectives=2)


def test_several_objectives_of_a_vectorized_fun_are_columns_of_one_array():
    arguments = {"objectives": 2, "vectorized": True, "batch_size": 2}
    result = minimize(lambda x: (x[:, :2], x[:, 2]), BOX, 6, **arguments)
    assert [[r["value_0"], r["value_1"], r["constraint_0"]] for r in result.history] == points(result.history)
    for ambiguous in (lambda x: (x[:, 0], x[:, 1]), lambda x: [x[:, 0], x[:, 1]]):
        with pytest.raises(ValueError, match="column_stack"):
            minimize(ambiguous, BOX, 6, **arguments)


def test_a_known_constraint_holds_across_resuming(path):
    def rule(params):
        return params["x0"] + params["x1"] > 2

    minimize(sphere, BOX, 15, known_constraint=rule, checkpoint=path)
    with pytest.raises(ValueError, match="pass it again"):
        minimize(sphere, BOX, 30, checkpoint=path)
    result = minimize(sphere, BOX, 30, known_constraint=rule, checkpoint=path)
    assert all(x[0] + x[1] > 2 for x in points(result.history))
    with pytest.raises(NoAllowedPointError):
        minimize(pytest.fail, BOX, 5, known_constraint=lambda params: False)


def test_widening_a_bound_keeps_the_old_results(path, tmp_path):
    old = minimize(sphere, BOX, 40, seed=0, checkpoint=tmp_path / "old")
    wider, calls = [(-6, 6), *BOX[1:]], []
    for budget in (4, 8):
        result = minimize(lambda x: calls.append(x) or sphere(x), wider, budget, seed=0, checkpoint=path,
                          known=pd.DataFrame(read_history(tmp_path / "old")))  # fmt: skip
    assert len(calls) == result.n_evaluations == len(result.history) == 8
    assert points(result.known) == points(old.history)
    assert result.value == result.history[-1]["best_value"] <= old.value
    unaided = minimize(sphere, wider, 8, seed=0)
    assert min(record["value"] for record in result.history) < unaided.value


def test_the_async_form_takes_the_same_arguments():
    calls = []

    async def fun(x):
        calls.append(x)
        return trade_off(x) if len(calls) > 1 else 1 / 0

    known = [{"x0": 0, "x1": 0, "x2": 0, "value": [0, 3]}]
    run = minimize_async(fun, BOX, 9, retries=1, known=known, known_constraint=lambda p: p["x0"], **TWO)
    result = asyncio.run(run)
    assert (len(calls), result.n_failed, result.front[0].values) == (10, 0, (0, 3))
    assert max(x[0] for x in calls) <= 0
