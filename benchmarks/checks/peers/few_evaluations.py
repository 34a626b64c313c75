"""SRDE beats the quadratic-model methods with few evaluations, many parameters, or stopped early."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.peers._targets import Peer, Setting, judge
from benchmarks.runner import Bench


def _both(cobyqa: float | None = None, ngopt: float | None = None) -> list[Peer]:
    return [Peer("cobyqa", cobyqa), Peer("ngopt", ngopt)]


SETTINGS = [
    Setting("BBOB 5-D, 30", "bbob-5d-30", _both(0.55, 0.6)),
    Setting("BBOB 5-D, 100", "bbob-5d", _both(0.65, 0.7)),
    Setting("The same, stopped at 100 of a stated 400", "bbob-5d", _both(0.58, 0.65), "budget=400"),
    Setting("The same, stopped at 100 of a stated 100,000", "bbob-5d", [Peer("tpe")], "budget=100000"),
    Setting("The same, optimum near faces", "bbob-5d-faces", _both()),
    Setting("BBOB 10-D, 300", "bbob-10d", _both(0.65, 0.7)),
    Setting("The same, 32 in flight", "bbob-10d-parallel", [Peer("ngopt", 0.9)]),
    Setting("BBOB 40-D, 400", "bbob-40d", _both(0.55, 0.65)),
    Setting("50 parameters of which 5 matter, 150", "bbob-5-of-50", [Peer("cobyqa", 0.7)]),
    Setting("Constrained designs, 150", "designs", [Peer("tpe", 0.91)]),
    Setting("Photonics, coating and cycling, 200", "simulators", _both()),
]


def run(bench: Bench) -> Verdict:
    """Peers are always told the budget that is really spent."""
    return judge(bench, SETTINGS)
