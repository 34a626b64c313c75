"""A Gaussian process of every residual of a fit at once, near one point.

The residuals share one kernel, so one factorization serves them all. And n results span at most n dimensions,
so they are first rotated into those, which keeps every sum of squares.

Shapes: n results of d parameters.
"""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.gp.kernel import distances, matern, matern_slope

# It takes so many results for each parameter and one more, if they are exact and if they are noisy.
_NEAREST, _NEAREST_IF_NOISY = 3, 12
# The kernel is Matern 5/2 and these: a constant, a plane and a parabola along each axis.
_CONSTANT, _PLANE, _PARABOLA = 10.0, 1.0, 0.2
# Distant results are trusted less, by this times the sixth power of their distance. Beyond this multiple of
# the median distance they are left out, as they would cost the nearer ones their digits.
_DISTANT, _FURTHEST = 1e-3, 60.0
# The likeliest inverse length is taken, in units of the results' median distance, and the likeliest noise.
_SHARPNESS, _NOISES = (0.1, 0.25, 0.5, 1.0, 2.0, 4.0), np.geomspace(1e-10, 1e2, 25)
# Noise is independent from result to result, so their weakest directions are all within this ratio in size.
# Any that is less than this share of the residuals is only rounding.
_EVEN, _ROUNDING = 2.2, 1e-7


class ResidualModel:
    """It predicts a short vector with the same sum of squares as the residuals, and then any other outputs.

    Args:
        points: In the unit box.
        residuals: A vector for each point.
        others: A row for each point, such as its constraints.
        scales: What each coordinate's differences are multiplied by.

    Attributes:
        rows: Which results it has, the centre first.
        unit: What its residuals are measured in, so that their own units do not matter.
        noise: The sum of the variances of the residuals' noise; 0 if they seem exact.
    """

    def __init__(
        self, points: Floats, residuals: list[Floats], others: Floats, centre: int, scales: Floats
    ) -> None:
        self.centre, count = points[centre], points.shape[1] + 1
        gaps = np.linalg.norm((points - self.centre) * scales, axis=1)
        gaps[centre] = -1.0
        nearest = gaps.argsort(kind="stable")
        self.rows = _in_reach(nearest[: _NEAREST * count], gaps)
        self.unit = float(np.linalg.norm(residuals[centre])) or 1.0
        origin, changes = _rotated(residuals, self.rows, self.unit)
        is_noisy = _shows_noise(changes, count, len(residuals[centre]))
        if is_noisy and len(nearest) > len(self.rows):
            self.rows = _in_reach(nearest[: _NEAREST_IF_NOISY * count], gaps)
            origin, changes = _rotated(residuals, self.rows, self.unit, is_noisy=True)
        self._scales = scales / max(
            float(np.median(gaps[self.rows[1:]])) if len(self.rows) > 1 else 1.0, 1e-14
        )
        self._sites = (points[self.rows] - self.centre) * self._scales
        self.width, self._origin = len(origin), np.append(origin, others[centre])
        self._inverse, noise = self._likeliest(changes, count, _NOISES if is_noisy else _NOISES[:1])
        self._weights = self._inverse @ np.hstack([changes, others[self.rows] - others[centre]])
        self._amplitude = float(np.vdot(self._weights[:, : self.width], changes)) / len(changes)
        self.noise = self._amplitude * noise * is_noisy

    def at(self, point: Floats) -> tuple[Floats, Floats]:
        """The outputs, and their Jacobian."""
        kernel, slopes = self._kernel_at((point - self.centre) * self._scales)
        return self._origin + kernel @ self._weights, self._weights.T @ slopes * self._scales

    def natural_scales(self) -> Floats:
        """A parameter that moves the residuals more also bends them sooner."""
        sizes = np.linalg.norm(self.at(self.centre)[1][: self.width], axis=0) + 1e-150
        scales = np.sqrt((sizes / sizes.max()).clip(1e-2))
        return np.asarray(scales / np.exp(np.log(scales).mean()))

    def smoothed(self) -> Floats:
        """The sum of squares at each of its `rows`, without the noise."""
        outputs = self._origin + self._kernel(self._sharpness) @ self._weights
        return np.asarray(np.square(self.unit * outputs[:, : self.width]).sum(axis=1))

    def doubt(self) -> Floats:
        """What the error in the Jacobian J at the centre adds to J.T @ J, on average."""
        slopes = self._kernel_at(np.zeros(len(self.centre)))[1]
        prior = (_PLANE + self._sharpness**2 / 3) * np.eye(len(self.centre))
        covariance = self._amplitude * (prior - slopes.T @ self._inverse @ slopes)
        return np.asarray(covariance * np.outer(self._scales, self._scales))

    def _likeliest(self, changes: Floats, count: int, noises: Floats) -> tuple[Floats, float]:
        """The inverse of the likeliest covariance, and its noise."""
        fits, far = [], np.square(self._sites).sum(axis=1) ** 3
        for sharpness in _SHARPNESS if len(changes) > count else (1.0,):
            values, vectors = np.linalg.eigh(self._kernel(sharpness) + np.diag(_DISTANT * sharpness**6 * far))
            variances = values.clip(1e-15 * values[-1]) + noises[:, None]
            squares = (np.square(vectors.T @ changes).sum(axis=1) / variances).sum(axis=1)
            costs = np.log(variances).sum(axis=1) + len(changes) * np.log(squares + 1e-300)
            best = int(costs.argmin())
            fits.append((costs.item(best), sharpness, noises.item(best), variances[best], vectors))
        _, self._sharpness, noise, variances, vectors = min(fits, key=lambda fit: fit[0])
        return vectors / variances @ vectors.T, noise

    def _kernel(self, sharpness: float) -> Floats:
        sites, squares = self._sites, np.square(self._sites)
        trend = _CONSTANT + _PLANE * sites @ sites.T + _PARABOLA * sharpness**4 * squares @ squares.T
        return np.asarray(trend + matern(sharpness * distances(sites, sites)))

    def _kernel_at(self, site: Floats) -> tuple[Floats, Floats]:
        """With each of the results, and its gradient."""
        sharpness, offsets = self._sharpness, site - self._sites
        radii = sharpness * np.sqrt(np.square(offsets).sum(axis=1))
        squares = _PARABOLA * sharpness**4 * np.square(self._sites)
        kernel = _CONSTANT + _PLANE * self._sites @ site + squares @ np.square(site) + matern(radii)
        bends = sharpness**2 * matern_slope(radii)[:, None] * offsets
        return kernel, _PLANE * self._sites + 2 * squares * site + bends


