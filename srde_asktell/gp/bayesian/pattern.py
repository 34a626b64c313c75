"""Whether readings depend on the setting at all, as a Bayes factor against pure noise.

It uses their ranks, so noise may have any shape. Under pure noise it reaches k in about one search of k at
most, however the search chose its settings.
"""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.gp.kernel import distances, matern
from srde_asktell.gp.sites import evenly_by_rank

_MOST_SITES, _CANDIDATES = 64, 128
# A candidate shares a log-normal inverse length among the parameters by a Dirichlet law, which favours a few.
_SHARPNESS, _CONCENTRATION = (1.5, 0.5), 0.4
_NOISE_SHARES = 0.02, 0.7


def ranks(numbers: Floats) -> Floats:
    """As shares between 0 and 1, with one rank for all that tie."""
    _, which, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    shares: Floats = (counts.cumsum() - counts / 2)[which] / len(numbers)
    return shares


def log_odds_of_pattern(columns: Floats, owners: Ints, readings: Floats) -> float:
    """The readings are not all equal."""
    from scipy.special import logsumexp, ndtri

    rows, rng = evenly_by_rank(readings, _MOST_SITES), np.random.default_rng(0)
    columns, scores = columns[rows], ndtri(ranks(readings[rows]))
    shares = rng.dirichlet(np.full(owners.max() + 1, _CONCENTRATION), _CANDIDATES)[:, owners]
    scales = np.sqrt(shares) * rng.lognormal(*_SHARPNESS, (_CANDIDATES, 1))
    kernels = np.array([matern(distances(columns * each, columns * each)) for each in scales])
    noises = np.geomspace(*_NOISE_SHARES, _CANDIDATES)[:, None, None]
    noise = np.eye(len(rows))[None]
    # The constant leaves the mean free, and the variance is integrated out.
    matrices = 1 + np.concatenate([noise, noises * noise + (1 - noises) * kernels])
    squares = np.linalg.solve(matrices, scores[None, :, None])[..., 0] @ scores
    logs = -(np.linalg.slogdet(matrices)[1] + len(rows) * np.log(squares)) / 2
    return float(logsumexp(logs[1:]) - math.log(_CANDIDATES) - logs[0])
