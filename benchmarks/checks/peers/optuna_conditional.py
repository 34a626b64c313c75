"""The Optuna sampler against TPE on conditional spaces, at 150 trials."""

from __future__ import annotations

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.peers._conditional_problems import MORE_BRANCHES, TWO_BRANCHES
from benchmarks.checks.peers._studies import HEADER, PairedStudies
from benchmarks.runner import Bench

TARGET = 0.6
TWO = PairedStudies("conditional", TWO_BRANCHES, trials=150, runs=12)
MORE = TWO._replace(problems=MORE_BRANCHES)


def run(bench: Bench) -> Verdict:
    two, share = TWO.rows(bench, "All with two branches")
    more, _ = MORE.rows(bench, "All with more")
    return Verdict(markdown.table(HEADER, two + more), share >= TARGET)
