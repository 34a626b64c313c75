"""LL-NADE against NL-SHADE-LBC on CEC 2022 at 10-D, beside its paper's count."""

from __future__ import annotations

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks._duels import duels
from benchmarks.runner import Bench

# Stanovov, Akhmedova and Semenkin, "Adaptive Differential Evolution with Two Populations of New and
# Best Individuals", HMMOCS 2022, Table 1.
PUBLISHED = "5/4/3"


def run(bench: Bench) -> Verdict:
    """Report agreement and disagreement alike: there is no target."""
    (duel,) = duels(bench, "cec2022-10d", [("ll-nade", "nl-shade-lbc")], runs=None)
    tests = duel.tests
    row = [duel.pairs, tests, markdown.listing(tests.wins), markdown.listing(tests.losses), PUBLISHED]
    header = ["Pairs", "Wins/ties/losses (total Z)", "Better on", "Worse on", "In the paper"]
    return Verdict(markdown.table(header, [row]))
