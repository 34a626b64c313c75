"""L-SRTDE solves the GNBG 2024 functions that its paper always solves, about as fast."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.papers._gnbg import gnbg_lines, gnbg_table
from benchmarks.runner import Bench

SPEED_TOLERANCE = 0.10


def run(bench: Bench) -> Verdict:
    """Compare with Table I."""
    lines = gnbg_lines(bench, "l-srtde")
    expected = [line for line in lines if line.paper["success_rate"] == 1]
    solved = [line for line in expected if line.solved == line.runs]
    gap = max((line.evaluations / line.paper["evals_mean"] - 1 for line in expected), key=abs, default=0)
    summary = (
        f"Always solved: {len(solved)} of the paper's {len(expected)}. "
        f"The largest gap in their evaluations is {gap:+.1%}."
    )
    return Verdict(f"{gnbg_table(lines)}\n\n{summary}", solved == expected and abs(gap) <= SPEED_TOLERANCE)
