"""SRDE beats the usual optimizers at the budgets people have; draws the headline plot."""

from __future__ import annotations

from typing import NamedTuple

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks._duels import duels
from benchmarks.labels import LABELS
from benchmarks.plots import Panel, plot_convergence
from benchmarks.runner import Bench
from benchmarks.statistics import common_runs
from benchmarks.suites import find_suite


class Setting(NamedTuple):
    """A suite, and the share of paired runs to be won against each peer."""

    title: str
    suite: str
    targets: dict[str, float]
    solver: str = "srde"
    runs: int | None = None
    plotted: bool = False


_BBOB_TARGETS = {"tpe": 0.8, "cmaes-sampler": 0.8, "ngopt": 0.65, "lq-cma": 0.65}
_LONG_TARGETS = {"ngopt": 0.55, "pycma": 0.55, "scipy-de": 0.9, "two-points-de": 0.9}
SETTINGS = [
    Setting("Tuning tables, 100", "tables", {"tpe": 0.7}, plotted=True),
    Setting("Tuning tables, 100", "tables", {"gp-sampler": 0.5}, runs=3),
    Setting("The same, 8 in flight", "tables-parallel", {"tpe-constant-liar": 0.7}),
    Setting("The same, no budget given", "tables", {"tpe": 0.6}, solver="srde:budget=None"),
    Setting("BBOB 5-D, 100", "bbob-5d", _BBOB_TARGETS, plotted=True),
    Setting("BBOB 10-D, 300", "bbob-10d", _BBOB_TARGETS, plotted=True),
    Setting("BBOB 10-D, 3,000", "bbob-10d-long", _LONG_TARGETS, runs=1),
    Setting("CEC 2017 constrained 10-D, 500", "constrained-10d", {"tpe": 0.75}),
]


def run(bench: Bench) -> Verdict:
    """A row for each setting and peer."""
    rows = [row for setting in SETTINGS for row in _rows(bench, setting)]
    table = markdown.table(["Problems, evaluations", "Against", "Pairs", "Won", "Target", "Met"], rows)
    met = all(row[-1] for row in rows)
    panels = [panel for setting in SETTINGS if setting.plotted and (panel := _panel(bench, setting))]
    if not panels:
        return Verdict(table, met)
    path = bench.figure_path("convergence")
    plot_convergence(panels, path)
    return Verdict(f"{table}\n\nConvergence plot: {path}", met)


def _rows(bench: Bench, setting: Setting) -> list[list[object]]:
    outcomes = duels(bench, setting.suite, [(setting.solver, peer) for peer in setting.targets], setting.runs)
    return [
        [setting.title, LABELS[peer], duel.pairs, f"{duel.share:.1%}", f"{target:.0%}", duel.share >= target]
        for (peer, target), duel in zip(setting.targets.items(), outcomes, strict=True)
    ]


def _panel(bench: Bench, setting: Setting) -> Panel | None:
    table = common_runs(bench.results(setting.suite, [setting.solver, *setting.targets]))
    (budget,) = find_suite(setting.suite).distinct_budgets
    labelled = {LABELS[solver]: results for solver, results in table.items()}
    return Panel(setting.title.partition(",")[0], budget, labelled) if all(table.values()) else None
