"""The points that trials have had, by the parameters that they really used."""

from __future__ import annotations

import math
from collections.abc import Set
from typing import NamedTuple

from srde_optuna.search.exchange import FinishedTrial
from srde_optuna.space.distributions import Distributions, Numeric, Point, bounded

# Floats that agree to so many digits of their ranges are the same setting.
_DIGITS = 6

Key = frozenset[tuple[str, float]]


class Visit(NamedTuple):
    """The first trial at a point. Its loss is an estimate if it was pruned."""

    number: int
    is_estimate: bool


class TriedPoints:
    """Tells that two trials were the same, which an optimizer cannot, as it sees absent parameters too."""

    def __init__(self, distributions: Distributions) -> None:
        self._distributions = distributions
        self._visits: dict[Key, Visit] = {}
        self._names: set[str] = set()
        self._shapes: dict[frozenset[str], None] = {}  # a set's order would differ between processes

    def visit(self, point: Point) -> Visit | None:
        return self._visits.get(self.key(point))

    def note(self, result: FinishedTrial) -> None:
        if result.outcome.losses is None:  # it may have stopped short of some parameters
            return
        if not self._names.issuperset(result.point):  # the new name may have been added to every shape
            self._names.update(result.point)
            self._shapes.clear()
        if not result.point.keys() >= self._distributions.keys():
            self._shapes[frozenset(result.point)] = None
        self._visits.setdefault(self.key(result.point), Visit(result.number, not result.complete))

    def repeated(self, point: Point, running: Set[Key]) -> Point | None:
        """Those of the values that a trial had, if it lacked the other parameters."""
        key = self.key(point) if self._shapes else ()
        for shape in self._shapes:
            part = frozenset(pair for pair in key if pair[0] in shape)
            if part in self._visits or part in running:
                return {name: number for name, number in point.items() if name in shape}
        return None

    def key(self, point: Point) -> Key:
        return frozenset(
            (name, self._rounded(name, number))
            for name, number in point.items()
            if name in self._distributions
        )

    def _rounded(self, name: str, number: float) -> float:
        each = self._distributions[name]
        if not isinstance(each, Numeric) or each.step is not None or each.single():
            return float(f"{number:.15g}")
        scaled = math.log if each.log and number > 0 else bounded
        return round(
            (scaled(number) - scaled(each.low)) / (scaled(each.high) - scaled(each.low) or 1.0), _DIGITS
        )
