"""SRDE has no more losses than wins against L-SRTDE on CEC 2017 at 10-D, 100,000 evaluations."""

from __future__ import annotations

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks._duels import duels
from benchmarks.runner import Bench


def run(bench: Bench) -> Verdict:
    """Both at their defaults."""
    (duel,) = duels(bench, "cec2017-10d", [("srde", "l-srtde")], runs=10)
    tests = duel.tests
    row = [
        duel.pairs,
        f"{duel.share:.0%}",
        tests,
        markdown.listing(tests.wins),
        markdown.listing(tests.losses),
    ]
    header = ["Pairs", "Won", "Wins/ties/losses (total Z)", "Better on", "Worse on"]
    return Verdict(markdown.table(header, [row]), len(tests.losses) <= len(tests.wins))
