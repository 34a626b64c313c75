"""The points that trials have had, by the parameters that they really used."""

from __future__ import annotations

import math
from collections.abc import Iterable, Set

from srde_optuna.search.exchange import FinishedTrial
from srde_optuna.space.distributions import Distributions, Numeric, Point, bounded

# Floats that agree to so many digits of their ranges are the same setting.
_DIGITS = 6

Key = frozenset[tuple[str, float]]


class TriedPoints:
    """Tells that two trials were the same, which an optimizer cannot, as it sees absent parameters too."""

    def __init__(self, distributions: Distributions) -> None:
        self._distributions = distributions
        self._firsts: dict[Key, int] = {}
        self._estimated: set[Key] = set()
        self._names: set[str] = set()
        self._shapes: dict[frozenset[str], None] = {}  # a set's order would differ between processes

    @property
    def is_conditional(self) -> bool:
        """Whether some trials have lacked parameters."""
        return bool(self._shapes)

    def first_trial(self, key: Key) -> int | None:
        return self._firsts.get(key)

    def has_estimate_of(self, points: Iterable[Point]) -> bool:
        """Whether the first trial at one of them was pruned."""
        return bool(self._estimated) and not self._estimated.isdisjoint(map(self.key, points))

    def note(self, key: Key, result: FinishedTrial) -> None:
        if result.outcome.losses is None:  # it may have stopped short of some parameters
            return
        if not self._names.issuperset(result.point):  # the new name may have been added to every shape
            self._names.update(result.point)
            self._shapes.clear()
        if not result.point.keys() >= self._distributions.keys():
            self._shapes[frozenset(result.point)] = None
        if self._firsts.setdefault(key, result.number) == result.number and not result.complete:
            self._estimated.add(key)

    def repeated(self, point: Point, running: Set[Key]) -> Point | None:
        """Those of the values that a trial had, if it lacked the other parameters."""
        key = self.key(point)
        for shape in self._shapes:
            part = frozenset(pair for pair in key if pair[0] in shape)
            if part in self._firsts or part in running:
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
