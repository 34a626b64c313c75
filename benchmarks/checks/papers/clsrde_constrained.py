"""CL-SRDE matches its authors' runs on the CEC 2017 constrained suite at 30-D."""

from __future__ import annotations

from statistics import median_low

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.papers._published import published_rows
from benchmarks.runner import Bench
from benchmarks.statistics import rounded, standings, tally
from benchmarks.suites.constrained import WITHOUT_FEASIBLE_POINT

MOST_WORSE = 2


def run(bench: Bench) -> Verdict:
    """Count feasible runs, and test each problem feasibility first."""
    published = published_rows(bench.data, "clsrde_cec2017c_runs.csv", 30)
    theirs = {
        f"C{number}": [rounded(row["violation_mean"], row["f"]) for row in rows]
        for number, rows in published.items()
    }
    results = bench.results("constrained-30d", ["cl-srde"], runs=5)["cl-srde"]
    ours = {problem: [key[:2] for key in runs] for problem, runs in standings(results).items()}
    tests = tally(ours, theirs)
    feasible = {problem: sum(key[0] == 0 for key in runs) for problem, runs in ours.items()}
    rows = [
        [
            problem,
            f"{feasible[problem]}/{len(ours[problem])}",
            *(median_low(side[problem])[1] for side in (ours, theirs)),
            f"{z:+.2f}",
        ]
        for problem, z in tests.scores.items()
    ]
    solvable = [problem for problem in ours if problem not in WITHOUT_FEASIBLE_POINT]
    always = [problem for problem in solvable if feasible[problem] == len(ours[problem])]
    report = [
        markdown.table(["Problem", "Feasible runs", "Our median value", "Authors'", "Z"], rows),
        f"Always feasible on {len(always)} of the {len(solvable)} problems that have a feasible point.",
        f"Wins/ties/losses (total Z): {tests}. Significantly worse: {markdown.listing(tests.losses)}.",
    ]
    return Verdict("\n\n".join(report), always == solvable and len(tests.losses) <= MOST_WORSE)
