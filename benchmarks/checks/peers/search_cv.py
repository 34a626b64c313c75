"""SRDESearchCV against RandomizedSearchCV, at 40 candidates."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.peers._targets import Peer, Setting, judge
from benchmarks.runner import Bench

_PEER, _VIA = "randomized-search-cv", "via=sklearn"

SETTINGS = [
    Setting("scikit-learn, by best_score_", "cross-validated", [Peer(_PEER, 0.8)], _VIA, "observed"),
    Setting("scikit-learn, best_params_ on new splits", "cross-validated", [Peer(_PEER)], _VIA, "best"),
    Setting("YAHPO networks, and XGBoost as a list of dicts", "yahpo-40", [Peer(_PEER, 0.8)], _VIA),
]


def run(bench: Bench) -> Verdict:
    """Both searches get the same distributions."""
    return judge(bench, SETTINGS)
