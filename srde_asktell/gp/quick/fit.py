"""A Gaussian process over the points of a box: points and values in, predictions out."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats, Rng
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.kernel import distances
from srde_asktell.gp.quick.gaussian_process import GaussianProcess, Gradient
from srde_asktell.gp.quick.hyperparameters import Hyperparameters
from srde_asktell.gp.warping import ConstraintWarping, Warping

# With more ordered coordinates than this, Newton steps use only the diagonal.
_MOST_FOR_HESSIAN = 64
# They are damped by these multiples of what would keep them within the radius.
_DAMPINGS = np.array([1e-5, 0.01, 0.1, 0.3, 1, 3])[:, None]
# Further than this is as good as infinitely far, and fourth powers stay finite.
_FARTHEST = 1e6
_TINY = 1e-100


class FitPrediction(NamedTuple):
    """What the model expects at some points.

    Attributes:
        means: Of the warped objective.
        deviations: Likewise.
        constraints: A row of means for each point.
        failing: Whether the nearest known point failed.
    """

    means: Floats
    deviations: Floats
    constraints: Floats
    failing: Bools


class Sample(NamedTuple):
    """Results to fit.

    Attributes:
        constraints: A row for each point.
        usable: Which values describe the landscape. The other points only mark places to avoid.
        level_distances: As in `GaussianProcess`. All results of lower fidelities must be usable.
    """

    points: Floats
    values: Floats
    constraints: Floats
    usable: Bools
    level_distances: Floats | None = None


class Fit:
    """The model of some results.

    Args:
        centre: The point near which differences must stay exact.
        least_spread: For a model of the whole box, in which lengths are relative to this if the points
            spread less. Such a model has no trend, which would promise most in the corners.

    Attributes:
        usable: Which of the results at its own level were fitted.
        is_flat: Whether those are all alike, so that the model has nothing to go by.
        warping: Between values and the warped objective.
    """

    def __init__(
        self,
        encoding: Encoding,
        hyperparameters: Hyperparameters,
        sample: Sample,
        centre: Floats,
        least_spread: float = 0.0,
    ) -> None:
        points, values, constraints, usable, level_distances = sample
        own = slice(None if level_distances is None else np.count_nonzero(level_distances == 0))
        self._encoding, self._hyperparameters, self.centre = encoding, hyperparameters, centre
        self.usable, self.is_constrained = usable[own], bool(constraints.shape[1])
        self.is_flat = not np.ptp(values[usable]) and not np.ptp(constraints[usable], axis=0).any()
        mapped = hyperparameters.map(encoding.offsets(points, centre))
        self._zoom = 1 / max(math.sqrt(mapped[usable].var(axis=0).sum()), least_spread, _TINY)
        sites = (mapped * self._zoom).clip(-_FARTHEST, _FARTHEST)
        self._landmarks = None if usable.all() else sites[own]
        self.warping = Warping(values[usable])
        options, logs = self.warping.columns[:, None], self.warping.log_determinants[None]
        self._limits = limits = ConstraintWarping(constraints[usable]) if self.is_constrained else None
        if limits:
            options, logs = np.hstack([options, limits.columns]), np.vstack([logs, limits.log_determinants])
        kernel = hyperparameters.kernel
        if least_spread:
            kernel = kernel._replace(linear=0.0, bowl=0.0)
        level_distances = None if level_distances is None else level_distances[usable]
        self.process = GaussianProcess(kernel, sites[usable], options, logs, level_distances)
        self.warping.choose(self.process.likeliest.item(0))
        if limits:
            limits.choose(self.process.likeliest[1:])
        self._cautions: Floats = np.zeros(constraints.shape[1])

    def predict(self, points: Floats) -> FitPrediction:
        sites = self._sites(points)
        means, deviations = self.process.predict(sites)
        constraints = means[:, 1:]
        if self._limits:
            constraints = self._limits.backward(constraints + self._cautions * deviations[:, 1:])
        failing = np.zeros(len(points), dtype=bool)
        if self._landmarks is not None:
            failing = ~self.usable[distances(sites, self._landmarks).argmin(axis=1)]
        return FitPrediction(means[:, 0], deviations[:, 0], constraints, failing)

    def fantasize(self, pending: Floats, pessimism: float) -> Fit:
        """The same, as if the pending points had turned out so many deviations worse than predicted."""
        if not len(pending):
            return self
        fantasy = copy.copy(self)
        fantasy.process = self.process.fantasize(self._sites(pending), pessimism)
        return fantasy

    def pessimistic(self, caution: float, inequalities: int) -> Fit:
        """The same, with the first constraints predicted so many deviations worse, or better if below 0."""
        pessimistic = copy.copy(self)
        pessimistic._cautions = np.where(np.arange(len(self._cautions)) < inequalities, caution, 0.0)
        return pessimistic

    def descents(self, point: Floats, radius: float, movable: Bools, rng: Rng) -> Floats:
        """Points downhill of one, by Newton steps that are more and more damped. They may leave the box.

        Args:
            radius: About the longest step wanted, in shares of the ranges.
            movable: Which coordinates may change. One that a step would push against its bound does not.
        """
        box, ordered, block = self._encoding.box, self._encoding.ordered, self._hyperparameters.block
        if not len(ordered):
            return point[None]
        diagonal = len(ordered) > _MOST_FOR_HESSIAN
        gradient, hessian = self.process.derivatives(self._sites(point[None])[0], len(ordered), diagonal)
        if len(block):
            gradient, hessian = block @ gradient, block @ hessian @ block.T
        else:
            scales = np.exp(self._hyperparameters.log_scales[: len(ordered)])
            gradient = gradient * scales
            hessian = hessian * scales * (scales if diagonal else scales[:, None])
        blocked = np.where(gradient > 0, (point <= box.low)[ordered], (point >= box.high)[ordered])
        free = np.flatnonzero(movable[ordered] & ~blocked)
        gradient = gradient[free]
        luck = rng.uniform(0.5, 1.5)  # or workers that ask at once would take the same step
        dampings = _DAMPINGS * luck * (math.sqrt(gradient @ gradient) / (radius * self._zoom)) + _TINY
        if diagonal:
            steps = gradient / (np.abs(hessian[free]) + dampings)
        else:
            curvatures, axes = np.linalg.eigh(hessian[free][:, free])
            steps = (gradient @ axes) / (np.abs(curvatures) + dampings) @ axes.T
        if radius < 1e-4:  # this near a minimum, what the damping adds is lost in rounding
            steps += (luck - 1) * 1e-5 * radius * self._zoom
        points = np.tile(point, (len(steps), 1))
        points[:, ordered[free]] -= (steps / self._zoom).clip(-1, 1) * box.width[ordered[free]]
        return points

    def directions(self, count: int, rng: Rng) -> Floats:
        """Random unit vectors, in shares of the ranges, that favour directions in which little changes."""
        ordered, block = self._encoding.ordered, self._hyperparameters.block
        steps = rng.standard_normal((count, len(ordered)))
        if len(block):
            steps = steps @ np.linalg.inv(block)
        else:
            steps *= np.exp(-self._hyperparameters.log_scales[: len(ordered)])
        directions = np.zeros((count, self._encoding.box.dimension))
        directions[:, ordered] = steps / (np.sqrt(np.einsum("ij,ij->i", steps, steps))[:, None] + _TINY)
        return directions

    def log_likelihood(self) -> float:
        """Of the results that were fitted, in their own units, but for a constant."""
        return self.process.log_likelihood() - len(self.warping.columns) * math.log(self.warping.unit)

    def likelihood_gradient(self) -> Gradient:
        return self.process.likelihood_gradient(len(self._hyperparameters.block))

    def _sites(self, points: Floats) -> Floats:
        sites = self._hyperparameters.map(self._encoding.offsets(points, self.centre))
        sites *= self._zoom
        return np.maximum(np.minimum(sites, _FARTHEST), -_FARTHEST)
