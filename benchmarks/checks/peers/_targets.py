"""Tables of material wins, each row held to a target."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.util import find_spec
from statistics import fmean
from typing import NamedTuple

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.labels import LABELS
from benchmarks.material import Sample, flops, material_wins, plain_wins, regret
from benchmarks.results import Results
from benchmarks.runner import Bench
from benchmarks.solvers import with_options
from benchmarks.suites import find_suite

HEADER = [
    "Problems, evaluations",
    "Against",
    "Pairs",
    "Material wins (95% interval)",
    "Our flops",
    "Its flops",
    "Our mean regret",
    "Its mean regret",
    "Our time / its time",
    "Target",
    "Met",
]


class Peer(NamedTuple):
    """An opponent, and the share of material wins to reach against it, if any.

    Attributes:
        runs: For a peer too slow for the whole suite, its runs per problem. When tuning, only the runs
            that it has in the cache are used.
        problems: The only problems that it meets, for the same reason or to show part of a suite.
        most_time: The most processor time that our runs may take, as a share of its runs' time.
        package: For an optional peer, what it imports. Without that, only the runs in the cache are used.
    """

    solver: str
    target: float | None = None
    runs: int | None = None
    problems: Sequence[str] = ()
    most_time: float | None = None
    package: str | None = None


class Setting(NamedTuple):
    """A suite and the opponents on it.

    Attributes:
        options: Added to our solver's.
        score: What counts in a noisy run, if not what the command says.
    """

    title: str
    suite: str
    peers: Sequence[Peer]
    options: str = ""
    score: str | None = None


def judge(bench: Bench, settings: Sequence[Setting]) -> Verdict:
    """A row for each setting and peer."""
    rows, asked = [], bench.score
    for setting in settings:
        bench.score = setting.score or asked
        rows += [_row(bench, setting, peer) for peer in setting.peers]
    bench.score = asked
    return Verdict(markdown.table(HEADER, rows), all(row[-1] is not False for row in rows))


def _row(bench: Bench, setting: Setting, peer: Peer) -> list[object]:
    solver = with_options(bench.solver, setting.options)
    ours = bench.results(setting.suite, [solver])[solver]
    is_absent = peer.package is not None and find_spec(peer.package) is None
    if is_absent or (peer.runs and bench.tuning):
        theirs = bench.cached(setting.suite, peer.solver)
    else:
        theirs = bench.results(setting.suite, [peer.solver], peer.runs, peer.problems)[peer.solver]
    theirs = {pair: run for pair, run in theirs.items() if pair in ours}
    ours = {pair: ours[pair] for pair in theirs}
    names: list[object] = [setting.title, LABELS[peer.solver]]
    if not ours:
        return [*names, "not installed" if is_absent else 0, *[""] * (len(HEADER) - 3)]

    wins, losses = _scores(bench, setting.suite, ours, theirs)
    time = fmean(run.seconds for run in ours.values()) / fmean(run.seconds for run in theirs.values())
    figures = [*names, wins.count, wins, *losses, f"{time:.2g}"]
    if peer.target is None:
        return [*figures, "", ""]
    if peer.most_time is None:
        return [*figures, f"{peer.target:.0%}", wins.mean >= peer.target]
    met = wins.mean >= peer.target and time <= peer.most_time
    return [*figures, f"{peer.target:.0%}, in {peer.most_time:g} of its time", met]


def _scores(bench: Bench, suite: str, ours: Results, theirs: Results) -> tuple[Sample, list[str]]:
    """Our wins, and the cells for both sides' flops and regret."""
    if not find_suite(suite).peers:
        return plain_wins(ours, theirs), [""] * 4
    scales = bench.scales(suite)
    shares = [markdown.percent(flops(results, scales).mean) for results in (ours, theirs)]
    regrets = [f"{regret(results, scales).mean:.3f}" for results in (ours, theirs)]
    return material_wins(ours, theirs, scales), shares + regrets
