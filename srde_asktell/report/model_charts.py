"""Charts of what the model makes of an objective: importance, slices, and how well it predicts."""

from __future__ import annotations

import numpy as np

from srde_asktell.report.canvas import Canvas, Element, axis_title, clipped, element, legend, percent
from srde_asktell.report.content import Explanation, Slice
from srde_asktell.report.result_charts import ruler_for_results
from srde_asktell.report.scales import LINEAR, LOG, Ruler, ruler_over, view_around
from srde_asktell.report.ticks import short


def importance_chart(explanation: Explanation) -> Element | None:
    if not explanation.parameters:
        return None
    shares = np.nan_to_num(np.column_stack(explanation.shares)).clip(0, 1)
    lengths = shares / max(shares.max(), 0.01)
    rows, spoken = [], []
    for name, share, (length, low, high) in zip(explanation.parameters, shares, lengths, strict=True):
        marks = [
            element("title", f"{share[0]:.0%} (90% interval: {share[1]:.0%} to {share[2]:.0%})"),
            element("rect", y=3, width=percent(length), height=16, rx=2),
            element("line", x1=percent(low), x2=percent(high), y1=11, y2=11),
            *(element("line", x1=percent(end), x2=percent(end), y1=7, y2=15) for end in (low, high)),
        ]
        rows += [
            clipped(name),
            element("b", f"{share[0]:.0%}"),
            element("svg", marks, width="100%", height=22),
        ]
        spoken.append(f"{name} {share[0]:.0%}")
    bars = element("div", rows, class_="bars" if explanation.is_conclusive else "bars muted")
    key = legend({"interval": "90% interval"})
    return element(
        "div", bars, key, class_="chart", role="img", aria_label=f"Importance: {', '.join(spoken)}"
    )


def slice_charts(slices: list[Slice], name: str, sign: float) -> Element | None:
    slices = [each for each in slices if (np.isfinite(each.positions) & np.isfinite(each.band.values)).any()]
    if not slices:
        return None
    bands = np.hstack([each.band for each in slices])
    (up,), _ = view_around(bands[0][:, None], bands.reshape(-1, 1), np.array([sign]), crowded=-1)
    panels = element("div", (_slice_chart(each, name, up) for each in slices), class_="multiples")
    keys = {"best": "estimate", "band": "90% interval", "ring": "best setting", "tried": "values tried"}
    return element("div", axis_title(name, up, sign < 0), panels, legend(keys))


def _slice_chart(piece: Slice, name: str, up: Ruler) -> Element:
    canvas, choices, positions = Canvas(150), piece.choices, piece.positions
    y, lows, highs = map(up.shares, piece.band)
    across = ruler_over(np.append(positions, piece.taken), LOG if piece.log else LINEAR)
    places = np.concatenate([[piece.taken], positions, piece.tried])
    shares = ((places + 0.5) / len(choices)).clip(0, 1) if choices else across.shares(places)
    (taken,), x, tried = np.split(shares, [1, len(positions) + 1])
    canvas.rug("guide", shares[:1], 0, 1)
    canvas.rug("tried", tried[(tried > 0) & (tried < 1)], 0, 0.045)
    is_known = ~np.isnan(x + y)
    # A line would bridge the values that a rule forbids.
    if choices or is_known.sum() == 1 or np.diff(np.flatnonzero(is_known)).max() > 1:
        labels = choices or [short(position, across) for position in positions]
        canvas.whiskers("whisker", x, lows, highs)
        canvas.dots("front", x, y, lambda row: f"{labels[row]}: {short(piece.band.values[row], up)}")
    else:
        canvas.line("band", np.append(x, x[::-1]), np.append(lows, highs[::-1]))
        canvas.line("best", x, y)
    canvas.ring(taken, float(np.interp(taken, x[is_known], y[is_known])))
    description = f"The estimate of {name} as {piece.parameter} moves from the best setting"
    whole = bool((positions == np.floor(positions)).all())
    title = axis_title(piece.parameter, across)
    return canvas.chart(description, up, choices or across, title, whole=whole)


def prediction_chart(explanation: Explanation, name: str, sign: float) -> Element | None:
    measured, predicted = explanation.measured, explanation.predicted
    if not (np.isfinite(measured) & np.isfinite(predicted.values)).any():
        return None
    ruler = ruler_for_results(measured, np.append(measured, predicted.values), sign)
    x, y, lows, highs = map(ruler.shares, (measured, *predicted))
    canvas, ends = Canvas(320), np.array([0.0, 1.0])
    canvas.whiskers("whisker faint", x, lows, highs)
    canvas.line("guide", ends, ends)
    canvas.dots(
        "front",
        x,
        y,
        lambda row: (
            f"Measured {short(measured[row], ruler)}, predicted {short(predicted.values[row], ruler)}"
        ),
    )
    keys = {"front": "result", "whisker": "90% interval", "guide": "perfect prediction"}
    below = [axis_title("Measured", ruler), legend(keys | canvas.off_scale_key())]
    description = f"Predicted against measured {name}, for {len(measured):,} results"
    chart = canvas.chart(description, ruler, ruler, axis_title("Predicted", ruler), below)
    return element("div", chart, class_="square")
