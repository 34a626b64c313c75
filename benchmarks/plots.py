"""Convergence plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.labels import LABELS
from benchmarks.objective import checkpoints
from benchmarks.problem import SOLVED_ERROR, Array
from benchmarks.results import Results
from benchmarks.statistics import common_runs
from benchmarks.suites.suite import Suite

REFERENCE_EVALUATIONS = 10


class Panel(NamedTuple):
    """Solvers' runs of one budget, by the label each is to have."""

    title: str
    budget: int
    table: Mapping[str, Results]


def panels_of(suite: Suite, table: Mapping[str, Results], title: str) -> list[Panel]:
    """A panel for each budget at which every solver has runs."""
    panels = []
    for budget in suite.distinct_budgets:
        chosen = {
            solver: {pair: run for pair, run in runs.items() if suite.budgets[pair[0]] == budget}
            for solver, runs in common_runs(table).items()
        }
        if all(chosen.values()):
            panels.append(Panel(title, budget, chosen))
    return panels


def plot_convergence(panels: Sequence[Panel], path: Path) -> None:
    """Draw the panels side by side; a label has the same colour in all of them."""
    labels = list(dict.fromkeys(label for panel in panels for label in panel.table))
    figure = Figure(figsize=(max(6.0, 4.0 * len(panels)), 3.8), layout="constrained")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        _draw(axes, panel, labels)
    figure.savefig(path, dpi=120)


def _draw(axes: Axes, panel: Panel, labels: list[str]) -> None:
    table = common_runs(panel.table)
    counts = np.array(checkpoints(panel.budget))
    shown = counts >= REFERENCE_EVALUATIONS
    violations = np.array([[run.violations for run in runs.values()] for runs in table.values()])
    if violations.any():
        curves = 100 * (violations == 0).mean(axis=1)[:, shown]
        axes.set_ylabel("runs with a feasible point, %")
    else:
        errors = np.array([[run.errors for run in runs.values()] for runs in table.values()])
        curves = _median_relative_errors(errors[:, :, shown])
        axes.set(yscale="log", ylabel="median error, relative to the start")
    for label, curve in zip(table, curves, strict=True):
        index = labels.index(label)
        width, layer = (2.6, 3) if index == 0 else (1.4, 2)
        axes.plot(
            counts[shown], curve, f"C{index}", label=LABELS.get(label, label), linewidth=width, zorder=layer
        )
    axes.set(title=panel.title, xlabel="evaluations", xlim=(0, panel.budget))
    axes.grid(alpha=0.25)
    axes.legend(fontsize="small")


def _median_relative_errors(errors: Array) -> Array:
    """Over (solver, run, checkpoint). Each run is scaled alike for all solvers, by their start."""
    errors = np.maximum(errors, SOLVED_ERROR)
    start = np.median(errors[:, :, :1], axis=0)
    curves: Array = np.median(errors / start, axis=1)
    return curves
