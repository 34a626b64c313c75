"""How the results, and the algorithm's own settings, moved as the run went on."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from srde_asktell.arrays import HUGE, Floats
from srde_asktell.plot.records import (
    Run,
    column,
    feasible,
    infeasible,
    infeasible_label,
    names_of,
    nondominated,
    spending,
    table_of,
)
from srde_asktell.plot.style import (
    BLUE,
    DOTS,
    GREY,
    ORANGE,
    PINK,
    RED,
    axes_or_new,
    finish,
    scale_for,
    with_direction,
)
from srde_asktell.results.table import ResultTable

_HYPERVOLUME_SAMPLES = 4096
# Hypervolume is measured up to this share of the final front's extent past its worst values.
_REFERENCE = 1.1
# Among many cheap results, the few full ones must stand out.
_FULL: dict[str, Any] = {"label": "full fidelity", "markersize": 10, "zorder": 3}
_CHEAP = {"label": "lower fidelity", "color": PINK, "marker": "o", "fillstyle": "none"}


def convergence(run: Run, ax: Axes | None = None) -> Axes:
    """Each value and the best feasible one so far, against evaluations. Failures are ticks along the top.

    With several objectives, the curve is the hypervolume instead: the volume of the values that the results
    so far beat in every objective. It is estimated by sampling, and shown as a share of its final size.
    With a fidelity, the axis is the cost, and cheap results are rings that neither count nor set the scale.

    Args:
        run: A `Result`, an `Experiment`, or the history of either.
        ax: The axes to draw on; by default those of a new figure.
    """
    (table, best), ax = table_of(run), axes_or_new(ax)
    counts, x_label = spending(table)
    if (failed := table.failed).any():
        top = np.full(failed.sum(), 0.98)
        ax.plot(counts[failed], top, "|", color=RED, transform=ax.get_xaxis_transform(), label="failed")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    if table.problem.objectives > 1:
        ax.step(
            counts, _hypervolume_shares(table), where="post", color=BLUE, linewidth=2, label="front so far"
        )
        ax.set_ylim(0, 1.07)
        return finish(ax, x_label, "Hypervolume, as a share of the final one")
    values, (sign,), meets, cheap = table.values[:, 0], table.problem.signs, feasible(table), table.shares < 1
    if meets.any():
        look = _FULL if cheap.any() else {"label": "evaluation", **DOTS}
        ax.plot(counts[meets], values[meets], ".", color=GREY, **look)
    ax.step(counts, best, where="post", color=BLUE, linewidth=2, label="best so far")
    # Only feasible values set the scale: infeasible ones can be far lower or higher than any that matter.
    has_scale = len(np.unique(values[meets & np.isfinite(values)])) > 1
    ax.set_yscale(**scale_for(values[meets] if has_scale else values, sign))
    for rows, style in (
        (infeasible(table), {"label": infeasible_label(table), "color": ORANGE, "marker": "."}),
        (cheap & ~failed, _CHEAP),
    ):
        if rows.any():
            _draw_apart(ax, counts[rows], values[rows], style, keep_scale=has_scale)
    name = "Value" if names_of(table) == ["value"] else names_of(table)[0]
    return finish(ax, x_label, name if sign > 0 else with_direction(name, sign))


def adaptation(run: Run, ax: Axes | None = None) -> Axes:
    """The share of trials that beat their parent, the typical step size F, and the population size.

    Args:
        run: A `Result`, an `Experiment`, or the history of either.
        ax: The axes to draw on; by default those of a new figure.
    """
    table, ax = table_of(run)[0], axes_or_new(ax)
    counts, x_label = spending(table)
    for key, label, color in (("success_rate", "success rate", BLUE), ("scale_factor", "F", ORANGE)):
        ax.step(counts, column(table, key), where="post", color=color, label=label)
    ax.set_ylim(0, max(1.02, ax.get_ylim()[1]))
    right = ax.twinx()
    sizes = column(table, "population_size")
    right.step(counts, sizes, where="post", color=GREY, linestyle="--")
    right.set(ylabel="Population size", ylim=(0, 1.05 * sizes.max()))
    right.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.plot([], [], color=GREY, linestyle="--", label="population size")
    return finish(ax, x_label, "Success rate and F")


def _draw_apart(ax: Axes, counts: Floats, values: Floats, style: dict[str, Any], keep_scale: bool) -> None:
    """With `keep_scale`, a value beyond the axis is an arrowhead at its edge."""
    low, high = ax.set_ylim(ax.get_ylim()) if keep_scale else (-np.inf, np.inf)
    inside = (low <= values) & (values <= high)
    ax.plot(counts[inside], values[inside], linestyle="None", **style, **DOTS)
    for beyond, marker, height in ((values < low, "v", 0.015), (values > high, "^", 0.985)):
        edge = np.full(beyond.sum(), height)
        ax.plot(
            counts[beyond], edge, marker, color=style["color"], transform=ax.get_xaxis_transform(), **DOTS
        )


def _hypervolume_shares(table: ResultTable) -> Floats:
    covered_counts = np.zeros(len(table.values))
    if not feasible(table).any():
        return covered_counts
    losses, final = (
        (rows * table.problem.signs).clip(-HUGE, HUGE) for rows in (table.values, nondominated(table))
    )
    fractions = np.random.default_rng(0).uniform(0, _REFERENCE, (_HYPERVOLUME_SAMPLES, losses.shape[1]))
    fractions[0] = _REFERENCE  # so that the final volume is never zero
    uncovered = final.min(axis=0) + fractions * np.ptp(final, axis=0)
    for place in np.flatnonzero(feasible(table)):
        covered = (losses[place] <= uncovered).all(axis=1)
        covered_counts[place], uncovered = covered.sum(), uncovered[~covered]
    shares: Floats = covered_counts.cumsum() / covered_counts.sum()
    return shares
