"""The covariance of a fit's parameters in the unit box, and the reach of their intervals."""

from __future__ import annotations

import numpy as np
from scipy import special

from srde_asktell.analysis.fit.linearization import Linearization
from srde_asktell.analysis.fit.scatter import scatter_of
from srde_asktell.arrays import Floats

LEVEL = 0.9
# A direction is loose if its deviation would span so many ranges, or unless its slope is so many deviations
# above what error alone would give. It is blurred if that is this share of the slope's square.
_LOOSE, _SURE, _BLURRED = 3.0, 3.0, 0.3
# A parameter takes part in the loose directions if it moves this far for each range moved along them.
_TAKES_PART = 0.03


class Covariance:
    """By the usual formula, for the directions that the data fix.

    Args:
        directions: Orthonormal columns that span the moves which the parameters are free to make.
        is_weighted: Whether the residuals are in units of stated errors.

    Attributes:
        freedom: The number of measurements, less that of the directions which they fix.
        variance: Of a measurement.
        loose: The projection on the directions that the data do not fix.
        is_loose: Which parameters take part in those.
        is_unseen: Which of them do so only for lack of trials.
        is_blurred: For which of the others the slopes are rough.
        shape: The covariance, over the `variance`.
        step: From the centre to the least sum of the linear model, which is lower by the `gain`.
        widening: The factors on the `reach` for correlated errors, and for uneven ones.
    """

    def __init__(self, linear: Linearization, directions: Floats, is_weighted: bool) -> None:
        residuals, jacobian = linear.residuals, linear.jacobian @ directions
        count, spread = len(residuals), directions.T @ linear.spread @ directions
        padding = np.zeros((max(len(spread) - count, 0), len(spread)))
        left, sizes, axes = np.linalg.svd(np.vstack([jacobian, padding]), full_matrices=False)
        # An error that the stiffer directions can make up for changes no singular value.
        shares = np.square(linear.misses @ left[:count]).sum(axis=0)
        amplitudes = (np.square(linear.misses).sum() * (1 + 1e-15) - shares.cumsum() + shares).clip(0)
        errors = np.einsum("ij,jk,ik->i", axes, spread, axes) * amplitudes
        rough = residuals @ residuals / max(count - len(sizes), 1)
        # The error adds to each square, and by a surer amount the more independent parts it has.
        overlaps = np.square(linear.misses @ linear.misses.T / (np.square(linear.misses).sum() or 1.0)).sum()
        least = max(rough / _LOOSE**2, 1e-20 * sizes.max(initial=0) ** 2) + errors * (
            1 + _SURE * np.sqrt(overlaps)
        )
        is_fixed = np.square(sizes) > least
        free = directions @ axes[~is_fixed].T
        self.loose: Floats = free @ free.T
        self.is_loose = self.loose.diagonal() > _TAKES_PART**2
        # More trials could show a slope that is now lost in its error.
        unseen = directions @ axes[~is_fixed & (errors > np.maximum(rough, 1e-4 * np.square(sizes).mean()))].T
        self.is_unseen = np.square(unseen).sum(axis=1) > _TAKES_PART**2

        basis, errors, squares = left[:count, is_fixed], errors[is_fixed], np.square(sizes[is_fixed])
        root = directions @ axes[is_fixed].T / np.sqrt(squares - errors)
        self.is_blurred = np.square(root) @ (errors / squares) > _BLURRED * np.square(root).sum(axis=1)
        within = basis.T @ residuals
        self.step, self.gain, rest = -root @ within, float(within @ within), residuals - basis @ within
        self.freedom = count - len(within)
        self.variance = float(rest @ rest) / self.freedom if self.freedom else 1.0 if is_weighted else np.inf
        self.shape: Floats = root @ root.T

        scatter, freedom = scatter_of(rest, basis, basis @ root.T), self.freedom or 1e6
        self.quantile = float(special.stdtrit(freedom, (1 + LEVEL) / 2))
        correlated = _mixed_quantile(scatter.chances, scatter.if_correlated, freedom) / self.quantile
        self.widening = np.array(np.broadcast_arrays(correlated.clip(1), np.sqrt(scatter.if_uneven)))
        self.chance_independent = scatter.chances.item(0)

    @property
    def deviations(self) -> Floats:
        with np.errstate(invalid="ignore"):
            return np.asarray(np.nan_to_num(np.sqrt(self.variance * self.shape.diagonal()), posinf=np.inf))

    @property
    def reach(self) -> Floats:
        """Half the width of each interval."""
        return np.asarray(self.quantile * self.deviations * self.widening[0] * self.widening[1])

    def forgo(self, gain: float) -> None:
        """Count as scatter a part of the gain that lies beyond a bound."""
        if self.freedom:
            self.variance += gain / self.freedom


def _mixed_quantile(chances: Floats, variances: Floats, freedom: float) -> Floats:
    """For each column, of a mixture of Student's laws with these variances."""
    deviations = np.sqrt(variances) + 1e-100
    low, high = np.full(variances.shape[1], 1e-2), np.full(variances.shape[1], 1e4)
    for _ in range(30):
        middle = np.sqrt(low * high)
        is_short = chances @ special.stdtr(freedom, middle / deviations) < (1 + LEVEL) / 2
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    return high
