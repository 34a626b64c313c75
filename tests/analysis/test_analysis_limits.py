"""Whether a setting will pass its limits and rules, and the front by estimates."""

import json
import pickle

import numpy as np
import pytest

from srde_asktell import Experiment, Float, Int, Ordinal, analyze, minimize
from srde_asktell.analysis.narrative.explanation import explain
from srde_asktell.cli import main

SQUARE = {"a": Float(0, 1), "b": Float(0, 1)}


def settings(count, rng):
    return [{"a": a, "b": b} for a, b in rng.random((count, 2)).tolist()]


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    path, rng = tmp_path_factory.mktemp("limits") / "run.jsonl", np.random.default_rng(0)
    run = Experiment(path, SQUARE, names=["cost"], limits=["purity>=90", "6<=ph<=8", "cost<=1.6"])
    rows = settings(30, rng)
    run.add_many(
        [
            row
            | {
                "cost": row["a"] + row["b"],
                "purity": 80 + 20 * row["a"] + rng.normal(),
                "ph": 5 + 4 * row["b"],
            }
            for row in rows + rows[:6]
        ]
    )
    return run, analyze(run)


def test_each_limit_is_predicted_by_its_name(batch):
    estimate = batch[1].predict({"a": 0.8, "b": 0.5})
    assert {name: each.value for name, each in estimate.limits.items()} == pytest.approx(
        {"purity": 96, "ph": 7, "cost": 1.3}, rel=0.015
    )
    assert estimate.limits["purity"].low < 96 < estimate.limits["purity"].high
    assert pickle.loads(pickle.dumps(estimate)) == estimate and hash(estimate)


@pytest.mark.parametrize(
    ("a", "b", "least", "most"),
    [
        (0.8, 0.5, 0.99, 1),
        (0.5, 0.5, 0.05, 0.95),
        (0.3, 0.5, 0, 0.01),
        (0.8, 0.2, 0, 0.01),
        (0.7, 0.8, 0, 0.01),
        (1, 0.7, 0, 0.01),
    ],
)
def test_the_chance_is_that_of_meeting_them_all(batch, a, b, least, most):
    assert least <= batch[1].predict({"a": a, "b": b}).chance_feasible <= most


def test_the_command_says_whether_a_setting_will_pass(batch, capsys):
    assert not main(["predict", str(batch[0].path), "a=0.8", "b=0.5"])
    lines = capsys.readouterr().out.splitlines()
    assert [line.partition(":")[0] for line in lines[:3]] == ["cost", "purity", "ph"] and "over 99%" in lines[
        3
    ]
    assert not main(["predict", str(batch[0].path), "a=0.8", "b=0.5", "--json"])
    assert json.loads(capsys.readouterr().out)["limits"]["ph"]["value"] == pytest.approx(7, abs=0.01)


def test_a_constraint_that_reads_0_whenever_it_is_met_can_surely_be_met():
    rows = [
        row | {"value": row["b"], "constraint_heat": max(0, row["a"] - 0.6)}
        for row in settings(30, np.random.default_rng(0))
    ]
    safe, broken = analyze(rows, SQUARE).predict([{"a": 0.2, "b": 0.5}, {"a": 0.9, "b": 0.5}])
    assert safe.chance_feasible > 0.9 and safe.limits["constraint_heat"].value == 0
    assert broken.chance_feasible < 0.1


@pytest.mark.parametrize(
    "form", [np.sign, lambda excess: np.expm1(15 * excess)], ids=["pass or fail", "steep"]
)
def test_a_constraint_of_an_awkward_form_makes_it_sure_of_nothing_false(form):
    run = minimize(lambda x: (x @ x, [form(0.8 - x.sum())]), [(0, 1)] * 2, budget=30, seed=0)
    points = np.random.default_rng(0).random((100, 2))
    chances = np.array([each.chance_feasible for each in analyze(run).predict(points)])
    misses = np.abs(chances - (points.sum(axis=1) >= 0.8))
    assert np.mean(misses > 0.95) <= 0.03 and misses.mean() < 0.3


def test_a_result_on_an_exact_limit_is_sure_to_pass():
    points = np.linspace(0, 1, 21)
    found = analyze({"x0": points, "value": -points, "constraint_0": points - points[12]}, [(0, 1)])
    assert found.predict(found.recommend().x).chance_feasible == 1


def test_a_short_search_without_replicates_sees_that_a_limit_is_noisy():
    broken = 0
    for seed in range(6):
        rng = np.random.default_rng(seed)

        def measure(x, rng=rng):
            return np.square(x - [0.25, 0.7, 0.35, 0.8]).sum(), [x.sum() - 1.5 + rng.normal(0, 0.1)]

        choice = minimize(measure, [(0, 1)] * 4, budget=20, seed=seed).recommend()
        broken += choice.feasible and choice.x.sum() > 1.5
    assert broken <= 1


def mixture(path, share):
    run = Experiment(path, {"a": share, "b": share, "c": share}, 16, 0, require=["a+b+c=100", "a<=70"])
    plate = run.ask_many(16)
    run.tell_many(plate, [(each["a"] - 50) ** 2 + (each["c"] - 20) ** 2 / 100 for each in plate.params])
    return analyze(run)