def _in_reach(rows: Ints, gaps: Floats) -> Ints:
    return rows[gaps[rows] <= _FURTHEST * np.median(gaps[rows[1:]])] if len(rows) > 1 else rows


def _rotated(
    residuals: list[Floats], rows: Ints, unit: float, is_noisy: bool = False
) -> tuple[Floats, Floats]:
    """The first row's residuals, and how each row's differ from those."""
    table = np.array([residuals[row] for row in (rows.item(0), *rows.tolist())])
    table[1:] -= table[0]
    if is_noisy and table.shape[1] > 4 * len(
        table
    ):  # much quicker, and noise covers the digits that it loses
        sizes, axes = np.linalg.eigh(table @ table.T)
        short = axes * np.sqrt(sizes.clip(0))
    else:
        short = np.asarray(np.linalg.qr(table.T, mode="r")).T
    short = (short / unit).clip(-1e50, 1e50)
    return short[0], short[1:]


def _shows_noise(changes: Floats, count: int, length: int) -> bool:
    """Beyond the directions that the parameters move, an exact model's results fall off fast in size."""
    sizes = np.linalg.svd(changes - changes.mean(axis=0), compute_uv=False)[: min(len(changes) - 1, length)]
    weakest = sizes[count - 1 :]
    weakest = weakest[len(weakest) // 3 :]
    return len(weakest) > 2 and bool(
        _ROUNDING < weakest[0] < weakest[-1] * _EVEN * (1 + 3 * len(sizes) / length)
    )
