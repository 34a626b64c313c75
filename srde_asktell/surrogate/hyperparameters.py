"""The model's own parameters, learnt by one gradient step on their posterior per result."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.state import Stored
from srde_asktell.surrogate.features import Features

# With more ordered coordinates than this, only the scale of each is learnt, and no rotation.
MOST_ROTATED = 32

SCALE_STEP, ROTATION_STEP = 0.12, 0.05
# In more dimensions a result says less about each, so the steps shrink.
_FULL_STEPS_UP_TO, _CALMEST = 10, 0.3
_METRIC_PRIOR = 2.0
_MOMENTUM, _MEMORY, _FLOOR = 0.5, 0.9, 1e-3


class _LogParameter(NamedTuple):
    """A logarithm that is learnt: its prior's mean and precision, its step, and its range."""

    start: float
    prior: float
    step: float
    low: float
    high: float

    def pull(self, value: float) -> float:
        return self.prior * (self.start - value)

    def moved(self, value: float, move: float) -> float:
        return min(max(value + self.step * move, self.low), self.high)


_LENGTH = _LogParameter(start=0.7, prior=0.3, step=0.2, low=-2.0, high=3.5)
_NOISE = _LogParameter(start=-9.0, prior=0.05, step=1.0, low=-27.0, high=1.0)


class Gradient(NamedTuple):
    """Of the log likelihood: by a linear change of the mapped rotated block, by the logarithm of the
    scale of each column, and by the logarithm of the noise."""

    block: Floats
    columns: Floats
    noise: float


class Hyperparameters(Stored):
    """A metric of fixed volume, a length and a noise level. Never changed in place.

    Attributes:
        block: Maps the first columns, and may rotate them.
        log_scales: Scale the other columns.
        log_length: The kernel's length, relative to the spread of the points that it is fitted to.
        log_noise: The variance of the noise, relative to that of the signal.
    """

    def __init__(self, block: Floats, log_scales: Floats, log_length: float, log_noise: float) -> None:
        self.block = block
        self.log_scales = log_scales
        self.log_length = log_length
        self.log_noise = log_noise

    def map(self, columns: Floats) -> Floats:
        size = len(self.block)
        if not len(self.log_scales):
            return columns @ self.block
        return np.hstack([columns[:, :size] @ self.block, columns[:, size:] * np.exp(self.log_scales)])

    def unmap(self, steps: Floats) -> Floats:
        """The inverse of `map` for the ordered columns."""
        if len(self.block):
            return steps @ np.linalg.inv(self.block)
        shares: Floats = steps * np.exp(-self.log_scales[: steps.shape[1]])
        return shares


class HyperparameterLearner(Stored):
    """Adam, with Gaussian priors on the logarithms that keep a few noisy points from misleading it."""

    def __init__(self, features: Features) -> None:
        box, size = features.box, len(features.ordered)
        size = size if size <= MOST_ROTATED else 0
        rotated = ~box.coarse()[features.ordered[:size]]  # no narrow valley runs across a coarse grid
        calm = min(1.0, _FULL_STEPS_UP_TO / box.dimension)
        self._scale_step = SCALE_STEP * max(calm, _CALMEST)
        self._block_steps = ROTATION_STEP * calm**2 * np.outer(rotated, rotated)
        np.fill_diagonal(self._block_steps, self._scale_step)
        self._owners = features.owners[size:] - size
        self.hyperparameters = Hyperparameters(
            np.eye(size), np.zeros(len(self._owners)), _LENGTH.start, _NOISE.start
        )
        self.steps = 0
        self._mean = np.zeros(size * size + len(self._owners) + 2)
        self._square = self._mean.copy()

    def step(self, gradient: Gradient) -> None:
        hyperparameters, size = self.hyperparameters, len(self.hyperparameters.block)
        identity, columns = np.eye(size), len(gradient.columns)
        overall = gradient.columns.sum()
        squares, axes = np.linalg.eigh(hyperparameters.block.T @ hyperparameters.block)
        log_block = (axes * np.log(np.maximum(squares, 1e-30)) / 2) @ axes.T
        by_block = gradient.block - identity * (overall / columns) - _METRIC_PRIOR * log_block
        by_scale = gradient.columns[size:] - overall / columns - _METRIC_PRIOR * hyperparameters.log_scales
        # The columns of one category share a scale.
        by_scale = (np.bincount(self._owners, by_scale) / np.bincount(self._owners))[self._owners]
        by_length = _LENGTH.pull(hyperparameters.log_length) - overall
        by_noise = _NOISE.pull(hyperparameters.log_noise) + gradient.noise

        moves = self._normalised(np.concatenate([by_block.ravel(), by_scale, [by_length, by_noise]]))
        turn = moves[: size * size].reshape(size, size) * self._block_steps
        stretch = moves[size * size : -2] * self._scale_step
        growth = (np.trace(turn) + stretch.sum()) / columns
        turn -= identity * growth
        self.hyperparameters = Hyperparameters(
            hyperparameters.block @ (identity + turn + turn @ turn / 2),
            hyperparameters.log_scales + stretch - growth,
            _LENGTH.moved(hyperparameters.log_length, moves.item(-2)),
            _NOISE.moved(hyperparameters.log_noise, moves.item(-1)),
        )

    def _normalised(self, gradient: Floats) -> Floats:
        self.steps += 1
        self._mean += (1 - _MOMENTUM) * (gradient - self._mean)
        self._square += (1 - _MEMORY) * (gradient * gradient - self._square)
        size = np.sqrt(self._square / (1 - _MEMORY**self.steps)) + _FLOOR
        moves: Floats = self._mean / (1 - _MOMENTUM**self.steps) / size
        return moves
