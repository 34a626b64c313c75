"""One objective over the whole space, as the results show it."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.arrays import HUGE, Bools, Floats, Rng
from srde_asktell.gp.bayesian.posterior import Posterior
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.replicates import Replicates
from srde_asktell.gp.sites import Sites

FEWEST_RESULTS = 5
# The rank correlation of left-out predictions with results, in its standard errors: from what pure noise may
# give, to where there is no doubt that the model has learnt something.
_CHANCE_SKILL, _SURE_SKILL = 2.5, 5.0
_SETTINGS_FOR_DOUBT = 500


class TooFewResultsError(ValueError):
    """There is not enough to fit a model to."""


class ObjectiveModel:
    """Takes rows like `Trial.x`, and gives values as the user knows them.

    Attributes:
        is_flat: Whether all settings gave the same, or there is only one. That says nothing of any other.
        n_sites: How many distinct settings were fitted, of `n_all_sites`.
    """

    _fewest_results = FEWEST_RESULTS

    def __init__(self, evidence: Evidence, objective: int) -> None:
        self.space, self._dependencies = evidence.space, evidence.dependencies
        self.sign = evidence.signs.item(objective)
        scores = self.sign * evidence.values[:, objective]
        rows = np.flatnonzero((scores > -HUGE) & ~evidence.penalized[:, objective])
        if len(rows) < self._fewest_results:
            raise TooFewResultsError(_too_few(evidence, len(rows), self._fewest_results))
        points, scores = self.space.locate(evidence.x[rows])[1], scores[rows]
        self._encoding = Encoding(self.space.box, points)
        sites = Sites(self._encoding, points)
        chosen = sites.survey(np.lexsort((scores, ~evidence.feasible[rows])))
        self._replicates = Replicates(sites, scores, chosen)
        self._fitter, self._x = evidence.fitter, evidence.x[rows[[sites.rows(site)[0] for site in chosen]]]
        self.n_sites, self.n_all_sites = len(chosen), len(sites)
        self.is_flat = not np.ptp(self._replicates.means)

    @cached_property
    def _posterior(self) -> Posterior:
        return self._fitter.model(self._replicates)

    @property
    def measured(self) -> Floats:
        """The mean result at each site that was fitted."""
        means: Floats = self.sign * self._replicates.unit * self._replicates.means
        return means

    @cached_property
    def left_out(self) -> Floats:
        """`predict` for those means, each from the other sites alone."""
        return self._as_values(self._posterior.intervals(self._posterior.left_out()))

    @cached_property
    def quality(self) -> float:
        if self.is_flat:
            return 0.0
        size = np.abs(self.measured - self.measured.mean()).max()
        errors = ((self.left_out[0] - self.measured) / size).clip(-1e100, 1e100)
        return 1 - float(np.square(errors).mean() / (self.measured / size).var())

    @cached_property
    def rank_correlation(self) -> float:
        ranks = [_ranks(self.left_out[0]), _ranks(self.measured)]
        return float(np.ravel(np.corrcoef(ranks))[1]) if np.ptp(ranks, axis=1).all() else 0.0

    @cached_property
    def skill(self) -> float:
        """From 0 to 1, how sure it is that the model knows more than nothing."""
        return 0.0 if self.is_flat else max(self._skill_at_predicting, self._skill_from_replicates())

    @property
    def predicts(self) -> bool:
        """Whether it surely does better than chance at settings that it has not seen."""
        return not self.is_flat and self._skill_at_predicting >= 0.5

    @property
    def _skill_at_predicting(self) -> float:
        errors = math.atanh(np.clip(self.rank_correlation, 0, 0.99)) * math.sqrt(max(self.n_sites - 3, 0))
        return float(np.clip((errors - _CHANCE_SKILL) / (_SURE_SKILL - _CHANCE_SKILL), 0, 1))

    def _skill_from_replicates(self) -> float:
        """A few settings cannot predict each other, but their replicates can show that they differ."""
        box, replicates = self.space.box, self._replicates
        is_complete = len(box.discrete) == box.dimension and (
            math.log(self.n_sites + 0.5) > np.log(box.levels).sum()
        )
        is_replicated = replicates.noisy and np.median(replicates.counts) > 1.5
        if not (is_replicated or (is_complete and replicates.noisy is not None)):
            return 0.0
        prediction = self._posterior.at_sites()
        ratio = prediction.means.std() / max(math.sqrt(np.square(prediction.deviations).mean()), 1e-100)
        return float(np.clip(ratio - 1, 0, 1))

    @property
    def has_skill(self) -> bool:
        return self.skill >= 0.5

    @cached_property
    def doubt(self) -> float:
        """The share of the objective's variation over the space that the results leave open."""
        settings = self.random_settings(_SETTINGS_FOR_DOUBT, np.random.default_rng(0))
        return max(1 - self.skill, self._posterior.doubt(self._columns(settings)))

    def predict(self, x: Floats) -> Floats:
        """Three rows: the estimates, and the low and high ends of their 90% intervals."""
        columns = self._columns(x)
        estimates = self._as_values(self._posterior.intervals(self._posterior.predict(columns)))
        if self.is_flat:
            estimates[1:, self._posterior.sites_of(columns) < 0] = [[-np.inf], [np.inf]]
        return estimates

    def was_measured(self, x: Floats) -> Bools:
        return self._posterior.sites_of(self._columns(x)) >= 0

    def draw(self, number: int, x: Floats, rng: Rng) -> Floats:
        """The scores, which are minimized, of one of the functions that the results allow."""
        return self._posterior.draw(number, self._columns(x), rng).clip(-HUGE, HUGE)

    def random_settings(self, count: int, rng: Rng) -> Floats:
        """A Latin hypercube, with a value for every parameter whether it applies or not."""
        box = self.space.box
        strata = rng.random((count, box.dimension)).argsort(axis=0)
        return self.space.decode(box.from_unit((strata + rng.random(strata.shape)) / count))

    def _columns(self, x: Floats) -> Floats:
        return self._encoding.columns(self.space.locate(self._dependencies.applied(x))[1])

    def _as_values(self, scores: Floats) -> Floats:
        return scores if self.sign > 0 else -scores[[0, 2, 1]]


def _ranks(numbers: Floats) -> Floats:
    _, which, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    ranks: Floats = (counts.cumsum() - counts / 2)[which]
    return ranks


def _too_few(evidence: Evidence, usable: int, fewest: int) -> str:
    count, where = len(evidence), evidence.at_full
    if not count:
        return f"there are no results{where} yet: tell some first"
    if not usable:
        return f"none of the {count:,} results{where} succeeded with a finite value: find out why they fail"
    return f"there are too few results{where} for a model: it needs {fewest} that succeeded, and has {usable}"
