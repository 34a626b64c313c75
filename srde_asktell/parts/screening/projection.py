"""Moving candidates onto the constraints that the model predicts, where most constrained optima lie."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.parts.screening.candidates import Request
from srde_asktell.surrogate.fit import Fit

_ITERATIONS = 3
# An inequality is overshot by this share of its violation, so that the point ends just inside.
_OVERSHOOT = 0.05
_MOST_COORDINATES = 200


def projected(request: Request, fit: Fit, points: Floats, inequalities: int, step: float) -> Floats:
    """The points after Gauss-Newton steps on the constraints that they violate.

    Args:
        inequalities: How many of the constraints are inequalities. The others are equalities.
        step: For the slopes, which are taken once, at the first point; in shares of the ranges.
    """
    box = request.box
    free = np.flatnonzero(request.movable & ~box.coarse())
    if not 0 < len(free) <= _MOST_COORDINATES:
        return points
    probes = np.tile(points[0], (len(free) + 1, 1))
    probes[np.arange(len(free)), free] += step * box.width[free]
    values = fit.predict(probes).constraints
    slopes = (values[:-1] - values[-1]).T / step
    sizes = np.abs(slopes).max(axis=1)
    sizes[~(sizes > 1e-200)] = np.inf
    slopes /= sizes[:, None]

    points = points.copy()
    active = np.tile(np.arange(len(slopes)) >= inequalities, (len(points), 1))
    for _ in range(_ITERATIONS):
        excess = (fit.predict(points).constraints / sizes).clip(-1, 1)
        active |= excess > 0
        excess[:, :inequalities] = np.maximum(excess[:, :inequalities], 0.0) * (1 + _OVERSHOOT)
        rows = slopes * active[:, :, None]
        gram = rows @ rows.transpose(0, 2, 1) + 1e-9 * np.eye(len(slopes))
        moves = np.einsum("pcd,pc->pd", rows, np.linalg.solve(gram, excess[:, :, None])[:, :, 0])
        points[:, free] -= moves.clip(-1, 1) * box.width[free]
        points = box.clip(points)
    return points
