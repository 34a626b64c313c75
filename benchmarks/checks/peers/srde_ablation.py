"""What each idea in SRDE is worth: the material wins of the whole SRDE against SRDE without it."""

from __future__ import annotations

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.material import material_wins, plain_wins
from benchmarks.runner import Bench
from benchmarks.solvers.ablated import ABLATIONS
from benchmarks.suites import find_suite

_WITH_THE_MODEL = ("model", "success-rate-rule", "bred-candidates", "local-trials", "global-trials", "trend")
# A title, the runs per problem, and the ideas that play a part there.
SUITES = {
    "yahpo": ("YAHPO, 60", 1, (*_WITH_THE_MODEL, "filling")),
    "bbob-5d": ("BBOB 5-D, 100", 2, (*_WITH_THE_MODEL, "filling")),
    "bbob-5d-noisy": ("Noisy BBOB 5-D, 200", 1, ("model", "replicates")),
    "bbob-10d-30000": ("BBOB 10-D, 30,000, plain wins", 3, ("success-rate-rule", "drift")),
}


def run(bench: Bench) -> Verdict:
    """Above 50% the idea helps."""
    variants = {"model": "srde:screening=False"}
    variants |= {idea: f"srde-ablated:without={idea}" for idea in ABLATIONS}
    rows = [
        [idea, *(_wins(bench, suite, solver) if idea in SUITES[suite][2] else "" for suite in SUITES)]
        for idea, solver in variants.items()
    ]
    return Verdict(markdown.table(["Without", *(title for title, _, _ in SUITES.values())], rows))


def _wins(bench: Bench, suite: str, solver: str) -> str:
    whole, ablated = bench.results(suite, ["srde", solver], SUITES[suite][1]).values()
    if not find_suite(suite).peers:
        return str(plain_wins(whole, ablated))
    return str(material_wins(whole, ablated, bench.scales(suite)))
