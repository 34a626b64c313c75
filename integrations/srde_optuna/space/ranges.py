"""The range to search for a parameter whose distribution may change from trial to trial."""

from __future__ import annotations

import math

from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from srde_optuna.space.distributions import Numeric

_TRIALS_TO_SETTLE = 8
# A range that creeps outward must not rebuild the search at every trial.
_HEADROOM = 0.05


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
