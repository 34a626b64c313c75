"""How long a search has gone without a gain that matters."""

from __future__ import annotations

import bisect
import math

import numpy as np

from srde_asktell.arrays import HUGE, Floats

# A gain is material if it exceeds this share of the gap from the best value to the lower quartile.
_SHARE = 0.01
# That gap closes as a search converges. So a gain must also exceed the first share of the best value, or this
# share of the widest that the gap has been.
_SHARE_OF_WIDEST = 1e-4


class Stall:
    """A gain is measured from the results that were gains themselves, so many small ones add up.

    Attributes:
        count: The trials that have finished since the latest gain.
    """

    def __init__(self, objectives: int) -> None:
        self.count = 0
        self._ranked: list[list[float]] = [[] for _ in range(objectives)]
        self._widest = np.zeros(objectives)
        self._gains = np.zeros((0, objectives))
        self._least_violation = math.inf

    def note(self, scores: Floats, violation: float, is_trial: bool) -> None:
        """Take a result whose scores are minimized. One that cannot be the best has an infinite violation."""
        if violation:
            is_gain = violation < min(self._least_violation * (1 - _SHARE), HUGE)
        else:
            scores = scores.clip(-HUGE, HUGE)
            is_gain = not (self._gains <= scores + self._margins(scores)).all(axis=1).any()
            if is_gain:
                self._gains = np.vstack([self._gains[(self._gains < scores).any(axis=1)], scores])
        if is_gain:
            self._least_violation = violation
        self.count = 0 if is_gain else self.count + is_trial

    def _margins(self, scores: Floats) -> Floats:
        for ranked, score in zip(self._ranked, scores.tolist(), strict=True):
            place = bisect.bisect_left(ranked, score)
            if abs(score) < HUGE and ranked[place : place + 1] != [score]:  # a constant penalty counts once
                ranked.insert(place, score)
        bests, quartiles = np.array([(r[0], r[len(r) // 4]) if r else (0.0, 0.0) for r in self._ranked]).T
        self._widest = np.maximum(self._widest, gaps := quartiles - bests)
        floors = np.minimum(_SHARE * np.abs(bests), _SHARE_OF_WIDEST * self._widest)
        margins: Floats = np.maximum(_SHARE * gaps, np.maximum(floors, 1e-9 * np.abs(bests)))
        return margins
