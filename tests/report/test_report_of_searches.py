"""What the reports of real searches say, as headless Chromium shows them."""

from pathlib import Path

import numpy as np
import pytest
from report_browser import check_pages

from srde_asktell import Categorical, Float, Int, analyze, minimize

pytestmark = pytest.mark.slow

NAME, CHOICE = "<img src=x onerror=alert(1)>", "</td><script>é&amp;"


def reaction():
    rng = np.random.default_rng(0)
    space = {"temp": Float(20, 90), "minutes": Int(5, 60), NAME: Categorical([CHOICE, "plain"])}
    rows = []
    for temp, minutes, choice in zip(
        rng.uniform(20, 90, 40), [60, 5, 30, 45] * 10, rng.random(40), strict=True
    ):
        row = {"temp": temp, "minutes": minutes, NAME: CHOICE if choice < 0.5 else "plain"}
        value = 80 - ((temp - 55) / 5) ** 2 + minutes / 6 + 3 * (choice < 0.5)
        rows += [row | {"value": None if temp > 78 else value + rng.normal(0, 0.3)} for _ in range(2)]
    return analyze(rows, space, maximize=True, names=["yield"], title=NAME)


def of_values(values):
    return analyze([{"x0": place / 40, "value": value} for place, value in enumerate(values)], [(0, 1)])


def flaky_recipe():
    rows = [{"x0": step / 6, "value": (step - 3) ** 2} for step in range(7) for _ in range(6)]
    rows[19:24] = [{"x0": 0.5, "value": None}] * 5
    return analyze(rows, [(0, 1)])


def searched(function, **options):
    return analyze(minimize(function, [(0, 1)] * 3, budget=40, seed=0, **options))


def on_two_meshes():
    rows = []
    for place, x in enumerate(np.random.default_rng(0).random(30)):
        levels = [(NAME, 0.05, -40), ("fine", 1, 0)][: 1 + (place % 6 == 0)]
        rows += [
            {"x0": x, "value": (x - 0.4) ** 2 + bias, "fidelity": level, "fidelity_cost": cost}
            for level, cost, bias in levels
        ]
    return analyze(rows, [(0, 1)])


NOISE = np.random.default_rng(0)
# For each search: what its report must say, and what it must not.
CASES = {
    "reaction": (
        reaction,
        [
            "Take this setting",
            "90% interval",
            "Widen the range of minutes",
            "failed where temp is",
            CHOICE,
            NAME,
        ],
        ["Widen the range of temp"],
    ),
    "exact": (
        lambda: searched(lambda x: 9 * (x[0] - 0.3) ** 2 + (x[1] - 0.6) ** 2),
        ["Take this setting", "matters most is x0", "little difference how x1 and x2"],
        ["Advice", "luck"],
    ),
    "noise": (
        lambda: searched(lambda x: NOISE.normal()),
        ["No setting stands out", "cannot tell what matters"],
        ["Take this setting", "Advice"],
    ),
    "front": (
        lambda: searched(lambda x: [x[0] + x[1], 1 - x[0] + x[1]], objectives=2),
        ["trade-offs", "The front", "Widen the range of x1"],
        ["Widen the range of x0", "off the scale"],
    ),
    "infeasible": (
        lambda: searched(lambda x: (x[0], [1 + x[1]])),
        ["No result meets"],
        ["Take this setting"],
    ),
    "inside": (lambda: searched(lambda x: (x[0] - 0.015) ** 2 + (x[1] - 0.99) ** 2), ["Take"], ["Widen"]),
    "flaky": (flaky_recipe, ["failed in 5 of its 6", "where x0 is 0.5. "], []),
    "fidelity": (on_two_meshes, [f"30 at fidelity {NAME}", "lower fidelity"], ["infeasible", "Advice"]),
    "few": (lambda: of_values([2, 1]), ["too few results"], ["Take this setting"]),
    "failed": (lambda: of_values([None] * 6), ["No trial has succeeded"], ["Take this setting"]),
    "empty": (lambda: of_values([]), ["There are no results yet"], []),
}


@pytest.mark.hosts
def test_each_report_is_whole_and_says_what_its_results_support(tmp_path):
    pages = [Path(make().report(tmp_path / "page.html")).read_text("utf-8") for make, _, _ in CASES.values()]
    wrong = {
        name: [phrase for phrase in wanted + unwanted if (phrase in text) != (phrase in wanted)]
        for (name, (_, wanted, unwanted)), text in zip(CASES.items(), check_pages(pages), strict=True)
    }
    assert wrong == {name: [] for name in CASES}
    assert "<script" not in pages[0] and "<img" not in pages[0]
