"""What the limits and the constraints would read at a setting, and the chance that it meets them."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cached_property

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.analysis.model import ObjectiveModel, TooFewResultsError
from srde_asktell.arrays import HUGE, Floats
from srde_asktell.gp.bayesian.recommendation import with_slack
from srde_asktell.results.export import constraint_columns
from srde_asktell.results.labels import CONSTRAINTS, EQUALITIES, STEMS
from srde_asktell.results.outputs import reading
from srde_asktell.results.violations import EQUALITY_TOLERANCE

# Of more constraints than this, only the greatest is predicted.
_MOST_APART = 16
# The scale is linear up to so many times the most room that any result had.
_LINEAR_REACH = 3.0
# Of Student's law, whose tails allow for a model that is wrong.
_FREEDOM = 3
_TIED = 0.25  # as a share of the settings


class LimitModel:
    """Something that is measured, and must lie from `low` to `high`."""

    def __init__(self, evidence: Evidence, readings: Floats, low: float, high: float) -> None:
        self._evidence, self._low, self._high = evidence, low, high
        self._readings = np.where(evidence.failed, np.nan, readings)
        self._sign, self._bound = (1.0, high) if high < math.inf else (-1.0, low)
        self._excesses = self._sign * (self._readings - self._bound)
        self._slack, self._unit = self._excesses.copy(), 1.0
        if (rows := ~np.isnan(self._excesses)).any():
            self._slack[rows] = slack = with_slack(self._excesses[rows])
            self._unit = _LINEAR_REACH * float(-slack.min() if slack.min() < 0 else np.median(slack)) or 1.0

    @cached_property
    def model(self) -> ObjectiveModel | None:
        """Of how far a reading lies beyond a bound, on a scale on which no huge one drowns those near it."""
        with suppress(TooFewResultsError):
            return ObjectiveModel(
                self._evidence, self._evidence.readings(np.arcsinh(self._slack / self._unit), 1.0)
            )
        return None

    @property
    def is_noisy(self) -> bool:
        return self.model is not None and self.model.is_noisy(is_limit=True)

    def predict(self, x: Floats) -> tuple[Floats, Floats]:
        """Three rows as for `ObjectiveModel.predict`, and the chances that the true values lie within."""
        known = self._readings[~np.isnan(self._readings)]
        # Where no model can tell, the rule of succession does.
        usual = (np.count_nonzero((self._low <= known) & (known <= self._high)) + 1) / (len(known) + 2)
        if self.model is None:
            return np.tile([[np.nan], [-np.inf], [np.inf]], len(x)), np.full(len(x), usual)
        excesses = self.model.predict(x)
        if not self.is_noisy:
            measured = self.model.measured_at(x)
            excesses = np.where(np.isnan(measured), excesses, measured)
        other_end = math.asinh((self._low - self._high) / self._unit)
        chances = _chances_below(excesses, 0.0) - _chances_below(excesses, other_end)
        # A smooth model judges a step poorly, as between pass and fail, so the neighbours have a vote.
        values = self.model.measured
        ties, is_new = np.unique(values, return_counts=True)[1].max(), ~self.model.was_measured(x)
        is_stepped = ties > max(len(values) * _TIED, 2) and math.isinf(other_end)
        passed = ((other_end <= values) & (values <= 0)).astype(float)
        say = (1.0 if is_stepped else self.model.misfit) / 2 * is_new
        chances += say * (self.model.nearby(x, passed[:, None])[:, 0] - chances)
        chances += is_stepped * is_new * (1 - 2 * chances) / (len(values) + 2)
        chances = np.where(np.isinf(excesses[2]), usual, chances)
        with np.errstate(over="ignore"):
            excesses = self._unit * np.sinh(excesses)
        if np.nanmin(self._excesses) == 0 and np.count_nonzero(self._excesses == 0) > 1:
            excesses = excesses.clip(0)  # it reads 0 whenever it is met
        estimates = self._bound + self._sign * excesses
        return estimates if self._sign > 0 else estimates[[0, 2, 1]], chances


class Limits:
    """All that is measured and has a limit. Its models are made when they are first wanted."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence

    @cached_property
    def models(self) -> dict[str, LimitModel]:
        """By the name that a limit has, or that a history gives to a constraint."""
        return _models(self._evidence)

    def chances(self, x: Floats) -> Floats:
        """That each setting truly meets them all."""
        return np.asarray(
            np.prod([np.ones(len(x)), *(m.predict(x)[1] for m in self.models.values())], axis=0)
        )


def _models(evidence: Evidence) -> dict[str, LimitModel]:
    models, table = {}, evidence.table
    for name in dict.fromkeys(limit.name for limit in evidence.limits):
        own = [limit for limit in evidence.limits if limit.name == name]
        low = max((limit.bound for limit in own if not limit.is_upper), default=-math.inf)
        high = min((limit.bound for limit in own if limit.is_upper), default=math.inf)
        models[name] = LimitModel(
            evidence, np.array([reading(row.outputs, name) for row in table.rows]), low, high
        )
    columns = constraint_columns(table, 0, with_limits=False)
    for kind, low, high in (
        (CONSTRAINTS, -math.inf, 0.0),
        (EQUALITIES, -EQUALITY_TOLERANCE, EQUALITY_TOLERANCE),
    ):
        named = {name: np.array(each) for name, each in columns.items() if name.startswith(STEMS[kind])}
        if len(named) > _MOST_APART:
            block = np.array(list(named.values()))
            named = {kind: (np.abs(block) if kind == EQUALITIES else block).max(axis=0)}
        models |= {name: LimitModel(evidence, each, low, high) for name, each in named.items()}
    return models


def _chances_below(intervals: Floats, bound: float) -> Floats:
    """By a law with its own width to each side."""
    from scipy.special import stdtr, stdtrit

    values, lows, highs = intervals.clip(-HUGE, HUGE)
    reaches = np.where(bound < values, values - lows, highs - values)
    with np.errstate(all="ignore"):
        return np.asarray(
            np.where(
                reaches > 0,
                stdtr(_FREEDOM, stdtrit(_FREEDOM, 0.95) * (bound - values) / reaches),
                values <= bound,
            )
        )
