"""Models from Moré, Garbow and Hillstrom's test set (1981), with data simulated near their known optima."""

from __future__ import annotations

import numpy as np

from benchmarks.checks.fits._model import Model, linear, logs, places
from benchmarks.problem import Array


def _bard(x: Array) -> Array:
    up = np.arange(1.0, 16)
    return np.asarray(x[0] + up / ((16 - up) * x[1] + np.minimum(up, 16 - up) * x[2]))


def _biggs(x: Array) -> Array:
    time = 0.1 * np.arange(1, 41)
    return np.asarray(x[2] * np.exp(-time * x[0]) - x[3] * np.exp(-time * x[1]) + x[5] * np.exp(-time * x[4]))


def _osborne(x: Array) -> Array:
    time = np.arange(65) / 10
    bumps = x[1:4] @ np.exp(-x[5:8, None] * (time - x[8:, None]) ** 2)
    return np.asarray(x[0] * np.exp(-time * x[4]) + bumps)


def _gulf(x: Array) -> Array:
    heights = 25 + (-50 * np.log(np.arange(1, 100, 2) / 100)) ** (2 / 3)
    return np.asarray(np.exp(-(np.abs(heights - x[1]) ** x[2]) / x[0]))


CLASSICS = {
    "bard": Model(_bard, linear(0.082) + logs(1.13, 2.34), 0.01),
    "gulf": Model(_gulf, logs(50) + linear(25, 1.5, widest=4), 0.02),
    "biggs-exp6": Model(_biggs, logs(1, 10, 1, 5, 4, 3, widest=30), 0.01, interchangeable=True),
    "osborne-2": Model(
        _osborne,
        linear(1.31, 0.43, 0.63, 0.6, widest=10)
        + logs(0.75, 0.9, 1.37, 4.82, widest=30)
        + places(2.4, 4.57, 5.68, width=2),
        0.08,
        interchangeable=True,
    ),
}
