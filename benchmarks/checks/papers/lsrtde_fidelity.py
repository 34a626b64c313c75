"""L-SRTDE, one trial at a time, matches its authors' runs on CEC 2017 at 10-D."""

from __future__ import annotations

import math
from statistics import mean, median

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.papers._published import as_printed, published_rows
from benchmarks.report import runs_on
from benchmarks.results import Results
from benchmarks.runner import Bench
from benchmarks.statistics import Standing, standings, tally

SOLVER = "l-srtde:population_size=200,batch=1"
INDEPENDENT_SOLVER = "minion-l-srtde"
RUNS = 10
MOST_DIFFERENT = 2
SPEED_TOLERANCE = 0.05

Samples = dict[str, list[Standing]]


def run(bench: Bench) -> Verdict:
    """Test each function's errors, and the evaluations that F1 takes."""
    published = published_rows(bench.data, "lsrtde_cec2017_runs.csv", 10)
    results = bench.results("cec2017-10d", [SOLVER], RUNS)[SOLVER]
    theirs: Samples = {f"F{number}": [(row["error"],) for row in rows] for number, rows in published.items()}
    ours = _printed_errors(results)
    tests = tally(ours, theirs)
    rows = [
        [problem, *(median(error for (error,) in side[problem]) for side in (ours, theirs)), f"{z:+.2f}"]
        for problem, z in tests.scores.items()
    ]
    our_speed = mean([result.evaluations for result in runs_on("F1", results)] or [math.nan])
    their_speed = mean(row["evals_to_target"] for row in published[1])
    gap = our_speed / their_speed - 1
    different = tests.wins + tests.losses
    report = [
        markdown.table(["Function", "Our median error", "Authors'", "Z"], rows),
        f"Wins/ties/losses (total Z): {tests}. Significantly different: {markdown.listing(different)}.",
        f"Evaluations to solve F1: {our_speed:,.0f} against {their_speed:,.0f} ({gap:+.1%}).",
    ]
    if different:
        report.append(_second_opinion(bench, different, ours, theirs))
    return Verdict("\n\n".join(report), len(different) <= MOST_DIFFERENT and abs(gap) <= SPEED_TOLERANCE)


def _printed_errors(results: Results) -> Samples:
    return {
        problem: [(as_printed(error),) for _, error, _ in runs]
        for problem, runs in standings(results).items()
    }


def _second_opinion(bench: Bench, problems: list[str], ours: Samples, theirs: Samples) -> str:
    """Another L-SRTDE on our functions tells a different algorithm from a different function."""
    results = bench.results("cec2017-10d", [INDEPENDENT_SOLVER], RUNS, problems)
    other = _printed_errors(results[INDEPENDENT_SOLVER])
    against_ours, against_theirs = tally(other, ours).scores, tally(other, theirs).scores
    rows = [
        [
            problem,
            median(error for (error,) in runs),
            f"{against_ours[problem]:+.2f}",
            f"{against_theirs[problem]:+.2f}",
        ]
        for problem, runs in other.items()
    ]
    return markdown.table(
        ["Function", "minionpy's median error", "Z against ours", "Z against the authors'"], rows
    )
