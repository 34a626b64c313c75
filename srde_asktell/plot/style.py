"""What the pictures share: colours, scales, labels and the legend."""

from __future__ import annotations

from typing import Any

from matplotlib.axes import Axes

from srde_asktell.arrays import Floats
from srde_asktell.report.scales import LINEAR_DECADES, Spacing, spacing_for

# These stay apart for colour-blind readers.
BLUE, ORANGE, RED, PINK, GREY = "#0072b2", "#e69f00", "#d55e00", "#cc79a7", "#777777"
DOTS: dict[str, Any] = {"alpha": 0.5, "markersize": 4}


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
    return ax


def scale_for(values: Floats, sign: float) -> dict[str, Any]:
    """Arguments of `set_yscale` that keep the best values apart. With a sign of 1, less is better."""
    # Without its zeros, a run that reaches zero keeps a plain log scale.
    return scale_arguments(spacing_for(values[values != 0], sign), linscale=1)


def scale_arguments(spacing: Spacing, linscale: float = 0.9 * LINEAR_DECADES) -> dict[str, Any]:
    """By default, the very scale that `spacing` describes: Matplotlib divides `linscale` by 0.9."""
    if spacing.kind == "symlog":
        return {"value": "symlog", "linthresh": spacing.threshold, "linscale": linscale}
    return {"value": spacing.kind}


def literal(text: str) -> str:
    """Matplotlib would take text between dollar signs for a formula."""
    return text.replace("$", r"\$")


def with_direction(name: str, sign: float) -> str:
    return f"{name} ({'lower' if sign > 0 else 'higher'} is better)"


def finish(ax: Axes, x_label: str, y_label: str) -> Axes:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, borderaxespad=0.1)
    return ax
