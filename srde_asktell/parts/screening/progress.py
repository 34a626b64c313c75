"""What the results of one objective have shown so far, short of a model."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Ints
from srde_asktell.parts.screening.coverage import next_basin, thinned
from srde_asktell.parts.screening.noise import NoiseTest
from srde_asktell.parts.screening.search_history import SearchHistory
from srde_asktell.parts.screening.trust_region import TrustRegion
from srde_asktell.state import Stored
from srde_asktell.surrogate.features import Features

# A gain is material if it exceeds this share of the way from the median result to the best.
MATERIAL = 0.002
# What a smaller gain counts for in a success rate, and how far one result moves that rate.
SMALL_SUCCESS, RATE_STEP = 0.2, 0.2
# Covering results lie this share of each range apart.
GAP = 0.02
# A basin is exhausted at the first radius. The second will do for any but the best one, and for that too
# while it yields nothing: the trust region will return to it.
CONVERGED, ROUGHLY_CONVERGED = 1e-7, 0.02
_REMEMBERED_BASINS = 16
_SEARCHED_FOR_REPLICATES = 1024


class Progress(Stored):
    """The best result, the trust region, and how often trials succeed inside and outside that.

    Attributes:
        best: The best point by the values told; `best_score` is its violation and value.
        covering: Rows of the history that cover the box.
        spread: From the median of their values to the least.
        local_rate: The success rate of results in the trust region.
        global_rate: That of the others.
        best_radius: That of the trust region when it was last about the best point.
        stall: The results since the last material gain.
    """

    def __init__(self, features: Features, history: SearchHistory, noise: NoiseTest) -> None:
        self._features, self._history, self.noise = features, history, noise
        self.region = TrustRegion(features.box)
        self.best, self.best_score = self.region.centre, self.region.score
        self.covering: Ints = np.zeros(0, dtype=np.intp)
        self.spread = self.epsilon = 0.0
        self.local_rate = self.global_rate = 0.5
        self.stall = 0
        self._patience = 1 + self.region.dimension // 2
        self.best_radius = self.region.radius
        self._exhausted = np.zeros((0, features.box.dimension))

    def record(self, first_new: int, epsilon: float, noisy: bool, most_covering: int) -> None:
        if epsilon != self.epsilon:
            self.epsilon = epsilon
            self._find_best(first_new)
        self._cover(first_new, noisy, most_covering)
        for row in range(first_new, len(self._history)):
            if not self._note_replicate(row):
                self._note(row)

    def score(self, row: int) -> tuple[float, float]:
        members = self._history.members
        violation = members.violations.item(row)
        return violation if violation > self.epsilon else 0.0, members.values.item(row)

    def ranked_covering(self) -> Ints:
        """The covering rows, best first."""
        return self.covering[self._history.members.take(self.covering).order(self.epsilon)]

    def leave_basin_if_exhausted(self, is_homing: bool) -> None:
        """Move a trust region that yields nothing to the most promising other basin, or back to the best."""
        region, members = self.region, self._history.members
        at_best = region.score == self.best_score
        if at_best:
            self.best_radius = region.radius
        if region.radius >= ROUGHLY_CONVERGED:
            return
        if at_best and region.radius >= CONVERGED:
            if is_homing or region.failures <= self._patience:
                return
            self._patience *= 2  # a narrow valley, too, yields nothing for a while
        self._exhausted = np.vstack([self._exhausted[1 - _REMEMBERED_BASINS :], region.centre])
        if not at_best and self.best_radius >= CONVERGED:
            region.move(self.best, self.best_score, self.best_radius)
            return
        rows = self.ranked_covering()
        if len(rows := rows[members.values[rows] < members.values[rows].max()]) > 1:  # not failed or flat
            place, distance = next_basin(self._sites(members.points[rows]), self._sites(self._exhausted))
            row = rows.item(place)
            region.move(members.points[row], self.score(row), max(distance / 3, 2 * ROUGHLY_CONVERGED))

    def _note(self, row: int) -> None:
        region, point, score = self.region, self._history.members.points[row], self.score(row)
        near, is_best = region.is_near(point), score < self.best_score
        gain = self.best_score[1] - score[1]
        material = is_best and (score[0] < self.best_score[0] or gain > MATERIAL * self.spread)
        success = is_best or (near and score < region.score)
        reward = 1.0 if material else SMALL_SUCCESS * success
        if near:
            self.local_rate += RATE_STEP * (reward - self.local_rate)
        else:
            self.global_rate += RATE_STEP * (reward - self.global_rate)
            if material:  # the trust region moves, so its past failures say little
                self.local_rate = max(self.local_rate, self.global_rate)
        self.stall = 0 if material else self.stall + 1
        self.noise.note_result(is_best)
        if is_best:
            self.best, self.best_score = point.copy(), score
        if success:
            region.succeed(point, score)
        elif near:
            region.fail(point)

    def _note_replicate(self, row: int) -> bool:
        """If the row repeats a point, compare the two results. Return whether it did, and succeeded."""
        members, first = self._history.members, max(0, row - _SEARCHED_FOR_REPLICATES)
        point, value = members.points[row], members.values.item(row)
        same = self.noise.replicates(members.points[first:row], point)
        originals = first + np.flatnonzero(same & (np.abs(members.values[first:row]) < HUGE))
        if not len(originals):
            return False
        of_best = bool(self.noise.replicates(self.best, point))
        if abs(value) >= HUGE:
            self.noise.note_failed_replicate(of_best)
            return False
        false = originals[self.noise.note_replicate(value - members.values[originals], self.spread, of_best)]
        if len(false):
            members.values[false] = value
            self._find_best(row + 1)
            self.region.radius = max(self.region.radius, self.region.first_radius / 2)
        elif self.score(row) < self.best_score:
            self._find_best(row + 1)
        return True

    def _find_best(self, count: int) -> None:
        """Among the first rows, after their order has changed."""
        if count:
            members, region = self._history.members, self.region
            row = members.part(slice(count)).order(self.epsilon).item(0)
            self.best, self.best_score = members.points[row].copy(), self.score(row)
            region.move(self.best, self.best_score, max(region.radius, float(region.lengths(self.best)) / 2))

    def _cover(self, first_new: int, noisy: bool, most: int) -> None:
        members = self._history.members
        rows = np.concatenate((self.covering, np.arange(first_new, len(members))))
        if noisy:  # close results measure the noise, and keeping the better of two would bias them
            ranks, gap = np.arange(len(rows)), 0.0
        else:
            ranks = members.take(rows).order(self.epsilon).argsort()
            gap = GAP * math.sqrt(self._features.box.dimension)
        self.covering = rows[thinned(self._sites(members.points[rows]), ranks, len(self.covering), most, gap)]
        values = members.values[self.covering]
        if len(values := np.sort(values[np.abs(values) < HUGE])):
            self.spread = float(values[len(values) // 2] - values[0] or values[-1] - values[0])

    def _sites(self, points: Floats) -> Floats:
        return self._features.of(points, self._features.box.low)
