"""Which of some results to take, allowing for noise in the objective and in the constraints."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats, Ints
from srde_asktell.gp.bayesian.posterior import Fitter, Posterior
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.penalties import clipped_to_ordinary
from srde_asktell.gp.replicates import Replicates
from srde_asktell.gp.sites import Sites
from srde_asktell.results.violations import UNMEASURED
from srde_asktell.space.box import Box

# Without replicates, noise cannot be told from a rough landscape, so only the best so many results contend,
# and any that tie with them.
BEST_FEW = 5
# Chances of meeting the noisy constraints: enough to be called feasible, and as good as certain.
FEASIBLE, _SAFE = 0.8, 0.95
_MOST_MODELLED_CONSTRAINTS = 8
# Of enough sites, the half that is nearest to the first choice gets a finer model of its own.
_SMALLEST_NEIGHBOURHOOD, _LARGEST_NEIGHBOURHOOD = 60, 256


class Measurements(NamedTuple):
    """Results that did not fail, a row each.

    Attributes:
        scores: The objective, which is minimized.
        constraints: Each is met at 0 or below. NaN was not measured.
        eligible: Which results may be recommended: those that are legal, and feasible as told.
    """

    points: Floats
    scores: Floats
    constraints: Floats
    eligible: Bools


class Choice(NamedTuple):
    """The result to take.

    Attributes:
        score: Its estimate, with a 90% interval from `low` to `high`; all three as told if there is no noise.
        chance: That it truly meets the noisy constraints.
        violation: 0 if that chance is high enough to call it feasible; otherwise their likely mean violation.
        noisy: Whether the objective's replicates usually disagree; None if there are too few to tell.
    """

    row: int
    score: float
    low: float
    high: float
    chance: float
    violation: float
    noisy: bool | None


def choose(box: Box, results: Measurements, fitter: Fitter) -> Choice | None:
    """None if no result is eligible."""
    if not results.eligible.any():
        return None
    ranking = _Ranking(box, results, fitter)
    sites = ranking.sites
    choice, model = ranking.best_at(sites.survey(ranking.contenders), is_local=False)
    if model is not None and len(sites) >= 2 * _SMALLEST_NEIGHBOURHOOD:
        nearest = sites.nearest(sites.of_row.item(choice.row), model.scales)
        neighbourhood = sites.with_replicates(nearest, min(len(sites) // 2, _LARGEST_NEIGHBOURHOOD))
        choice, _ = ranking.best_at(neighbourhood, is_local=True)
    return choice


class _Ranking:
    """Attributes: contenders: The eligible rows, from best to worst as told."""

    def __init__(self, box: Box, results: Measurements, fitter: Fitter) -> None:
        self._model_if_noisy = fitter.model_if_noisy
        self._results, self._encoding = results, Encoding(box, results.points)
        self.sites = Sites(self._encoding, results.points)
        self._scores = clipped_to_ordinary(results.scores)
        rows = np.flatnonzero(results.eligible)
        self.contenders = rows[results.scores[rows].argsort(kind="stable")]

    def best_at(self, chosen: Ints, is_local: bool) -> tuple[Choice, Posterior | None]:
        """The winner among the results at some sites, and a model that it took to find it."""
        replicates = Replicates(self.sites, self._scores, chosen, is_all=True)
        rows = self.contenders[np.isin(self.sites.of_row[self.contenders], chosen)]
        told, places = self._results.scores[rows], chosen.searchsorted(self.sites.of_row[rows])
        model = None if told[0] <= -HUGE else self._model_if_noisy(replicates, is_local)
        if model is None:
            is_disputed = replicates.disputed[places] & (told > -HUGE)
            ranks = np.where(is_disputed, replicates.means[places] * replicates.unit, told)
            estimates = np.tile(ranks, (3, 1))
        else:
            ranks = model.merits()[places]
            estimates = model.site_intervals()[:, places]

        limits = self._noisy_limits(chosen, is_local)
        chances, violations = np.ones(len(rows)), np.zeros(len(rows))
        for limit in limits:
            prediction = limit.predict(self.sites.columns[chosen], is_pessimistic=True)
            chances *= limit.chances_below_zero(prediction)[places]
            violations += limit.intervals(prediction)[2, places].clip(0) / self._results.constraints.shape[1]
        violations = np.where(chances < FEASIBLE, np.maximum(violations, UNMEASURED), 0.0)
        shortfalls = (_SAFE - chances).clip(0)
        contending = np.flatnonzero(shortfalls == shortfalls.min())
        if replicates.noisy is None:
            contending = contending[told[contending] <= told[contending[:BEST_FEW][-1]]]
        place = contending.item(ranks[contending].argmin())
        (score, low, high), chance = estimates[:, place].tolist(), chances.item(place)
        choice = Choice(rows.item(place), score, low, high, chance, violations.item(place), replicates.noisy)
        return choice, model or next(iter(limits), None)

    def _noisy_limits(self, chosen: Ints, is_local: bool) -> list[Posterior]:
        """Models of the noisy constraints. Of very many, those that the best results come nearest to."""
        table = self._results.constraints
        measured = np.isin(self.sites.of_row, chosen)[:, None] & ~np.isnan(table)
        columns = [
            (rows, with_slack(column[rows]))
            for rows, column in zip(measured.T, table.T, strict=True)
            if rows.any()
        ]
        leaders = np.isin(np.arange(len(table)), self.contenders[:BEST_FEW])
        columns.sort(key=lambda pair: -_nearness(pair[1], leaders[pair[0]]))
        models = []
        for rows, readings in columns[:_MOST_MODELLED_CONSTRAINTS]:
            sites = Sites(self._encoding, self._results.points[rows])
            models.append(
                self._model_if_noisy(
                    Replicates(sites, readings, np.arange(len(sites)), is_all=True), is_local, is_limit=True
                )
            )
        return [model for model in models if model is not None]


def with_slack(readings: Floats) -> Floats:
    """If a constraint reads 0 whenever it is met, a model that hovered at 0 would doubt every result."""
    readings = clipped_to_ordinary(readings)
    if readings.min() < 0 or not readings.max() > 0:
        return readings
    return np.where(readings == 0, -np.median(readings[readings > 0]), readings)


def _nearness(readings: Floats, leaders: Bools) -> float:
    size = float(np.median(np.abs(readings)))
    return max(float(readings[leaders].max(initial=-HUGE)), -1e9 * size) / size if size else -np.inf
