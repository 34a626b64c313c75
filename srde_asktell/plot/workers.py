"""When each worker was busy."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from srde_asktell.arrays import Floats
from srde_asktell.plot.records import Run, column, table_of
from srde_asktell.plot.style import BLUE, ORANGE, PINK, RED, axes_or_new, finish
from srde_asktell.results.export import workers_of

_STATUS_COLORS = {"ok": BLUE, "nan": PINK, "error": RED, "timeout": ORANGE, "crash": "black"}
_TIME_UNITS = (("days", 86_400), ("hours", 3600), ("minutes", 60))
_THIN_BAR = 0.005  # as a share of the time axis
# With no evaluation running for so many seconds, and for so many typical evaluations, a run was stopped.
_SHORTEST_PAUSE = 60.0
_PAUSE_IN_EVALUATIONS = 10


def timeline(run: Run, ax: Axes | None = None) -> Axes:
    """A bar for each evaluation in its worker's row, coloured by how it ended. Gaps are idle time.

    Args:
        run: A `Result`, an `Experiment`, or the history of either.
        ax: The axes to draw on; by default those of a new figure.
    """
    table, ax = table_of(run)[0], axes_or_new(ax)
    rows = np.array(workers_of(table), dtype=float)
    started, finished, pauses = _without_pauses(column(table, "started"), column(table, "finished"))
    span = finished.max()
    unit, seconds = next((unit for unit in _TIME_UNITS if span > 3 * unit[1]), ("seconds", 1))
    left, right = started / seconds, finished / seconds
    corners = np.array([(left, rows - 0.4), (left, rows + 0.4), (right, rows + 0.4), (right, rows - 0.4)])
    statuses = np.array(table.column("status"))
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
    return finish(ax, f"Time ({unit}{', pauses left out' if len(pauses) else ''})", "Worker")


def _without_pauses(started: Floats, finished: Floats) -> tuple[Floats, Floats, Floats]:
    """Starts and ends on a clock that stands still while a run is stopped, and the times when it does."""
    order = np.argsort(started)
    busy_until = np.maximum.accumulate(finished[order])
    gaps = started[order] - np.append(started.min(), busy_until[:-1])
    is_pause = gaps > max(_SHORTEST_PAUSE, _PAUSE_IN_EVALUATIONS * np.median(finished - started))
    skipped = np.empty(len(order))
    skipped[order] = started.min() + np.cumsum(gaps * is_pause)
    return started - skipped, finished - skipped, (started - skipped)[order][is_pause]
