"""How far the measurements' errors are from independent and even, and what that does to an estimate.

Shapes: m residuals and d parameters. A parameter's *influence* is how it moves with each measurement.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats

# The lag-one correlations that are weighed, and the prior chance that there is none.
_CORRELATIONS, _INDEPENDENT = np.append(0.0, np.tanh(np.linspace(0.05, 2.6, 52))), 0.6
# Uneven errors count once a variance is so many of its own deviations above the usual one.
_UNEVEN = 2.0


class Scatter(NamedTuple):
    """For each parameter, factors on its usual variance.

    Attributes:
        chances: Of each lag-one correlation.
        if_correlated: A row for each of those.
    """

    chances: Floats
    if_correlated: Floats
    if_uneven: Floats


def scatter_of(residuals: Floats, basis: Floats, influence: Floats) -> Scatter:
    """The `basis` has orthonormal columns that span the Jacobian's, and the residuals are square to it."""
    (count, rank), squares = basis.shape, np.square(influence)
    if count <= rank + 2 or not residuals.any():
        return Scatter(
            np.eye(len(_CORRELATIONS))[0], np.ones((len(_CORRELATIONS), 1)), np.ones(len(squares.T))
        )
    residuals = residuals * np.sqrt((count - rank) / (residuals @ residuals))
    weights = squares / (squares.sum(axis=0) + 1e-300)
    # White's estimate, with each residual raised by as much as the fit has shrunk it.
    uneven = np.square(residuals) / (1 - np.square(basis).sum(axis=1)).clip(0.01) @ weights
    is_uneven = uneven > 1 + _UNEVEN * np.sqrt(2 * np.square(weights).sum(axis=0))
    chances, variances = _autoregression(residuals, basis)
    spectra = np.square(np.abs(np.fft.rfft(influence, 2 * count, axis=0)))
    lagged = np.fft.irfft(spectra, axis=0)[: min(count, 1_000)]
    sums = 2 * _CORRELATIONS[:, None] ** np.arange(len(lagged)) @ (lagged / (lagged[0] + 1e-300)) - 1
    return Scatter(chances, variances[:, None] * sums.clip(0), np.where(is_uneven, uneven, 1.0))


def _autoregression(residuals: Floats, basis: Floats) -> tuple[Floats, Floats]:
    """The chance of each correlation and the errors' variance under it.

    The likelihood is the restricted one, since a fit absorbs the slowest part of the errors.
    """
    table, (count, rank) = np.column_stack([basis, residuals]), basis.shape
    rho, inner, lagged = _CORRELATIONS[:, None, None], table[1:-1], table[1:].T @ table[:-1]
    whitened = table.T @ table - rho * (lagged + lagged.T) + rho**2 * (inner.T @ inner)
    logs = 2 * np.log(np.linalg.cholesky(whitened).diagonal(axis1=1, axis2=2))
    shrinkage = 1 - _CORRELATIONS**2
    evidence = (np.log(shrinkage) - logs[:, :-1].sum(axis=1) - (count - rank) * logs[:, -1]) / 2
    prior = np.append(_INDEPENDENT, (1 - _INDEPENDENT) * np.diff(_CORRELATIONS))
    chances = prior * np.exp(evidence - evidence.max())
    return chances / chances.sum(), np.exp(logs[:, -1]) / (count - rank) / shrinkage
