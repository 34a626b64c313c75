"""How long a search has gone without a gain that matters."""

from __future__ import annotations

import bisect
import math

import numpy as np

from srde_asktell.arrays import HUGE, Floats
from srde_asktell.results.table import Labels, ResultTable

# A gain is material if it exceeds this share of the value, or of the gap from the best to the lower quartile.
_SHARE = 0.01
# That gap closes as a search converges, so the gain must be this share of the widest that it has been.
_SHARE_OF_WIDEST = 1e-4


class Patience:
    """A gain is measured from the results that were gains themselves, so many small ones add up.

    Attributes:
        n_results: How many it has been given.
        labels: Of their constraints.
    """

    def __init__(self, objectives: int) -> None:
        self.n_results = 0
        self.labels: Labels = ((), ())
        self._since_gain = self._since_value = 0.0
        self._has_full = False
        self._ranked: list[list[float]] = [[] for _ in range(objectives)]
        self._widest = np.zeros(objectives)
        self._gains = np.zeros((0, objectives))
        self._least_violation = math.inf

    @property
    def spent(self) -> float:
        """The budget spent since the latest gain. The latest failures may be an outage, and count apart."""
        return max(self._since_gain - self._since_value, self._since_value)

    def note(self, table: ResultTable) -> None:
        violations = np.where(table.flags("allowed"), table.violations, np.inf).tolist()
        for result in zip(
            table.scores, violations, table.shares.tolist(), (~table.is_known).tolist(), strict=True
        ):
            self._note(*result)
        self.n_results, self.labels = self.n_results + len(table), table.labels

    def _note(self, scores: Floats, violation: float, share: float, is_trial: bool) -> None:
        """Take a result whose scores are minimized, and which cost a share of a full evaluation.

        One that cannot be the best has an infinite violation.
        """
        self._has_full |= share == 1
        if not self._has_full:  # to stop before the first would leave no answer
            return
        if share < 1:
            is_gain = False
        elif violation:
            is_gain = violation < min(self._least_violation * (1 - _SHARE), HUGE)
        else:
            scores = scores.clip(-HUGE, HUGE)
            is_gain = not (self._gains <= scores + self._margins(scores)).all(axis=1).any()
            if is_gain:
                self._gains = np.vstack([self._gains[(self._gains < scores).any(axis=1)], scores])
        if is_gain:
            self._least_violation = violation
        self._since_gain = 0 if is_gain else self._since_gain + share * is_trial
        self._since_value = self._since_value + share * is_trial if np.isnan(scores).any() else 0

    def _margins(self, scores: Floats) -> Floats:
        for ranked, score in zip(self._ranked, scores.tolist(), strict=True):
            place = bisect.bisect_left(ranked, score)
            if abs(score) < HUGE and ranked[place : place + 1] != [score]:  # a constant penalty counts once
                ranked.insert(place, score)
        bests, quartiles = np.array([(r[0], r[len(r) // 4]) if r else (0.0, 0.0) for r in self._ranked]).T
        self._widest = np.maximum(self._widest, gaps := quartiles - bests)
        margins = np.minimum(
            _SHARE * np.abs(scores), np.maximum(_SHARE * gaps, _SHARE_OF_WIDEST * self._widest)
        )
        margins = np.maximum(margins, 1e-9 * np.abs(bests))  # rounding errors
        return np.asarray(margins)
