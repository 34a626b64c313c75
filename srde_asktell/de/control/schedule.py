"""Progress through a run, and the population sizes and pbest shares that follow it."""

from __future__ import annotations

import math
from bisect import bisect
from dataclasses import dataclass

from srde_asktell.state import Stored

MIN_POPULATION = 4


class Clock(Stored):
    """Counts a run's results. Progress (t) goes from 0 to 1, which it reaches at `end` results."""

    def __init__(self, end: int) -> None:
        self.used = 0
        self.end = end
        self._anchor_used = 0
        self._anchor_progress = 0.0

    @property
    def progress(self) -> float:
        share = (self.used - self._anchor_used) / (self.end - self._anchor_used)
        return min(1.0, self._anchor_progress + (1 - self._anchor_progress) * share)

    def stretch(self, left: int) -> None:
        """Spread what remains of the schedule over `left` more results. Progress never runs backwards."""
        self._anchor_progress = self.progress
        self._anchor_used = self.used
        self.end = self.used + left


@dataclass
class LinearSize(Stored):
    """N = N0 + (final - N0) t, rounded down or to the nearest, halves upward."""

    initial: int
    final: int = MIN_POPULATION
    round_down: bool = False

    def at(self, progress: float) -> int:
        size = self.initial + (min(self.final, self.initial) - self.initial) * progress
        return math.floor(size if self.round_down else size + 0.5)


class NonlinearSize(LinearSize):
    """N = N0 + (final - N0) t^(1 - t)."""

    def at(self, progress: float) -> int:
        return super().at(math.pow(progress, 1 - progress))


@dataclass
class Stages(Stored):
    """A value for each stage of a run. The next one takes over when t reaches one of `changes`."""

    values: tuple[float, ...]
    changes: tuple[float, ...]

    def at(self, progress: float) -> float:
        return self.values[bisect(self.changes, progress)]


class PbestShare(Stored):
    """The share of the best members that pbest is chosen from (p, or pb)."""

    def at(self, progress: float, success_rate: float) -> float:
        raise NotImplementedError


@dataclass
class LinearShare(PbestShare):
    """From `first` at the start of the run to `last` at its end."""

    first: float
    last: float

    def at(self, progress: float, success_rate: float) -> float:
        return self.first + (self.last - self.first) * progress


@dataclass
class SuccessRateShare(PbestShare):
    """widest exp(-decay SR): greedy while the search goes well."""

    widest: float
    decay: float

    def at(self, progress: float, success_rate: float) -> float:
        return self.widest * math.exp(-self.decay * success_rate)
