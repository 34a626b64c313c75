"""What the pictures share: colours, scales, labels and the legend."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from srde_asktell.arrays import Floats

# These stay apart for colour-blind readers.
BLUE, ORANGE, RED, PINK, GREY = "#0072b2", "#e69f00", "#d55e00", "#cc79a7", "#777777"
DOTS: dict[str, Any] = {"alpha": 0.5, "markersize": 4}

_RANGE_FOR_LOG_SCALE = 100


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
    return ax


def scale_for(values: Floats, sign: float) -> dict[str, Any]:
    """Arguments of `set_yscale` that keep the best values apart. With a sign of 1, less is better."""
    losses = sign * values[np.isfinite(values)]
    sizes = np.abs(losses[losses != 0])
    if len(sizes) and losses.min() >= 0 and sizes.max() > _RANGE_FOR_LOG_SCALE * sizes.min():
        return {"value": "log"} if sign > 0 else {"value": "symlog", "linthresh": sizes.min()}
    if len(sizes) and sizes.max() > _RANGE_FOR_LOG_SCALE * np.median(sizes):
        return {"value": "symlog", "linthresh": np.median(sizes)}
    return {"value": "linear"}


def with_direction(name: str, sign: float) -> str:
    return f"{name} ({'lower' if sign > 0 else 'higher'} is better)"


def finish(ax: Axes, x_label: str, y_label: str) -> Axes:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, borderaxespad=0.1)
    return ax
