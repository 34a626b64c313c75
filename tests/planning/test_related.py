"""Searches that related studies guide."""

import math
import pickle

import numpy as np
import optuna
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import SRDE, Categorical, Experiment, Float, Int, analyze, create, minimize
from srde_asktell.cli import main
from srde_optuna import SRDESampler

SPACE = {
    "rate": Float(1e-4, 1, log=True),
    "depth": Int(1, 12),
    "drop": Float(0, 1),
    "act": Categorical(["a", "b", None]),
}


def loss(p, shift=0.0):
    misses = math.log10(p["rate"]) + 3.3 + shift, (p["depth"] - 10) / 3, 4 * (p["drop"] - 0.15)
    return sum(each**2 for each in misses) + 2 * (p["act"] is not None)


def table(seed=0, rows=60, value=lambda p: 100 + 7 * loss(p, 0.2)):
    rng = np.random.default_rng(seed)
    points = [
        {
            "rate": 10 ** rng.uniform(-4, 0),
            "depth": int(rng.integers(1, 13)),
            "drop": rng.random(),
            "act": ["a", "b", None][rng.integers(3)],
        }
        for _ in range(rows)
    ]
    return [p | {"value": value(p)} for p in points]


def points(count=4, **options):
    return [row["params_drop"] for row in minimize(loss, SPACE, count, seed=0, **options).history]


def test_a_few_trials_do_far_better_than_with_none():
    sources = [table(seed) for seed in range(3)]
    guided = minimize(loss, SPACE, 8, seed=0, related=sources)
    assert guided.value < 0.5 < 2 < minimize(loss, SPACE, 8, seed=0).value


def test_they_are_never_results():
    result = minimize(loss, SPACE, 6, seed=0, related=[table(value=lambda p: loss(p) - 1e3)])
    assert (len(result.history), result.known, result.value) == (6, [], loss(result.params))
    assert repr(analyze(result)) == "Analysis(6 results of 4 parameters)"
    assert SRDE(SPACE, related=[table()]).best is None


def test_a_misleading_study_is_overruled():
    assert minimize(loss, SPACE, 50, seed=0, related=[table(value=lambda p: -loss(p))]).value < 0.2


def test_a_table_read_the_wrong_way_up_is_turned():
    assert minimize(loss, SPACE, 8, seed=0, related=[table(value=lambda p: -loss(p))]).value < 1


@pytest.mark.parametrize("depth", [10, 35])
def test_a_widened_range_is_searched_where_the_study_was_good_and_beyond(depth):
    def shifted(p):
        return loss(p | {"depth": 10 + 4 * math.log(p["depth"] / depth)})

    found = minimize(shifted, SPACE | {"depth": Int(1, 50)}, 20, seed=0, related=[table(value=shifted)])
    assert (
        found.history[0]["params_depth"] < 16 and found.value < 1
    )  # 18 within the old range, for a depth of 35


def test_scale_direction_and_form_do_not_matter(tmp_path):
    rows, wanted = table(), points(related=[table()])
    old = Experiment(
        tmp_path / "old.jsonl", SPACE, maximize=True, known=[r | {"value": -(r["value"] ** 3)} for r in rows]
    )
    frame = pd.DataFrame(rows).astype({"act": object})
    frame["act"] = pd.Series([row["act"] for row in rows], dtype=object)
    frame.assign(act=frame["act"].map(str)).to_csv(tmp_path / "old.csv", sep=";", decimal=",", index=False)
    frame.to_csv(tmp_path / "blanks.csv", index=False)
    for source in (old, old.path, old.known, frame, tmp_path / "old.csv", tmp_path / "blanks.csv"):
        assert points(related=[source]) == wanted


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.sets(st.sampled_from(list(SPACE)), max_size=3), st.sampled_from([-5, 0, 1e9, math.inf, math.nan, "x"])
)
def test_any_ranges_and_columns_give_legal_trials(missing, odd):
    rows = [
        {name: cell for name, cell in row.items() if name not in missing} | {"extra": 1}
        for row in table(rows=12)
    ]
    rows[0] |= {name: odd for name in SPACE if name not in missing}
    rows[1]["value"] = None
    opt = SRDE(SPACE, seed=0, related=[rows], known_constraint=lambda p: p["drop"] - 0.5)
    trials = [*opt.ask_many(3), opt.ask(fixed={"depth": 2})]
    opt.tell_many(trials, [1.0, None, math.inf, 1.0])
    assert len({repr(trial.params) for trial in [*trials, opt.ask()] if trial.params["drop"] <= 0.5}) == 5


