"""Trials rounded to settings that a person can dial in."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from itertools import combinations, islice, product

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.gp.sites import SAME_SITE
from srde_asktell.results.problem import Problem
from srde_asktell.space.linear_rules import LinearRules
from srde_asktell.space.parameters import Float

# A range is divided into at least so many steps, and into fewer than ten times as many.
_STEPS = 200
_SIGNIFICANT_DIGITS, _MOST_EXTRA_DIGITS = 3, 6
# So many values may be rounded the other way, and so many ways of meeting the equalities are tried.
_MOST_TURNED, _MOST_SOLVED = 8, 32


class Rounding:
    """It never breaks a rule, and makes no trial the repeat of another.

    Args:
        pinned: The names of the parameters whose values the user gave.
    """

    def __init__(self, problem: Problem, pinned: Collection[str]) -> None:
        self._problem, self._space = problem, (space := problem.space)
        self._floats = {
            place: parameter
            for place, (name, parameter) in enumerate(space.parameters.items())
            if isinstance(parameter, Float)
            and parameter.step is None
            and parameter.low < parameter.high
            and name not in pinned
        }
        self._places = np.array(list(self._floats), dtype=np.intp)

    def of(self, x: Floats, earlier: Floats) -> Floats:
        """The trial with as few digits as will do, given the points of the earlier ones."""
        space, places = self._space, self._places
        if not len(places):
            return x
        slack = np.zeros(len(x))
        slack[places] = SAME_SITE * np.array([self._span(place, x.item(place)) for place in self._floats])
        replicated = earlier[(np.abs(earlier - x) <= slack).all(axis=1)][:1]
        if len(replicated) and self._problem.allowed(replicated, is_measured=False)[0]:
            return np.array(replicated[0])
        decimals = np.array([self._decimals(place, x.item(place)) for place in self._floats])
        for extra in range(_MOST_EXTRA_DIGITS):
            for option in self._options(x, decimals + extra):
                option = option.clip(space.low, space.high) + 0.0
                if self._problem.allows([option])[0] and not (earlier == option).all(axis=1).any():
                    return np.array(option)
        return x

    def _span(self, place: int, value: float) -> float:
        """The width of the range or, on a log scale, what it would be at the pace near this value."""
        each = self._floats[place]
        return value * (math.log(each.high) - math.log(each.low)) if each.log else each.high - each.low

    def _decimals(self, place: int, value: float) -> int:
        decimals = -math.floor(math.log10(max(self._span(place, value) / _STEPS, 1e-300)) + 1e-9)
        if self._floats[place].log:
            return max(decimals, _SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(value)))
        return decimals

    def _options(self, x: Floats, decimals: Floats) -> Iterator[Floats]:
        """The nearest round values, then those around them, then some that are solved for."""
        nearest = self._rounded(x, decimals)
        yield nearest
        errors, other = (x - nearest)[self._places], x.copy()
        other[self._places] = nearest[self._places] + np.copysign(10.0**-decimals, errors)
        other, shares = self._rounded(other, decimals), np.abs(errors) / 10.0**-decimals
        doubtful = np.argsort(-shares, kind="stable")[:_MOST_TURNED]
        turns = np.array(list(product((False, True), repeat=len(doubtful))))
        for turned in turns[np.argsort(turns @ (1 - 2 * shares[doubtful]), kind="stable")]:
            option, places = nearest.copy(), self._places[doubtful[turned]]
            option[places] = other[places]
            yield option
        if isinstance(rule := self._problem.rule(), LinearRules) and len(rule.equalities):
            yield from (self._rounded(each, decimals + 3) for each in self._solved(nearest, rule.equalities))

    def _solved(self, x: Floats, equalities: Floats) -> Iterator[Floats]:
        """The point, with one value for each equality changed to meet them."""
        values = zip(self._space.params(x).values(), np.abs(equalities).max(axis=0), strict=False)
        excess = equalities @ [*(value if is_used else 0.0 for value, is_used in values), 1.0]
        movable = [place for place in self._floats if equalities[:, place].any()]
        for places in islice(combinations(movable, min(len(equalities), len(movable))), _MOST_SOLVED):
            solved = x.copy()
            solved[list(places)] -= np.linalg.pinv(equalities[:, places]) @ excess
            yield solved

    def _rounded(self, x: Floats, decimals: Floats) -> Floats:
        rounded = x.copy()
        rounded[self._places] = list(map(round, x[self._places].tolist(), decimals.tolist()))
        return rounded
