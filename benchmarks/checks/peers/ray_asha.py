"""SRDESearch under Ray Tune's ASHA with four workers. It needs the `ray` extra, and starts no cluster."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.peers._targets import Peer, Setting, judge
from benchmarks.runner import Bench

SETTING = Setting(
    "LCBench under ASHA, the epochs of 30 trainings",
    "lcbench-asha",
    [Peer("random", 0.7), Peer("tpe"), Peer("srde:via=optuna")],
)


def run(bench: Bench) -> Verdict:
    """The peers run through Ray's own `OptunaSearch`."""
    return judge(bench, [SETTING])
