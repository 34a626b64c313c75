"""The range to search for a parameter whose distribution may change from trial to trial."""

from __future__ import annotations

import math
from collections import Counter

from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from srde_optuna.space.distributions import Distributions, Numeric, Point, bounded

_TRIALS_TO_SETTLE = 8
# A range that creeps outward must not rebuild the search at every trial.
_HEADROOM = 0.05
# A range that was merely edited changes less often.
_MOVES_IF_DEPENDENT = 5


class MovingRange:
    """Follows a distribution that was edited, and spans one that keeps moving, such as `y` in [x, 1]."""

    def __init__(self, distribution: BaseDistribution) -> None:
        self._searched = self._latest = distribution
        self._streak = 0
        self._patience = _TRIALS_TO_SETTLE

    def see(self, distribution: BaseDistribution) -> BaseDistribution:
        """Take the next trial's distribution, and return the one to search now."""
        if distribution == self._latest:
            self._streak += 1
            if self._streak == self._patience and self._searched != distribution:
                self._searched = distribution
                self._patience *= 2  # each change costs a replay, so they must get rarer
        else:
            settled = self._streak >= self._patience
            self._searched = distribution if settled else _span(self._searched, distribution)
            self._latest, self._streak = distribution, 1
        return self._searched


class DependentRanges:
    """The ranges that keep moving. `to_value` reflects a proposal from outside a trial's own range into it.

    So no result ever lies out there, and a search would keep proposing such points unless it is told.
    """

    def __init__(self) -> None:
        self._latest: Distributions = {}
        self._moves: Counter[str] = Counter()

    def see(self, distributions: Distributions) -> bool:
        """Take the next trial's distributions, and say whether any of them keeps moving."""
        self._moves.update(name for name, own in distributions.items() if self._latest.get(name, own) != own)
        self._latest.update(distributions)
        return any(self._moves[name] >= _MOVES_IF_DEPENDENT for name in distributions)

    def mirror_image(self, point: Point, near: Point) -> Point:
        """A proposal that would have given the latest trial's point, on the same folds as another."""
        image = dict(point)
        for name in point.keys() & near.keys():
            own = self._latest[name]
            if isinstance(own, Numeric) and self._moves[name] >= _MOVES_IF_DEPENDENT:
                image[name] = _unfolded(own, point[name], near[name])
        return image


def _unfolded(own: Numeric, number: float, near: float) -> float:
    if own.low <= near <= own.high or (own.log and near <= 0):
        return number
    forward, backward = (math.log, math.exp) if own.log else (bounded, float)
    low, width = forward(own.low), forward(own.high) - forward(own.low)
    if not width:
        return near
    fold, offset = (forward(near) - low) // width, forward(number) - low
    return backward(
        min(low + fold * width + (width - offset if fold % 2 else offset), forward(bounded(math.inf)))
    )


def _span(old: BaseDistribution, new: BaseDistribution) -> BaseDistribution:
    """A distribution with the values of both; `old` itself if that has them."""
    if not (isinstance(old, Numeric) and isinstance(new, type(old)) and old.log == new.log):
        return new
    shared_grid = old.step == new.step and (not old.step or (new.low - old.low) % old.step == 0)
    finest = 1 if isinstance(old, IntDistribution) else None
    step = old.step if shared_grid else finest
    if old.low <= new.low and new.high <= old.high and step == old.step:
        return old
    low, high = min(old.low, new.low), max(old.high, new.high)
    if isinstance(old, IntDistribution):
        return IntDistribution(int(low), int(high), old.log, int(step or 1))
    if step is None:
        below, above = _with_headroom(low, high, old.log)
        low, high = (below if low < old.low else low), (above if high > old.high else high)
    return FloatDistribution(low, high, old.log, step)


def _with_headroom(low: float, high: float, log: bool) -> tuple[float, float]:
    if log:
        factor = math.exp(_HEADROOM * (math.log(high) - math.log(low)))
        return low / factor or low, high * factor
    margin = _HEADROOM * (high - low)
    return low - margin, high + margin
