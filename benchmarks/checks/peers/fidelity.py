"""SRDE gains by choosing the fidelity, and loses little where the cheap levels are false."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.peers._targets import Peer, Setting, judge
from benchmarks.runner import Bench
from benchmarks.suites import find_suite

_FALSE = find_suite("false-levels").budgets
_NOISE = [name for name in _FALSE if name.startswith("noise-")]
_MISLEADING = [name for name in _FALSE if name not in _NOISE]

SETTINGS = [
    Setting("YAHPO by epochs or data, 15", "yahpo-fidelity", [Peer("srde-full", 0.75), Peer("dehb", 0.85)]),
    Setting("The same, 60", "yahpo-fidelity-60", [Peer("srde-full", 0.6)]),
    Setting("Simulations with a mesh, 15", "meshes", [Peer("srde-full", 0.75)]),
    Setting("False cheap levels, 15", "false-levels", [Peer("srde-full", 0.4)]),
    Setting("Of those, pure noise", "false-levels", [Peer("srde-full", problems=_NOISE)]),
    Setting("Of those, misleading", "false-levels", [Peer("srde-full", problems=_MISLEADING)]),
]


def run(bench: Bench) -> Verdict:
    """Budgets count full evaluations, and only results at full fidelity are scored."""
    return judge(bench, SETTINGS)
