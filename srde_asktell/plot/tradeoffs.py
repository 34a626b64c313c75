"""The Pareto front of a run with several objectives."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from srde_asktell.arrays import Floats
from srde_asktell.plot.records import (
    Run,
    feasible,
    infeasible,
    infeasible_label,
    names_of,
    nondominated,
    table_of,
)
from srde_asktell.plot.style import (
    BLUE,
    DOTS,
    GREY,
    ORANGE,
    axes_or_new,
    finish,
    scale_arguments,
    with_direction,
)
from srde_asktell.report.scales import view_around
from srde_asktell.results.table import ResultTable
from srde_asktell.validation import as_list

_MOST_LEVEL_LABELS = 5


def front(run: Run, ax: Axes | None = None, names: Sequence[str] | None = None) -> Axes:
    """The Pareto front: the feasible results that no other beats in one objective without losing in another.

    Two objectives give a scatter plot, with the other results too. Only those that would squeeze the front
    into less than a sixth of an axis are out of view, and the legend counts them. More objectives give a
    vertical axis each, with its best value at the top, and a line across them for each result on the front.
    Lines that cross show a trade-off.

    Args:
        run: A `Result`, an `Experiment`, or the history of either.
        ax: The axes to draw on; by default those of a new figure.
        names: A label for each objective; by default an experiment's own.
    """
    table, _ = table_of(run, with_known=True)
    count, signs = table.problem.objectives, np.array(table.problem.signs)
    if count == 1:
        raise ValueError("run has one objective, and so no front: plot its convergence instead")
    labels = names_of(table) if names is None else as_list("names", names, "a list")
    if len(labels) != count:
        raise ValueError(f"names has {len(labels)} labels: give one for each of the {count} objectives")
    values = nondominated(table)
    values = values[np.isfinite(values).all(axis=1)]
    if count == 2:
        return _scatter(axes_or_new(ax), table, values, labels)
    return _parallel_axes(axes_or_new(ax), signs, values, labels)


def _scatter(ax: Axes, table: ResultTable, members: Floats, labels: list[str]) -> Axes:
    signs = np.array(table.problem.signs)
    # The steps bound the values that the front beats.
    ax.plot(
        *members.T,
        "o-",
        drawstyle="steps-post",
        color=BLUE,
        markersize=5,
        linewidth=1,
        label="front",
        zorder=3,
    )
    is_member = (table.values[:, None] == members).all(axis=2).any(axis=1) & feasible(table)
    (across, up), shown = view_around(members, table.values, signs)
    if len(members) > 1:
        ax.set_xscale(**scale_arguments(across.spacing))
        ax.set_yscale(**scale_arguments(up.spacing))
    for label, chosen, color in (
        ("other results", feasible(table) & ~is_member, GREY),
        (infeasible_label(table), infeasible(table), ORANGE),
    ):
        if chosen.any():
            hidden = np.count_nonzero(chosen & ~shown)
            text = f"{label} ({hidden} out of view)" if hidden else label
            ax.plot(*table.values[chosen & shown].T, ".", color=color, label=text, **DOTS)
    return finish(ax, *map(with_direction, labels, signs))


def _parallel_axes(ax: Axes, signs: Floats, members: Floats, labels: list[str]) -> Axes:
    places = np.arange(len(signs))
    ax.vlines(places, 0, 1, color="black", linewidth=1, zorder=3)
    ax.set_xticks(places, labels, rotation=30 if len(labels) > _MOST_LEVEL_LABELS else 0)
    ax.set_yticks([0, 1], ["worst", "best"])
    ax.set(xlim=(-0.25, len(signs) - 0.75), ylim=(-0.1, 1.1), frame_on=False)
    ax.tick_params(length=0)
    ax.set_title(f"Results on the front: {len(members)}", loc="left", fontsize="medium")
    if len(members):
        losses = members * signs
        best, worst = losses.min(axis=0), losses.max(axis=0)
        heights = 1 - (losses - best) / np.where(worst > best, worst - best, 1)
        lines = [np.column_stack([places, row]) for row in heights]
        colors = colormaps["viridis"](0.9 * (1 - heights[:, 0]))
        opacity = float(np.clip(5 / np.sqrt(len(members)), 0.15, 0.9))
        ax.add_collection(LineCollection(lines, colors=colors, alpha=opacity, linewidths=1.2), autolim=False)
        for place, top, bottom in zip(places.tolist(), best * signs, worst * signs, strict=True):
            ax.text(place, 1.02, _short(top), ha="center", va="bottom")
            ax.text(place, -0.02, _short(bottom), ha="center", va="top")
    return ax


def _short(number: float) -> str:
    return f"{number:,.0f}" if 1e3 <= abs(number) < 1e7 else f"{number:.4g}"
