"""Simple conditions on parameters, learnt from results: when a parameter applies, and where trials fail."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.space.parameters import Categorical, Float
from srde_asktell.space.space import Space

_MOST_CONDITIONS = 2
# A float may sort so few results either way by chance.
_FEWEST_FOR_A_FLOAT = 5
_FEWEST_FAILURES = 3
# A region has at least these shares of all failures, and of failures among its results.
_LEAST_COVER, _LEAST_RATE = 0.6, 0.5
# How often random failures get a region, and about how many ways there are to split a parameter.
_FALSE_ALARMS, _SPLITS = 0.01, 10


class Condition(NamedTuple):
    """That the parameter at a place in `x` is one of some choices or, if there are none, in a range."""

    place: int
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[float, ...] = ()

    def holds(self, x: Floats) -> Bools:
        column = x[:, self.place]
        return np.isin(column, self.choices) if self.choices else (self.low <= column) & (column <= self.high)


def all_hold(conditions: list[Condition], x: Floats) -> Bools:
    held: Bools = np.all([np.ones(len(x), dtype=bool), *(each.holds(x) for each in conditions)], axis=0)
    return held


class Dependencies:
    """Which parameters apply only for some values of others, as the gaps in some rows of `x` show.

    Attributes:
        conditions: By the place of each such parameter. Those that others depend on come first.
        optional: The places of the parameters whose gaps follow no rule, as when one was added later.
    """

    def __init__(self, space: Space, x: Floats) -> None:
        self._parameters, self._x, self._present = list(space.parameters.values()), x, ~np.isnan(x)
        self._counts = self._present.sum(axis=0)
        self.conditions: dict[int, list[Condition]] = {}
        self.optional: set[int] = set()
        for place in np.argsort(-self._counts, kind="stable").tolist():
            if self._counts[place] < len(x):
                if found := self._explain(place):
                    self.conditions[place] = found
                else:
                    self.optional.add(place)

    def applied(self, x: Floats) -> Floats:
        """The rows with NaN for each parameter that does not apply."""
        x = x.copy()
        for place, conditions in self.conditions.items():
            x[~all_hold(conditions, x), place] = np.nan
        return x

    def _explain(self, place: int) -> list[Condition]:
        """Conditions that hold wherever a parameter is present, and together nowhere else."""
        present, found = self._present[:, place], []
        candidates, unexplained = list(self._candidates(place)), ~present
        for _ in range(_MOST_CONDITIONS * bool(candidates)):
            found.append(
                min(candidates, key=lambda each: np.count_nonzero(unexplained & each.holds(self._x)))
            )
            if not (unexplained := unexplained & found[-1].holds(self._x)).any():
                return found
            candidates = [each for each in candidates if not self._is_continuous(each.place)]
            if not candidates or self._is_continuous(found[0].place):
                break
        return []

    def _candidates(self, place: int) -> Iterator[Condition]:
        """Categories come first, as the likeliest to decide."""
        present, count = self._present[:, place], self._counts[place]
        parents = np.flatnonzero(self._present[present].all(axis=0) & (self._counts > count)).tolist()
        parents.sort(key=lambda parent: (self._is_continuous(parent), not self._is_category(parent)))
        for parent in parents if count else ():
            seen = self._x[present, parent]
            if self._is_category(parent):
                yield Condition(parent, choices=tuple(np.unique(seen).tolist()))
            elif not self._is_continuous(parent) or min(count, len(present) - count) >= _FEWEST_FOR_A_FLOAT:
                yield from (Condition(parent, low=seen.min()), Condition(parent, high=seen.max()))

    def _is_category(self, place: int) -> bool:
        return isinstance(self._parameters[place], Categorical)

    def _is_continuous(self, place: int) -> bool:
        parameter = self._parameters[place]
        return isinstance(parameter, Float) and parameter.step is None


def failure_region(space: Space, x: Floats, failed: Bools) -> list[Condition]:
    """Conditions under which most failures happened, and most trials failed; none if chance explains them."""
    if np.count_nonzero(failed) < _FEWEST_FAILURES or failed.all():
        return []
    categories = [isinstance(parameter, Categorical) for parameter in space.parameters.values()]
    penalty = math.log(_SPLITS * len(categories))
    region: list[Condition] = []
    found, least = [], -math.log(_FALSE_ALARMS)
    for _ in range(_MOST_CONDITIONS):
        inside = all_hold(region, x)
        splits = (
            _best_split(place, x[:, place], inside, failed, each) for place, each in enumerate(categories)
        )
        evidence, condition = max(splits, key=lambda split: split[0])
        region = [*region, condition]
        if evidence - penalty * len(region) > least:
            found, least = region, evidence - penalty * len(region)
    hits = np.count_nonzero(failed & (inside := all_hold(found, x)))
    return found if hits >= max(_LEAST_COVER * failed.sum(), _LEAST_RATE * inside.sum()) else []


def _best_split(
    place: int, column: Floats, inside: Bools, failed: Bools, is_category: bool
) -> tuple[float, Condition]:
    """The condition on one parameter that best narrows a region, and its log likelihood ratio."""
    rows = inside & ~np.isnan(column)
    levels, which = np.unique(column[rows], return_inverse=True)
    counts, failures = np.bincount(which), np.bincount(which, failed[rows])
    rising = np.arange(len(levels))
    best = 0.0, Condition(place)
    for order in [np.argsort(-failures / counts, kind="stable")] if is_category else [rising, rising[::-1]]:
        size, hits = counts[order].cumsum(), failures[order].cumsum()
        evidence = _log_likelihood(hits, size) + _log_likelihood(failed.sum() - hits, len(failed) - size)
        evidence = (evidence - _log_likelihood(failed.sum(), len(failed))) * (hits > size * failed.mean())
        if len(evidence) and evidence.max() > best[0]:
            taken = levels[order[: evidence.argmax() + 1]].tolist()
            if is_category:
                best = evidence.max(), Condition(place, choices=tuple(sorted(taken)))
            else:
                side = (
                    Condition(place, high=taken[-1]) if order is rising else Condition(place, low=taken[-1])
                )
                best = evidence.max(), side
    return best


def _log_likelihood(hits: Floats, size: Floats | int) -> Floats:
    rate = (hits / np.maximum(size, 1)).clip(1e-12, 1 - 1e-12)
    likelihood: Floats = hits * np.log(rate) + (size - hits) * np.log1p(-rate)
    return likelihood
