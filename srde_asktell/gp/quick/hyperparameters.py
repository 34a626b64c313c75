"""The Gaussian process's hyperparameters, learnt by gradient steps on their posterior."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.quick.gaussian_process import Gradient, Kernel
from srde_asktell.state import Stored

# With more ordered coordinates than this, no rotation is learnt.
MOST_ROTATED = 32
# Adam's steps on the metric, and on the logarithm of each field of `Kernel`.
SCALE_STEP, ROTATION_STEP, KERNEL_STEPS = 0.12, 0.05, np.array([0.2, 1.0, 0.5, 0.5])
MOMENTUM, MEMORY = 0.5, 0.9
# In more dimensions a result says less about each, so the steps shrink, down to the second share.
FULL_STEPS_UP_TO, CALMEST = 10, 0.5
# Precisions of the priors on the logarithm of the metric. A rotation has many more numbers to get wrong.
SCALE_PRIOR, ROTATION_PRIOR = 3.0, 12.0
# The upper limits of the logarithms of the fields of `Kernel`.
_HIGHEST = np.array([3.0, 2.0, 14.0, 14.0])


class Prior(NamedTuple):
    """On the logarithms of the fields of `Kernel`: normal, and cut off below."""

    means: Floats
    precisions: Floats
    lowest: Floats


def _prior(length: tuple[float, float, float], noise: tuple[float, float, float]) -> Prior:
    trend = [(-1.0, 0.1, -8.0), (0.0, 0.1, -8.0)]
    return Prior(*np.array([length, noise, *trend]).T)


# To interpolate results; to follow their broad shape and put ripples down to noise; and for known noise.
EXACT = _prior(length=(0.3, 0.5, -1.2), noise=(-7.0, 0.05, -27.0))
SMOOTH = _prior(length=(0.3, 2.0, -0.9), noise=(-4.0, 0.1, -20.0))
NOISY = _prior(length=(0.3, 2.0, -0.9), noise=(-2.5, 0.3, -20.0))


@dataclass(eq=False)
class Hyperparameters(Stored):
    """A metric of fixed volume, and a kernel. Never changed in place.

    Attributes:
        block: Maps the first columns, and may rotate them.
        log_scales: Scale the other columns.
        log_kernel: The logarithms of the fields of `Kernel`.
    """

    block: Floats
    log_scales: Floats
    log_kernel: Floats

    @property
    def kernel(self) -> Kernel:
        return Kernel(*np.exp(self.log_kernel).tolist())

    def map(self, columns: Floats) -> Floats:
        size = len(self.block)
        if not len(self.log_scales):
            return columns @ self.block
        return np.concatenate(
            (columns[:, :size] @ self.block, columns[:, size:] * np.exp(self.log_scales)), 1
        )


class HyperparameterLearner(Stored):
    """Adam, with Gaussian priors on the logarithms that keep a few noisy points from misleading it."""

    def __init__(self, encoding: Encoding) -> None:
        box, size = encoding.box, len(encoding.ordered)
        size = size if size <= MOST_ROTATED else 0
        rotated = ~box.coarse()[encoding.ordered[:size]]  # no narrow valley runs across a coarse grid
        calm = min(1.0, FULL_STEPS_UP_TO / box.dimension)
        self._scale_step = SCALE_STEP * max(calm, CALMEST)
        self._block_steps = ROTATION_STEP * calm**2 * np.outer(rotated, rotated)
        np.fill_diagonal(self._block_steps, self._scale_step)
        self._owners = np.unique(encoding.owners[size:], return_inverse=True)[1]
        self.hyperparameters = Hyperparameters(np.eye(size), np.zeros(len(self._owners)), EXACT.means.copy())
        self.steps = 0
        self._mean = np.zeros(size * size + len(self._owners) + len(KERNEL_STEPS))
        self._square = self._mean.copy()

    def step(self, gradient: Gradient, prior: Prior, rotate: bool) -> None:
        old, size = self.hyperparameters, len(self.hyperparameters.block)
        identity, columns = np.eye(size), len(gradient.columns)
        overall = gradient.columns.sum() / columns
        squares, axes = np.linalg.eigh(old.block.T @ old.block)
        log_block = (axes * np.log(np.maximum(squares, 1e-30)) / 2) @ axes.T
        by_block = (
            gradient.block
            - identity * overall
            - (ROTATION_PRIOR + (SCALE_PRIOR - ROTATION_PRIOR) * identity) * log_block
        )
        by_scale = gradient.columns[size:] - overall - SCALE_PRIOR * old.log_scales
        if len(by_scale):  # the columns of one category share a scale
            by_scale = (np.bincount(self._owners, by_scale) / np.bincount(self._owners))[self._owners]
        by_kernel = gradient.kernel + prior.precisions * (prior.means - old.log_kernel)

        moves = self._normalised(np.concatenate([by_block.ravel(), by_scale, by_kernel]))
        turn = moves[: size * size].reshape(size, size) * self._block_steps * (1.0 if rotate else identity)
        stretch = moves[size * size : -len(KERNEL_STEPS)] * self._scale_step
        growth = (np.trace(turn) + stretch.sum()) / columns
        turn -= identity * growth
        block = old.block @ (identity + turn + turn @ turn / 2)
        log_kernel = old.log_kernel + KERNEL_STEPS * moves[-len(KERNEL_STEPS) :]
        log_kernel = np.minimum(np.maximum(log_kernel, prior.lowest), _HIGHEST)
        self.hyperparameters = Hyperparameters(block, old.log_scales + stretch - growth, log_kernel)

    def _normalised(self, gradient: Floats) -> Floats:
        self.steps += 1
        self._mean += (1 - MOMENTUM) * (gradient - self._mean)
        self._square += (1 - MEMORY) * (gradient * gradient - self._square)
        size = np.sqrt(self._square / (1 - MEMORY**self.steps)) + 1e-3
        moves: Floats = self._mean / (1 - MOMENTUM**self.steps) / size
        return moves
