"""Searches of a fit whose model is exact. Each gives the sum of squares of every evaluation, in order."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from benchmarks.checks.fits._problems import Fit
from benchmarks.objective import RunOver
from benchmarks.problem import Array
from srde_asktell import SRDE

WORKERS = 8
# The best of those tried on the tuning runs. Loose tolerances make a peer leave a wrong basin sooner.
DFO_LS_SETTINGS = {"rhobeg": 0.3, "rhoend": 1e-3}
SCIPY_SETTINGS = {"method": "trf", "ftol": 1e-2, "xtol": 1e-4}


def budget_of(dimension: int) -> int:
    """The most evaluations in a run."""
    return 40 * dimension + 40


def starts(dimension: int, seed: int) -> Iterator[Array]:
    """The middle of the unit box, and then random points without end."""
    rng = np.random.default_rng(seed)
    np.random.seed(seed)  # noqa: NPY002 (DFO-LS draws from the global generator)
    yield np.full(dimension, 0.5)
    while True:
        yield rng.random(dimension)


class _Referee:
    """Records each evaluation, and ends the run once it is solved or out of budget."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.budget = fit, budget_of(fit.dimension)
        self.sums: list[float] = []

    def __call__(self, x: Array) -> Array:
        residuals = self.fit.residuals(x)
        total = float(residuals @ residuals)
        self.sums.append(math.inf if math.isnan(total) else total)
        if total <= self.fit.solved_at or len(self.sums) == self.budget:
            raise RunOver
        return residuals

    def in_unit_box(self, point: Array) -> Array:
        return self(self.fit.from_unit(point))


def dfo_ls(fit: Fit, seed: int) -> list[float]:
    """DFO-LS, with restarts."""
    import dfols

    box, most = (np.zeros(fit.dimension), np.ones(fit.dimension)), budget_of(fit.dimension)
    solve = partial(dfols.solve, bounds=box, maxfun=most, do_logging=False, **DFO_LS_SETTINGS)
    return _restarted(solve, fit, seed)


def scipy_least_squares(fit: Fit, seed: int) -> list[float]:
    """SciPy's trust region method, with restarts. Its finite differences count as evaluations."""
    return _restarted(partial(least_squares, bounds=(0, 1), **SCIPY_SETTINGS), fit, seed)


def srde_sum(fit: Fit, seed: int) -> list[float]:
    """SRDE, told only the sum."""
    referee = _Referee(fit)
    optimizer = SRDE(fit.space, budget=referee.budget, seed=seed)
    with suppress(RunOver):
        while True:
            trial = optimizer.ask()
            optimizer.tell(trial, float(np.square(referee(trial.x)).sum()))
    return referee.sums


def srde_residuals(fit: Fit, seed: int, workers: int = 1) -> list[float]:
    """SRDE, told the residuals. Several workers go in rounds, and the last may be cut short."""
    referee = _Referee(fit)
    optimizer = SRDE(fit.space, budget=referee.budget, seed=seed, least_squares=True)
    with suppress(RunOver):
        while True:
            for trial in list(optimizer.ask_many(workers)) if workers > 1 else [optimizer.ask()]:
                optimizer.tell(trial, referee(trial.x))
    return referee.sums


def srde_in_rounds(fit: Fit, seed: int) -> list[float]:
    """SRDE, told the residuals, with `WORKERS` trials in a round."""
    return srde_residuals(fit, seed, WORKERS)


def _restarted(solve: Callable[..., object], fit: Fit, seed: int) -> list[float]:
    referee = _Referee(fit)
    with suppress(RunOver), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for start in starts(fit.dimension, seed):
            solve(referee.in_unit_box, start)
    return referee.sums
