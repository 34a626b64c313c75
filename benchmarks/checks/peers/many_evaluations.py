"""SRDE beats BIPOP-CMA-ES and ARRDE on BBOB at 10-D and 30,000 evaluations."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.peers._targets import Peer, Setting, judge
from benchmarks.runner import Bench


def run(bench: Bench) -> Verdict:
    """At this budget the digits count, so only a difference within 1e-8 is a tie."""
    peers = [Peer("bipop-cma", 0.55), Peer("minion-arrde", 0.55)]
    return judge(bench, [Setting("BBOB 10-D, 30,000, plain wins", "bbob-10d-30000", peers)])
