"""The best trade-offs between several objectives, by estimates where there is noise."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from srde_asktell.analysis.limits import LimitModel
from srde_asktell.analysis.objective import ObjectiveAnalysis
from srde_asktell.arrays import HUGE, Floats, Ints
from srde_asktell.gp.bayesian.recommendation import FEASIBLE
from srde_asktell.results.front import pooled
from srde_asktell.results.pareto import non_dominated

# An estimate's lead is put down to noise if it is less than this share of what it costs in the others.
_STEEPEST_TRADE = 0.02


class EstimatedFront(NamedTuple):
    """From best to worst in the first objective.

    Attributes:
        rows: A result at each setting.
        is_estimated: Whether any of the values differ from the means of the results.
    """

    rows: Ints
    values: Floats
    is_estimated: bool


def estimated_front(analyses: list[ObjectiveAnalysis], limits: Iterable[LimitModel]) -> EstimatedFront:
    evidence = analyses[0].evidence
    rows, values = pooled(evidence.table)
    chances = np.ones(len(rows))
    for limit in limits:
        if len(rows) and limit.is_noisy:
            chances *= limit.predict(evidence.x[rows])[1]
    is_likely = chances >= min(FEASIBLE, chances.max(initial=0.5))
    rows, values, is_estimated = rows[is_likely], values[is_likely], False
    for analysis, column in zip(analyses, values.T, strict=True):
        if len(rows) and (model := analysis.model_alone) is not None and model.is_noisy():
            is_modelled = (np.abs(column) < HUGE) & ~evidence.penalized[rows, analysis.objective]
            estimates, is_estimated = model.predict(evidence.x[rows[is_modelled]])[0], True
            if not model.has_replicates:  # the function may be exact and rough, so no result is bettered
                estimates = model.sign * np.maximum(model.sign * estimates, model.sign * column[is_modelled])
            column[is_modelled] = estimates
    losses = values * evidence.signs
    kept = np.flatnonzero(non_dominated(losses))
    if is_estimated and (np.abs(losses[kept]) < HUGE).all():
        shares = losses[kept] / np.maximum(np.ptp(losses[kept], axis=0), 1e-300)
        kept = kept[non_dominated(shares + _STEEPEST_TRADE * shares.sum(axis=1, keepdims=True))]
    kept = kept[np.lexsort(losses[kept].T[::-1])]
    return EstimatedFront(rows[kept], values[kept], is_estimated)
