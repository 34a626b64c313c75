"""What the results of one objective have shown so far, short of a model."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import HUGE, Ints
from srde_asktell.gp.kernel import distances
from srde_asktell.srde import settings
from srde_asktell.srde.history import SearchHistory
from srde_asktell.srde.trust_region import TrustRegion
from srde_asktell.state import Stored


class Progress(Stored):
    """The best result, the trust region, and how often trials succeed inside and outside that.

    Attributes:
        best: The best point; `best_score` is its violation and value.
        covering: Rows of the history that cover the box.
        spread: From the median of their values to the least.
        stall: The results since the last material gain.
        until_replicate: The results to go until the best point is evaluated again.
    """

    def __init__(self, history: SearchHistory) -> None:
        self._history = history
        self.region = TrustRegion(history.box)
        self.best, self.best_score = self.region.centre, (math.inf, math.inf)
        self.covering: Ints = np.zeros(0, dtype=np.intp)
        self.spread, self.stall, self.until_replicate = 0.0, 0, math.inf
        self.local_rate = self.global_rate = 0.5

    def record(self, first_new: int, has_replicates: bool, noisy: bool, most_covering: int) -> None:
        self._cover(first_new, noisy, most_covering)
        if has_replicates and first_new:
            self._reconsider(first_new)
        for row in range(first_new, len(self._history)):
            self._note(row)

    def _note(self, row: int) -> None:
        region, point, score = self.region, self._history.members.points[row], self._score(row)
        near, is_best, gain = region.is_near(point), score < self.best_score, self.best_score[1] - score[1]
        self._count(
            near, is_best and (score[0] < self.best_score[0] or gain > settings.MATERIAL * self.spread)
        )
        if is_best:
            self._lead(row)
            region.succeed(point)
        elif near:
            region.fail()

    def _count(self, is_near: bool, is_material: bool) -> None:
        if is_near:
            self.local_rate += settings.RATE_STEP * (is_material - self.local_rate)
        else:
            self.global_rate += settings.RATE_STEP * (is_material - self.global_rate)
            if is_material:  # the trust region moves, so its past failures say little
                self.local_rate = max(self.local_rate, self.global_rate)
        self.stall = 0 if is_material else self.stall + 1
        self.until_replicate -= 1

    def _lead(self, row: int) -> None:
        self.best, self.best_score = self._history.members.points[row].copy(), self._score(row)
        is_trusted = self._history.noise.noisy is False and not self._history.noise.found_false
        self.until_replicate = (4 + self._history.box.dimension) * (2 if is_trusted else 1)

    def _reconsider(self, count: int) -> None:
        """After replicates, which may have changed the best result."""
        history, region, before, wait = self._history, self.region, self.best, self.until_replicate
        self._lead(history.members.part(slice(count)).order().item(0))
        if (self.best != before).any():
            region.move(self.best, max(region.radius, region.first_radius / 2))
        else:  # a local step too short to tell from the best point is a failure like any other
            self.until_replicate = wait if wait > 0 else math.inf
            self._count(is_near=True, is_material=False)
            region.fail()
        if history.noise.is_unsure:
            self.until_replicate = 0

    def _score(self, row: int) -> tuple[float, float]:
        return self._history.members.violations.item(row), self._history.members.values.item(row)

    def _cover(self, first_new: int, noisy: bool, most: int) -> None:
        """Of the closest two results the worse goes, until all lie apart and there are few enough."""
        members, box = self._history.members, self._history.box
        # Close results measure the noise, and keeping the better of two would bias them.
        gap = 0.0 if noisy else settings.COVERING_GAP * math.sqrt(box.dimension)
        for first in range(first_new, len(members), most):
            rows = np.concatenate((self.covering, np.arange(first, min(first + most, len(members)))))
            rows = np.sort(rows) if noisy else rows[members.take(rows).order()]
            sites = self._history.encoding.offsets(members.points[rows], box.low)
            gaps = np.where(np.tri(len(rows), k=-1, dtype=bool), distances(sites, sites), np.inf)
            alive = np.ones(len(rows), dtype=bool)
            for count in range(len(rows), 1, -1):
                worse, better = divmod(int(gaps.argmin()), len(rows))
                if count <= most and gaps[worse, better] >= gap:
                    break
                alive[worse], gaps[worse], gaps[:, worse] = False, np.inf, np.inf
            self.covering = rows[alive]
        values = members.values[self.covering]
        if len(values := np.sort(values[np.abs(values) < HUGE])):
            self.spread = float(values[len(values) // 2] - values[0] or values[-1] - values[0])
