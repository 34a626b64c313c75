"""What a report says of a fit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.analysis.figures import UNLIKELY
from srde_asktell.analysis.narrative.answer import Answer
from srde_asktell.analysis.narrative.phrases import FITTED_HEADER, cautions, counted, fitted_row, number
from srde_asktell.report.content import FitContent, KeyFigure, Listing, Series
from srde_asktell.results.residuals import Observations, as_series

if TYPE_CHECKING:
    from srde_asktell.analysis.fit.parameters import FittedParameters

_MOST_SERIES, _MOST_CORRELATED = 8, 16


def answer_for_fit(evidence: Evidence, found: FittedParameters) -> Answer:
    fitted, count, covariance = found.by_name(), len(found.linear.residuals), found.covariance
    setting = [(name, fitted_row(name, each)[1]) for name, each in fitted.items()]
    figures = [
        KeyFigure(
            "Sum of squares", number(found.total, found.total / 100), f"Of {counted(count, 'residual')}"
        ),
        KeyFigure(
            "Typical residual",
            f"{math.sqrt(found.total / count):.3g}",
            "Root mean square" + ", in stated errors" * found.is_weighted,
        ),
    ]
    sentences = [f"This is trial {evidence.label(found.row)}."]
    if (chance := found.chance_of_the_misfit) >= UNLIKELY:
        how = (
            "less than the stated errors suggest"
            if chance > 1 - UNLIKELY
            else "as much as the stated errors allow"
        )
        sentences[0] += f" It misses the measurements by {how}."
    if found.is_noisy:
        sentences[0] += " The model's own values are noisy, so its fit is estimated from the trials nearby."
    headline = "The best fit"
    if not evidence.feasible[found.row]:
        headline = "No fit meets the constraints"
    elif found.is_unfinished or covariance.is_unseen.any():
        headline = "The best fit so far"
    elif covariance.is_loose.any():
        headline = "The data do not fix every parameter"
    return Answer(headline, setting, figures, [*sentences, *cautions(fitted)])


def describe_fit(evidence: Evidence, found: FittedParameters) -> FitContent:
    series = list(_series(found.observations, found))
    note = "The measurements are in the order that they were given."
    if len(series) > _MOST_SERIES:
        note += f" The first {_MOST_SERIES} of {len(series):,} series are shown."
    note += " Under a good model, the residuals scatter about zero with no pattern."
    return FitContent(note, series[:_MOST_SERIES], found.is_weighted, list(_listings(evidence, found)))


def _series(fit: Observations, found: FittedParameters) -> Iterator[Series]:
    if fit.observed is None:
        yield Series("", found.linear.residuals, None, None)
        return
    observed = as_series(fit.observed)
    errors = as_series(np.broadcast_to(1.0 if fit.errors is None else fit.errors, fit.observed.shape))
    residuals = np.full(observed.shape, np.nan)
    residuals[~np.isnan(observed)] = found.linear.residuals
    names = [f"series {place + 1}" if len(observed) > 1 else "" for place in range(len(observed))]
    names = fit.series if fit.series and len(fit.series) == len(names) else names
    yield from map(Series, names, residuals, observed, observed + residuals * errors)


def _listings(evidence: Evidence, found: FittedParameters) -> Iterator[Listing]:
    rows = [fitted_row(name, each) for name, each in found.by_name().items()]
    note = (
        "The errors hold if the model is right. An interval is wider wherever the usual formula is in doubt."
    )
    yield Listing("Parameters", note, FITTED_HEADER, rows)
    if len(places := found.places[:_MOST_CORRELATED]) > 1:
        names, matrix = [evidence.space.naming.names[place] for place in places], found.correlation()
        cells = [
            [f"{round(each, 2) + 0.0:.2f}" for each in row] for row in matrix[np.ix_(places, places)].tolist()
        ]
        note = "Near 1 or -1, a change in one parameter can be made up for by a change in the other."
        note += f" The first {len(names)} are listed." * (len(names) < len(found.places))
        yield Listing(
            "Correlations", note, ["", *names], [[name, *row] for name, row in zip(names, cells, strict=True)]
        )
