"""A solver's runs on GNBG 2024 beside Table I of the L-SRTDE paper."""

from __future__ import annotations

from statistics import mean
from typing import NamedTuple

from benchmarks import markdown
from benchmarks.checks.papers._published import Row, published_rows
from benchmarks.report import runs_on
from benchmarks.runner import Bench


class Line(NamedTuple):
    """One function's runs. As in the paper, an unsolved run counts with its whole budget."""

    function: str
    solved: int
    runs: int
    error: float
    evaluations: float
    paper: Row


def gnbg_lines(bench: Bench, solver: str) -> list[Line]:
    """A line for each function that has runs."""
    published = published_rows(bench.data, "lsrtde_gnbg2024_table1.csv")
    results = bench.results("gnbg", [solver], runs=5)[solver]
    return [
        Line(
            f"F{number}",
            sum(run.evaluations_to_target is not None for run in runs),
            len(runs),
            mean(run.error for run in runs),
            mean(run.evaluations for run in runs),
            paper,
        )
        for number, (paper,) in published.items()
        if (runs := runs_on(f"F{number}", results))
    ]


def gnbg_table(lines: list[Line]) -> str:
    """Our figure, then the paper's, for each measure."""
    rows = [
        [
            line.function,
            f"{line.solved}/{line.runs}",
            f"{line.paper['success_rate']:.0%}",
            line.error,
            line.paper["error_mean"],
            f"{line.evaluations:,.0f}",
            f"{line.paper['evals_mean']:,.0f}",
        ]
        for line in lines
    ]
    header = ["Function", "Solved", "Paper", "Mean error", "Paper", "Mean evaluations", "Paper"]
    return markdown.table(header, rows)
