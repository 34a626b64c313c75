"""Charts of the results themselves: the progress, and the front."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.report.canvas import Canvas, Element, axis_title, element, label_width, legend
from srde_asktell.report.content import ResultHistory
from srde_asktell.report.scales import Ruler, is_drawable, ruler_over, view_around
from srde_asktell.report.ticks import short

_GOOD_SHARE = 0.75  # of the distinct values; the rest may go off the scale
_DOTS_IN_ALL = 24_000  # of one kind, over all objectives: this bounds the size of the file
_MOST_LINES = 250

Groups = dict[str, tuple[str, Bools]]  # for each kind of mark, its name in the legend and its rows


def signs_of(history: ResultHistory) -> Floats:
    return np.where(history.maximize, -1.0, 1.0)


def ruler_for_results(contenders: Floats, values: Floats, sign: float) -> Ruler:
    """An axis for the values that keeps the good contenders apart, however bad a few others are."""
    losses = np.unique(sign * contenders[is_drawable(contenders)])
    good = sign * losses[: max(2, round(_GOOD_SHARE * len(losses)))]
    return view_around(good[:, None], values[:, None], np.array([sign]), crowded=1)[0][0]


def progress_chart(history: ResultHistory, objective: int) -> Element | None:
    failed, sign = _failed(history), signs_of(history)[objective]
    values, feasible = np.where(failed, np.nan, history.values[:, objective]), history.feasible & ~failed
    if not np.isfinite(values).any():
        return None
    costs = np.ones(len(values)) if history.costs is None else history.costs
    places, cheap = costs.cumsum(), costs < 1
    # Cheap results may be in other units, so they set the scale only while full ones cannot.
    in_view = values[~cheap] if len(np.unique(values[~cheap & np.isfinite(values)])) > 1 else values
    across, up = ruler_over(places), ruler_for_results(values[feasible], in_view, sign)
    x, y = across.shares(places), up.shares(values)
    canvas = Canvas(260 if len(history.names) == 1 else 190, _DOTS_IN_ALL // max(2, len(history.names)))
    groups = {
        "other": ("result" if history.costs is None else "full fidelity", feasible),
        "infeasible": ("infeasible", ~feasible & ~failed & ~cheap),
        "cheap": ("lower fidelity", ~failed & cheap),
    }
    keys = _draw_groups(canvas, groups, x, y, lambda row: f"Result {row + 1}: {short(values[row], up)}")
    if feasible.any():
        best = sign * np.fmin.accumulate(np.where(feasible, sign * values, np.nan))
        canvas.line("best", x, up.shares(best), steps=True)
        keys["best"] = "best so far"
    if failed.any():
        canvas.rug("failed", x[failed], *((0.965, 1) if sign > 0 else (0, 0.035)))  # at the bad end
        keys["failed"] = f"{np.count_nonzero(failed):,} failed"
    if history.recommended is not None:
        canvas.ring(x[history.recommended], y[history.recommended])
        keys["ring"] = "recommended"
    name = history.names[objective]
    description = f"{name} of {len(values):,} results in the order that they came, and the best so far"
    above = axis_title(name, up, history.maximize[objective])
    title = "Results, in order" if history.costs is None else "Cost, in full evaluations"
    below = [axis_title(title, across), legend(keys | canvas.off_scale_key())]
    return canvas.chart(description, up, across, above, below, whole=places.item(-1) >= 1)


def front_chart(history: ResultHistory) -> Element | None:
    failed = _failed(history)
    if len(history.names) < 2 or not (on_front := history.on_front & ~failed).any():
        return None
    rulers, shown = view_around(history.values[on_front], history.values, signs_of(history))
    if not shown.any():
        return None
    groups = {
        "front": ("on the front", on_front),
        "other": ("other results", history.feasible & ~on_front & ~failed),
        "infeasible": ("infeasible", ~history.feasible & ~on_front & ~failed),
    }
    if len(rulers) == 2:
        return _scatter(history, rulers, groups)
    return _parallel_axes(history, rulers, groups, shown)


def _scatter(history: ResultHistory, rulers: list[Ruler], groups: Groups) -> Element:
    x, y = map(Ruler.shares, rulers, history.values.T)
    members = np.flatnonzero(groups["front"][1])
    # From best to worst in the first objective, the steps bound the values that the front beats.
    members = members[np.argsort(signs_of(history)[0] * history.values[members, 0])]
    canvas = Canvas(340)
    canvas.line("steps", x[members], y[members], steps=True)
    keys = _draw_groups(
        canvas,
        groups,
        x,
        y,
        lambda row: f"Result {row + 1}: {'; '.join(map(short, history.values[row], rulers))}",
    )
    keys |= canvas.off_scale_key()
    below, above = map(axis_title, history.names, rulers, history.maximize)
    description = f"{history.names[1]} against {history.names[0]}, with {len(members):,} results on the front"
    return canvas.chart(description, rulers[1], rulers[0], above, [below, legend(keys)])


def _parallel_axes(history: ResultHistory, rulers: list[Ruler], groups: Groups, shown: Bools) -> Element:
    x = (np.arange(len(rulers)) + 0.5) / len(rulers)
    shares = np.column_stack(list(map(Ruler.shares, rulers, history.values.T)))
    y = np.where(history.maximize, shares, 1 - shares)
    canvas, keys = Canvas(300), dict[str, str]()
    for kind, (label, chosen) in reversed(groups.items()):
        rows, hidden = np.flatnonzero(chosen & shown), np.count_nonzero(chosen & ~shown)
        drawn = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_LINES)).astype(int)]
        canvas.line(f"strand {kind}", x, y[drawn])
        remarks = [f"{len(drawn)} of {len(rows):,} drawn"] * (len(drawn) < len(rows))
        remarks += [f"{hidden:,} out of view"] * bool(hidden)
        if chosen.any():
            keys = {f"strand {kind}": f"{label} ({', '.join(remarks)})" if remarks else label} | keys
    canvas.rug("spine", x, 0.045, 0.955)
    widest = 64.0
    for place, ruler, maximize in zip(x, rulers, history.maximize, strict=True):
        worst, best = [short(end, ruler) for end in (ruler.low, ruler.high)][:: 1 if maximize else -1]
        canvas.text(best, place, 1, 4)
        canvas.text(worst, place, 0, 5)
        widest = max(widest, label_width(best), label_width(worst))
    heads = element("div", map(axis_title, history.names, rulers), class_="columns")
    style = f"min-width:{round(len(rulers) * (widest + 8))}px"
    box = element("div", element("div", heads, canvas.svg(), class_="parallel", style=style), class_="scroll")
    description = f"A line for each result across {', '.join(history.names)}"
    hint = element("div", "The best value of each objective is at the top.", class_="hint")
    return element("div", box, hint, legend(keys), class_="chart", role="img", aria_label=description)


def _failed(history: ResultHistory) -> Bools:
    return np.asarray(np.isnan(history.values).any(axis=1))


def _draw_groups(
    canvas: Canvas, groups: Groups, x: Floats, y: Floats, tooltip: Callable[[int], str]
) -> dict[str, str]:
    """Draws the dots of each kind, the first on top, and returns their entries for the legend."""
    for kind, (_, chosen) in reversed(groups.items()):
        canvas.dots(kind, np.where(chosen, x, np.nan), y, tooltip)
    return {kind: label for kind, (label, chosen) in groups.items() if chosen.any()}
