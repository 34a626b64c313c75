"""`minimize` with a fidelity. Nothing here depends on which levels or points the search picks."""

import asyncio
import itertools
import logging
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize

from srde_asktell import Experiment, Int, minimize, minimize_async, read_history, scipy_method

BOX = [(-1, 1)] * 2
LEVELS = {"coarse": 1, "fine": 4}


def flattering(x, level):
    """A cheap result is lower than any full one."""
    return float(x @ x) - 10 * (level == "coarse")


def check(result, budget):
    full = [record["value"] for record in result.history if record["fidelity"] == "fine"]
    for record in result.history:
        assert (record["value"] < 0) == (record["fidelity"] == "coarse")
        assert record["fidelity_cost"] == LEVELS[record["fidelity"]] / 4
        assert not record["best_value"] < 0
    assert budget - 1 < result.spent == sum(record["fidelity_cost"] for record in result.history) <= budget
    assert (result.value, result.n_evaluations) == (min(full), len(result.history))


def with_cheap_trials(path, count):
    """A file whose pending trials are all cheap, as if the search had asked for them."""
    run = Experiment(path, BOX, 6, seed=0, fidelity=LEVELS)
    run.ask_many(count)
    line = f'{{"event":"relevelled","trials":{list(range(count))},"costs":{[1] * count}}}\n'
    path.write_text(path.read_text() + line)


@pytest.mark.parametrize("executor", ["serial", "threads", "processes", ThreadPoolExecutor(9)])
def test_each_pool_passes_the_level_and_keeps_to_the_budget(executor):
    workers = {"serial": 1, "processes": 2}.get(executor, 9)
    result = minimize(flattering, BOX, 4, fidelity=LEVELS, seed=0, executor=executor, workers=workers)
    check(result, 4)
    assert result.recommend().value >= 0
    assert pickle.loads(pickle.dumps(result)).history[-1] == result.history[-1]


def test_an_async_function_gets_the_level():
    async def fun(x, level):
        return flattering(x, level)

    check(asyncio.run(minimize_async(fun, BOX, 3, fidelity=LEVELS, seed=0, workers=3)), 3)


def test_a_vectorized_function_gets_a_level_for_each_row():
    def fun(x, levels):
        return (x * x).sum(axis=1) - 10 * (levels == "coarse")

    check(minimize(fun, BOX, 4, fidelity=LEVELS, seed=0, vectorized=True, batch_size=8), 4)


def test_whole_levels_arrive_as_whole_numbers_and_start_points_are_full():
    seen = []
    start = [{"a": 0.5}]
    minimize(lambda p, n: seen.append((p, n)) or 1, {"a": (0, 1)}, 2, fidelity=Int(1, 3), start_points=start)
    assert seen[0] == (start[0], 3)
    assert {type(level) for _, level in seen} == {int}


def test_a_resumed_run_is_the_uninterrupted_one(tmp_path):
    def trials(result):
        return [(r["trial"], r["params_x0"], r["params_x1"], r["fidelity"]) for r in result.history]

    calls = itertools.count()

    def interrupted(x, level):
        if next(calls) in (1, 4):
            raise KeyboardInterrupt
        return flattering(x, level)

    arguments = {"fidelity": LEVELS, "seed": 0, "checkpoint": tmp_path / "run.jsonl"}
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            minimize(interrupted, BOX, 5, **arguments)
    resumed = minimize(flattering, BOX, 5, **arguments)
    assert trials(resumed) == trials(minimize(flattering, BOX, 5, fidelity=LEVELS, seed=0))
    assert read_history(arguments["checkpoint"])[-1]["fidelity"] == resumed.history[-1]["fidelity"]


def test_a_cheap_result_does_not_reach_the_target(tmp_path):
    with_cheap_trials(path := tmp_path / "run.jsonl", 2)
    result = minimize(flattering, BOX, 2, fidelity=LEVELS, target=-1, checkpoint=path)
    assert (result.history[0]["fidelity"], result.stop_reason) == ("coarse", "budget")


