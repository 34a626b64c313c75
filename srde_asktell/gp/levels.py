"""The fidelity as one more input of the model.

Each site has a depth: 0 at the level that is predicted, and at a lower one minus the logarithm of its
correlation with that. The kernel is multiplied by exp(-|difference in depth|), so a level that agrees stands
in for true results, and one that does not has no say.
"""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.gp import settings


def level_correlations(level_distances: Floats) -> Floats:
    correlations: Floats = np.exp(-np.abs(level_distances[:, None] - level_distances))
    return correlations


def level_biases(level_distances: Floats) -> Floats:
    """The covariance that each lower level has to itself: an offset, and noise as far as it disagrees."""
    biases: Floats = settings.LEVEL_OFFSET * (
        (level_distances[:, None] == level_distances) & (level_distances > 0)
    )
    biases.flat[:: len(level_distances) + 1] += settings.LEVEL_NOISE * np.expm1(-level_distances) ** 2
    return biases
