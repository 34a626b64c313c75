"""SRDE always solves at least 14 of the 24 GNBG 2024 functions."""

from __future__ import annotations

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.papers._gnbg import gnbg_lines, gnbg_table
from benchmarks.runner import Bench

FEWEST_SOLVED = 14


def run(bench: Bench) -> Verdict:
    """Set SRDE beside the L-SRTDE paper's Table I."""
    lines = gnbg_lines(bench, "srde")
    solved = [line.function for line in lines if line.solved == line.runs]
    summary = f"Always solved: {len(solved)} ({markdown.listing(solved)})."
    return Verdict(f"{gnbg_table(lines)}\n\n{summary}", len(solved) >= FEWEST_SOLVED)
