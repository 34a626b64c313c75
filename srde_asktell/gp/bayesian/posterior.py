"""The posterior of an objective or a constraint, averaged over draws of its hyperparameters."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.gp.algebra import inverse_cholesky, inverted
from srde_asktell.gp.bayesian.covariance import Covariance
from srde_asktell.gp.bayesian.inference import Inference
from srde_asktell.gp.kernel import distances
from srde_asktell.gp.replicates import Replicates
from srde_asktell.gp.sites import SAME_SITE
from srde_asktell.gp.warping import weighted_quantile

# With more parameters than this, all share one length.
MOST_LENGTHS = 256
# Without replicates, no noise is suspected in fewer results than this, or below this share of their variance.
_FEWEST_TO_SUSPECT_NOISE, _LEAST_SUSPECTED_NOISE = 30, 1e-3
_ODDS_OF_NOISE = 2.5
# To break a limit costs more than to miss the best setting by a little.
_FEWEST_FOR_A_LIMIT = 12
# A 90% interval reaches so many deviations to each side.
_COVERAGE, REACH = 0.9, 1.645
_MOST_STRETCH, _REACH_OF_A_WINNER = 3.0, 2.0
# Without replicates, a pessimist takes noise for certain from this chance of it.
_ENOUGH_TO_FEAR = 0.3
# With noise, a lone reading far from its neighbours is false with this chance, or else a narrow basin.
_FALSE_OUTLIERS = 0.75
# An estimate counts as so many of its deviations worse, since a well-founded one is worth more.
_CAUTION = 0.5
_FOLDS = 4
_ROWS_AT_ONCE = 256


class Prediction(NamedTuple):
    """Normal laws, on the scale of the model."""

    means: Floats
    deviations: Floats


class _Draw(NamedTuple):
    """For one draw. With K the covariance of the targets: factor.T @ factor is its inverse."""

    covariance: Covariance
    factor: Floats
    weights: Floats
    precisions: Floats


class Posterior:
    """The model of the sites in some `Replicates`. It predicts true values: means of many readings.

    Args:
        is_local: Whether the sites are a neighbourhood, so that lengths are expected to be as small as that.
        is_literal: As for `Inference`.

    Attributes:
        noise_share: The chance that what the model cannot explain is noise, if replicates do not say.
    """

    def __init__(self, replicates: Replicates, is_local: bool = False, is_literal: bool = False) -> None:
        self.replicates, sites = replicates, replicates.sites
        columns, dimension = sites.columns[replicates.chosen], sites.encoding.box.dimension
        self._centre = columns.mean(axis=0) * is_local
        size = math.sqrt(12 * columns.var(axis=0).sum() if is_local else dimension)
        owners = sites.encoding.owners * (dimension <= MOST_LENGTHS)
        self._inference = inference = Inference(columns - self._centre, owners, replicates, size, is_literal)
        self._draws = []
        for covariance in inference.draws(np.random.default_rng(0)):
            factor = inverse_cholesky(inference.matrix(covariance))
            weights = factor.T @ (factor @ inference.targets)
            self._draws.append(_Draw(covariance, factor, weights, np.square(factor).sum(axis=0)))
        self._stretch = self._overconfidence()
        self.noise_share = inference.chance_of_noise() if replicates.noisy is None else 1.0

    @property
    def scales(self) -> Floats:
        """The inverse length of each column."""
        scales: Floats = np.median([each.covariance.scales for each in self._draws], axis=0)
        return scales

    @cached_property
    def suspects_noise(self) -> bool:
        """Whether the sites surely differ by more than a smooth function can explain."""
        unexplained = [sum(each.covariance.variances[-2:]) for each in self._draws]
        if np.quantile(unexplained, 0.1) <= _LEAST_SUSPECTED_NOISE:
            return False
        return self._inference.log_odds_against_exactness() > _ODDS_OF_NOISE  # or the prior alone would do

    def readings(self, scaled: Floats) -> Floats:
        """From the scale of the model to that of the readings."""
        with np.errstate(over="ignore"):
            return self._inference.scale.backward(scaled) * self.replicates.unit

    def intervals(self, prediction: Prediction) -> Floats:
        """Three rows of readings: the estimates, and the low and high ends of their 90% intervals."""
        return self.readings(prediction.means + np.array([[0], [-REACH], [REACH]]) * prediction.deviations)

    def chances_below_zero(self, prediction: Prediction) -> Floats:
        from scipy.special import ndtr

        margins = self._inference.scale.forward(np.zeros(1)) - prediction.means
        return np.asarray(ndtr(margins / (prediction.deviations + 1e-100)))

    def predict(self, columns: Floats, is_pessimistic: bool = False) -> Prediction:
        parts = np.array_split(columns, 1 + len(columns) // _ROWS_AT_ONCE)
        at_sites = self.at_sites(is_pessimistic)
        predictions = [self._predict(part, at_sites) for part in parts]
        return Prediction(*map(np.concatenate, zip(*predictions, strict=True)))

    def merits(self) -> Floats:
        """What ranks the sites, the least first. Doubt about whether there is noise counts against none."""
        means, deviations = self.at_sites(with_doubt=False)
        return means + _CAUTION * deviations

    def site_intervals(self) -> Floats:
        """`intervals` at the sites that were fitted.

        The site that is chosen for looking best is also the luckiest, and the model takes some luck for
        detail. So the poor end is what it would be if all that is peculiar to a site were luck.
        """
        intervals, (means, deviations) = self.intervals(self.at_sites()), self.at_sites(is_pessimistic=True)
        intervals[2] = np.maximum(intervals[2], self.readings(means + _REACH_OF_A_WINNER * deviations))
        if self.replicates.noisy is None:  # it may be exact, and then none is better than the best
            intervals[::2] = intervals[::2].clip(self.replicates.means.min() * self.replicates.unit)
        return intervals

    def sites_of(self, columns: Floats) -> Ints:
        """For each row, its place among the sites that were fitted, or -1."""
        columns, fitted = columns - self._centre, self._inference.columns
        nearest = distances(columns, fitted).argmin(axis=1)
        return np.where(np.abs(columns - fitted[nearest]).max(axis=1) <= SAME_SITE, nearest, -1)

    def at_sites(self, is_pessimistic: bool = False, with_doubt: bool = True) -> Prediction:
        """At the sites that were fitted, each of which keeps what is peculiar to it and is no noise.

        Args:
            is_pessimistic: Whether a site of a noisy function earns that only by replicates. Of many sites
                near a limit, the one that seems to meet it is the luckiest.
            with_doubt: Whether the deviations allow for not knowing if there is noise at all.
        """
        means, variances = [], []
        for draw in self._draws:
            sure, doubtful, chance = self._passing_variances(draw, is_pessimistic)
            least, most = (each - each * (each * draw.precisions) for each in (sure, sure + doubtful))
            means.append(self._inference.targets - (sure + chance * doubtful) * draw.weights)
            shift = (doubtful if with_doubt else self._inference.excess * (doubtful > 0)) * draw.weights
            variances.append(chance * most + (1 - chance) * (least + chance * shift**2))
        return _mixed(np.array(means), np.array(variances))

    def left_out(self) -> Prediction:
        """Each site's mean reading, as the other sites predict it.

        Its hyperparameters have not seen the site either: with them, even pure noise would seem predictable.
        """
        inference = self._inference
        folds = np.random.default_rng(0).permutation(len(inference.targets)) % _FOLDS
        errors, variances = np.zeros((2, len(folds)))
        for fold in np.unique(folds):
            inverse = inverted(inference.matrix(inference.mode_without(rows := folds == fold)))
            variances[rows] = 1 / inverse.diagonal()[rows]
            errors[rows] = inverse[rows] @ inference.targets * variances[rows]
        return Prediction(inference.targets - errors, np.sqrt((variances - inference.excess).clip(0)))

    def misses(self) -> tuple[float, float]:
        """By how much the other sites miss a site's mean: on average, and as a share of the variance."""
        inference = self._inference
        errors = np.mean([each.weights / each.precisions for each in self._draws], axis=0)
        misses = np.abs(inference.scale.backward(inference.targets - errors) - self.replicates.means)
        weights, means = inference.site_weights / inference.site_weights.sum(), self.replicates.means
        variance = weights @ np.square(means - weights @ means)
        return float(weights @ misses), float(weights @ misses**2 / (variance + 1e-300))

    def doubt(self, columns: Floats) -> float:
        """Of how the function varies over some sites, the share that the results leave open."""
        prediction = self._predict(columns, self.at_sites(), with_own=False)
        unknown = float(np.square(prediction.deviations).mean())
        return unknown / (unknown + float(prediction.means.var()) + 1e-300)

    def draw(self, number: int, columns: Floats, rng: Rng) -> Floats:
        """At some sites, the readings of a random function that fits the results, by Matheron's rule."""
        inference, (covariance, factor, *_) = self._inference, self._draws[number % len(self._draws)]
        columns, count = columns - self._centre, len(inference.targets)
        prior = covariance.draw(np.vstack([inference.columns, columns]), rng)
        misses = (
            inference.targets - prior[:count] - rng.normal(0, np.sqrt(inference.own_variances(covariance)))
        )
        weights = factor.T @ (factor @ misses)
        parts = np.array_split(columns, 1 + len(columns) // _ROWS_AT_ONCE)
        moves = [covariance.between(part, inference.columns) @ weights for part in parts]
        return self.readings(prior[count:] + np.concatenate(moves))

    def _predict(self, columns: Floats, at_sites: Prediction, with_own: bool = True) -> Prediction:
        sites = self.sites_of(columns)
        columns, fitted, means, variances = columns - self._centre, self._inference.columns, [], []
        for covariance, factor, weights, _ in self._draws:
            cross = covariance.between(columns, fitted)
            own = covariance.variances.roughness + covariance.variances.noise * (not self.replicates.noisy)
            means.append(cross @ weights)
            variances.append(
                covariance.at(columns) - np.square(cross @ factor.T).sum(axis=1) + own * with_own
            )
        mean, deviation = _mixed(np.array(means), np.array(variances))
        pairs = zip(at_sites, (mean, self._stretch * deviation), strict=True)
        return Prediction(*(np.where(sites < 0, elsewhere, there[sites]) for there, elsewhere in pairs))

    def _overconfidence(self) -> float:
        """By what factor intervals must widen to hold 90% of the sites, each predicted from the others."""
        inference = self._inference
        variances = np.array([1 / each.precisions for each in self._draws])
        errors = variances * [each.weights for each in self._draws]
        prediction = _mixed(errors, variances - inference.excess)
        misses = np.abs(prediction.means) / np.maximum(prediction.deviations, 1e-100)
        return float(
            np.clip(weighted_quantile(misses, inference.site_weights, _COVERAGE) / REACH, 1, _MOST_STRETCH)
        )

    def _passing_variances(self, draw: _Draw, is_pessimistic: bool) -> tuple[Floats, Floats, float]:
        """What in each site's target would surely not be found there again, what may not, and that chance."""
        inference, replicates = self._inference, self.replicates
        if replicates.noisy is None:
            own = inference.own_variances(draw.covariance)
            chance = min(self.noise_share / _ENOUGH_TO_FEAR, 1.0) if is_pessimistic else self.noise_share
            return 0 * own, own, chance
        is_lone, peculiar = replicates.counts < 1.5, draw.covariance.variances.roughness / replicates.counts
        noises = (inference.noises(draw.covariance) + is_pessimistic * peculiar) * replicates.noisy
        confirmed = np.minimum(inference.excess, inference.squares / np.square(replicates.counts))
        chance = 1.0 if replicates.has_false_lows else _FALSE_OUTLIERS * replicates.noisy
        return noises + confirmed * ~is_lone, inference.excess * is_lone, chance


class Fitter:
    """Fits models, each only once: the same readings are behind several answers."""

    def __init__(self) -> None:
        self._fitted: dict[tuple[object, ...], Posterior] = {}

    def model(self, replicates: Replicates, is_local: bool = False, is_literal: bool = False) -> Posterior:
        key = (is_local, is_literal, *replicates.fingerprint())
        if key not in self._fitted:
            self._fitted[key] = Posterior(replicates, is_local, is_literal)
        return self._fitted[key]

    def model_if_noisy(
        self, replicates: Replicates, is_local: bool, is_limit: bool = False
    ) -> Posterior | None:
        """None if the readings can be taken as they are."""
        if replicates.noisy is not None:
            return self.model(replicates, is_local) if replicates.noisy or replicates.has_false_lows else None
        fewest = _FEWEST_FOR_A_LIMIT if is_limit else _FEWEST_TO_SUSPECT_NOISE
        if len(replicates.chosen) < fewest or not np.ptp(replicates.means):
            return None
        posterior = self.model(replicates, is_local)
        return posterior if posterior.suspects_noise else None


def _mixed(means: Floats, variances: Floats) -> Prediction:
    """One normal law for a mixture, which has a row for each draw."""
    return Prediction(means.mean(axis=0), np.sqrt(np.maximum(variances, 0).mean(axis=0) + means.var(axis=0)))
