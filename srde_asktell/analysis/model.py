"""One objective over the whole space, as the results show it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from srde_asktell.analysis.evidence import Evidence, Readings
from srde_asktell.arrays import HUGE, Bools, Floats, Rng
from srde_asktell.gp.bayesian.blend import Blend
from srde_asktell.gp.bayesian.pattern import log_odds_of_pattern, ranks
from srde_asktell.gp.bayesian.posterior import REACH
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.kernel import distances
from srde_asktell.gp.replicates import Replicates
from srde_asktell.gp.sites import Sites
from srde_asktell.space.redefinition import holding

FEWEST_RESULTS = 5
# From what pure noise may give, to where the model has surely learnt something: the correlation of
# left-out predictions with results in its standard errors, and the log odds of a pattern.
_SURE_CORRELATION, _SURE_ODDS = (2.5, 5.0), (0.0, 4.0)
_SETTINGS_FOR_DOUBT = 500
_LEAST_NOISE_SHARE = 0.3


class TooFewResultsError(ValueError):
    """There is not enough to fit a model to."""


class ObjectiveModel:
    """Takes rows like `Trial.x`, and gives values as the user knows them.

    Attributes:
        is_flat: Whether all settings gave the same, or there is only one. That says nothing of any other.
        x: The settings that were fitted.
        n_sites: How many distinct settings were fitted, of `n_all_sites`.
    """

    _fewest_results = FEWEST_RESULTS

    def __init__(self, evidence: Evidence, readings: Readings) -> None:
        self.space, self.sign, self.evidence = evidence.space, readings.sign, evidence
        self._hull = holding(self.space, readings.x)
        points = self._hull.locate(readings.x)[1]
        self._encoding = Encoding(self._hull.box, points)
        if readings.errors.any():  # an estimate is no replicate, so a site has one only in place of a result
            kept = np.asarray(~readings.errors.any(axis=1))
            kept[np.unique(Sites(self._encoding, points).of_row, return_index=True)[1]] = True
            points, readings = points[kept], readings.take(kept)
        if len(readings.x) < self._fewest_results:
            raise TooFewResultsError(_too_few(evidence, len(readings.x), self._fewest_results))
        sites = Sites(self._encoding, points)
        chosen = sites.survey(ranked := np.lexsort((readings.scores, ~readings.feasible)))
        self._replicates = Replicates(sites, readings.scores, chosen, is_all=True)
        rows = [sites.rows(site)[0] for site in chosen]
        self.x, self._errors = readings.x[rows], readings.errors[rows]
        self._is_estimate = np.asarray(self._errors.any(axis=1))
        self._measured = (
            self._replicates.at(chosen[~self._is_estimate]) if self._errors.any() else self._replicates
        )
        self._blend = Blend(
            self._replicates, self._measured, sites.of_row.item(ranked.item(0)), evidence.fitter
        )
        self.n_sites, self.n_all_sites = len(chosen), len(sites)
        self.is_flat = not np.ptp(self._replicates.means)

    @property
    def measured(self) -> Floats:
        """The mean result at each site that was fitted."""
        means: Floats = self.sign * self._replicates.unit * self._replicates.means
        return means

    @cached_property
    def left_out(self) -> Floats:
        """`predict` for those means, each from the other sites alone."""
        return self._as_values(self._blend.left_out())

    @cached_property
    def quality(self) -> float:
        if self.is_flat:
            return 0.0
        size = np.abs(self.measured - self.measured.mean()).max()
        errors = ((self.left_out[0] - self.measured) / size).clip(-1e100, 1e100)
        return 1 - float(np.square(errors).mean() / (self.measured / size).var())

    @cached_property
    def rank_correlation(self) -> float:
        pair = [ranks(self.left_out[0]), ranks(self.measured)]
        return float(np.ravel(np.corrcoef(pair))[1]) if np.ptp(pair, axis=1).all() else 0.0

    @cached_property
    def skill(self) -> float:
        """From 0 to 1, how sure it is that the model knows more than nothing."""
        return 0.0 if self.is_flat else max(self._skill_at_predicting, self._skill_from_replicates())

    @property
    def predicts(self) -> bool:
        """Whether it surely does better than chance at settings that it has not seen."""
        return not self.is_flat and self._skill_at_predicting >= 0.5

    @cached_property
    def _skill_at_predicting(self) -> float:
        correlation = np.clip(max(self.rank_correlation, math.sqrt(max(self.quality, 0))), 0, 0.99)
        errors = math.atanh(correlation) * math.sqrt(max(self.n_sites - 3, 0))
        if errors > _SURE_CORRELATION[1]:
            return 1.0
        odds = log_odds_of_pattern(self._columns(self.x), self._encoding.owners, self._replicates.means)
        return float(max(np.interp(errors, _SURE_CORRELATION, (0, 1)), np.interp(odds, _SURE_ODDS, (0, 1))))

    def _skill_from_replicates(self) -> float:
        """A few settings cannot predict each other, but their replicates can show that they differ."""
        replicates = self._replicates
        is_replicated = replicates.noisy and np.median(replicates.counts) > 1.5
        if not (is_replicated or (replicates.noisy is not None and self.evidence.is_exhausted)):
            return 0.0
        prediction = self._blend.likeliest.at_sites()
        ratio = prediction.means.std() / max(math.sqrt(np.square(prediction.deviations).mean()), 1e-100)
        return float(np.clip(ratio - 1, 0, 1))

    @property
    def has_skill(self) -> bool:
        """Pure noise gives that in about one search of a hundred."""
        return self.skill >= 0.25

    @cached_property
    def doubt(self) -> float:
        """The share of the objective's variation over the space that the results leave open."""
        settings = self.random_settings(_SETTINGS_FOR_DOUBT, np.random.default_rng(0))
        return max(1 - self.skill, self._blend.literal.doubt(self._columns(settings)))

    @property
    def misfit(self) -> float:
        """The share of that variation that the model gets wrong, at settings that it has not seen."""
        replicates = self._replicates
        unsure = np.square(self._errors / (REACH * replicates.unit)).mean() / (
            replicates.means.var() + 1e-300
        )
        return min((not self.evidence.is_exhausted) * self._blend.literal.misses()[1] + float(unsure), 1.0)

    def predict(self, x: Floats) -> Floats:
        """Three rows: the estimates, and the low and high ends of their 90% intervals."""
        columns = self._columns(x)
        scores = self._blend.predict(columns)
        scores[1:] += self.leeway(x).T * [[-1], [1]]
        estimates = self._as_values(scores)
        if self.evidence.fitter.model_if_noisy(self._measured, False) is None:  # as for the recommendation
            measured = self.measured_at(x)
            estimates[0] = np.where(np.isnan(measured), estimates[0], measured)
            # Beside a result that the others did not foretell, as at a cliff, the truth may be like that one.
            nearest = self._surprises[distances(columns, self._columns(self.x)).argmin(axis=1)]
            ends = np.vstack([estimates, np.where(np.isnan(measured), nearest, measured)])
            estimates[1:] = np.nanmin(ends, axis=0), np.nanmax(ends, axis=0)
        if self.is_flat:
            estimates[1:, ~self.was_measured(x)] = [[-np.inf], [np.inf]]
        elif not self.has_skill:  # then every setting may well give the same
            mean = self.measured.mean()
            estimates[1:] = np.minimum(estimates[1], mean), np.maximum(estimates[2], mean)
        return estimates

    @cached_property
    def _surprises(self) -> Floats:
        """The result at each site, or NaN unless it lies far outside what the other sites predict."""
        if self.is_flat:
            return np.full(self.n_sites, np.nan)
        estimates, low, high = self.left_out
        is_missed = (np.abs(self.measured - estimates) > 2 * (high - low)) & ~self._is_estimate
        return np.where(is_missed, self.measured, np.nan)

    def leeway(self, x: Floats) -> Floats:
        """How much better and worse each setting may be, since the pruned trials near it all err alike."""
        if not self._errors.any():
            return np.zeros((len(x), 2))
        largest = float(self._errors.max())
        return (
            largest
            * np.sqrt(self.nearby(x, np.square(self._errors / largest)))
            * ~self.was_measured(x)[:, None]
        )

    def nearby(self, x: Floats, numbers: Floats) -> Floats:
        """Of a row of numbers for each site, the mean over those that are nearest to each setting."""
        gaps = distances(self._columns(x), self._columns(self.x)) + 1e-12
        weights = (gaps.min(axis=1, keepdims=True) / gaps) ** 4
        return np.asarray(weights @ numbers / weights.sum(axis=1, keepdims=True))

    @property
    def has_replicates(self) -> bool:
        return self._measured.noisy is not None

    def is_noisy(self, is_limit: bool = False) -> bool:
        """Whether an estimate is better than a setting's own mean."""
        posterior = self.evidence.fitter.model_if_noisy(self._measured, False, is_limit)
        return posterior is not None and posterior.noise_share > _LEAST_NOISE_SHARE

    def measured_at(self, x: Floats) -> Floats:
        """NaN for a setting that was not fitted."""
        sites = self._blend.likeliest.sites_of(self._columns(x))
        return np.where((sites >= 0) & ~self._is_estimate[sites], self.measured[sites], np.nan)

    def was_measured(self, x: Floats) -> Bools:
        return ~np.isnan(self.measured_at(x))

    def draw(self, number: int, x: Floats, rng: Rng, is_near_best: bool = False) -> Floats:
        """The scores, which are minimized, of one of the functions that the results allow."""
        posterior = self._blend.likeliest if is_near_best else self._blend.for_draw(number)
        return posterior.draw(number, self._columns(x), rng).clip(-HUGE, HUGE)

    def random_settings(self, count: int, rng: Rng) -> Floats:
        """A Latin hypercube, with a value for every parameter whether it applies or not."""
        box = self.space.box
        strata = rng.random((count, box.dimension)).argsort(axis=0)
        return self.space.decode(box.from_unit((strata + rng.random(strata.shape)) / count))

    def _columns(self, x: Floats) -> Floats:
        return self._encoding.columns(self._hull.locate(self.evidence.dependencies.applied(x))[1])

    def _as_values(self, scores: Floats) -> Floats:
        return scores if self.sign > 0 else -scores[[0, 2, 1]]


def _too_few(evidence: Evidence, usable: int, fewest: int) -> str:
    count, where = len(evidence), evidence.at_full
    if not count:
        return f"there are no results{where} yet: tell some first"
    if not usable:
        return f"none of the {count:,} results{where} succeeded with a finite value: find out why they fail"
    return f"there are too few results{where} for a model: it needs {fewest} that succeeded, and has {usable}"
