"""Moving candidates onto the constraints that the model predicts, where most constrained optima lie."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.gp.quick.fit import Fit
from srde_asktell.srde.candidates import Request
from srde_asktell.srde.settings import MOST_SLOPES
from srde_asktell.srde.trust_region import TrustRegion


def projected(
    request: Request, fit: Fit, inequalities: int, region: TrustRegion | None, points: Floats
) -> Floats:
    """The first few points after Gauss-Newton steps on the constraints that they violate, if there are any.

    Slopes are taken at the first point alone. The constraints after so many `inequalities` are equalities.
    """
    box, step = request.box, max((1.0 if region is None else region.radius) / 100, 1e-12)
    if (
        not fit.is_constrained
        or not 0 < len(free := np.flatnonzero(request.movable & ~box.coarse())) <= MOST_SLOPES
    ):
        return points[:0]
    points = box.clip(points[: request.count // 2])
    probes = np.tile(points[0], (len(free), 1))
    probes[np.arange(len(free)), free] += step * box.width[free]
    probed, values = np.split(fit.predict(np.vstack([probes, points])).constraints, [len(free)])
    slopes = (probed - values[0]).T / step
    sizes = np.abs(slopes).max(axis=1)
    sizes[~(sizes > 1e-200)] = np.inf
    slopes /= sizes[:, None]

    active = np.tile(np.arange(len(slopes)) >= inequalities, (len(points), 1))
    for turn in range(3):
        if turn == 1 and region is not None:  # little is left of a step against a constraint: stretch it
            points, active = (
                np.vstack([points, box.clip(region.to_edge(points))]),
                np.vstack([active, active]),
            )
        excess = ((fit.predict(points).constraints if turn else values) / sizes).clip(-1, 1)
        active |= excess > 0
        if not active.any():
            return points[:0]
        excess[:, :inequalities] = np.maximum(excess[:, :inequalities], 0.0) * 1.05  # to end just inside
        rows = slopes * active[:, :, None]
        gram = rows @ rows.transpose(0, 2, 1) + 1e-9 * np.eye(len(slopes))
        moves = np.einsum("pcd,pc->pd", rows, np.linalg.solve(gram, excess[:, :, None])[:, :, 0])
        points[:, free] -= moves.clip(-1, 1) * box.width[free]
        points = box.clip(points)
    return points
