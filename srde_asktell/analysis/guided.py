"""An objective with a few results at full fidelity, and many at a cheap level that may or may not follow it.

    objective(x) = constant + size * (correlation * guide(x) + sqrt(1 - correlation^2) * rest(x))

The guide is the cheap level's own landscape, standardized over the space, and the rest is a Gaussian process.
Full results set the constant, size and correlation, so the cheap level may be biased or in other units.
A handful cannot settle those, so none is fitted: candidates are drawn from the prior, and weighed by how well
they explain the results. As one more input of a single model, the level gives intervals that are too narrow.

Shapes: m candidates, n sites with full results, q settings that are asked about.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.analysis.landscape import Landscape
from srde_asktell.arrays import Bools, Floats, Ints, Rng
from srde_asktell.gp.estimation.response import REACH
from srde_asktell.gp.estimation.sites import SAME_SITE
from srde_asktell.gp.kernel import distances, matern

FEWEST_SITES, MOST_SITES = 3, 40
_CANDIDATES, _DRAWS, _FOLDS, _ROWS_AT_ONCE = 1_000, 256, 8, 64
# The chances that a guide is unrelated, and negated. If related, the rest has a log-uniform share.
_UNRELATED, _NEGATED, _LEAST_REST = 0.3, 0.2, 3e-3
# Log-normal laws: of the rest's length as a share of the diameter, and of the variance that is a site's own.
_LENGTH, _OWN = (-0.4, 0.7), (-7.0, 3.0)
# Levels mostly share their units: a size near the guide's, within this in the logarithm, is so much likelier.
_SAME_UNITS, _ODDS = 0.5, 30.0
_CONSTANT_VARIANCE, _JITTER = 100.0, 1e-8
# Full results crowd where the objective is flattest, so the model is too sure. These make up for that.
_STRETCH, _UNCHECKED, _MOST_TRUST = 1.6, 0.5, 0.85
# A guide follows the objective if it leaves less than this share of the variance.
_FOLLOWS = 0.5


class _Settings(NamedTuple):
    columns: Floats
    guide: Floats
    guide_errors: Floats

    def taking(self, rows: Ints | Bools) -> _Settings:
        return _Settings(*(part[rows] for part in self))


class _Posterior(NamedTuple):
    """Equally likely draws, given the results at some sites.

    Attributes:
        inverses: Of the results' covariance, for a size of 1.
        weights: The inverse times what the guide leaves unexplained.
    """

    sites: _Settings
    candidates: Ints
    constant: float
    sizes: Floats
    inverses: Floats
    weights: Floats


class GuidedLandscape(Landscape):
    """All that it has measured, and all that it predicts, is at full fidelity."""

    _fewest_results = FEWEST_SITES

    def __init__(self, evidence: Evidence, objective: int, cheap: Evidence) -> None:
        super().__init__(evidence, objective)
        self.cheap, self.guide = cheap, Landscape(cheap, objective)
        rng, count = np.random.default_rng(0), _CANDIDATES
        self._rests = np.where(rng.random(count) < _UNRELATED, 1.0, _LEAST_REST ** rng.random(count))
        self._correlations = np.sqrt(1 - self._rests) * np.where(rng.random(count) < _NEGATED, -1, 1)
        self._scales = math.sqrt(5 / self.space.box.dimension) / rng.lognormal(*_LENGTH, count)
        self._owns = rng.lognormal(*_OWN, count) + _JITTER
        self._normals = rng.standard_normal(_DRAWS)

    @property
    def n_draws(self) -> int:
        return self.guide.n_draws

    @cached_property
    def left_out(self) -> Floats:
        folds, estimates = np.arange(self.n_sites) % _FOLDS, np.zeros((3, self.n_sites))
        for fold in np.unique(folds):
            rows = folds == fold
            estimates[:, rows] = self._predict(self._sites.taking(rows), self._fit(~rows))
        return estimates

    @cached_property
    def agreement(self) -> float:
        """The chance that the guide follows the objective, or its opposite."""
        return float(np.mean(self._rests[self._posterior.candidates] < _FOLLOWS))

    @cached_property
    def skill(self) -> float:
        return self.guide.skill * self.agreement

    @property
    def predicts(self) -> bool:
        return self.has_skill

    @cached_property
    def doubt(self) -> float:
        explained = 1 - float(self._rests[self._posterior.candidates].mean())
        return 1 - _MOST_TRUST * explained**2 * (1 - self.guide.doubt)

    def predict(self, x: Floats) -> Floats:
        settings, parts = self._settings(x), np.array_split(np.arange(len(x)), 1 + len(x) // _ROWS_AT_ONCE)
        return np.hstack([self._predict(settings.taking(part), self._posterior) for part in parts])

    def was_measured(self, x: Floats) -> Bools:
        return np.asarray(_same(self._columns(x), self._sites.columns).any(axis=1))

    def draw(self, number: int, x: Floats, rng: Rng) -> Floats:
        """The guide's, which give shares of the variation and nothing else."""
        return self.guide.draw(number, x, rng)

    @cached_property
    def _posterior(self) -> _Posterior:
        return self._fit(np.ones(self.n_sites, dtype=bool))

    @cached_property
    def _sites(self) -> _Settings:
        return self._settings(self._x)

    @cached_property
    def _standard(self) -> tuple[float, float]:
        """The guide's mean and deviation over the space, with what is unsure of it."""
        values, low, high = self.guide.predict(self.random_settings(_DRAWS, np.random.default_rng(0)))
        offsets = (values - values.mean()) / math.sqrt(len(values))
        return values.mean(), math.hypot(*offsets, np.median(high - low) / (2 * REACH))

    def _settings(self, x: Floats) -> _Settings:
        middle, spread = self._standard
        values, low, high = (self.guide.predict(x) - middle) / spread
        return _Settings(self._columns(x), values, (high - low) / (2 * REACH))

    def _between(self, first: _Settings, second: _Settings, candidates: Ints) -> Floats:
        """(m, q, n) covariances for a size of 1. What is a site's own is found there again, unless noisy."""
        rests, scales, owns = (
            each[candidates, None, None] for each in (self._rests, self._scales, self._owns)
        )
        unknown = rests + (1 - rests) * np.outer(first.guide_errors, second.guide_errors)
        shared = _CONSTANT_VARIANCE + unknown * matern(scales * distances(first.columns, second.columns))
        is_same = _same(first.columns, second.columns) & (self._replicates.noisy is False)
        covariances: Floats = shared + owns * is_same
        return covariances

    def _fit(self, rows: Bools) -> _Posterior:
        sites, measured, rng = self._sites.taking(rows), self.measured[rows], np.random.default_rng(0)
        unit, count = np.ptp(self.measured), len(measured)
        targets = (measured - measured.mean()) / unit
        matrices = self._between(sites, sites, np.arange(_CANDIDATES))
        noises = self._owns[:, None] * (self._replicates.noisy is not False) / self._replicates.counts[rows]
        matrices += (noises + _JITTER)[:, None] * np.eye(count)
        inverses, guided = np.linalg.inv(matrices), self._correlations[:, None] * sites.guide
        # Each candidate draws a factor, the inverse of its size, near the mode, and is weighed for that.
        solved = inverses @ targets
        square, product = solved @ targets + _JITTER, (solved * guided).sum(axis=1)
        modes = (product + np.sqrt(product**2 + 4 * square * (count - 1))) / (2 * square)
        widths, normals = 1.5 / np.sqrt(square * modes**2 + count - 1), rng.standard_normal(_CANDIDATES)
        factors = modes * np.exp(widths * normals)
        misses = factors[:, None] * targets - guided
        weights = np.einsum("mij,mj->mi", inverses, misses)
        logs = (count - 1) * np.log(factors) + np.log(widths)
        logs += (normals**2 - (weights * misses).sum(axis=1) - np.linalg.slogdet(matrices)[1]) / 2
        offsets = (math.log(unit / self._standard[1]) - np.log(factors)) / _SAME_UNITS
        logs += np.log1p(_ODDS * np.exp(-(offsets**2) / 2))
        sums = np.exp(logs - logs.max()).cumsum()
        kept = sums.searchsorted(sums[-1] * (np.arange(_DRAWS) + 0.5) / _DRAWS)
        return _Posterior(sites, kept, measured.mean(), unit / factors[kept], inverses[kept], weights[kept])

    def _predict(self, settings: _Settings, posterior: _Posterior) -> Floats:
        sites, kept, constant, sizes, inverses, weights = posterior
        cross, rests = self._between(settings, sites, kept), self._rests[kept, None]
        means = self._correlations[kept, None] * settings.guide + np.einsum("mqn,mn->mq", cross, weights)
        variances = _CONSTANT_VARIANCE + rests + (1 - rests) * settings.guide_errors**2
        variances += self._owns[kept, None] * (not self._replicates.noisy)
        variances -= (cross @ inverses * cross).sum(axis=2)
        # Nothing shows that the guide holds beyond those of its values that full results have checked.
        unchecked = settings.guide - settings.guide.clip(sites.guide.min(), sites.guide.max())
        variances += (1 - rests) * np.square(_UNCHECKED * unchecked)
        moves = _STRETCH * self._normals[:, None] * np.sqrt(variances.clip(0))
        values = constant + sizes[:, None] * np.array([means + moves, means - moves])
        estimates: Floats = np.quantile(values, [0.5, 0.05, 0.95], axis=(0, 1))
        return estimates


def _same(first: Floats, second: Floats) -> Bools:
    return np.asarray(np.abs(first[:, None] - second).max(axis=2) <= SAME_SITE)
