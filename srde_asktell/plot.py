"""Pictures of a run. Each takes a `Result` or its history, and returns the axes that it drew on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.runner.result import Result

try:
    from matplotlib.axes import Axes
    from matplotlib.collections import PolyCollection
    from matplotlib.ticker import MaxNLocator
except ImportError as error:
    raise ImportError("srde_asktell.plot needs Matplotlib: install srde-asktell[plot]") from error

__all__ = ["adaptation", "convergence", "timeline"]

Records = Sequence[Mapping[str, Any]]

# These stay apart for colour-blind readers.
_BLUE, _ORANGE, _RED, _PINK, _GREY = "#0072b2", "#e69f00", "#d55e00", "#cc79a7", "#777777"
_STATUS_COLORS = {"ok": _BLUE, "nan": _PINK, "error": _RED, "timeout": _ORANGE, "crash": "black"}
_TIME_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60))
_RANGE_FOR_LOG_SCALE = 100
_MOST_OUTLINED_BARS = 1000


def convergence(run: Result | Records, ax: Axes | None = None) -> Axes:
    """Each value and the best feasible one so far, against evaluations. Failures are ticks along the top."""
    records, ax = _prepare(run, ax)
    counts = np.arange(1, len(records) + 1)
    values, best = _column(records, "value"), _column(records, "best_value")
    feasible, failed = _column(records, "feasible") > 0, np.isnan(values)
    for label, chosen, color in (
        ("evaluation", feasible, _GREY),
        ("infeasible", ~feasible & ~failed, _ORANGE),
    ):
        if chosen.any():
            ax.plot(counts[chosen], values[chosen], ".", color=color, alpha=0.5, markersize=4, label=label)
    if failed.any():
        top = np.full(failed.sum(), 0.98)
        ax.plot(counts[failed], top, "|", color=_RED, transform=ax.get_xaxis_transform(), label="failed")
    ax.step(counts, best, where="post", color=_BLUE, linewidth=2, label="best so far")
    finite = values[np.isfinite(values)]
    sizes = np.abs(finite[finite != 0])
    if len(sizes) and finite.min() >= 0 and sizes.max() > _RANGE_FOR_LOG_SCALE * sizes.min():
        ax.set_yscale("log")
    elif len(sizes) and sizes.max() > _RANGE_FOR_LOG_SCALE * np.median(sizes):
        ax.set_yscale("symlog", linthresh=np.median(sizes))
    return _finish(ax, "Evaluations", "Value")


def adaptation(run: Result | Records, ax: Axes | None = None) -> Axes:
    """The success rate and the centre of F, with the population size on a second axis."""
    records, ax = _prepare(run, ax)
    counts = np.arange(1, len(records) + 1)
    for key, label, color in (("success_rate", "success rate", _BLUE), ("scale_factor", "F", _ORANGE)):
        ax.step(counts, _column(records, key), where="post", color=color, label=label)
    ax.set_ylim(0, max(1.02, ax.get_ylim()[1]))
    right = ax.twinx()
    sizes = _column(records, "population_size")
    right.step(counts, sizes, where="post", color=_GREY, linestyle="--")
    right.set(ylabel="Population size", ylim=(0, 1.05 * sizes.max()))
    right.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.plot([], [], color=_GREY, linestyle="--", label="population size")
    return _finish(ax, "Evaluations", "Success rate and F")


def timeline(run: Result | Records, ax: Axes | None = None) -> Axes:
    """A bar for each evaluation in its worker's row, coloured by how it ended. Gaps are idle time."""
    records, ax = _prepare(run, ax)
    started, finished, rows = (_column(records, key) for key in ("started", "finished", "worker"))
    origin = started.min()
    span = finished.max() - origin
    unit, seconds = next((unit for unit in _TIME_UNITS if span > 3 * unit[1]), ("seconds", 1))
    left, right = (started - origin) / seconds, (finished - origin) / seconds
    corners = np.array([(left, rows - 0.4), (left, rows + 0.4), (right, rows + 0.4), (right, rows - 0.4)])
    statuses = np.array([record["status"] for record in records])
    for status, color in _STATUS_COLORS.items():
        if len(bars := corners.transpose(2, 0, 1)[statuses == status]):
            # An outline parts neighbours, but would hide a thin bar, as an early failure's is.
            edge = "white" if status == "ok" and len(bars) <= _MOST_OUTLINED_BARS else color
            ax.add_collection(
                PolyCollection(list(bars), facecolors=color, edgecolors=edge, linewidths=0.6, label=status)
            )
    ax.set(xlim=(0, right.max() or 1), ylim=(rows.max() + 0.6, -0.6))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return _finish(ax, f"Time ({unit})", "Worker")


def _prepare(run: Result | Records, ax: Axes | None) -> tuple[Records, Axes]:
    records = run.history if isinstance(run, Result) else run
    if not isinstance(records, Sequence) or isinstance(records, str):
        raise TypeError(f"run must be a Result or a list from read_history, got a {type(run).__name__}")
    if not records:
        raise ValueError("run has no finished trial to plot yet")
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(7, 4), layout="constrained")[1]
    return records, ax


def _column(records: Records, key: str) -> Floats:
    return np.array([record[key] for record in records], dtype=float)


def _finish(ax: Axes, x_label: str, y_label: str) -> Axes:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, borderaxespad=0.1)
    return ax
