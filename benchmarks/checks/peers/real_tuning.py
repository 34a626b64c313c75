"""SRDE is safe in real tuning: wide ranges, pruners, conditional spaces and noise."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.peers._targets import Peer, Setting, judge
from benchmarks.checks.peers.optuna_pruning import PRUNED
from benchmarks.runner import Bench
from benchmarks.suites import find_suite

_THIRD_OF_YAHPO = list(find_suite("yahpo").budgets)[::3]

SETTINGS = [
    Setting(
        "scikit-learn, wide ranges, 50",
        "wide-ranges",
        [
            Peer("tpe", 0.65),
            Peer("random", 0.75),
            Peer("ax", runs=1, package="ax"),
            Peer("smac", runs=3, package="smac"),
        ],
    ),
    PRUNED,
    Setting(
        "YAHPO networks and XGBoost, 60",
        "yahpo",
        [
            Peer("tpe", 0.8),
            Peer("gp-sampler", 0.6, runs=1, problems=_THIRD_OF_YAHPO),
            Peer("ax", runs=1, problems=_THIRD_OF_YAHPO, package="ax"),
            Peer("smac", runs=3, problems=_THIRD_OF_YAHPO, package="smac"),
        ],
    ),
    Setting("Tuning tables, 100", "tables", [Peer("tpe", 0.7), Peer("gp-sampler", 0.6, runs=3)]),
    Setting("Noisy BBOB 5-D, 200", "bbob-5d-noisy", [Peer("tpe", 0.85), Peer("pybads", 0.65, runs=2)]),
]


def run(bench: Bench) -> Verdict:
    """Noisy runs are scored by the true value of the point that each solver recommends."""
    return judge(bench, SETTINGS)
