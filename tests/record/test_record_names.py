"""An experiment with names, limits and rules, whose space changes."""

import pickle
import shutil
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from srde_asktell import (
    Categorical,
    Experiment,
    Float,
    Int,
    MissingConstraintsWarning,
    Ordinal,
    analyze,
    minimize,
    plot,
    read_history,
)

SPACE = {"a": Float(0, 100), "b": Float(0, 100)}
NAMED = {"names": ["$ per $"], "limits": ["status>=2"], "require": ["a+b=100"], "seed": 0}
KINDS = [
    Float(0, 10),
    Float(0.5, 4, log=True),
    Int(3, 20),
    Ordinal([1, 2, 5, 10]),
    Ordinal([8, 5, 2]),
    Categorical([5, 1, 3]),
    Ordinal([2, 1, 7]),
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


def test_tables_are_read_by_name_and_id(path):
    run = Experiment(path, SPACE, **NAMED)
    trials = run.ask_many(3)
    table = pd.DataFrame({"status": [1, 3, 2], "$ per $": [0.1, 0.5, None]}, pd.Index([2, 0, 1], name="id"))
    run.tell_many(trials, table)
    assert [(row["measured_status"], row["feasible"]) for row in run.history] == [(3, 1), (2, 0), (1, 0)]
    assert run.add_many(pd.DataFrame(run.history)) == 0
    with pytest.warns(MissingConstraintsWarning):
        run.add_many([{"a": 40, "b": 60, "$ per $": -9}])
    run.tell(run.ask(), {"$ per $": 0.4, "status": 2, "a": 30, "b": 70, "notes": "by hand"})
    assert (run.best.value, run.best.params, run.history[-1]["notes"]) == (0.4, {"a": 30, "b": 70}, "by hand")
    axes = plot.convergence(run, Figure().subplots())
    assert axes.get_ylabel() == r"\$ per \$" and "breaks status>=2" in axes.get_legend_handles_labels()[1]


def test_a_parameter_called_value_is_not_taken_for_the_result(path):
    run = Experiment(path, {"value": Float(0, 1)}, names=["y"], limits=["p<=1"])
    run.tell(run.ask(), {"y": 7, "p": 0, "value": 0.25})
    run.tell_many(run.ask_many(2), [{"y": 8, "p": 2, "value": 0.5}, None])
    assert (run.best.value, run.best.params, run.history[1]["y"]) == (7, {"value": 0.25}, 8)


def test_minimize_obeys_the_rules_in_the_file_and_its_own(path):
    Experiment(path, SPACE, **NAMED)
    result = minimize(
        lambda p: {"$ per $": -p["a"], "status": p["b"] / 10},
        SPACE,
        25,
        checkpoint=path,
        known_constraint=lambda p: p["a"] >= 10,
    )
    assert all(abs(row["params_a"] + row["params_b"] - 100) < 1e-9 for row in result.history)
    assert min(row["params_a"] for row in result.history) >= 10
    assert result.value == pytest.approx(-80, abs=0.5) and pickle.loads(pickle.dumps(result)).history


@pytest.mark.parametrize("algorithm", ["srde", "l-shade"])
@settings(max_examples=8, deadline=None, derandomize=True)
@given(kinds=st.lists(st.sampled_from(KINDS), min_size=2, max_size=4))
def test_any_change_of_a_parameter_keeps_every_value(tmp_path_factory, algorithm, kinds):
    path = tmp_path_factory.mktemp("change") / "run.jsonl"
    run = Experiment(path, {"x": kinds[0]}, seed=0, algorithm=algorithm)
    other, asked, told = Experiment(path), [], {}
    for kind in kinds:
        run.change({"x": kind})
        asked += other.ask_many(3)
        for trial in [each for each in asked if each.id not in told][::2]:
            told[trial.id] = trial.params["x"]
            run.tell(trial.id, -told[trial.id])
        for each in (run, other, pickle.loads(pickle.dumps(other))):
            values = {t.id: t.params["x"] for t in each.pending} | {
                r["trial"]: r["params_x"] for r in each.history
            }
            assert values == pytest.approx({trial.id: trial.params["x"] for trial in asked}, rel=1e-9)
            legal = [x for x in told.values() if allows(kind, x)]
            assert (each.best and each.best.params["x"]) == (pytest.approx(max(legal)) if legal else None)
    result = minimize(lambda p: 0, run.space, len(told) + 2, checkpoint=path, algorithm=algorithm)
    assert result.n_evaluations == len(read_history(path)) == len(told) + 2


def allows(kind, x):
    if isinstance(kind, Categorical):
        return x in kind.choices
    return kind.low <= x <= kind.high and (isinstance(kind, Float) or x == int(x))


def test_a_report_has_results_between_and_beyond_the_listed_values(path):
    doses = [0, 1, 2, 3, 5, 10, 15, 1, 2, 5]
    known = [{"dose": dose, "value": (dose - 4) ** 2} for dose in doses]
    run = Experiment(path, {"dose": Ordinal([1, 2, 5, 10])}, known=known)
    assert [row["params_dose"] for row in run.known] == doses
    assert analyze(run).recommend().params == {"dose": 5}
    assert "dose" in Path(analyze(run).report(path.with_suffix(".html"))).read_text("utf-8")


def test_a_script_with_the_former_space_is_told_so(path):
    Experiment(path, SPACE).change({"a": (0, 200)})
    with pytest.raises(ValueError, match="has been changed since"):
        Experiment(path, SPACE)


def test_start_points_are_given_once_and_go_to_one_asker(path):
    points = [{"a": 1, "b": 2}] * 2
    first, second = (Experiment(path, SPACE, start_points=points) for _ in range(2))
    asked = [first.ask(fixed={"a": 5}).params, first.ask().params, *second.ask_many(2).params]
    assert [each == points[0] for each in asked] == [False, True, True, False]


def test_the_stored_sample_of_format_4_resumes(path):
    shutil.copy(Path(__file__).parents[1] / "runner" / "samples" / "checkpoint_4.jsonl", path)
    run = Experiment(path)
    assert (run.names, run.limits, run.require, run.patience) == (["yield"], ["bar<=5"], ["temp+dose<=99"], 9)
    shown = [
        [row[key] for key in ("params_dose", "params_salt", "yield", "bar", "notes")] for row in run.history
    ]
    assert shown == [[3, "Na", 0.9, 4.7, "trüb"], [5, "K", 0.5, 1, ""]]
    assert (run.best.value, run.ask().params) == (0.5, {"temp": 70, "dose": 1, "salt": "Li"})
