"""A Monte Carlo estimate. Every point meets the same draws, as under a fixed seed."""

from __future__ import annotations

import numpy as np

from benchmarks.problem import Array

MEDIAN_DEMANDS = np.array([20.0, 60.0, 30.0, 15.0, 55.0, 25.0])
VOLATILITIES = np.array([0.7, 0.4, 0.6, 0.9, 0.3, 0.8])
PRICES = np.array([5.0, 6.0, 2.0, 4.0, 8.0, 1.6])


def shop(stock: Array, days: int, switching: float = 0.4) -> list[float]:
    """The mean daily loss on six perishable goods that cost 1 each. Some who miss one take the next."""
    demand = _demands(days)
    demand = demand + switching * np.roll(np.maximum(demand - stock, 0), 1, axis=1)
    return [stock.sum() - np.minimum(demand, stock).mean(axis=0) @ PRICES]


def _demands(days: int) -> Array:
    # The first column is the weather, which moves all the goods together.
    draws = np.random.default_rng(0).normal(size=(days, len(PRICES) + 1))
    demands: Array = MEDIAN_DEMANDS * np.exp(VOLATILITIES * (0.6 * draws[:, :1] + 0.8 * draws[:, 1:]))
    return demands
