"""Proposes candidates from one search for each dict of `param_distributions`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from srde_asktell import SRDE, Float, Trial
from srde_asktell.adapters import quota
from srde_sklearn.axes import Axis

_EXPLORATION = 1.0


class Subspace:
    """The search of one dict. `size` is the number of its distinct candidates."""

    def __init__(self, axes: Mapping[str, Axis], budget: int, seed: int) -> None:
        self._axes = axes
        # An empty dict has one candidate, the estimator as it is.
        space = {name: axis.parameter for name, axis in axes.items()} or {"": Float(0, 0)}
        self.optimizer = SRDE(space, budget, seed, maximize=True)
        self.size = math.prod(axis.size for axis in axes.values())
        self.dimension = sum(axis.size > 1 for axis in axes.values())
        self.asked = 0

    @property
    def best_score(self) -> float:
        best = self.optimizer.best
        return -math.inf if best is None else best.value

    def ask(self) -> Candidate:
        self.asked += 1
        trial = self.optimizer.ask()
        return Candidate(
            {name: axis.value(trial.params[name]) for name, axis in self._axes.items()}, self, trial
        )


class Candidate(NamedTuple):
    """Parameters for the estimator, and where their score is awaited."""

    params: dict[str, Any]
    subspace: Subspace
    trial: Trial

    def tell(self, score: float) -> None:
        """NaN is a failure."""
        self.subspace.optimizer.tell(self.trial, score)


def next_candidate(subspaces: Sequence[Subspace]) -> Candidate:
    """From the dict with the best score, unless another is owed a candidate."""
    left = [each for each in subspaces if each.asked < each.size] or subspaces
    asked = sum(each.asked for each in subspaces)
    owed = [each for each in left if each.asked <= quota(asked, len(left), each.dimension, _EXPLORATION)]
    if owed:
        return min(owed, key=lambda each: each.asked).ask()
    return max(left, key=lambda each: (each.best_score, -each.asked)).ask()
