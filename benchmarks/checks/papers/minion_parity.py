"""L-SHADE, jSO and NL-SHADE-LBC are no worse than minionpy's on CEC 2017 at 10-D."""

from __future__ import annotations

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks._duels import duels
from benchmarks.runner import Bench

ALGORITHMS = ("l-shade", "jso", "nl-shade-lbc")
MOST_WORSE = 2


def run(bench: Bench) -> Verdict:
    """Test each algorithm against its namesake."""
    outcomes = duels(bench, "cec2017-10d", [(name, f"minion-{name}") for name in ALGORITHMS], runs=10)
    rows = [
        [name, duel.tests, markdown.listing(duel.tests.wins), markdown.listing(duel.tests.losses)]
        for name, duel in zip(ALGORITHMS, outcomes, strict=True)
    ]
    table = markdown.table(["Algorithm", "Wins/ties/losses (total Z)", "Better on", "Worse on"], rows)
    return Verdict(table, all(len(duel.tests.losses) <= MOST_WORSE for duel in outcomes))
