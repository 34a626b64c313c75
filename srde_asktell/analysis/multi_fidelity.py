"""An objective with a few results at full fidelity, and many at a cheap level that may or may not follow it.

    objective(x) = constant + size * (correlation * cheap(x) + sqrt(1 - correlation^2) * rest(x))

Here cheap is that level's own model, standardized over the space, and the rest is a Gaussian process.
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
from srde_asktell.analysis.model import ObjectiveModel
from srde_asktell.arrays import Bools, Floats, Ints, Rng
from srde_asktell.gp.bayesian.posterior import REACH
from srde_asktell.gp.kernel import distances, matern
from srde_asktell.gp.sites import SAME_SITE

FEWEST_SITES, MOST_SITES = 3, 40
_CANDIDATES, _PARTICLES, _FOLDS, _ROWS_AT_ONCE = 1_000, 256, 8, 64
# The chances that a cheap level is unrelated, and negated. If related, the rest has a log-uniform share.
_UNRELATED, _NEGATED, _LEAST_REST = 0.3, 0.2, 3e-3
# Log-normal laws: of the rest's length as a share of the diameter, and of the variance that is a site's own.
_LENGTH, _OWN = (-0.4, 0.7), (-7.0, 3.0)
# Levels mostly share their units: a size near the cheap one, within this in the log, is so much likelier.
_SAME_UNITS, _ODDS = 0.5, 30.0
_CONSTANT_VARIANCE, _JITTER = 100.0, 1e-8
# Full results crowd where the objective is flattest, so the model is too sure. These make up for that.
_STRETCH, _UNCHECKED, _MOST_TRUST = 1.6, 0.5, 0.85
# A cheap level follows the objective if it leaves less than this share of the variance.
_FOLLOWS = 0.5


class _Inputs(NamedTuple):
    columns: Floats
    cheap: Floats
    cheap_errors: Floats

    def taking(self, rows: Ints | Bools) -> _Inputs:
        return _Inputs(*(part[rows] for part in self))


class _Particles(NamedTuple):
    """Equally likely draws, given the results at some sites.

    Attributes:
        inverses: Of the results' covariance, for a size of 1.
        weights: The inverse times what the cheap level leaves unexplained.
    """

    sites: _Inputs
    candidates: Ints
    constant: float
    sizes: Floats
    inverses: Floats
    weights: Floats


class MultiFidelityModel(ObjectiveModel):
    """All that it has measured, and all that it predicts, is at full fidelity."""

    _fewest_results = FEWEST_SITES

    def __init__(self, evidence: Evidence, objective: int, cheap: Evidence) -> None:
        super().__init__(evidence, evidence.of_objective(objective))
        self.cheap_results, self.cheap = cheap, ObjectiveModel(cheap, cheap.of_objective(objective))
        rng, count = np.random.default_rng(0), _CANDIDATES
        self._rests = np.where(rng.random(count) < _UNRELATED, 1.0, _LEAST_REST ** rng.random(count))
        self._correlations = np.sqrt(1 - self._rests) * np.where(rng.random(count) < _NEGATED, -1, 1)
        self._scales = math.sqrt(5 / self.space.box.dimension) / rng.lognormal(*_LENGTH, count)
        self._owns = rng.lognormal(*_OWN, count) + _JITTER
        self._normals = rng.standard_normal(_PARTICLES)

    @cached_property
    def left_out(self) -> Floats:
        folds, estimates = np.arange(self.n_sites) % _FOLDS, np.zeros((3, self.n_sites))
        for fold in np.unique(folds):
            rows = folds == fold
            estimates[:, rows] = self._predict(self._sites.taking(rows), self._fit(~rows))
        return estimates

    @cached_property
    def agreement(self) -> float:
        """The chance that the cheap level follows the objective, or its opposite."""
        return float(np.mean(self._rests[self._particles.candidates] < _FOLLOWS))

    @cached_property
    def skill(self) -> float:
        return self.cheap.skill * self.agreement

    @property
    def has_skill(self) -> bool:
        return self.skill >= 0.5

    @property
    def predicts(self) -> bool:
        return self.has_skill

    @cached_property
    def doubt(self) -> float:
        explained = 1 - float(self._rests[self._particles.candidates].mean())
        return 1 - _MOST_TRUST * explained**2 * (1 - self.cheap.doubt)

    @property
    def misfit(self) -> float:
        return self.cheap.misfit

    def predict(self, x: Floats) -> Floats:
        inputs, parts = self._inputs(x), np.array_split(np.arange(len(x)), 1 + len(x) // _ROWS_AT_ONCE)
        return np.hstack([self._predict(inputs.taking(part), self._particles) for part in parts])

    def was_measured(self, x: Floats) -> Bools:
        return np.asarray(_same(self._columns(x), self._sites.columns).any(axis=1))

    def draw(self, number: int, x: Floats, rng: Rng, is_near_best: bool = False) -> Floats:
        """The cheap level's, which give shares of the variation and nothing else."""
        return self.cheap.draw(number, x, rng, is_near_best)

    @cached_property
    def _particles(self) -> _Particles:
        return self._fit(np.ones(self.n_sites, dtype=bool))

    @cached_property
    def _sites(self) -> _Inputs:
        return self._inputs(self.x)

    @cached_property
    def _standard(self) -> tuple[float, float]:
        """The cheap level's mean and deviation over the space, with what is unsure of it."""
        values, low, high = self.cheap.predict(self.random_settings(_PARTICLES, np.random.default_rng(0)))
        offsets = (values - values.mean()) / math.sqrt(len(values))
        return values.mean(), math.hypot(*offsets, np.median(high - low) / (2 * REACH))

    def _inputs(self, x: Floats) -> _Inputs:
        middle, spread = self._standard
        values, low, high = (self.cheap.predict(x) - middle) / spread
        return _Inputs(self._columns(x), values, (high - low) / (2 * REACH))

    def _between(self, first: _Inputs, second: _Inputs, candidates: Ints) -> Floats:
        """(m, q, n) covariances for a size of 1. What is a site's own is found there again, unless noisy."""
        rests, scales, owns = (
            each[candidates, None, None] for each in (self._rests, self._scales, self._owns)
        )
        unknown = rests + (1 - rests) * np.outer(first.cheap_errors, second.cheap_errors)
        shared = _CONSTANT_VARIANCE + unknown * matern(scales * distances(first.columns, second.columns))
        is_same = _same(first.columns, second.columns) & (self._replicates.noisy is False)
        covariances: Floats = shared + owns * is_same
        return covariances

    def _fit(self, rows: Bools) -> _Particles:
        sites, measured, rng = self._sites.taking(rows), self.measured[rows], np.random.default_rng(0)
        unit, count = np.ptp(self.measured), len(measured)
        targets = (measured - measured.mean()) / unit
        matrices = self._between(sites, sites, np.arange(_CANDIDATES))
        noises = self._owns[:, None] * (self._replicates.noisy is not False) / self._replicates.counts[rows]
        matrices += (noises + _JITTER)[:, None] * np.eye(count)
        inverses, shapes = np.linalg.inv(matrices), self._correlations[:, None] * sites.cheap
        # Each candidate draws a factor, the inverse of its size, near the mode, and is weighed for that.
        solved = inverses @ targets
        square, product = solved @ targets + _JITTER, (solved * shapes).sum(axis=1)
        modes = (product + np.sqrt(product**2 + 4 * square * (count - 1))) / (2 * square)
        widths, normals = 1.5 / np.sqrt(square * modes**2 + count - 1), rng.standard_normal(_CANDIDATES)
        factors = modes * np.exp(widths * normals)
        misses = factors[:, None] * targets - shapes
        weights = np.einsum("mij,mj->mi", inverses, misses)
        logs = (count - 1) * np.log(factors) + np.log(widths)
        logs += (normals**2 - (weights * misses).sum(axis=1) - np.linalg.slogdet(matrices)[1]) / 2
        offsets = (math.log(unit / self._standard[1]) - np.log(factors)) / _SAME_UNITS
        logs += np.log1p(_ODDS * np.exp(-(offsets**2) / 2))
        sums = np.exp(logs - logs.max()).cumsum()
        kept = sums.searchsorted(sums[-1] * (np.arange(_PARTICLES) + 0.5) / _PARTICLES)
        return _Particles(sites, kept, measured.mean(), unit / factors[kept], inverses[kept], weights[kept])

    def _predict(self, inputs: _Inputs, particles: _Particles) -> Floats:
        sites, kept, constant, sizes, inverses, weights = particles
        cross, rests = self._between(inputs, sites, kept), self._rests[kept, None]
        means = self._correlations[kept, None] * inputs.cheap + np.einsum("mqn,mn->mq", cross, weights)
        variances = _CONSTANT_VARIANCE + rests + (1 - rests) * inputs.cheap_errors**2
        variances += self._owns[kept, None] * (not self._replicates.noisy)
        variances -= (cross @ inverses * cross).sum(axis=2)
        # Nothing shows that the cheap level holds beyond those of its values that full results have checked.
        unchecked = inputs.cheap - inputs.cheap.clip(sites.cheap.min(), sites.cheap.max())
        variances += (1 - rests) * np.square(_UNCHECKED * unchecked)
        moves = _STRETCH * self._normals[:, None] * np.sqrt(variances.clip(0))
        values = constant + sizes[:, None] * np.array([means + moves, means - moves])
        estimates: Floats = np.quantile(values, [0.5, 0.05, 0.95], axis=(0, 1))
        return estimates


def _same(first: Floats, second: Floats) -> Bools:
    return np.asarray(np.abs(first[:, None] - second).max(axis=2) <= SAME_SITE)