def test_it_resumes_without_its_sources(tmp_path):
    source, path = Experiment(tmp_path / "old.jsonl", SPACE, known=table()).path, tmp_path / "new.jsonl"
    wanted, opt = points(8, related=[source]), SRDE(SPACE, 8, seed=0, related=[source])
    points(8, related=[source], checkpoint=path, callback=lambda result: result.n_evaluations == 3)
    (tmp_path / "old.jsonl").unlink()
    assert points(8, related=[source], checkpoint=path) == points(8, checkpoint=path) == wanted
    for drop in wanted:
        opt = pickle.loads(pickle.dumps(opt))
        opt.tell(trial := opt.ask(), loss(trial.params))
        assert trial.params["drop"] == drop


def test_the_command_takes_them(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Experiment("old.jsonl", SPACE, known=table())
    assert main(["new", "new.jsonl", "drop=0:2", "other=0:1", "--related", "old.jsonl"]) == 0
    assert "Related studies: 1" in capsys.readouterr().out
    assert Experiment("new.jsonl").ask().params["drop"] < 0.4


def objective(trial):
    return loss(
        {
            "rate": trial.suggest_float("rate", 1e-4, 1, log=True),
            "depth": trial.suggest_int("depth", 1, 12),
            "drop": trial.suggest_float("drop", 0, 1),
            "act": trial.suggest_categorical("act", ["a", "b", None]),
        }
    )


def test_a_study_is_guided_by_another_and_resumes_without_it():
    old = optuna.create_study(sampler=optuna.samplers.RandomSampler(0), direction="maximize")
    old.optimize(lambda trial: -objective(trial), n_trials=60)
    whole, parts = (
        optuna.create_study(sampler=pickle.loads(pickle.dumps(SRDESampler(8, 0, related=[old]))))
        for _ in range(2)
    )
    whole.optimize(objective, n_trials=8)
    parts.optimize(objective, n_trials=3)
    parts.sampler = SRDESampler(8, 0)
    parts.optimize(objective, n_trials=5)
    assert [trial.params for trial in parts.trials] == [trial.params for trial in whole.trials]
    assert whole.trials[0].params == old.best_params
    with pytest.raises(ValueError, match="shares no parameter"):
        optuna.create_study(sampler=SRDESampler(related=[old])).optimize(
            lambda t: t.suggest_float("x", 0, 1), 3
        )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"related": table()}, r"write related=\["),
        ({"related": "old.jsonl"}, r"write related=\["),
        ({"related": ["none.jsonl"]}, "no file"),
        ({"related": [[{"x": 1, "value": 1}, {"x": 2, "value": 2}]]}, "shares no parameter"),
        ({"related": [[{"drop": 1, "loss": 1}]]}, "column named value"),
        ({"related": [[{"drop": 1, "value_0": 1, "value_1": 1}]]}, "2 objectives"),
        ({"related": [table(value=lambda p: 1)]}, "two different"),
        ({"related": [table(rows=2)] * 101}, "limit is 100"),
        ({"related": [table()], "objectives": 2}, "several objectives"),
        ({"related": [table()], "name": "jade"}, "keeps to its paper"),
    ],
)
def test_bad_input_is_refused(options, said):
    with pytest.raises((TypeError, ValueError, FileNotFoundError), match=said):
        create(**{"name": "srde", "space": SPACE} | options)
