"""Searches that plan by seconds, and that do not spend trials on digits."""

import datetime
import json
import pickle
import time

import numpy as np
import optuna
import pytest

from srde_asktell import SRDE, Experiment, Float, Int, analyze, minimize
from srde_asktell.experiment.journal import Journal
from srde_asktell.experiment.record import Record
from srde_optuna import SRDESampler

SPACE = {"trees": Int(1, 1000, log=True), "rate": Float(0, 1), "drop": Float(0, 1)}


def loss(p):
    return (p["rate"] - 0.3) ** 2 + (p["drop"] - 0.7) ** 2 + 0.3 * p["trees"] ** -0.3


def costs_of(opt):
    costs = []
    while not opt.done:
        trial = opt.ask()
        costs.append(trial.params["trees"])
        opt.tell(trial, loss(trial.params), seconds=costs[-1])
    return costs


@pytest.mark.parametrize("seed", range(3))
def test_cheap_trials_come_first_and_all_finish(seed):
    costs = costs_of(opt := SRDE(SPACE, seed=seed, time_budget=1500))
    assert 1400 < sum(costs) <= 1515
    assert max(costs[:7]) < 200 < max(costs)
    assert opt.best.value < 0.08


def test_time_that_cannot_run_out_changes_no_trial():
    assert costs_of(SRDE(SPACE, 20, seed=0, time_budget=1e5)) == costs_of(SRDE(SPACE, 20, seed=0))


def timed(space, cost, time_budget):
    opt, trials = SRDE(space, seed=0, time_budget=time_budget), []
    while not opt.done:
        trials.append((trial := opt.ask()).params)
        opt.tell(trial, loss(trial.params), seconds=cost(trial.params, len(trials)))
    return [each["trees"] for each in trials]


def test_a_slow_first_call_does_not_keep_the_search_cheap():
    trees = timed(SPACE, lambda p, number: 55 if number == 1 else 2, 100)
    assert len(trees) == 23 and max(trees[:12]) > 500


def test_the_first_trial_of_a_wide_count_is_not_its_dear_middle():
    assert timed(SPACE | {"trees": Int(10, 2000)}, lambda p, number: p["trees"], 900)[0] < 200


def test_a_count_that_makes_trials_quicker_is_learnt():
    assert min(timed(SPACE, lambda p, number: 300 / p["trees"], 150)) > 2
    assert np.median(timed(SPACE, lambda p, number: 300 / p["trees"], 400)) > 100


def test_a_saved_search_keeps_its_time_and_can_get_more():
    opt = SRDE(SPACE, seed=0, time_budget=100)
    opt.tell_many(opt.ask_many(2), [1.0, None], seconds=[30, 0])
    twin = pickle.loads(pickle.dumps(opt))
    assert costs_of(opt) == costs_of(twin)
    opt.time_budget = 150
    assert not opt.done


@pytest.mark.parametrize("seconds", [None, -1, float("nan"), "soon"])
def test_wrong_seconds_change_nothing(seconds):
    trial = (opt := SRDE(SPACE, time_budget=10)).ask()
    before = pickle.dumps(opt)
    with pytest.raises((TypeError, ValueError), match="seconds"):
        opt.tell(trial, 1.0, seconds=seconds)
    assert pickle.dumps(opt) == before


def slow_loss(p):
    time.sleep(p["trees"] / 500)
    return loss(p)


def test_a_run_plans_by_its_limit_and_its_record_replays(tmp_path):
    path = tmp_path / "run.jsonl"
    result = minimize(slow_loss, SPACE, 9, seed=0, time_limit=0.8, checkpoint=path)
    assert max(row["params_trees"] for row in result.history) < 400
    # A resumed run would record a new limit, so the record is replayed as it stood before its last trial.
    lines = path.read_bytes().splitlines(keepends=True)
    last = max(place for place, line in enumerate(lines) if json.loads(line).get("event") == "issued")
    path.write_bytes(b"".join(lines[:last]))
    again = Record(Journal("path", path), {}, is_shared=False).optimizer.ask()
    assert again.x.tolist() == json.loads(lines[last])["x"][0]


def test_a_study_reads_the_durations():
    def search(**options):
        study, costs = optuna.create_study(sampler=SRDESampler(seed=0, **options)), []
        for _ in range(10):
            trial = study.ask()
            p = {"trees": trial.suggest_int("trees", 1, 1000, log=True)}
            p |= {name: trial.suggest_float(name, 0, 1) for name in ("rate", "drop")}
            study.tell(trial, loss(p))
            stored = study.get_trials(deepcopy=False)[-1]
            stored.datetime_start = stored.datetime_complete - datetime.timedelta(seconds=p["trees"])
            costs.append(p["trees"])
        return sum(costs[1:])

    assert search(time_budget=1500) < search() / 4


def test_the_report_names_a_quicker_setting(tmp_path):
    rows = [
        {
            "params_n": n,
            "params_x": x,
            "value": (x - 0.5) ** 2 + 1e-4 / n,
            "worker": 0,
            "started": 0.0,
            "finished": n,
        }
        for n in (1, 10, 100)
        for x in np.linspace(0, 1, 5)
    ]
    analyze(rows, {"n": Int(1, 100), "x": (0, 1)}).report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "needs 100. It has n = 1, x = 0.5" in page and ">Seconds<" in page and "560 seconds in all" in page


def test_trials_told_by_hand_have_no_seconds(tmp_path):
    run = Experiment(tmp_path / "run.jsonl", SPACE)
    trial = run.ask()
    time.sleep(0.06)
    run.tell(trial, 1.0)
    assert "seconds" not in analyze(run)._repr_html_()


def test_a_corner_is_not_polished():
    repeats = []
    for seed in range(4):
        values = [row["value"] for row in minimize(lambda x: x.sum(), [(0, 1)] * 2, 20, seed=seed).history]
        repeats.append(sum(value < 1e-3 for value in values[values.index(0) + 1 :]))
    assert max(repeats) <= 3


def test_an_offset_does_not_stop_a_smooth_problem_from_converging():
    assert minimize(lambda x: 100 + (x - 1) @ (x - 1), [(-3, 3)] * 3, 80, seed=0).value < 100 + 1e-8