@pytest.mark.parametrize("share", [Float(0, 100), Int(0, 100, step=5)])
def test_a_mixture_is_explained_by_moves_that_keep_its_sum(tmp_path, share):
    found = mixture(tmp_path / "mix.jsonl", share)
    broken = found.predict({"a": 50, "b": 30, "c": 70})
    assert "breaks the rules a+b+c=100" in broken.caution and broken.chance_feasible == 0
    assert found.predict({"a": 50, "b": 30, "c": 20}).caution is None
    curves = {each.parameter: each for each in explain(found._analyses[0]).slices}
    assert (np.isnan(curves["a"].band.values) == (curves["a"].positions > 70)).all()
    # Nothing is left for a, so the loss is 2,500 more than c alone would make it.
    assert curves["c"].band.values[-1] == pytest.approx(2564, rel=0.05)
    found.report(tmp_path / "mix.html")


def test_a_known_constraint_with_gaps_gets_a_caution_and_a_report(tmp_path):
    space = {"n": Ordinal([1, 2, 3, 4, 5, 6]), "x": Float(0, 1)}
    run = minimize(
        lambda p: p["n"] + p["x"],
        space,
        12,
        seed=0,
        known_constraint=lambda p: p["n"] % 2 == 0,
        checkpoint=(path := tmp_path / "run.jsonl"),
    )
    found = analyze(run)
    assert "breaks known_constraint" in found.predict({"n": 3, "x": 0.5}).caution
    assert "cannot hold the known_constraint" in analyze(path).predict({"n": 3, "x": 0.5}).caution
    found.report(page := tmp_path / "run.html")
    assert "Values that break a rule are left out" in page.read_text("utf-8")


def test_a_repeated_setting_is_on_a_front_once_and_only_if_it_mostly_passes(tmp_path):
    run = Experiment(tmp_path / "run.jsonl", {"x": Float(0, 1)}, names=["f", "g"], limits=["pdi<=0.2"])
    rows = [
        (0.5, 0, 0, 0.19),
        (0.5, 0, 0, 0.27),
        (0.5, 0, 0, 0.29),
        (0.2, 5, 7, 0.1),
        (0.2, 7, 5, 0.1),
        (0.9, 1, 9, 0.1),
    ]
    run.add_many([dict(zip(["x", "f", "g", "pdi"], row, strict=True)) for row in rows])
    assert [(each.params["x"], each.values) for each in run.front] == [(0.9, (1, 9)), (0.2, (6, 6))]
    assert [each.params["x"] for each in analyze(run).front] == [0.9, 0.2]
    assert run.ids_of(run.front)[0] == -6


def test_a_result_has_the_front_of_its_file(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "run.jsonl"
    result = minimize(
        lambda p: [p["n"] + rng.normal(0, 0.1), -p["n"] + rng.normal(0, 0.1)],
        {"n": Int(0, 3)},
        16,
        seed=0,
        objectives=2,
        checkpoint=path,
    )
    assert result.front == Experiment(path).front and [each.params["n"] for each in result.front] == [
        0,
        1,
        2,
        3,
    ]


@pytest.mark.parametrize("noise", [0, 0.1])
def test_with_noise_the_front_goes_by_estimates(noise):
    def truth(a, b):
        return np.array([a + b, 1 - a + b])

    rng = np.random.default_rng(0)
    rows = [row | {"value": list(truth(**row) + noise * rng.normal(size=2))} for row in settings(80, rng)]
    front, told = analyze(rows, SQUARE).front, {row["a"]: row["value"] for row in rows}
    errors = np.array([[each.values, told[each.params["a"]]] - truth(**each.params) for each in front])
    assert np.abs(errors[:, 0]).mean() <= np.abs(errors[:, 1]).mean() * 0.7
    assert len(front) > 4 and list(front) == sorted(front, key=lambda each: each.values)


def test_the_report_and_predict_give_one_chance(tmp_path):
    rng = np.random.default_rng(0)
    rows = [row | {"value": row["a"], "constraint_0": 0.8 - row["a"]} for row in settings(20, rng) * 2]
    found = analyze(
        [row | {"constraint_0": row["constraint_0"] + rng.normal(0, 0.1)} for row in rows], SQUARE
    )
    chance = found.predict(found.recommend().params).chance_feasible
    found.report(path := tmp_path / "report.html")
    assert f"truly meets them is about {chance:.0%}" in path.read_text()


@pytest.mark.parametrize(("weight", "is_advised"), [(0.5, True), (0.0, False)])
def test_a_parameter_that_only_a_constraint_needs_is_not_dismissed(tmp_path, weight, is_advised):
    grid = [{"a": a / 40, "b": b / 4} for a in range(0, 41, 2) for b in (4, 2, 0)]
    rows = [row | {"value": row["a"], "constraint_0": 0.79 - row["a"] - weight * row["b"]} for row in grid]
    found = analyze(rows, SQUARE)
    found.report(path := tmp_path / "report.html")
    assert found.recommend().params["b"] == 1
    assert "how b is set. It may still decide whether a setting meets the constraints" in path.read_text()
    assert ("Widen the range of b" in path.read_text()) == is_advised


def test_a_replicate_on_a_bound_does_not_make_an_exact_function_noisy():
    on_the_bound = [{"a": 1.0, "b": 0.5 + step / 100} for step in range(8)]
    nudged = [row | {"a": 1 - 1e-9} for row in on_the_bound[3:6]]
    rows = [*on_the_bound, *nudged, *({"a": step / 10, "b": 0.1} for step in range(8))]
    found = analyze([row | {"value": -row["a"], "constraint_0": row["a"] - 1.001} for row in rows], SQUARE)
    assert "Repeats gave different" not in (summary := found._repr_html_()) and "are noisy" not in summary
    assert found.predict(on_the_bound[4]).chance_feasible == 1
