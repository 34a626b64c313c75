import copy
import json
import math
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import checkpoint_sample as sample
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runner_objectives import BOX, points, sphere

from srde_asktell import (
    ALGORITHMS,
    SRDE,
    Categorical,
    Experiment,
    Float,
    Int,
    UnusedResultsWarning,
    minimize,
    read_history,
)

LAB = {"temp": Float(20, 90, step=5), "rate": Float(1e-5, 1, log=True), "salt": Categorical(["Na", "K"])}
OLD = [
    {"temp": 50, "rate": 0.01, "salt": "K", "value": 3.0},
    {"temp": 52.5, "rate": 0.01, "salt": "Na", "value": 1.0},
    {"temp": 70, "rate": 0.1, "salt": "Na", "value": 4.0},
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def loop(run, count, fun=sphere):
    for _ in range(count):
        trial = run.ask()
        run.tell(trial, fun(trial.x))
    return run


def test_a_laboratory_loop_over_several_days(path):
    batch = Experiment(path, LAB, budget=5, seed=0, maximize=True).ask_many(6)
    assert list(pd.DataFrame(batch.params)) == list(LAB)

    run = Experiment(path)
    assert run.pending == tuple(batch)
    assert (run.space, run.budget, run.seed, run.maximize, run.best) == (LAB, 5, 0, True, None)
    run.tell_many([2.0, batch[0], np.int64(4)], [0.5, pd.NA, 0.7])
    run.abandon(1)
    run.tell(3, 0.2)
    assert (run.n_told, run.done) == (4, False)
    run.tell(pickle.loads(pickle.dumps(batch[5])), 0.1)

    run = Experiment(path)
    assert (run.done, run.pending, run.best.value, run.best.params) == (True, (), 0.7, batch[4].params)
    assert run.recommend().params == run.front[0].params == batch[4].params
    table = pd.DataFrame(run.history)
    assert table["trial"].tolist() == [2, 0, 4, 3, 5]
    assert table["status"].tolist() == ["ok", "nan", "ok", "ok", "ok"]
    assert table["best_value"].tolist() == [0.5, 0.5, 0.7, 0.7, 0.7]
    assert table["params_salt"].tolist() == [batch[row].params["salt"] for row in table["trial"]]
    assert table["worker"].tolist() == [0, 1, 2, 3, 4]  # all were out at once
    assert (table["started"] < table["finished"]).all()
    assert table.equals(pd.DataFrame(read_history(path)))
    assert run.ask().id == 6


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_reopening_changes_no_point_and_repeats_none(algorithm, tmp_path):
    def asked(path, reopen):
        run = Experiment(path, BOX[:2], seed=0, algorithm=algorithm)
        for _ in range(4):
            batch = reopen(run).ask_many(6)
            reopen(run).tell_many(batch[:4], [sphere(x) for x in batch.x[:4]])
            reopen(run).abandon(batch[4])
        return points(run.history) + [trial.x.tolist() for trial in run.pending]

    kept_open = asked(tmp_path / "open", lambda run: run)
    assert asked(tmp_path / "reopened", lambda run: Experiment(run.path)) == kept_open
    assert len({tuple(point) for point in kept_open}) == 20


def test_a_long_file_is_replayed_with_every_result_in_its_place(path, monkeypatch):
    monkeypatch.setattr("srde_asktell.experiment.replay.TOLD_SINGLY", 5)
    run = Experiment(path, BOX, 200, seed=0, options={"screening": False})
    for number in range(120):
        trial = run.ask()
        if number % 7 == 3:
            run.tell(trial, None)
        else:
            run.tell(trial, sphere(trial.x), [1 - trial.x[0], *([0] if number > 60 else [])])
    assert Experiment(path).best == run.best
    assert run.best.x[0] >= 1
    assert loop(Experiment(path), 80, lambda x: sphere(x) if x[0] >= 1 else None).done


def test_a_corrected_result_is_forgotten_and_the_file_only_grows(tmp_path):
    def begin(name, values):
        run = Experiment(tmp_path / name, BOX, 40, seed=0)
        run.tell_many(run.ask_many(12), values, constraints=[[-1]] * 11 + [[1]])
        return run

    right = [float(value) for value in range(1, 13)]
    run, watcher = begin("typo", [1, 2, -300, *right[3:]]), Experiment(tmp_path / "typo")
    assert watcher.best.value == -300
    before = (tmp_path / "typo").read_bytes()
    run.correct(2, 3)
    assert (tmp_path / "typo").read_bytes().startswith(before)
    for view in (run, watcher, Experiment(run.path)):
        assert (view.best.value, view.n_told) == (1, 12)
        assert [record["value"] for record in view.history] == right
        assert view.history[-1]["best_value"] == 1
    assert read_history(run.path)[2]["message"] == "corrected from -300.0"

    run.correct(11, -5)  # it keeps its broken constraint
    assert run.best.value == 1
    run.correct(11, -5, constraints=[0, 0])
    assert watcher.best.value == -5
    run.correct(11, None)
    assert (watcher.best.value, watcher.history[11]["status"]) == (1, "nan")


def test_known_results_cost_nothing_are_added_once_and_can_be_corrected(path):
    table = pd.DataFrame([*OLD, {**OLD[0], "salt": "Ca"}])[["value", "salt", "rate", "temp"]]
    for _ in range(2):
        with pytest.warns(UnusedResultsWarning, match="salt") as caught:
            run = Experiment(path, LAB, 10, known=table)
        assert len(caught) == 1
    assert [(record["trial"], record["params_temp"], record["legal"]) for record in run.known] == [
        (-1, 50, True),
        (-2, 52.5, False),
        (-3, 70, True),
    ]
    assert (run.n_told, run.history, run.best.value, run.ask().id) == (0, [], 3, 0)
    run.correct(-1, 30)
    assert (run.add_many(OLD), Experiment(path).best.value) == (0, 4)
    run.add({"temp": 20, "rate": 1, "salt": "K"}, 2)
    run.tell(0, 9)
    assert (Experiment(path).best.value, run.history[0]["best_value"]) == (2, 2)
    assert run.add_many(run.known + run.history) == 0


def test_an_integer_off_its_grid_is_kept_as_measured(path):
    run = Experiment(path, {"layers": Int(1, 9)}, known=[{"layers": 2.5, "value": 1}])
    assert (run.known[0]["params_layers"], run.best) == (2.5, None)


def test_several_objectives(path):
    run = Experiment(path, BOX, objectives=2, maximize=[True, False])
    run.tell_many(run.ask_many(5), [[1, 1], [2, 2], [1, 3], None, [9, math.nan]])
    reopened = Experiment(path, maximize=[True, False])
    assert [member.values for member in reopened.front] == [(2, 2), (1, 1)]
    run.correct(2, [3, 1])
    assert [member.values for member in reopened.front] == [(3, 1)]
    assert [record["status"] for record in reopened.history] == ["ok"] * 3 + ["nan"] * 2
    with pytest.raises(ValueError, match="use front"):
        _ = reopened.best


def test_a_known_constraint_is_never_silently_dropped(path):
    def rule(params):
        return params["temp"] - 60

    run = Experiment(path, LAB, known_constraint=rule, known=[{**OLD[2], "value": -9}, OLD[0]])
    assert all(params["temp"] <= 60 for params in run.ask_many(8).params)
    without = Experiment(path)
    without.tell(0, 5)
    assert without.best.value == 3
    with pytest.raises(ValueError, match="known_constraint"):
        without.ask()
    assert Experiment(path, known_constraint=rule).ask(fixed={"salt": "K"}).params["salt"] == "K"


def test_either_opens_what_the_other_wrote(path):
    run = loop(Experiment(path, BOX, 30, seed=0), 10)
    left = run.ask()
    run.correct(0, -1)
    result = minimize(sphere, BOX, 20, checkpoint=path)
    assert (result.n_evaluations, result.value, points(result.history)[10]) == (20, -1, left.x.tolist())
    assert (run.budget, run.done) == (20, True)
    run.budget = 30
    assert len({tuple(point) for point in points(loop(run, 10).history)}) == 30
    assert minimize(sphere, BOX, 30, checkpoint=path).n_calls == 30


def test_a_checkpoint_of_format_1_opens(path):
    shutil.copy(sample.sample_path(1), path)
    before = path.read_bytes()
    run = Experiment(path)
    assert (run.space, run.budget, run.n_told) == (sample.SPACE, 40, sample.RECORDED)
    assert run.best.value == min(record["value"] for record in run.history if record["feasible"])
    (left,) = run.pending
    assert left.x.tolist() == json.loads(before.splitlines()[-1])["x"][0]
    run.tell(left, -1, constraints=[0], equalities=[0])
    run.abandon(run.ask())
    assert Experiment(path).best.params == left.params
    assert path.read_bytes().startswith(before)


def test_a_live_run_can_be_watched_but_not_changed(path, monkeypatch):
    monkeypatch.setattr("srde_asktell.experiment.api.LOCK_PATIENCE", 0.01)

    def callback(result):
        run = Experiment(path, BOX)
        assert run.best.value == result.value
        with pytest.raises(RuntimeError, match="in use by a live run"):
            run.ask()

    assert minimize(sphere, BOX, 2, checkpoint=path, callback=callback).n_evaluations == 2


def test_threads_and_copies_share_one_search(path):
    run = Experiment(path, BOX, options={"screening": False})
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(loop, [run, run, copy.deepcopy(run), pickle.loads(pickle.dumps(run))], [10] * 4))
    assert sorted(record["trial"] for record in run.history) == list(range(40))
    assert len({tuple(point) for point in points(run.history)}) == 40


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda run: run.tell(0, 1), "use correct"),
        (lambda run: run.tell(1, 1), "abandoned"),
        (lambda run: run.tell(9, 1), "never asked"),
        (lambda run: run.tell(2.5, 1), "whole number"),
        (lambda run: run.tell(2, "1,5"), "value"),
        (lambda run: run.tell(2, [1, 2]), "objectives"),
        (lambda run: run.tell(2, 1, ["high"]), "constraints"),
        (lambda run: run.tell(SRDE(BOX, seed=9).ask_many(4)[3], 1), "another search"),
        (lambda run: run.tell_many([2, 2], [1, 1]), "twice"),
        (lambda run: run.tell_many([2, 0], [1, 1]), "use correct"),
        (lambda run: run.tell_many([2, 3], [1]), "one for each"),
        (lambda run: run.abandon(0), "has a result"),
        (lambda run: run.correct(2, 1), "no result yet"),
        (lambda run: run.correct(-1, 1), "no known result -1"),
        (lambda run: run.ask(fixed={"y": 1}), "unknown"),
        (lambda run: run.ask_many(10**7), "limit"),
        (lambda run: run.add([9, 9, 9], 1), "x0"),
        (lambda run: run.add_many([{"x0": 1, "value": 1}]), "x1"),
        (lambda run: setattr(run, "budget", 0), "budget"),
        (lambda run: Experiment(run.path, BOX[:2]), "another space"),
        (lambda run: Experiment(run.path, budget=9, maximize=True), "maximize=False, not True"),
        (lambda run: Experiment(run.path, objectives=2), "objectives=1, not 2"),
        (lambda run: Experiment(run.path, seed=1), "seed=0, not 1"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(path, mistake, message):
    run = Experiment(path, BOX, seed=0)
    run.tell(run.ask_many(4)[0], 5)
    run.abandon(1)
    before = path.read_bytes()
    with pytest.raises((TypeError, ValueError), match=message):
        mistake(run)
    assert path.read_bytes() == before
    run.tell_many([2, 3], [4, 6])
    assert (run.best.value, run.ask().id) == (4, 4)


@pytest.mark.parametrize(
    "wrong",
    [
        {},
        {"budget": 0},
        {"options": {"size": 1}},
        {"known": [{"y": 1}]},
        {"objectives": 2, "algorithm": "jde"},
    ],
    ids=str,
)
def test_a_mistake_creates_no_file(path, wrong):
    with pytest.raises((TypeError, ValueError, FileNotFoundError)):
        Experiment(path, BOX if wrong else None, **wrong)
    assert not path.exists()


def test_a_file_that_is_restored_replaced_or_deleted_is_noticed(path, tmp_path):
    run = loop(Experiment(path, BOX, seed=0), 2)
    backup = path.read_bytes()
    loop(run, 2)
    path.write_bytes(backup)
    assert run.ask().id == 2
    shutil.move(loop(Experiment(tmp_path / "other", BOX, seed=1), 5).path, path)
    with pytest.raises(ValueError, match="seed=1, not 0"):
        run.tell(2, 1)
    path.unlink()
    with pytest.raises(FileNotFoundError):
        run.ask()
    assert not path.exists()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    path = tmp_path_factory.mktemp("whole") / "run.jsonl"
    run = Experiment(path, LAB, known=OLD)
    sizes = []
    for trial in run.ask_many(4):
        run.tell(trial, trial.id)
        sizes.append(path.stat().st_size)
    return path, path.read_bytes(), sizes


@settings(max_examples=25)
@given(share=st.floats(0, 1))
def test_a_line_torn_at_any_byte_costs_only_itself(whole, share):
    path, content, sizes = whole
    size = sizes[0] + round(share * (sizes[-1] - sizes[0]))
    path.write_bytes(content[:size])
    run = Experiment(path)
    assert run.n_told == sum(size >= end - 1 for end in sizes)
    run.tell_many(run.pending, [trial.id for trial in run.pending])
    assert [record["value"] for record in read_history(path)] == [0, 1, 2, 3]
