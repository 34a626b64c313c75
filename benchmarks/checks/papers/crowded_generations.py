"""What 1,000 pending trials, more than it has members, cost each generational algorithm on CEC 2017."""

from __future__ import annotations

from statistics import median

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.problem import SOLVED_ERROR
from benchmarks.results import Results
from benchmarks.runner import Bench
from benchmarks.solvers.ours import TWO_POPULATIONS
from benchmarks.statistics import common_runs, share_won
from benchmarks.suites import SUITES
from srde_asktell import ALGORITHMS


def run(bench: Bench) -> Verdict:
    """Set each against itself driven one generation at a time, with the same budget. There is no target."""
    names = [name for name in ALGORITHMS if name not in TWO_POPULATIONS]
    parallel = SUITES["cec2017-10d-parallel"]
    usual = bench.results("cec2017-10d", names, parallel.runs)
    crowded = bench.results(parallel.name, names)
    rows = [
        [name, *_figures(*common_runs({"crowded": crowded[name], "usual": usual[name]}).values())]
        for name in names
    ]
    header = ["Algorithm", "Pairs", "Won", "Median ratio of errors", "Runs solved", "Solved by generations"]
    return Verdict(markdown.table(header, rows))


def _figures(crowded: Results, usual: Results) -> list[object]:
    ratios = [(crowded[pair].error + SOLVED_ERROR) / (usual[pair].error + SOLVED_ERROR) for pair in crowded]
    solved = (sum(result.error == 0 for result in results.values()) for results in (crowded, usual))
    return [
        len(ratios),
        f"{share_won(crowded, usual):.0%}",
        f"{median(ratios):.2f}" if ratios else "",
        *solved,
    ]
