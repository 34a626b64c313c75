"""SRDE finds better fronts than Optuna's samplers at 150 trials, and than pymoo's algorithms at 2,000."""

from __future__ import annotations

from benchmarks.checks import Verdict
from benchmarks.checks.peers._targets import Peer, Setting, judge
from benchmarks.runner import Bench
from benchmarks.suites import find_suite

_THIRD_OF_THE_PROBLEMS = list(find_suite("fronts").budgets)[::3]

SETTINGS = [
    Setting(
        "2 and 3 objectives, 150",
        "fronts",
        [
            Peer("tpe", 0.8, most_time=1.0),
            Peer("nsga2-sampler", 0.9),
            Peer("gp-sampler", 0.5, runs=1, problems=_THIRD_OF_THE_PROBLEMS, most_time=0.05),
        ],
        "via=optuna",
    ),
    Setting("The same, 2,000", "fronts-2000", [Peer("pymoo-sms-emoa", 0.75), Peer("pymoo-nsga2", 0.75)]),
]


def run(bench: Bench) -> Verdict:
    """Runs are scored by hypervolume. Their times include the objective's, which is next to nothing."""
    return judge(bench, SETTINGS)
