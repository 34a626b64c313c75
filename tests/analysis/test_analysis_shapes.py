"""The analysis is sure of nothing false, and of what is plain, on shapes that mislead a smooth model."""

import itertools
import math

import numpy as np
import pytest

from srde_asktell import Categorical, Experiment, Float, Int, UnusedResultsWarning, analyze, minimize

CUBE = [(0, 1)] * 3


def table(points, function):
    return [{f"x{axis}": at for axis, at in enumerate(x)} | {"value": function(x)} for x in points]


def crowded(seed):
    """As a search leaves them: a few all over, and most ever closer to one."""
    rng = np.random.default_rng(seed)
    near = [0.5, 0.3, 0.5] + rng.normal(size=(30, 3)) * np.geomspace(0.2, 1e-3, 30)[:, None]
    return np.vstack(
        [rng.random((10, 3)) * [1, 0.7, 1], [[0.2, 0.95, 0.7], [0.7, 0.9, 0.2]], near.clip(0, 0.7)]
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_few_poor_results_show_a_cliff(seed):
    def loss(x):
        return 0.05 + 0.16 * (x[0] - 0.5) ** 2 + 0.8 / (1 + math.exp(40 * (0.83 - x[1])))

    found = analyze(table(crowded(seed), loss), CUBE)
    assert found.importance["x1"].share > 0.7 and found.importance["x1"].high > 0.85
    assert found.predict([0.5, 0.95, 0.5]).value > 0.4
    assert found.predict([0.51, 0.3, 0.5]).value == pytest.approx(0.05, abs=0.005)


def test_an_interval_beside_a_trial_that_fell_from_a_cliff_holds_its_result():
    def loss(x):
        return 1 - x[0] + (x[1] - 0.3) ** 2 + 3 * (x[0] > 0.5)

    points = np.vstack([crowded(0).clip(0, 0.5), [[0.5002, 0.3, 0.5]]])
    beside = analyze(table(points, loss), CUBE).predict([0.501, 0.3, 0.5])
    assert beside.high > 3.49


def test_a_parameter_is_not_called_idle_while_much_of_its_range_is_untried():
    rows = table(np.random.default_rng(0).random((30, 3)) * [1, 0.6, 1], lambda x: x[0])
    effects = analyze(rows, CUBE).importance
    assert effects["x1"].high > 0.5 and effects["x2"].high < 0.05


def test_the_walls_of_a_valley_are_known_though_a_search_kept_to_its_floor():
    times = np.linspace(0, 10, 30)

    def misfit(x):
        return (
            400 * np.square(10 * x[0] * np.exp(-x[1] * times) + 2 * x[2] - 4 * np.exp(-0.3 * times) - 1).sum()
        )

    found = analyze(minimize(misfit, CUBE, budget=80, seed=0))
    near = [found.recommend().x + size * step for step in np.eye(3) for size in (-0.05, -0.02, 0.02, 0.05)]
    estimates, truths = found.predict(near), list(map(misfit, near))
    assert sum(each.low <= truth <= each.high for each, truth in zip(estimates, truths, strict=True)) >= 9
    assert [each.value for each in estimates] == pytest.approx(truths, rel=0.5)


def test_the_interval_of_a_winner_allows_for_its_luck():
    held = 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        rows = table(rng.random((30, 2)), lambda x, rng=rng: max(0, 0.5 - x[0]) + rng.normal(0, 0.01))
        found = analyze(rows, CUBE[:2])
        estimate = found.predict(found.recommend().x)
        held += estimate.low <= 0 <= estimate.high < 0.03
    assert held >= 9


def test_a_tiny_disagreement_does_not_cost_a_narrow_basin_its_place():
    rows = table(crowded(0), lambda x: float(np.square(x - [0.5, 0.3, 0.5]).sum()))
    again = [rows[20] | {"value": rows[20]["value"] - change} for change in (0, 0, 1e-6)]
    basin = {"x0": 0.9, "x1": 0.1, "x2": 0.1, "value": -0.2}
    assert analyze([*rows, *again, basin], CUBE).recommend().value == pytest.approx(-0.2, abs=1e-4)


def test_noise_between_very_close_settings_is_not_taken_for_a_slope():
    rng = np.random.default_rng(0)
    points = np.concatenate([np.linspace(0.1, 1, 10), [0, 1e-9, 2e-9], np.arange(1, 6) * 1e-7])[:, None]
    summary = analyze(table(points, lambda x: x[0] + rng.normal(0, 0.05)), [(0, 1)])._repr_html_()
    assert "Repeats gave different results" in summary


def test_a_close_fit_is_not_called_chance_though_most_results_differ_by_noise_alone():
    rng = np.random.default_rng(0)
    points = rng.random((30, 3))
    points[8:, 0] = rng.normal(0.35, 0.01, 22)
    found = analyze(table(points, lambda x: 100 * (x[0] - 0.35) ** 2 + rng.normal(0, 0.5)), CUBE)
    assert found.predict([0.35, 0.9, 0.9]).caution is None and "Take this setting" in found._repr_html_()


def test_repeats_that_agree_are_not_said_to_hold_for_another_seed():
    rows = table(np.random.default_rng(0).random((12, 3)), sum)
    assert "nothing of another seed" in analyze(rows + rows[:2], CUBE)._repr_html_()


def test_a_grid_is_finished_once_all_that_its_rules_allow_is_tried(tmp_path):
    run = Experiment(tmp_path / "grid.jsonl", {"a": Int(0, 3), "b": Int(0, 3)}, require=["a+b<=4"])
    rows = [
        {"a": a, "b": b, "value": a - 2 * b} for a, b in itertools.product(range(4), repeat=2) if a + b <= 4
    ]
    for count in len(rows) - 1, len(rows):
        run.add_many(rows[:count])
        assert ("Every setting has been tried" in analyze(run)._repr_html_()) == (count == len(rows))


def dome(params):
    return 100 - (params["t"] - 60) ** 2 / 50 - 3 * (params["ph"] - 7) ** 2 + 2 * (params["salt"] == "K")


@pytest.mark.parametrize(
    "change",
    [
        {"t": Float(55, 65), "ph": Float(6.5, 7.5, log=True)},
        {"t": Float(60, 60)},
        {"salt": Categorical(["K"]), "t": Int(58, 62)},
    ],
    ids=["ranges", "a constant", "a choice"],
)
def test_results_outside_a_narrowed_space_still_count(tmp_path, change):
    space = {"t": Float(20, 90), "ph": Float(4, 9), "salt": Categorical(["Na", "K"])}
    run, rng = Experiment(tmp_path / "run.jsonl", space, maximize=True), np.random.default_rng(0)
    rows = [{"t": rng.uniform(20, 90), "ph": rng.uniform(4, 9), "salt": salt} for salt in ["Na", "K"] * 12]
    run.add_many([row | {"value": dome(row)} for row in [*rows, {"t": 60, "ph": 6.6, "salt": "K"}]])
    run.change(change)
    found = analyze(run)
    assert found.predict({"t": 60, "ph": 7, "salt": "K"}).value == pytest.approx(102, abs=0.1)
    assert run.space["t"].low <= found.recommend().params["t"] <= run.space["t"].high
    found.report(page := tmp_path / "run.html")
    assert "25 results of 3" in page.read_text("utf-8")


def test_in_a_table_many_rows_far_outside_are_evidence_and_a_lone_one_is_a_slip():
    rows = table(np.linspace(0, 1, 12)[:, None], lambda x: 3 * x[0])
    assert analyze(rows, [(0.48, 0.52)]).predict([0.5]).value == pytest.approx(1.5, abs=0.01)
    with pytest.warns(UnusedResultsWarning, match=r"too far outside its range \(row 12\)"):
        analyze([*rows, {"x0": 6, "value": 18}], [(0, 1)])
