"""Trials from a model that starts as the related studies' mean, and keeps what the new results bear out."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.de.population import Population
from srde_asktell.gp.algebra import inverse_cholesky
from srde_asktell.gp.kernel import distances, matern
from srde_asktell.results.reading.related import Studies, normal_scores
from srde_asktell.space.space import Space
from srde_asktell.srde.acquisition import log_improvement
from srde_asktell.srde.candidates import Candidates, Request
from srde_asktell.srde.planning.surrogates import Surrogates
from srde_asktell.srde.settings import PENDING_IN_MODEL
from srde_asktell.state import Stored

# So many first trials are chosen to suit as many of the studies as they can.
_OPENING = 4
# The prior variances of each study's own weight and of their common one, of what they all miss, and of noise.
_OWN, _COMMON, _MISSED, _NOISE = 0.1, 0.3, 0.6, 0.1
# It chooses all trials up to the first number, and ever fewer up to the second. If the studies do not help,
# it chooses only this share of those.
_ALL_UNTIL, _NONE_FROM, _IF_USELESS = 14, 80, 0.3
# The deviation of the longest steps from a good candidate, as a share of each range.
_STEP = 0.6
# The log odds against the studies' values having been read in the wrong direction.
_UPRIGHT = 2.0


class Guide(Stored):
    """Results do not change it. Its models are made when they are first wanted."""

    unstored = frozenset({"surrogates"})

    def __init__(self, studies: Studies, space: Space) -> None:
        self._studies, self._space = list(studies), space

    @cached_property
    def surrogates(self) -> Surrogates:
        return Surrogates(Studies(self._studies), self._space)

    def choose(self, request: Request, results: Population) -> Floats | None:
        """None if the usual search is to have its turn."""
        box, rng, count = request.box, request.rng, len(results) + len(request.pending)
        share, luck = (_NONE_FROM - count) / (_NONE_FROM - _ALL_UNTIL), rng.random()
        if luck >= share or len(request.pending) >= PENDING_IN_MODEL:
            return None
        surrogates = self.surrogates
        if (
            count >= _OPENING and luck >= surrogates.coverage
        ):  # the usual search is better where they say nothing
            return None
        model = _Model(surrogates, results, request.pending)
        if share < 1 and luck >= share * (_IF_USELESS + (1 - _IF_USELESS) * model.trust()):
            return None
        origins = results.best(3).points if len(results) else surrogates.leaders
        candidates = Candidates(
            request, lambda points: request.priced(points, [-model.worth(points)]), origins[0]
        )

        def near(origins: Floats, step: float) -> Floats:
            steps = rng.normal(size=(request.count, box.dimension)) * step * rng.random((request.count, 1))
            steps[:, box.categorical] = 0.0
            points = origins[rng.integers(len(origins), size=request.count)] + steps * box.width
            return request.populations.onto_grids(box.clip(points), rng)

        leaders = rng.permutation(surrogates.leaders)[: request.count]
        candidates.add(np.vstack([leaders, near(origins, _STEP), request.far_flung(origins[0])]))
        for step in (_STEP, _STEP / 2):
            candidates.add(near(candidates.leaders(), step))
        return np.asarray(candidates.leaders()[0])


class _Model:
    """A Gaussian process of the results' ranks, in which each study's prediction is a linear feature.

    Pending trials are taken to turn out as it predicts.
    """

    def __init__(self, surrogates: Surrogates, results: Population, pending: Floats) -> None:
        self._surrogates, count = surrogates, len(results)
        self._sites = surrogates.sites(np.vstack([results.points, pending]))
        self._features = surrogates.predict(self._sites)
        self._is_opening = len(self._sites) < min(_OPENING, self._features.shape[1]) or not count
        self._scores = np.zeros(0)
        if not count:
            return
        expected = self._features.mean(axis=1)
        outcomes = np.column_stack([results.violations, results.values])
        _, ranks = np.unique(outcomes, axis=0, return_inverse=True)
        # Ranks have no scale, so they get the one that the studies expect of these points.
        self._variance = expected[:count].var() + _MISSED
        self._scores = normal_scores(ranks.ravel().astype(float)) * np.sqrt(self._variance)
        self._inverse = inverse_cholesky(
            self._kernel(self._sites, self._features) + _NOISE * np.eye(len(expected))
        )
        upright, reversed_ = (
            self._inverse[:count, :count]
            @ (self._scores - sign * (expected[:count] - expected[:count].mean()))
            for sign in (1, -1)
        )
        self._sign = -1 if upright @ upright - reversed_ @ reversed_ > 2 * _UPRIGHT else 1
        self._white = np.append(upright if self._sign > 0 else reversed_, np.zeros(len(pending)))
        self._threshold = (self._sign * expected + np.linalg.solve(self._inverse, self._white)).min()

    def trust(self) -> float:
        """The chance that it is a better model than one without the studies."""
        if not (count := len(self._scores)):
            return 1.0
        sites = self._sites[:count]
        alone = inverse_cholesky(
            1 + self._variance * matern(distances(sites, sites)) + _NOISE * np.eye(count)
        )
        volumes = np.log(self._inverse.diagonal()[:count] / alone.diagonal()).sum()
        evidence = volumes + (np.square(alone @ self._scores).sum() - self._white @ self._white) / 2
        return float((1 + np.tanh(evidence / 2)) / 2)

    def worth(self, points: Floats) -> Floats:
        """The logarithm of the expected improvement or, at first, of that which the studies predict."""
        features = self._surrogates.predict(sites := self._surrogates.sites(points))
        if self._is_opening:
            best = self._features.min(axis=0, initial=3.0)
            return np.asarray(np.log(np.logaddexp(0, 10 * (best - features)).mean(axis=1) + 1e-300))
        white = self._kernel(sites, features) @ self._inverse.T
        prior = (
            _MISSED + 1 + _OWN * np.square(features).sum(axis=1) + _COMMON * np.square(features.mean(axis=1))
        )
        deviations = np.sqrt((prior - np.square(white).sum(axis=1)).clip(1e-9))
        means = self._sign * features.mean(axis=1) + white @ self._white
        return log_improvement(self._threshold - means, deviations)

    def _kernel(self, sites: Floats, features: Floats) -> Floats:
        linear = _OWN * features @ self._features.T + _COMMON * np.outer(
            features.mean(axis=1), self._features.mean(axis=1)
        )
        return np.asarray(1 + linear + _MISSED * matern(distances(sites, self._sites)))
