"""The seconds that a search has left, and what it expects a trial to cost."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Ints
from srde_asktell.gp.algebra import inverse_cholesky
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.kernel import distances, matern
from srde_asktell.space.box import Box
from srde_asktell.srde.settings import LONGEST_CODE
from srde_asktell.state import Stored
from srde_asktell.validation import as_positive, as_within

# The model has the latest so many trials. Any that takes less than this share of the time is as good as free.
KEPT, _FREE = 64, 1e-3
# The prior variances of the seconds' logarithm: its level, a slope across a range, bends, and noise.
_CONSTANT, _SLOPE, _BENDS, _NOISE = 10.0, 2.0, 0.3, 0.03
# That slope is expected to be this for a whole number, and any other has this share of the variance.
_WHOLE_SLOPE, _NOT_WHOLE = 2.0, 0.25
# Seconds may go as a power of a parameter, so a slope is less sure where its logarithm spans more than this.
_LOG_RANGE = 2.5
# A first call that took so many deviations longer than the later ones explain was loading or compiling.
_WARMING_UP = 4.0
# Trials cost the same if their logarithms deviate by less. No point is moved to save less than that.
_SAME = 0.1
# A trial must fit if it takes so many deviations longer than expected. Until the next number of results,
# those are wider than the prior's, however well the results agree.
_SAFETY, _FEW = 2.0, 2
# A point's worth is divided by a high guess of its cost to this power, times the share of the time left.
_POWER = 2.0


def as_seconds(given: Any) -> float:
    return as_within("time_budget", as_positive("time_budget", given), 0, HUGE)


class Timing(Stored):
    """Only results change it.

    Args:
        workers: If the seconds are those of a clock, how many trials run at once. None if they are summed.

    Attributes:
        spent: Of the `seconds`.
    """

    unstored = frozenset({"_model"})

    def __init__(self, box: Box, seconds: float, workers: int | None = None) -> None:
        self.seconds, self.spent, self._workers = seconds, 0.0, workers
        self._encoding, self._quickest = Encoding(box, box.low[None], LONGEST_CODE), math.inf
        self._points, self._costs = np.zeros((0, box.dimension)), np.zeros(0)

    @property
    def left(self) -> float:
        return self.seconds - self.spent

    @property
    def is_spent(self) -> bool:
        """Whether no trial would finish. The more their costs vary, the quicker some may yet be."""
        if self.left <= 0 or not self.left < self._quickest < math.inf:
            return self.left <= 0
        spread = self._quickest / np.median(self._costs) if len(self._costs) > 2 else 0.25
        return bool(self.left < self._quickest * spread)

    def note(self, point: Floats, seconds: float, has_failed: bool) -> None:
        """A failure may have been cut short, so only a slow one says what a trial costs."""
        if not has_failed or seconds > np.median(self._costs if len(self._costs) else math.inf):
            self._points, self._costs = (
                np.vstack([self._points[1 - KEPT :], point]),
                np.append(self._costs[1 - KEPT :], seconds),
            )
            self._quickest = min(self._quickest, seconds)
            vars(self).pop("_model", None)

    def binds(self, trials_left: int | None) -> bool:
        """Whether the time may run out before the trials that are left, if those are counted."""
        if not len(self._costs) or self.is_spent:
            return False
        usual = float(self._costs[self._model.first :].mean())
        if usual < _FREE * self.left:
            return False
        return trials_left is None or 2 * usual * trials_left > self.left * (self._workers or 1)

    @property
    def may_overrun(self) -> bool:
        """Whether some one trial may take all the time that is left."""
        return self.binds(None) and self._model.dearest > self.left

    def prices(self, points: Floats, pending: Floats, share_of_room: float = 1.0) -> tuple[Floats, Floats]:
        """What each point loses of the logarithm of its worth, and by what factor it may be too long."""
        running = np.exp(self._model.predict(pending)[0]).sum() if len(pending) and not self._workers else 0.0
        room = max(self.left - running, self._quickest, 1e-9 * self.seconds)
        means, deviations, longest = self._model.predict(points)
        share = room / self.seconds
        return _POWER * share * (means + deviations), (longest - math.log(share_of_room * room)).clip(0)

    def shortened(self, point: Floats, pending: Floats, share_of_room: float = 1.0) -> Floats:
        """The point or, if it may not finish, one that does. The parameters that cost most move furthest."""
        if not self.prices(point[None], pending, share_of_room)[1].any():
            return point
        box, axes = self._encoding.box, np.arange(len(point))
        ends = box.snap(np.array([box.low, box.high, self._points[self._costs.argmin()]]))
        tried = np.where(np.eye(len(point), dtype=bool), ends[:, None], point).reshape(-1, len(point))
        savings = self._model.predict(point[None])[0] - self._model.predict(tried)[0].reshape(3, -1)
        if savings.max() < _SAME:
            return point
        target, weights = ends[savings.argmax(axis=0), axes], (savings.max(axis=0).clip(0) + 1e-9) ** 2
        shares = (np.geomspace(0.01, 2, 64)[:, None] * weights / weights.max()).clip(0, 1)
        shares[:, box.categorical] = shares[:, box.categorical].round()
        points = box.snap(point + shares * (target - point))
        return np.asarray(points[self.prices(points, pending, share_of_room)[1].argmin()])

    @property
    def varies(self) -> bool:
        """Whether some trials may be quicker than others."""
        logs = self._model.logs
        return len(logs) < 3 or bool(logs.std() > _SAME)

    def untimed(self, point: Floats) -> Floats:
        """A point for which no cost is known yet, with its counts as far along their logarithmic scales."""
        if len(self._costs):
            return point
        box, point = self._encoding.box, point.copy()
        low, high = box.low[counts := _linear_counts(box)], box.high[counts]
        point[counts] = low * (high / low) ** ((point[counts] - low) / (high - low))
        return box.snap(point)

    @cached_property
    def _model(self) -> _Costs:
        logs, first = np.log(self._costs + _FREE * self.seconds), self._workers or 1
        if first + 2 <= len(logs) < KEPT:
            later = _Costs(self._encoding, self._points, logs, first)
            means, deviations, _ = later.predict(self._points[:first])
            if (logs[:first] > means + _WARMING_UP * deviations).any():
                return later
        return _Costs(self._encoding, self._points, logs, 0)


class _Costs:
    """A Gaussian process of the logarithm of the seconds, from the `first` trial on."""

    def __init__(self, encoding: Encoding, points: Floats, logs: Floats, first: int) -> None:
        box, owners = encoding.box, encoding.owners
        self._encoding, self._counts = encoding, _linear_counts(box)
        self.first, self.logs = first, logs[first:]
        ranges = np.zeros(box.dimension)
        ranges[box.logarithmic] = box.width[box.logarithmic]
        ranges[self._counts] = np.log(box.high[self._counts] / box.low[self._counts])
        is_whole = box.step[owners] >= 1
        self._scales = np.sqrt(np.where(is_whole, _SLOPE, _NOT_WHOLE * _SLOPE))
        self._scales *= (ranges[owners] / _LOG_RANGE).clip(1)
        # Larger whole numbers are mostly dearer, unless the trials so far all took as long.
        slope = _WHOLE_SLOPE * (min(1.0, 2 * self.logs.std()) if len(self.logs) > 2 else 1.0)
        self._slopes = slope * (is_whole & ~np.isin(owners, box.categorical)) / self._scales
        self._sites, count = self._sites_of(points[first:]), len(self.logs)
        self._inverse = inverse_cholesky(self._kernel(self._sites) + _NOISE * np.eye(count))
        misses = self.logs - self._sites @ self._slopes
        self._mean = misses.mean()
        self._white = self._inverse @ (misses - self._mean)
        self._deviation = math.sqrt((self._white @ self._white + 0.5) / count)

    @cached_property
    def dearest(self) -> float:
        """A high guess of the seconds with all parameters at their lower bounds, or at their upper ones."""
        box = self._encoding.box
        means, deviations, _ = self.predict(box.snap(np.array([box.low, box.high])))
        return math.exp(min((means + deviations).max(), math.log(HUGE)))

    def predict(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The means, the deviations, and the longest that a trial must be able to take."""
        cross = self._kernel(sites := self._sites_of(points)) @ self._inverse.T
        variances = _CONSTANT + _BENDS + _NOISE + np.square(sites).sum(axis=1) - np.square(cross).sum(axis=1)
        means = self._mean + sites @ self._slopes + cross @ self._white
        deviations = np.sqrt(variances.clip(0))
        doubt = max(self._deviation, _FEW / len(self.logs))
        return means, self._deviation * deviations, means + _SAFETY * doubt * deviations

    def _sites_of(self, points: Floats) -> Floats:
        if len(counts := self._counts):
            points, low, high = points.copy(), self._encoding.box.low[counts], self._encoding.box.high[counts]
            shares = np.log(points[:, counts].clip(low) / low) / np.log(high / low)
            points[:, counts] = low + (high - low) * shares
        return self._encoding.columns(points) * self._scales

    def _kernel(self, sites: Floats) -> Floats:
        return np.asarray(_CONSTANT + sites @ self._sites.T + _BENDS * matern(distances(sites, self._sites)))


def _linear_counts(box: Box) -> Ints:
    """The positive whole numbers that the search does not take on a logarithmic scale, although costs are."""
    return np.setdiff1d(np.flatnonzero((box.step >= 1) & (box.low > 0)), [*box.logarithmic, *box.categorical])
