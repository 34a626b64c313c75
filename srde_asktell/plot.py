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
_DOTS: dict[str, Any] = {"alpha": 0.5, "markersize": 4}
_THIN_BAR = 0.005  # as a share of the time axis
# With no evaluation running for so many seconds, and for so many typical evaluations, a run was stopped.
_SHORTEST_PAUSE = 60.0
_PAUSE_IN_EVALUATIONS = 10


def convergence(run: Result | Records, ax: Axes | None = None) -> Axes:
    """Each value and the best feasible one so far, against evaluations. Failures are ticks along the top."""
    records, ax = _prepare(run, ax)
    counts = np.arange(1.0, len(records) + 1)
    values, best = _column(records, "value"), _column(records, "best_value")
    feasible, failed = _column(records, "feasible") > 0, np.isnan(values)
    if feasible.any():
        ax.plot(counts[feasible], values[feasible], ".", color=_GREY, label="evaluation", **_DOTS)
    if failed.any():
        top = np.full(failed.sum(), 0.98)
        ax.plot(counts[failed], top, "|", color=_RED, transform=ax.get_xaxis_transform(), label="failed")
    ax.step(counts, best, where="post", color=_BLUE, linewidth=2, label="best so far")
    # Only feasible values set the scale: infeasible ones can be far lower or higher than any that matter.
    has_scale = len(np.unique(values[feasible & np.isfinite(values)])) > 1
    _choose_scale(ax, values[feasible] if has_scale else values)
    if (infeasible := ~feasible & ~failed).any():
        _draw_infeasible(ax, counts[infeasible], values[infeasible], keep_scale=has_scale)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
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
    rows = _column(records, "worker")
    started, finished, pauses = _without_pauses(_column(records, "started"), _column(records, "finished"))
    span = finished.max()
    unit, seconds = next((unit for unit in _TIME_UNITS if span > 3 * unit[1]), ("seconds", 1))
    left, right = started / seconds, finished / seconds
    corners = np.array([(left, rows - 0.4), (left, rows + 0.4), (right, rows + 0.4), (right, rows - 0.4)])
    statuses = np.array([record["status"] for record in records])
    for status, color in _STATUS_COLORS.items():
        if (chosen := statuses == status).any():
            # A white outline parts neighbours, but would cover a thin bar.
            edges = np.where((finished - started)[chosen] > _THIN_BAR * span, "white", color).tolist()
            bars = list(corners.transpose(2, 0, 1)[chosen])
            ax.add_collection(
                PolyCollection(bars, facecolors=color, edgecolors=edges, linewidths=0.6, label=status)
            )
    if len(pauses):
        ends = ax.get_xaxis_transform()
        ax.vlines(pauses / seconds, 0, 1, color="black", linestyle="--", transform=ends, label="pause")
    ax.set(xlim=(0, right.max() or 1), ylim=(rows.max() + 0.6, -0.6))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return _finish(ax, f"Time ({unit}{', pauses left out' if len(pauses) else ''})", "Worker")


def _choose_scale(ax: Axes, values: Floats) -> None:
    finite = values[np.isfinite(values)]
    sizes = np.abs(finite[finite != 0])
    if len(sizes) and finite.min() >= 0 and sizes.max() > _RANGE_FOR_LOG_SCALE * sizes.min():
        ax.set_yscale("log")
    elif len(sizes) and sizes.max() > _RANGE_FOR_LOG_SCALE * np.median(sizes):
        ax.set_yscale("symlog", linthresh=np.median(sizes))


def _draw_infeasible(ax: Axes, counts: Floats, values: Floats, keep_scale: bool) -> None:
    """With `keep_scale`, a value beyond the axis is an arrowhead at its edge."""
    low, high = ax.set_ylim(ax.get_ylim()) if keep_scale else (-np.inf, np.inf)
    inside = (low <= values) & (values <= high)
    ax.plot(counts[inside], values[inside], ".", color=_ORANGE, label="infeasible", **_DOTS)
    for beyond, marker, height in ((values < low, "v", 0.015), (values > high, "^", 0.985)):
        edge = np.full(beyond.sum(), height)
        ax.plot(counts[beyond], edge, marker, color=_ORANGE, transform=ax.get_xaxis_transform(), **_DOTS)


def _without_pauses(started: Floats, finished: Floats) -> tuple[Floats, Floats, Floats]:
    """Starts and ends on a clock that stands still while a run is stopped, and the times when it does."""
    order = np.argsort(started)
    busy_until = np.maximum.accumulate(finished[order])
    gaps = started[order] - np.append(started.min(), busy_until[:-1])
    is_pause = gaps > max(_SHORTEST_PAUSE, _PAUSE_IN_EVALUATIONS * np.median(finished - started))
    skipped = np.empty(len(order))
    skipped[order] = started.min() + np.cumsum(gaps * is_pause)
    return started - skipped, finished - skipped, (started - skipped)[order][is_pause]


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
