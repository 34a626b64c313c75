"""Learning the hyperparameters: their likeliest values first, and then draws from around those."""

from __future__ import annotations

import copy
import math

import numpy as np

from srde_asktell.arrays import Bools, Floats, Ints, Rng
from srde_asktell.gp.algebra import inverse_cholesky, inverted, log_normal
from srde_asktell.gp.bayesian.covariance import Covariance, Variances
from srde_asktell.gp.kernel import distances, matern
from srde_asktell.gp.replicates import POOLED_READINGS, Replicates
from srde_asktell.gp.sites import evenly_by_rank
from srde_asktell.gp.warping import Scale, scales_for

# Normal priors on the logarithms. The lengths share one deviation, and each has another of its own.
_LENGTH, _SHARED_DEVIATION, _OWN_DEVIATION = 0.45, 0.5, 0.7
_VARIANCE_MEANS = Variances(
    smooth=-0.3, linear=-1.5, separable=0.0, bowl=0.0, crossed=-2.0, roughness=-5.0, noise=-3.5
)
_VARIANCE_DEVIATIONS = Variances(
    smooth=1.5, linear=2.0, separable=2.0, bowl=2.0, crossed=2.0, roughness=2.5, noise=3.0
)
# A site that the others miss by more than so many deviations gets a variance of its own, if it may be false.
_OUTLYING = 2.5
# So many other sites, within this share of the region's diameter, can contradict a reading.
_WITNESSES, _CLOSE = 2, 0.05
# A lone reading may be too low, and too high, by so many times the most that any replicate was.
_FALSE_LOW, _FALSE_HIGH = 30.0, 3.0
# Hyperparameters are learnt from so many sites for each length, within these bounds.
_LEARNT_PER_LENGTH, _FEWEST_LEARNT, _MOST_LEARNT = 8, 128, 256
_STEPS, _STEPS_FOR_A_FOLD, _REWEIGHINGS = 20, 8, 2
_LONGEST_STEP, _HALVINGS, _SETTLED = 1.5, 4, 0.02
_FEWEST_SCALES = 3  # a sharper one is tried only while each is better than the last
DRAWS, _DRAWS_FOR_MANY, _MOVES_PER_DRAW = 16, 4, 2
_MOST_SHRINKS = 12
_EXACT = -12.0  # the logarithm of a variance that is as good as none
# As shares of the region's diameter: how close the sites of a crowd are, and how long a ripple may be.
_CROWD, _RIPPLE_LENGTHS = 0.15, (0.001, 0.002, 0.004, 0.008, 0.016)
_RIPPLE_SHARE = 0.95  # of what is unexplained, so that the closest sites may still differ
_JITTER, _WIDEST = 1e-10, 1e50
_BY_SITE = "columns", "targets", "squares", "_slopes", "_most_excess", "_counts", "_freedom"


