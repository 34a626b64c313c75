"""The comparisons at 10-D and c = 4 in the paper on the success-rate rule, repeated.

Stanovov and Semenkin, "Adaptation of the Scaling Factor Based on the Success Rate in Differential
Evolution", Mathematics 12(4), 2024.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks._duels import Duel, duels
from benchmarks.runner import Bench

_COLUMNS = ("Pairs", "Won", "Wins/ties/losses (total Z)", "In the paper", "Better on", "Worse on")


def repeat(
    bench: Bench, suite: str, hosts: Mapping[str, str], rivals: Mapping[str, str], runs: int
) -> Verdict:
    """Report agreement and disagreement alike: there is no target.

    Args:
        hosts: The paper's count for each algorithm with the rule against itself without.
        rivals: Its count for L-NTADE with the rule against each of these without.
    """
    opponents = [(_with_rule(host), host) for host in hosts]
    opponents += [(_with_rule("l-ntade"), rival) for rival in rivals]
    outcomes = duels(bench, suite, opponents, runs)
    own = _table("Host with the rule", hosts, outcomes[: len(hosts)])
    others = _table("L-NTADE with the rule against", rivals, outcomes[len(hosts) :])
    return Verdict(f"{own}\n\n{others}")


def _with_rule(host: str) -> str:
    return f"{host}:success_rate_root=4"


def _table(title: str, published: Mapping[str, str], outcomes: Sequence[Duel]) -> str:
    rows = [
        [name, pairs, f"{share:.0%}", tests, count, *map(markdown.listing, (tests.wins, tests.losses))]
        for (name, count), (tests, share, pairs) in zip(published.items(), outcomes, strict=True)
    ]
    return markdown.table([title, *_COLUMNS], rows)
