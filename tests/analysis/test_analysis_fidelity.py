"""Answers and reports when most results are cheap, and may be anything."""

import html
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from srde_asktell import analyze, minimize

BOX, COARSE = [(0, 1)] * 2, "<b>coarse"
SETTINGS = np.random.default_rng(1).random((40, 2))


def true(x):
    return 9 * (x[0] - 0.3) ** 2 + (x[1] - 0.6) ** 2 + 1


def row(x, value, is_full):
    level = (
        {"fidelity": "fine", "fidelity_cost": 1.0} if is_full else {"fidelity": COARSE, "fidelity_cost": 0.25}
    )
    return {"params_x0": x[0], "params_x1": x[1], "value": value, **level}


def history(cheap, n_full=6):
    """Cheap results all over, and then the same few near the best in full."""
    points = sorted(np.random.default_rng(0).random((28, 2)), key=true)
    return [row(x, cheap(x), False) for x in points] + [row(x, true(x), True) for x in points[:n_full]]


def text_of(found, tmp_path):
    page = Path(found.report(tmp_path / "page.html")).read_text("utf-8")
    assert "<b>coarse" not in page
    return html.unescape(re.sub(r"\s*(<[^>]*>\s*)+", " ", page.partition("<body>")[2]))


@pytest.mark.parametrize(
    "cheap", [lambda x: 0.8 * true(x) + 0.3 * x[1] - 50, lambda x: -1e3 * true(x)], ids=["biased", "negated"]
)
def test_a_cheap_level_gives_the_shape_and_full_results_the_values(cheap):
    found = analyze(rows := history(cheap), BOX)
    assert found.recommend().value == min(each["value"] for each in rows[-6:])
    values, lows, highs = np.array([(e.value, e.low, e.high) for e in found.predict(SETTINGS)]).T
    truths = true(SETTINGS.T)
    assert np.mean((lows <= truths) & (truths <= highs)) >= 0.85
    assert np.median(np.abs(values - truths)) < 0.25 * truths.std()
    assert list(found.importance) == ["x0", "x1"] and found.importance["x0"].low > 0.5


def test_a_level_of_pure_noise_claims_nothing(tmp_path):
    rng = np.random.default_rng(0)
    found = analyze(history(lambda x: rng.normal(-9), n_full=4), BOX)
    assert "guess" in found.predict([0.9, 0.1]).caution
    assert all(effect.high - effect.low > 0.8 for effect in found.importance.values())
    assert "is not known to follow the objective" in text_of(found, tmp_path)


def test_a_run_its_file_and_its_tables_recommend_the_same(tmp_path):
    def fun(x, level):
        return true(x) - 100 * (level == "coarse")

    path, known = tmp_path / "run.jsonl", [{"x0": 0.9, "x1": 0.9, "value": -500.0, "fidelity": "coarse"}]
    run = minimize(fun, BOX, 4, seed=0, fidelity={"coarse": 1, "fine": 4}, checkpoint=path, known=known)
    frame = pd.DataFrame([*run.known, *run.history])
    tables = run.history, frame, pd.read_csv(io.StringIO(frame.to_csv(index=False)))
    for found in (analyze(run), analyze(path), *(analyze(table, BOX) for table in tables)):
        assert found.recommend().params == pytest.approx(run.recommend().params)
        assert found.recommend().value == pytest.approx(run.recommend().value) and run.value >= 1


def test_the_report_accounts_for_each_level(tmp_path):
    text = text_of(analyze(history(lambda x: true(x) - 50), BOX), tmp_path)
    for phrase in (
        "With 28 more at lower fidelity, they cost as much as 13 full evaluations",
        f"6 settings measured at full fidelity, and 28 at fidelity {COARSE}",
        f"{COARSE} 0.25 28 0 7 54% fine 1 6 0 6 46%",
        "Cost, in full evaluations",
        "Too few settings were repeated",
        "Trial Fidelity value x0 x1 28 fine",
    ):
        assert phrase in text


@pytest.mark.parametrize("full_there", [False, True])
def test_cheap_failures_mark_a_region_unless_a_full_result_succeeded_in_it(tmp_path, full_there):
    rows = history(lambda x: None if x[0] > 0.6 else true(x), n_full=1)
    text = text_of(analyze(rows + [row([0.9, 0.5], 4.25, True)] * full_there, BOX), tmp_path)
    assert ("of them below full fidelity" in text) == ("share a region" in text) == (not full_there)


def test_cheap_results_alone_give_no_answer(tmp_path):
    found = analyze(history(true, n_full=0), BOX)
    for ask in (found.recommend, lambda: found.importance, lambda: found.predict([0.5, 0.5])):
        with pytest.raises(ValueError, match="no results at full fidelity yet"):
            ask()
    assert "Nothing to recommend yet" in text_of(found, tmp_path)
    with pytest.raises(ValueError, match=r"at full fidelity for a model: it needs 3 that .* has 2"):
        analyze(history(true, n_full=2), BOX).predict([0.5, 0.5])
