"""Moving candidates onto the constraints that the model predicts, where most constrained optima lie."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.parts.screening.candidates import Request
from srde_asktell.parts.screening.settings import MOST_POINTS
from srde_asktell.surrogate.fit import Fit


def projected(request: Request, fit: Fit, inequalities: int, radius: float, points: Floats) -> Floats:
    """The first few points after Gauss-Newton steps on the constraints that they violate, if there are any.

    Args:
        inequalities: How many of the constraints are inequalities. The others are equalities.
        radius: How far apart the points lie, in shares of the ranges. Slopes are taken at the first alone.
    """
    box, step = request.box, max(radius / 100, 1e-12)
    if (
        not fit.is_constrained
        or not 0 < len(free := np.flatnonzero(request.movable & ~box.coarse())) <= MOST_POINTS
    ):
        return points[:0]
    points = box.clip(points[: request.count // 2])
    probes = np.tile(points[0], (len(free) + 1, 1))
    probes[np.arange(len(free)), free] += step * box.width[free]
    values = fit.predict(probes).constraints
    slopes = (values[:-1] - values[-1]).T / step
    sizes = np.abs(slopes).max(axis=1)
    sizes[~(sizes > 1e-200)] = np.inf
    slopes /= sizes[:, None]

    active = np.tile(np.arange(len(slopes)) >= inequalities, (len(points), 1))
    for _ in range(3):
        excess = (fit.predict(points).constraints / sizes).clip(-1, 1)
        active |= excess > 0
        if not active.any():
            break
        excess[:, :inequalities] = np.maximum(excess[:, :inequalities], 0.0) * 1.05  # to end just inside
        rows = slopes * active[:, :, None]
        gram = rows @ rows.transpose(0, 2, 1) + 1e-9 * np.eye(len(slopes))
        moves = np.einsum("pcd,pc->pd", rows, np.linalg.solve(gram, excess[:, :, None])[:, :, 0])
        points[:, free] -= moves.clip(-1, 1) * box.width[free]
        points = box.clip(points)
    return points
