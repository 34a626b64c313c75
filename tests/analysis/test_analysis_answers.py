"""Predictions, importance and quality, on problems whose truth is known."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import SRDE, Categorical, Experiment, Float, Int, UnusedResultsWarning, analyze, minimize

SPACE = {
    "temp": Float(20, 90),
    "dose": Float(0.01, 100, log=True),
    "salt": Categorical(["Na", "K", None]),
    "idle": Int(1, 9),
    "held": Float(2, 2),
}


def reaction(params):
    return (
        80
        - ((params["temp"] - 60) / 6) ** 2
        - 2 * math.log10(params["dose"]) ** 2
        + 4 * (params["salt"] == "K")
    )


def random_settings(count, rng):
    return [
        {
            "temp": rng.uniform(20, 90),
            "dose": 10 ** rng.uniform(-2, 2),
            "salt": SPACE["salt"].choices[rng.integers(3)],
            "idle": int(rng.integers(1, 10)),
            "held": 2.0,
        }
        for _ in range(count)
    ]


def screen(count=60, seed=0):
    rng = np.random.default_rng(seed)
    return [row | {"value": reaction(row) + rng.normal()} for row in random_settings(count, rng)]


@pytest.fixture(scope="module")
def found():
    return analyze(screen(), SPACE, maximize=True)


def test_predictions_are_close_and_their_intervals_hold(found):
    settings = random_settings(200, np.random.default_rng(1))
    values, lows, highs = np.array([(e.value, e.low, e.high) for e in found.predict(settings)]).T
    truth = np.array([reaction(each) for each in settings])
    assert np.abs(values - truth).mean() < 0.8
    assert ((lows <= truth) & (truth <= highs)).mean() > 0.8 and (highs - lows).mean() < 6
    assert type(found.quality) is float and found.quality > 0.95


def test_settings_may_come_singly_or_as_a_table(found):
    settings = random_settings(3, np.random.default_rng(1))
    expected = [found.predict(each).value for each in settings]
    for table in settings, pd.DataFrame(settings, dtype=object):
        assert [each.value for each in found.predict(table)] == pytest.approx(expected)
    assert found.predict([]) == []


def test_importance_finds_the_true_shares(found):
    # The variances of the three terms.
    truth = np.array(
        [(40**5 + 30**5) / 350 / 6**4 - ((40**3 + 30**3) / 210 / 36) ** 2, 4 * 64 / 45, 32 / 9, 0, 0]
    )
    effects = found.importance
    assert next(iter(effects)) == "temp" and sum(each.share for each in effects.values()) == pytest.approx(1)
    for name, share in zip(SPACE, truth / truth.sum(), strict=True):
        assert effects[name].low - 0.002 <= share <= effects[name].high
        assert effects[name].share == pytest.approx(share, abs=0.03)
    assert pickle.loads(pickle.dumps(effects)) == effects


@pytest.mark.parametrize("budget", [30, 80])
def test_a_search_that_crowds_at_its_optimum_still_explains_the_whole_space(budget):
    def tilted(x):
        return (x[0] + 2 * x[1] - 1) ** 2 + 0.3 * (x[2] - x[0]) ** 2

    found = analyze(minimize(tilted, [(0, 1)] * 4, budget=budget, seed=0))
    assert found.predict([1, 1, 0, 0]).value == pytest.approx(4.3, rel=0.05)
    assert list(found.importance) == ["x1", "x0", "x2", "x3"]


@pytest.mark.parametrize("seed", range(4))
def test_on_pure_noise_it_claims_nothing(seed):
    rng = np.random.default_rng(seed)
    found = analyze(minimize(lambda x: rng.normal(), [(0, 1)] * 4, budget=50, seed=seed))
    assert all(each.low < 0.05 and each.high > 0.5 for each in found.importance.values())
    assert found.quality < 0.2 and "chance" in found.predict([0.1, 0.2, 0.3, 0.4]).caution


def test_a_prediction_where_trials_fail_comes_with_a_caution():
    rows = [row | {"value": None} if row["temp"] > 75 else row for row in screen()]
    found, setting = analyze(rows, SPACE), {"dose": 1, "salt": "K", "idle": 1}
    assert "failed where temp is" in found.predict(setting | {"temp": 85}).caution
    assert found.predict(setting | {"temp": 55}).caution is None


@pytest.mark.parametrize("penalty", [-1e9, -math.inf])
def test_a_penalty_spoils_no_prediction_and_gets_a_caution(penalty):
    rows = [row | {"value": penalty} if row["temp"] > 75 else row for row in screen()]
    found, setting = analyze(rows, SPACE, maximize=True), {"temp": 60, "dose": 1, "salt": "K", "idle": 1}
    assert found.predict(setting).value == pytest.approx(84, abs=1.5) and found.quality > 0.9
    assert "gave a penalty where temp" in found.predict(setting | {"temp": 85}).caution


def test_a_plateau_of_poor_results_is_no_penalty():
    rows = [{"x0": x, "value": 0.9 if x > 0.5 else x / 1e4} for x in np.linspace(0, 1, 20)]
    assert analyze(rows, [(0, 1)]).predict([0.8]).value == pytest.approx(0.9, abs=0.1)


def test_a_lone_spike_among_noisy_results_is_doubted():
    rows, setting = screen(20) + screen(20)[:8], {"temp": 60, "dose": 1, "salt": "K", "idle": 1, "held": 2}
    rows = [row | {"value": row["value"] + place % 3 / 2} for place, row in enumerate(rows + screen(40, 1))]
    estimate = analyze([*rows, setting | {"value": 130}], SPACE, maximize=True).predict(setting)
    assert estimate.low < 84 < estimate.value < 105


def test_one_tie_among_rounded_results_does_not_rule_out_noise():
    rng = np.random.default_rng(0)
    rows = [{"x0": rng.random(), "value": round(rng.normal(70, 2))} for _ in range(40)]
    found = analyze([*rows, rows[0]], [(0, 1)])
    estimate = found.predict(found.recommend().x)
    assert estimate.high - estimate.low > 1


def test_a_forgotten_cell_costs_its_row_and_gets_a_warning():
    rows = screen(30)
    rows[7] |= {"temp": None, "value": 200}
    with pytest.warns(UnusedResultsWarning, match=r"temp is missing \(row 7\)"):
        assert analyze(rows, SPACE, maximize=True).recommend().params.keys() == SPACE.keys()


def test_a_table_may_call_its_values_by_their_names():
    table = {"x0": np.linspace(0, 1, 6), "yield": np.arange(6.0), "cost": np.arange(6.0) + 10}
    assert analyze(table, [(0, 1)], names=["cost", "yield"]).recommend("cost").value == 10


def test_every_way_to_the_same_results_gives_the_same_answers(tmp_path):
    path, rng = tmp_path / "run.jsonl", np.random.default_rng(0)
    run, optimizer = Experiment(path, SPACE, budget=40, seed=0, maximize=True), SRDE(SPACE, maximize=True)
    for _ in range(40):
        trial = run.ask()
        run.tell(trial, value := reaction(trial.params) + rng.normal())
        optimizer.add(trial.params, value)
    analyses = [analyze(run), analyze(path), analyze(run.history, SPACE), analyze(run.history[::-1], SPACE)]
    expected = run.recommend()
    assert expected.value != run.best.value
    for each in Experiment(path), optimizer, *analyses:
        assert each.recommend().params == pytest.approx(expected.params)
        assert each.recommend().value == pytest.approx(expected.value, abs=0.01)
    assert analyses[0].importance == analyses[1].importance == analyses[2].importance


def test_each_of_several_objectives_has_its_own_answers():
    result = minimize(
        lambda x: [x[0], x[1] ** 2], [(0, 1)] * 2, 20, seed=0, objectives=2, maximize=[True, False]
    )
    found = analyze(result, names=["gain", "cost"])
    assert (
        found.importance(objective="gain")["x0"].low > 0.9 and found.importance(objective=1)["x1"].share > 0.9
    )
    assert found.predict([0.3, 0.5], objective="cost").value == pytest.approx(0.25, abs=0.01)
    assert found.recommend(objective=0).value == max(record["value_0"] for record in result.history)
    assert analyze(result, objective=1).quality == found.quality(objective="cost") > 0.9
    for ask in found.recommend, lambda: found.predict([0, 0]), lambda: dict(found.importance):
        with pytest.raises(ValueError, match="objective="):
            ask()
    with pytest.raises(ValueError, match="objective is 2"):
        found.quality(objective=2)


def test_of_many_results_it_takes_enough():
    rows = screen(3000)
    found = analyze(rows, SPACE, maximize=True)
    assert reaction(found.recommend().params) > max(map(reaction, rows)) - 0.3


@pytest.mark.parametrize(
    ("values", "message"), [([], "no results"), ([None] * 6, "succeeded"), ([1, 2, None, 3], "too few")]
)
def test_too_few_results_are_said_to_be_so(values, message):
    found = analyze([{"x0": place / 10, "value": value} for place, value in enumerate(values)], [(0, 1)])
    for ask in lambda: found.predict([0.5]), lambda: found.importance, lambda: found.quality:
        with pytest.raises(ValueError, match=message):
            ask()
    if any(values):
        assert found.recommend().value == 1
    else:
        with pytest.raises(ValueError, match="nothing to recommend"):
            found.recommend()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"temp": None}, "lacks temp"),
        ({"tmep": 3}, "tmep"),
        ({"temp": 500}, "temp"),
        ({"salt": "Li"}, "salt"),
    ],
)
def test_a_bad_setting_is_named(found, change, message):
    with pytest.raises(ValueError, match=message):
        found.predict({"temp": 50, "dose": 1, "salt": "K", "idle": 1} | change)


def test_a_notebook_shows_a_summary_in_which_text_stays_text():
    rows = [{"<b>t": x, "value": (x - 0.3) ** 2} for x in np.linspace(0, 1, 11)]
    shown = analyze(rows, {"<b>t": Float(0, 1)})._repr_html_()
    assert "Take this setting" in shown and "<th>&lt;b&gt;t</th><td>0.3</td>" in shown and "100%" in shown
    assert "Nothing to recommend" in analyze([], SPACE)._repr_html_()


def test_bad_arguments_are_explained(found, tmp_path):
    with pytest.raises(FileNotFoundError, match="no file"):
        analyze(tmp_path / "absent.jsonl")
    for run in SRDE(SPACE), screen(5):
        with pytest.raises(TypeError, match="space"):
            analyze(run)
    with pytest.raises(ValueError, match="names"):
        analyze(screen(5), SPACE, names=["a", "b"])
    with pytest.raises(ValueError, match=r"\.html"):
        found.report(tmp_path / "run.jsonl")
    assert not list(tmp_path.iterdir())


ODD_VALUES = st.sampled_from([0.0, 1.0, 1e-300, 1e9, 1e300, -1e308, math.inf, -math.inf, None])
ROWS = st.fixed_dictionaries(
    {
        "a": st.sampled_from([0.0, 0.5, 1.0]) | st.floats(0, 1),
        "b": st.sampled_from("xy"),
        "value": ODD_VALUES | st.floats(-10, 10),
        "constraint_0": st.sampled_from([0.0, -1.0, 1.0, math.inf]),
    }
)


@pytest.mark.hosts
@settings(max_examples=30)
@given(st.lists(ROWS, min_size=5, max_size=14), st.booleans())
def test_any_results_get_a_report_and_sane_answers(tmp_path_factory, rows, maximize):
    found = analyze(rows, {"a": Float(0, 1), "b": Categorical(["x", "y"])}, maximize=maximize)
    found.report(tmp_path_factory.getbasetemp() / "any.html")
    if sum(row["value"] is not None and abs(row["value"]) <= 10 for row in rows) >= 5:
        estimate = found.predict({"a": 0.3, "b": "x"})
        assert estimate.low <= estimate.value <= estimate.high
        assert all(0 <= each.low <= each.share <= each.high <= 1 for each in found.importance.values())
        assert sum(each.share for each in found.importance.values()) == pytest.approx(1)
        assert found.quality <= 1
