"""Estimates for an analysis of what pruned trials would have ended at, from their last reports alone.

The sampler's own estimates also go by the parameters, and an analysis would take that for a pattern.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from srde_asktell.adapters import Floats
from srde_optuna.outcomes.curves import LARGEST, Curve, orientation

_FEWEST_COMPLETE, _MOST_COMPLETE = 3, 100
# The slope of the final loss on an early report, relative to that on the last: its prior mean and deviation.
_SLOPE, _SLOPE_DEVIATION = 0.7, 0.4
_REACH = 1.645  # of a 90% interval, in deviations


def projections(
    trials: Sequence[FrozenTrial], sign: float
) -> Iterator[tuple[FrozenTrial, float, float, float]]:
    """The pruned trials that can be judged, each with a value and how much better and worse it may be."""
    pruned = [trial for trial in trials if trial.state == TrialState.PRUNED and trial.intermediate_values]
    done = [t for t in trials if t.state == TrialState.COMPLETE and t.intermediate_values] if pruned else []
    complete = []
    for trial in done[:: 1 + len(done) // _MOST_COMPLETE]:
        if (curve := Curve.of(trial, sign)) and abs(loss := sign * trial.values[0]) < LARGEST:
            curve.loss = loss
            complete.append(curve)
    if len(complete) < _FEWEST_COMPLETE:
        return
    ends, losses = np.array([(curve.values[-1], curve.loss) for curve in complete]).T
    # What is reported may be another metric, in other units.
    unit = orientation(complete) * (losses.std() / ends.std() if np.ptp(ends) and np.ptp(losses) else 1.0)

    @cache
    def line(step: int) -> tuple[Floats, float, float, float]:
        """The reports, the slope and its variance, and the variance about the line."""
        reports = unit * np.array([curve.at(step) for curve in complete])
        across, up = reports - reports.mean(), losses - losses.mean()
        plain = across @ up / (across @ across or 1.0)
        scatter = float(np.square(up - plain * across).sum()) / (len(up) - 2) + 1e-300
        total = across @ across + (prior := scatter / _SLOPE_DEVIATION**2)
        return reports, max((across @ up + prior * _SLOPE) / total, 0.0), scatter / total, scatter

    for trial in pruned:
        if curve := Curve.of(trial, sign):
            (reports, slope, doubt, scatter), report = line(curve.steps[-1]), unit * curve.values[-1]
            lag, best = report - reports.mean(), losses.min()
            # Training that goes on does no harm, and a pruned trial is not believed the best.
            stuck = max(losses.mean() + report - min(reports.mean(), unit * ends.mean()), best)
            loss = min(max(losses.mean() + slope * lag, best), stuck)
            error = _REACH * math.sqrt(scatter + doubt * lag**2)
            # One that lags behind all the complete trials may be slow to start, or may never learn.
            unlike = float(np.mean(reports < report)) ** 2
            better, worse = max(error, unlike * (loss - best)), max(error, unlike * (stuck - loss))
            yield trial, sign * loss, min(better, loss - best + _REACH * math.sqrt(scatter)), worse
