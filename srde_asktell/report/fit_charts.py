"""Charts of a fit: the model against the measurements, and the residuals."""

from __future__ import annotations

import numpy as np

from srde_asktell.report.canvas import Canvas, Element, axis_title, element, legend
from srde_asktell.report.content import FitContent, Series
from srde_asktell.report.scales import ruler_over
from srde_asktell.report.ticks import short

_DOTS_IN_ALL, _MOST_CORNERS = 6_000, 1_000


def fit_charts(fit: FitContent) -> Element:
    charts = []
    for series in fit.series:
        of = series.name and f" of {series.name}"
        most = _DOTS_IN_ALL // len(fit.series)
        charts += [_values(series, of, most), _residuals(series, of, most, fit.is_weighted)]
    return element("div", charts, class_="stack")


def _values(series: Series, of: str, most_dots: int) -> Element | None:
    observed, modelled = series.observed, series.modelled
    if observed is None or modelled is None:
        return None
    places = np.arange(1.0, len(observed) + 1)
    across, up, canvas = ruler_over(places), ruler_over(np.append(observed, modelled)), Canvas(240, most_dots)
    x, y = across.shares(places), up.shares(modelled)
    canvas.dots(
        "other",
        x,
        up.shares(observed),
        lambda row: f"{row + 1}: measured {short(observed[row], up)}, model {short(modelled[row], up)}",
    )
    # The least and the greatest of each stretch keep the outline of a long series.
    stretches = np.array_split(np.flatnonzero(~np.isnan(y)), _MOST_CORNERS // 2)
    corners = np.unique(
        [rows[end(y[rows])] for rows in stretches if len(rows) for end in (np.argmin, np.argmax)]
    )
    canvas.line("best", x[corners.astype(int)], y[corners.astype(int)])
    key = legend({"other": "measured", "best": "model"})
    title = axis_title(f"Values{of}", up)
    return canvas.chart(f"The model's values{of} beside the measurements", up, across, title, key, whole=True)


def _residuals(series: Series, of: str, most_dots: int, is_weighted: bool) -> Element:
    residuals, canvas = series.residuals, Canvas(150, most_dots)
    places = np.arange(1.0, len(residuals) + 1)
    across, up = ruler_over(places), ruler_over(np.append(residuals, -residuals))
    canvas.line("guide", np.array([0.0, 1.0]), up.shares(np.zeros(2)))
    canvas.dots(
        "front",
        across.shares(places),
        up.shares(residuals),
        lambda row: f"{row + 1}: {short(residuals[row], up)}",
    )
    name = "Residuals" if series.observed is None else "Model less measurement"
    above = axis_title(f"{name}{', in stated errors' * is_weighted}", up)
    return canvas.chart(
        f"The residuals{of}", up, across, above, axis_title("Measurement", across), whole=True
    )
