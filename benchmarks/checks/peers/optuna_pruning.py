"""The Optuna sampler against TPE and random search under pruners, on LCBench's learning curves."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.peers._targets import Peer, Setting, judge
from benchmarks.runner import Bench

PRUNED = Setting(
    "LCBench under pruners, the epochs of 30 trainings",
    "lcbench-pruned",
    [Peer("tpe", 0.65), Peer("random", 0.75)],
)


def run(bench: Bench) -> Verdict:
    """The one row of `real-tuning` that has a pruner."""
    return judge(bench, [PRUNED])