class Inference:
    """The posterior of the hyperparameters, given the means of some sites.

    Args:
        size: The diameter of the region that the sites stand for.
        is_literal: Whether to keep to the linear scale, and to trust any reading that nothing contradicts.

    Attributes:
        site_weights: How much of the space each site stands for: less where a search has crowded.
        scale: The likeliest of the scales.
        targets: The means on that scale.
        squares: Likewise the scatter within each site.
        excess: The variance that each site has beyond the others', which weighs an outlier down.
    """

    scale: Scale
    targets: Floats
    squares: Floats
    _slopes: Floats
    _most_excess: Floats
    _evidence: float
    _mode: Floats
    excess: Floats
    _noise_factors: Floats

    def __init__(
        self, columns: Floats, owners: Ints, replicates: Replicates, size: float, is_literal: bool
    ) -> None:
        self.columns, self._owners, self._replicates = columns, owners, replicates
        self._counts, self._size = replicates.counts, size
        count = int(owners.max()) + 1
        typical = -math.log(_LENGTH * size)
        self._means = np.append(np.full(count, typical), _VARIANCE_MEANS)
        prior = np.diag(np.append(np.full(count, _OWN_DEVIATION), _VARIANCE_DEVIATIONS) ** 2)
        prior[:count, :count] += _SHARED_DEVIATION**2
        self._precision = np.linalg.inv(prior)

        self._freedom = np.maximum(replicates.counts - 1, 0) * bool(replicates.noisy)
        variances = replicates.squares / np.maximum(self._freedom, 1e-9) / replicates.counts
        error = math.sqrt(np.median(variances[self._freedom > 0])) if self._freedom.any() else 0.0
        gaps = distances(columns, columns) / size
        self.site_weights = 1 / np.count_nonzero(gaps < _CROWD, axis=1)
        self._leeways = _leeways(replicates, np.count_nonzero(gaps < _CLOSE, axis=1) - 1, is_literal)

        most = int(np.clip(_LEARNT_PER_LENGTH * count, _FEWEST_LEARNT, _MOST_LEARNT))
        self._is_learnt = np.isin(np.arange(len(columns)), evenly_by_rank(replicates.means, most))
        # Each scale gets hyperparameters of its own: judged by those of another, the best one would lose.
        fits: list[Inference] = []
        for scale in scales_for(replicates.means, self.site_weights, error)[: 1 if is_literal else None]:
            fits.append(self._on(scale)._fitted_to(self._is_learnt, _STEPS))
            self._sample = max(fits, key=lambda fit: fit._evidence)
            if self._sample is not fits[-1] and len(fits) >= _FEWEST_SCALES:
                break
        vars(self).update(vars(self._on(self._sample.scale)), _mode=self._sample._mode)
        self.excess[self._is_learnt] = self._sample.excess
        self._noise_factors[self._is_learnt] = self._sample._noise_factors
        for _ in range(0 if self._is_learnt.all() else _REWEIGHINGS):
            covariance = Covariance(self._mode, owners)
            self._reweigh(covariance, inverted(self.matrix(covariance)))

    def mode_without(self, left_out: Bools) -> Covariance:
        """The likeliest hyperparameters if some sites had never been measured, on the same scale."""
        return Covariance(self._fitted_to(self._is_learnt & ~left_out, _STEPS_FOR_A_FOLD)._mode, self._owners)

    def draws(self, rng: Rng) -> list[Covariance]:
        """By elliptical slice sampling (Murray, Adams and MacKay) about the normal law fitted at the mode."""
        root = inverse_cholesky(self._sample._curvature).T

        def misfit(white: Floats) -> float:
            return self._sample._log_density(self._mode + root @ white) + float(white @ white) / 2

        white, draws = np.zeros(len(root)), []
        height = misfit(white)
        for _ in range((DRAWS if self._is_learnt.all() else _DRAWS_FOR_MANY) * _MOVES_PER_DRAW):
            other, least = rng.standard_normal(len(root)), height - rng.exponential()
            angle = rng.uniform(0, 2 * math.pi)
            low, high = angle - 2 * math.pi, angle
            for _ in range(_MOST_SHRINKS):
                moved = white * math.cos(angle) + other * math.sin(angle)
                if (reached := misfit(moved)) > least:
                    white, height = moved, reached
                    break
                low, high = (angle, high) if angle < 0 else (low, angle)
                angle = rng.uniform(low, high)
            draws.append(Covariance(self._mode + root @ white, self._owners))
        return draws[_MOVES_PER_DRAW - 1 :: _MOVES_PER_DRAW]

    def log_odds_against_exactness(self) -> float:
        """By how much the sites are less likely under the best smooth function that goes through them all."""
        exact = copy.copy(self._sample)
        exact._means, exact._precision = self._means.copy(), self._precision.copy()
        exact._means[-2:], exact._precision[[-2, -1], [-2, -1]] = _EXACT, 100.0
        exact._most_excess = np.zeros_like(exact._most_excess)
        exact._climb(_STEPS)
        return self._sample._log_density(self._mode) - exact._log_density(exact._mode)

    def chance_of_noise(self) -> float:
        """That what the model cannot explain is noise, and not a ripple on which close sites agree.

        Either is as likely beforehand, and it stays so if no sites are close.
        """
        covariance = Covariance(self._mode, self._owners)
        matrix, gaps = self.matrix(covariance), distances(self.columns, self.columns)
        unexplained = _RIPPLE_SHARE * (covariance.variances.roughness + covariance.variances.noise)
        ripples = (matern(gaps / (length * self._size)) - np.eye(len(gaps)) for length in _RIPPLE_LENGTHS)
        logs = np.array([log_normal(matrix + unexplained * ripple, self.targets) for ripple in ripples])
        odds = np.exp((logs - log_normal(matrix, self.targets)).clip(None, 50)).mean()
        return float(1 / (1 + odds))

    def noises(self, covariance: Covariance) -> Floats:
        """The variance of each site's mean that comes from its readings."""
        return covariance.variances.noise * self._noise_factors

    def own_variances(self, covariance: Covariance) -> Floats:
        """All that each site's target does not share with its neighbours'."""
        return covariance.variances.roughness + self.noises(covariance) + self.excess

    def matrix(self, covariance: Covariance) -> Floats:
        """The covariance of the targets."""
        matrix = covariance.between(self.columns, self.columns)
        matrix.flat[:: len(matrix) + 1] += self.own_variances(covariance) + _JITTER * matrix.diagonal().max()
        return matrix

    def _on(self, scale: Scale) -> Inference:
        """A copy with the readings on a scale."""
        other, replicates = copy.copy(self), self._replicates
        means = replicates.means
        other.scale, other.targets, other._slopes = scale, scale.forward(means), scale.slopes(means)
        other.squares = np.square(np.minimum(np.sqrt(replicates.squares) * other._slopes, _WIDEST))
        with np.errstate(over="ignore"):
            truths = scale.forward(means[:, None] + self._leeways * [1, -1])
            other._most_excess = np.square(truths - other.targets[:, None])
        other.excess, other._noise_factors = np.zeros(len(means)), 1 / self._counts
        return other

    def _fitted_to(self, rows: Bools, steps: int) -> Inference:
        """A copy with some of the sites, and the likeliest hyperparameters for those."""
        part = copy.copy(self)
        for name in _BY_SITE:
            setattr(part, name, getattr(self, name)[rows])
        part._climb(steps)
        # The log density of the readings themselves, so that scales can be compared.
        part._evidence = part._log_density(part._mode) + float(np.log(part._slopes) @ (1 + part._freedom))
        return part

    def _climb(self, steps: int) -> None:
        """Newton's method with the average information (Gilmour, Thompson and Cullis) as the curvature."""
        self.excess, self._noise_factors = np.zeros(len(self.columns)), 1 / self._counts
        self._mode = self._means
        for step in range(steps):
            covariance = Covariance(self._mode, self._owners)
            inverse = inverted(self.matrix(covariance))
            if step:
                self._reweigh(covariance, inverse)
                inverse = inverted(self.matrix(covariance))
            gradient, self._curvature = self._derivatives(covariance, inverse)
            move = np.linalg.solve(self._curvature, gradient)
            if step and gradient @ move < _SETTLED:
                break
            move /= max(1.0, np.abs(move).max() / _LONGEST_STEP)
            height = self._log_density(self._mode)
            for halvings in range(_HALVINGS):
                if self._log_density(moved := self._mode + move / 2**halvings) > height:
                    self._mode = moved
                    break

    def _reweigh(self, covariance: Covariance, inverse: Floats) -> None:
        """Give outliers their excess, and each site the noise that its own replicates suggest."""
        errors = inverse @ self.targets / inverse.diagonal()
        expected = np.maximum(1 / inverse.diagonal() - self.excess, _JITTER)
        surprises = errors**2 / expected / _OUTLYING**2
        most = np.minimum(errors**2, np.where(errors < 0, *self._most_excess.T))
        self.excess = (expected * (surprises**2 - 1)).clip(0, most)
        own = POOLED_READINGS + self.squares / covariance.variances.noise
        self._noise_factors = own / (POOLED_READINGS + self._freedom) / self._counts

    def _log_density(self, hyperparameters: Floats) -> float:
        covariance, offsets = Covariance(hyperparameters, self._owners), hyperparameters - self._means
        # The scatter within sites follows Student's law, so that one site may be noisier than another.
        ratios = self.squares / (POOLED_READINGS * covariance.variances.noise)
        cost = (POOLED_READINGS + self._freedom) @ np.log1p(ratios)
        cost += self._freedom.sum() * hyperparameters[-1] + offsets @ self._precision @ offsets
        return log_normal(self.matrix(covariance), self.targets) - float(cost) / 2

    def _derivatives(self, covariance: Covariance, inverse: Floats) -> tuple[Floats, Floats]:
        """The gradient of `_log_density`, and its expected curvature."""
        weights = inverse @ self.targets
        products, traces = covariance.derivatives(self.columns, inverse, weights)
        own = np.column_stack(
            [np.full(len(weights), covariance.variances.roughness), self.noises(covariance)]
        )
        products = np.hstack([products, own * weights[:, None]])
        gradient = (weights @ products - np.append(traces, inverse.diagonal() @ own)) / 2
        curvature = products.T @ inverse @ products / 2 + self._precision
        shares = self.squares / (self.squares + POOLED_READINGS * covariance.variances.noise)
        gradient[-1] += ((POOLED_READINGS + self._freedom) @ shares - self._freedom.sum()) / 2
        curvature[-1, -1] += (
            POOLED_READINGS * self._freedom / (POOLED_READINGS + self._freedom + 2)
        ).sum() / 2
        return gradient - self._precision @ (self._mode - self._means), curvature


def _leeways(replicates: Replicates, witnesses: Ints, is_literal: bool) -> Floats:
    """For each site, how far its mean may be too low, and too high. A lone poor reading is evidence."""
    low, high = replicates.furthest
    doubt = _WIDEST if replicates.noisy is None else _FALSE_LOW * max(low, high)
    leeways = _FALSE_HIGH * low if is_literal else doubt, _FALSE_HIGH * high
    return np.where(witnesses[:, None] >= _WITNESSES, _WIDEST, leeways)