@pytest.mark.parametrize("has_worked", [False, True])
def test_a_cheap_level_that_always_raises_is_no_bug_and_no_outage(tmp_path, has_worked):
    def fun(x, level):
        return {"fine": float(x @ x)}[level]

    with_cheap_trials(path := tmp_path / "run.jsonl", 12)
    run = Experiment(path)
    for trial in run.ask_many(2 * has_worked):
        run.tell(trial, 9.0, fidelity="fine")
    result = minimize(fun, BOX, 6, fidelity=LEVELS, checkpoint=path, outage_wait=0)
    assert result.n_failed >= 12 and result.value < 9
    assert result.n_calls == result.n_evaluations  # no full evaluation went on a probe


def test_a_function_that_raises_at_every_level_is_a_bug():
    with pytest.raises(KeyError):
        minimize(lambda x, level: {}[level], BOX, 2, fidelity=LEVELS)


def test_retries_and_probes_keep_their_level(tmp_path):
    calls = []

    def fun(x, level):
        calls.append((*x, level))
        if 3 < len(calls) < 60:
            raise OSError("no licence")
        return flattering(x, level)

    with_cheap_trials(path := tmp_path / "run.jsonl", 16)
    with pytest.raises(OSError, match="licence"):
        minimize(fun, BOX, 6, fidelity=LEVELS, checkpoint=path, retries=1, outage_wait=0)
    assert calls[3] == calls[4] and set(calls[-3:]) == set(calls[:3])
    assert Experiment(path).spent == 0.75


def test_the_log_and_the_bar_show_the_cost(caplog, capsys):
    caplog.set_level(logging.DEBUG, "srde_asktell")
    result = minimize(flattering, BOX, 2, fidelity=LEVELS, progress=True)
    assert f"with {result.spent:.4g} spent" in caplog.text
    assert f"{result.spent}/2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("fun", "arguments", "message"),
    [
        (np.linalg.det, {"fidelity": "fine"}, "fidelity must be"),
        (lambda x: 0, {"fidelity": LEVELS}, r"fun\(params, fidelity\)"),
        (lambda x, *, fidelity: 0, {"fidelity": LEVELS}, "two positional"),
        (flattering, {"options": {"fidelity": LEVELS}}, "pass fidelity= as an argument"),
        (flattering, {"fidelity": LEVELS, "algorithm": "jade"}, "fidelity"),
        (flattering, {"fidelity": LEVELS, "objectives": 2}, "fidelity"),
    ],
)
def test_bad_input_is_refused_before_a_file_is_made(tmp_path, fun, arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        minimize(fun, BOX, 3, checkpoint=tmp_path / "run.jsonl", **arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("stored", "given"), [(LEVELS, None), (None, LEVELS), (LEVELS, Int(1, 4))])
def test_a_checkpoint_with_another_fidelity_is_refused(tmp_path, stored, given):
    Experiment(path := tmp_path / "run.jsonl", BOX, fidelity=stored)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="a run with fidelity="):
        minimize(flattering, BOX, 3, checkpoint=path, fidelity=given)
    assert path.read_bytes() == before


def test_scipy_has_no_fidelity():
    with pytest.raises(ValueError, match="minimize for fidelity="):
        optimize.minimize(sum, [0, 0], method=scipy_method, bounds=BOX, options={"fidelity": LEVELS})


def test_without_a_fidelity_each_trial_costs_one():
    result = minimize(sum, BOX, 3)
    assert result.spent == 3 and "spent" not in repr(result) and "fidelity" not in result.history[0]


@pytest.mark.parametrize("budget", [5, 60])
def test_a_bug_at_the_full_level_alone_stops_the_run_and_spends_nothing(tmp_path, budget):
    def broken(x, level):
        return flattering(x, level) if level == "coarse" else {}["mesh"]

    with pytest.raises(KeyError, match="mesh"):
        minimize(broken, BOX, budget, seed=0, fidelity=LEVELS, checkpoint=tmp_path / "run.jsonl")
    run = Experiment(tmp_path / "run.jsonl")
    assert {record["fidelity"] for record in run.history} == {"coarse"} and 0 < len(run.pending) <= 8
    check(minimize(flattering, BOX, 12, fidelity=LEVELS, checkpoint=run.path), 12)
