"""Searches of a fit whose model has noise of its own. Each gives the true sum at the point it hands over."""

from __future__ import annotations

import math
import warnings

import numpy as np

from benchmarks.checks.fits._problems import Fit
from benchmarks.checks.fits._solvers import starts
from benchmarks.problem import Array
from srde_asktell import SRDE

NOISE = 0.01
# The best of those tried on the tuning runs. With the default `rhoend`, the steps shrink into the noise.
DFO_LS_SETTINGS = {"rhobeg": 0.2, "rhoend": 1e-2}


class _Simulation:
    """Gives noisy residuals, and counts them."""

    def __init__(self, fit: Fit, seed: int) -> None:
        self.fit, self.left = fit, 20 * fit.dimension + 20
        self._rng = np.random.default_rng([seed, 1])  # apart from the solver's own stream

    def __call__(self, x: Array) -> Array:
        self.left -= 1
        values = self.fit.model(x)
        return values * self._rng.normal(1, NOISE, len(values)) - self.fit.observed


def noisy_dfo_ls(fit: Fit, seed: int) -> float:
    """DFO-LS in its mode for noise, which restarts by itself. If it gives up early, it is started anew."""
    import dfols

    simulation, answers = _Simulation(fit, seed), []
    points = starts(fit.dimension, seed)
    while simulation.left > fit.dimension + 1:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            found = dfols.solve(
                lambda point: simulation(fit.from_unit(point)),
                next(points),
                bounds=(np.zeros(fit.dimension), np.ones(fit.dimension)),
                maxfun=simulation.left,
                objfun_has_noise=True,
                do_logging=False,
                **DFO_LS_SETTINGS,
            )
        answers.append(found)
    return fit.sum_at(fit.from_unit(min(answers, key=lambda each: each.obj).x))


def noisy_random(fit: Fit, seed: int) -> float:
    """Random search, which hands over the point that looked best."""
    simulation = _Simulation(fit, seed)
    points = map(fit.from_unit, np.random.default_rng(seed).random((simulation.left, fit.dimension)))
    return fit.sum_at(min(points, key=lambda x: float(np.square(simulation(x)).sum())))


def noisy_srde(fit: Fit, seed: int) -> float:
    """SRDE, told the residuals, which hands over its recommendation."""
    simulation = _Simulation(fit, seed)
    optimizer = SRDE(fit.space, budget=simulation.left, seed=seed, least_squares=True)
    while simulation.left:
        trial = optimizer.ask()
        optimizer.tell(trial, simulation(trial.x))
    best = optimizer.recommend()
    return math.inf if best is None else fit.sum_at(best.x)
