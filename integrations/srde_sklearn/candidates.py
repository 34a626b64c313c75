"""Proposes candidates from one search for each dict of `param_distributions`."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srde_asktell import SRDE, Float, Trial
from srde_asktell.adapters import Studies, quota
from srde_sklearn.axes import Axis
from srde_sklearn.related import check_shared, on_axes
from srde_sklearn.starts import Start

_EXPLORATION = 1.0


class Subspace:
    """The search of one dict. `size` is the number of its distinct candidates."""

    def __init__(
        self, axes: Mapping[str, Axis], budget: int, seed: int, related: Studies, seconds: float
    ) -> None:
        self.axes = axes
        # An empty dict has one candidate, the estimator as it is.
        space = {name: axis.parameter for name, axis in axes.items()} or {"": Float(0, 0)}
        self.optimizer = SRDE(
            space,
            budget,
            seed,
            maximize=True,
            related=on_axes(related, axes),
            time_budget=seconds if seconds < math.inf else None,
        )
        self.size = math.prod(axis.size for axis in axes.values())
        self.dimension = sum(axis.size > 1 for axis in axes.values())
        self.asked, self.seconds = 0, 0.0

    @property
    def best_score(self) -> float:
        best = self.optimizer.best
        return -math.inf if best is None else best.value


class Candidate(NamedTuple):
    """Parameters for the estimator, the index of their dict, and the trial that awaits their score."""

    params: dict[str, Any]
    space: int
    trial: Trial


class Earlier(NamedTuple):
    """A candidate as a checkpoint has it. Its `x` decides all `params` but the last digits of floats."""

    space: int
    x: list[float]
    params: dict[str, Any]


class Proposer:
    """The searches of all dicts. `count` is the number of candidates to try."""

    def __init__(
        self,
        spaces: Sequence[Mapping[str, Axis]],
        starts: Sequence[Start],
        budget: int,
        seed: int,
        related: Studies,
        seconds: float,
    ) -> None:
        check_shared(related, spaces)
        random = np.random.default_rng(seed)
        self._subspaces = [
            Subspace(axes, budget, int(random.integers(2**31)), related, seconds) for axes in spaces
        ]
        # Ties are broken at random, or with more dicts than candidates the last would never be tried.
        self._starts = sorted(starts, key=lambda start: (start.rank, random.random()))
        self.count = int(min(budget, sum(each.size for each in self._subspaces)))
        if self.count < budget:
            warnings.warn(
                f"The total space of parameters {self.count} is smaller than n_iter={budget}, so each of its "
                "candidates is tried once",
                stacklevel=2,
            )

    @property
    def best_score(self) -> float:
        return max(each.best_score for each in self._subspaces)

    def allow(self, seconds: float) -> bool:
        """Plan for so many more seconds, and say whether any candidate may finish in them."""
        for each in self._subspaces if seconds < math.inf else ():
            each.optimizer.time_budget = max(each.seconds + seconds, 1e-9)
        return seconds > 0 and not all(each.optimizer.done for each in self._subspaces)

    def ask(self, earlier: Earlier | None) -> Candidate:
        """The next, or the earlier one in its place. Asking even then has a search go on as if unbroken."""
        space, settings, _ = self._starts[0] if self._starts else Start(self._next_space(), {}, 0)
        optimizer = self._subspaces[space].optimizer
        trial = optimizer.ask(fixed={name: each.place for name, each in settings.items()} or None)
        exact = {name: each.value for name, each in settings.items() if each.is_exact}
        if earlier is None or (earlier.space, earlier.x) == (space, trial.x.tolist()):
            del self._starts[:1]
        else:  # it was proposed with other arguments, or by another release
            optimizer.abandon(trial)
            space, exact = earlier.space, {}
            trial = self._subspaces[space].optimizer.adopt(earlier.x)
        if earlier is not None:
            exact |= {name: value for name, value in earlier.params.items() if isinstance(value, float)}
        subspace = self._subspaces[space]
        subspace.asked += 1
        params = {name: axis.value(trial.params[name]) for name, axis in subspace.axes.items()} | exact
        self._starts = [start for start in self._starts if not start.is_met_by(space, params)]
        return Candidate(params, space, trial)

    def tell(self, candidate: Candidate, score: float, seconds: float) -> None:
        """NaN is a failure."""
        subspace = self._subspaces[candidate.space]
        subspace.seconds += seconds
        subspace.optimizer.tell(candidate.trial, score, seconds=seconds)

    def _next_space(self) -> int:
        """The dict with the best score, unless another is owed a candidate."""
        subspaces = self._subspaces
        left = [each for each in subspaces if each.asked < each.size] or subspaces
        asked = sum(each.asked for each in subspaces)
        owed = [each for each in left if each.asked <= quota(asked, len(left), each.dimension, _EXPLORATION)]
        if owed:
            return subspaces.index(min(owed, key=lambda each: each.asked))
        return subspaces.index(max(left, key=lambda each: (each.best_score, -each.asked)))
