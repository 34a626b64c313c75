"""What each idea in SRDE is worth: its share of runs won against the peers with that idea taken out."""

from __future__ import annotations

from statistics import mean

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks._duels import duels
from benchmarks.runner import Bench
from benchmarks.solvers.ablated import ABLATIONS

_BBOB_PEERS = ["tpe", "cmaes-sampler", "ngopt", "lq-cma"]
# A title, the peers and the runs per problem.
SUITES = {
    "tables": ("Tuning tables, 100", ["tpe"], 10),
    "bbob-5d": ("BBOB 5-D, 100", _BBOB_PEERS, 3),
    "bbob-10d": ("BBOB 10-D, 300", _BBOB_PEERS, 1),
}
# These do nothing on coarse grids.
_CONTINUOUS_ONLY = {"rotation", "central-design"}
# The peers are too few to settle these, so they also meet the whole SRDE over more runs.
_CLOSE_CALLS = ("descents", "gentle-start", "central-design")
_CLOSE_CALL_RUNS = 9


def run(bench: Bench) -> Verdict:
    """Shares are averaged over a suite's peers."""
    variants = {"nothing": "srde", "screening": "srde:screening=False"}
    variants |= {idea: f"srde-ablated:without={idea}" for idea in ABLATIONS}
    rows = [
        [
            idea,
            *(
                "" if suite == "tables" and idea in _CONTINUOUS_ONLY else _share(bench, suite, solver)
                for suite in SUITES
            ),
        ]
        for idea, solver in variants.items()
    ]
    table = markdown.table(["Without", *(title for title, _, _ in SUITES.values())], rows)
    outcomes = duels(bench, "bbob-5d", [("srde", variants[idea]) for idea in _CLOSE_CALLS], _CLOSE_CALL_RUNS)
    rows = [
        [idea, str(duel.pairs), f"{duel.share:.0%}"]
        for idea, duel in zip(_CLOSE_CALLS, outcomes, strict=True)
    ]
    return Verdict(f"{table}\n\n{markdown.table(['Without', 'Pairs', 'Won by the whole SRDE'], rows)}")


def _share(bench: Bench, suite: str, solver: str) -> str:
    _, peers, runs = SUITES[suite]
    outcomes = duels(bench, suite, [(solver, peer) for peer in peers], runs)
    return f"{mean(duel.share for duel in outcomes):.0%}"
