"""RASP-SHADE's mean errors on CEC 2020 at 5-D and 10-D agree with its paper's Tables I and II."""

from __future__ import annotations

import math
from statistics import mean, stdev

from scipy.stats import ttest_ind_from_stats

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.papers._published import Row, as_printed, published_rows
from benchmarks.report import runs_on
from benchmarks.runner import Bench
from benchmarks.suites.cec2020_final import FORMULAS

RUNS_BY_DIMENSION = {5: 30, 10: 10}
PUBLISHED_RUNS = 30
SIGNIFICANCE = 0.01
MOST_DISAGREEMENTS = 2


def run(bench: Bench) -> Verdict:
    """Test each mean. The paper does not say which form of the revised functions it used."""
    rows, counted, disagreements = [], 0, []
    for dimension, runs in RUNS_BY_DIMENSION.items():
        published = published_rows(bench.data, "raspshade_cec2020_tables1-4.csv", dimension)
        results = bench.results(f"cec2020-{dimension}d", ["rasp-shade"], runs)["rasp-shade"]
        for number, (paper,) in published.items():
            errors = [as_printed(result.error) for result in runs_on(f"F{number}", results)]
            if len(errors) < 2:
                continue
            case, p_value = f"F{number} at {dimension}-D", _p_value(errors, paper)
            revised = (number, dimension) in FORMULAS
            counted += not revised
            if p_value < SIGNIFICANCE and not revised:
                disagreements.append(case)
            figures = [mean(errors), stdev(errors), paper["mean"], paper["std"], f"{p_value:.3f}"]
            rows.append([case + " (not counted)" * revised, *figures])
    table = markdown.table(["Case", "Our mean", "Our deviation", "Paper's mean", "Its deviation", "p"], rows)
    summary = f"Of {counted} cases, these differ at p = {SIGNIFICANCE}: {markdown.listing(disagreements)}."
    return Verdict(f"{table}\n\n{summary}", len(disagreements) <= MOST_DISAGREEMENTS)


def _p_value(errors: list[float], paper: Row) -> float:
    """Welch's test, which is undefined where neither side varies."""
    if stdev(errors) == paper["std"] == 0:
        return float(math.isclose(errors[0], paper["mean"], rel_tol=1e-5))
    ours = mean(errors), stdev(errors), len(errors)
    return float(ttest_ind_from_stats(*ours, paper["mean"], paper["std"], PUBLISHED_RUNS, False).pvalue)
