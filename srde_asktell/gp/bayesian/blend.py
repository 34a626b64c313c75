"""One function over the whole space, from several models of the same readings.

A search crowds near its best setting, so the likeliest scale is the one that fits that crowd. It squeezes the
few poor results, which are all that shows a cliff. So a second model takes the readings as they are. It leads
in saying what matters, and predicts more as the first grows unsure. Near the best setting a third takes its
place, which has only the sites there: a search follows a valley, and on a squeezed scale its walls seem flat.
"""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from srde_asktell.arrays import HUGE, Floats
from srde_asktell.gp.bayesian.inference import DRAWS
from srde_asktell.gp.bayesian.posterior import REACH, Fitter, Posterior, Prediction
from srde_asktell.gp.replicates import Replicates

# The literal model has its full say where the other's deviation is this share of that of all readings.
_UNSURE = 0.3
# That say is at least this, and more if it predicts the sites better.
_LEAST_SAY = 0.45
_MOST_DRAWN = 0.25  # from the likeliest model
_NEIGHBOURHOOD = 0.2  # as a share of the box's diameter


class Blend:
    """Its intervals are three rows of readings: the estimates, and the low and high ends of 90% intervals.

    Args:
        measured: The same without any readings that are only estimates.
        best: The site with the best reading.
    """

    def __init__(self, replicates: Replicates, measured: Replicates, best: int, fitter: Fitter) -> None:
        self._replicates, self._measured, self._best, self._fitter = replicates, measured, best, fitter

    @cached_property
    def likeliest(self) -> Posterior:
        return self._fitter.model(self._replicates)

    @cached_property
    def literal(self) -> Posterior:
        return self._fitter.model(self._replicates, is_literal=True)

    def predict(self, columns: Floats) -> Floats:
        """At a site that was measured, the likeliest model knows best whether its reading is true."""
        literal = self.literal.intervals(self.literal.predict(columns)).clip(-HUGE, HUGE)
        measured = self._fitter.model(self._measured)
        sites, nearness = measured.sites_of(columns), np.zeros(len(columns))
        if self._neighbourhood is not None:
            nearness = (2 - 2 * self._distances(columns)).clip(0, 1) * (sites < 0)
        if self._neighbourhood is not None and (near := nearness > 0).any():
            local = self._fitter.model(self._neighbourhood, is_local=True, is_literal=True)
            intervals = local.intervals(local.predict(columns[near])).clip(-HUGE, HUGE)
            literal[:, near] += nearness[near] * (intervals - literal[:, near])
        blended = self._blended(self.likeliest.predict(columns), literal, nearness)
        return np.where(sites < 0, blended, measured.site_intervals()[:, sites])

    def for_draw(self, number: int) -> Posterior:
        """The model that one of the `DRAWS` functions over the whole space comes from."""
        return self.likeliest if number + 0.5 < DRAWS * min(1 - self._say, _MOST_DRAWN) else self.literal

    def left_out(self) -> Floats:
        return self._blended(self.likeliest.left_out(), self.literal.intervals(self.literal.left_out()), 0.0)

    def _distances(self, columns: Floats) -> Floats:
        """From the best site, as shares of the radius of its neighbourhood."""
        sites = self._replicates.sites
        radius = _NEIGHBOURHOOD * math.sqrt(sites.encoding.box.dimension)
        return np.asarray(np.linalg.norm(columns - sites.columns[self._best], axis=1) / radius)

    @cached_property
    def _neighbourhood(self) -> Replicates | None:
        """The sites near the best one, if a search has crowded there."""
        replicates = self._replicates
        is_near = self._distances(replicates.sites.columns[replicates.chosen]) < 1
        if np.count_nonzero(is_near) < 2 * replicates.sites.encoding.box.dimension + 5:
            return None
        return replicates.at(replicates.chosen[is_near])

    @cached_property
    def _say(self) -> float:
        first, second = self.likeliest.misses()[0], self.literal.misses()[0]
        return _LEAST_SAY + (1 - _LEAST_SAY) * (first / (np.hypot(first, second) or 1.0)) ** 2

    def _blended(self, first: Prediction, literal: Floats, nearness: Floats | float) -> Floats:
        likeliest, replicates = self.likeliest.intervals(first).clip(-HUGE, HUGE), self._replicates
        # Beside a cliff, a smooth function on the linear scale dips far below all that was measured.
        literal = literal.clip(np.minimum(likeliest[1], replicates.means.min() * replicates.unit), HUGE)
        # The literal model also has its say where it is sure that the other is wrong.
        gaps = np.abs(literal[0] - likeliest[0]).clip(None, 2 * (widths := literal[2] - literal[1]))
        say = np.maximum(first.deviations / _UNSURE, 2 * gaps / (widths + 1e-300) - 1).clip(nearness, 1)
        changes = (literal - likeliest) * say
        blended: Floats = likeliest + self._say * changes
        # Where the two disagree, either may be right.
        doubts = math.sqrt(self._say * (1 - self._say)) * REACH * changes[0]
        blended[1:] = blended[0] + [[-1], [1]] * np.hypot(blended[1:] - blended[0], doubts)
        blended[1] = np.maximum(blended[1], np.minimum(likeliest[1], literal[1]))
        return blended
