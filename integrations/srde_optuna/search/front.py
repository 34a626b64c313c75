"""The best trade-offs between several objectives, and which branches found them."""

from __future__ import annotations

import numpy as np

from srde_optuna.search.exchange import FinishedTrial

_MOST_MEMBERS = 500


class Front:
    """The feasible results that no other dominates. When full, its largest branch loses its oldest one."""

    def __init__(self, objectives: int) -> None:
        self._losses = np.zeros((0, objectives))
        self._labels = np.zeros((0, 2), dtype=int)  # a row is a trial's number and its branch

    def learn(self, result: FinishedTrial, branch: int = 0) -> None:
        losses = result.outcome.losses
        if losses is None or result.outcome.violation or (self._losses <= losses).all(axis=1).any():
            return
        kept = np.asarray((self._losses < losses).any(axis=1))
        if np.count_nonzero(kept) >= _MOST_MEMBERS:
            branches = self._labels[:, 1]
            kept[(branches == np.bincount(branches).argmax()).argmax()] = False
        self._losses = np.vstack([self._losses[kept], losses])
        self._labels = np.vstack([self._labels[kept], (result.number, branch)])

    def numbers(self) -> set[int]:
        """The numbers of its trials."""
        return set(self._labels[:, 0].tolist())

    def members(self, branches: int) -> list[int]:
        """How many of its trials each branch has."""
        return [int(count) for count in np.bincount(self._labels[:, 1], minlength=branches)]
