"""The candidates of one ask, and the search among them for the best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from srde_asktell.arrays import Bools, Floats, Rng
from srde_asktell.de.restarts.seen_points import SeenPoints
from srde_asktell.de.two_populations.mixed import MixedPopulations
from srde_asktell.gp.quick.fit import Fit
from srde_asktell.space.region import Region
from srde_asktell.srde import settings
from srde_asktell.srde.planning.timing import Timing
from srde_asktell.srde.trust_region import TrustRegion


@dataclass
class Request:
    """What one ask has to work with. `region` is what the user allows, or None for the whole box.

    It has a `timing` only if the seconds may run out.
    """

    populations: MixedPopulations
    seen: SeenPoints
    region: Region | None
    rng: Rng
    timing: Timing | None = None

    def __post_init__(self) -> None:
        self.box = self.populations.box
        self.pending = self.seen.pending(settings.PENDING_IN_MODEL)
        self.movable: Bools = np.ones(self.box.dimension, dtype=bool)
        if self.region is not None:
            self.movable[self.region.pinned] = False
        most = settings.MOST_COORDINATES // (8 * self.box.dimension)  # an ask screens about 8 such sets
        self.count = min(settings.CANDIDATES, max(settings.EVOLUTION_CANDIDATES, most))

    def priced(self, points: Floats, losses: list[Floats], weight: float = 1.0) -> list[Floats]:
        """Losses in which dear points lose some of the first, and those that may not finish come last."""
        if self.timing is None:
            return losses
        prices, overruns = self.timing.prices(points, self.pending)
        return [losses[0] + weight * prices, *losses[1:], overruns]

    def cheap(self, draw: Callable[[], Floats]) -> Floats:
        """A point that is drawn or, if seconds count, the cheapest of a few."""
        if self.timing is None:
            return draw()
        points = np.array([draw() for _ in range(settings.DRAWS_FOR_CHEAP)])
        cheapest = points[np.lexsort(self.priced(points, [np.zeros(len(points))]))[0]]
        return self.timing.shortened(cheapest, self.pending, settings.BLIND_SHARE)

    def variants(self, fit: Fit, origins: Floats, shortest: float, longest: float) -> Floats:
        """Random steps from the origins, shaped by the model's metric. Some change about two parameters."""
        box, rng = self.box, self.rng
        picks = rng.random((3, self.count, 1))
        rates = np.where(picks[0] < 1 / 3, min(1.0, 2 / box.dimension), 1.0)
        steps = fit.directions(self.count, rng) * (
            longest * (shortest / longest) ** picks[1] / np.sqrt(rates)
        )
        steps *= rng.random(steps.shape) < rates
        moved = origins[(picks[2, :, 0] * len(origins)).astype(np.intp)] + steps * box.width
        return self.populations.onto_grids(box.clip(moved), rng)

    def far_flung(self, origin: Floats) -> Floats:
        """Points anywhere in the box, and copies of the origin with a parameter or two put anywhere."""
        points = self.box.uniform(2 * self.count, self.rng)
        swapped = self.rng.random((self.count, self.box.dimension)) < 1.5 / self.box.dimension
        points[: self.count] = np.where(swapped, points[: self.count], origin)
        return points

    def projected(self, fit: Fit, inequalities: int, region: TrustRegion | None, points: Floats) -> Floats:
        """The first few points, moved by Gauss-Newton steps onto any constraints that they violate.

        Most constrained optima lie there. Slopes are taken at the first point alone. The constraints after
        so many `inequalities` are equalities.
        """
        box, step = self.box, max((1.0 if region is None else region.radius) / 100, 1e-12)
        if not fit.is_constrained:
            return points[:0]
        if not 0 < len(free := np.flatnonzero(self.movable & ~box.coarse())) <= settings.MOST_SLOPES:
            return points[:0]
        points = box.clip(points[: self.count // 2])
        probes = np.tile(points[0], (len(free), 1))
        probes[np.arange(len(free)), free] += step * box.width[free]
        probed, values = np.split(fit.predict(np.vstack([probes, points])).constraints, [len(free)])
        slopes = (probed - values[0]).T / step
        sizes = np.abs(slopes).max(axis=1)
        sizes[~(sizes > 1e-200)] = np.inf
        slopes /= sizes[:, None]

        active = np.tile(np.arange(len(slopes)) >= inequalities, (len(points), 1))
        for turn in range(3):
            if turn == 1 and region is not None:  # a constraint leaves little of a step: stretch it
                points = np.vstack([points, box.clip(region.to_edge(points))])
                active = np.vstack([active, active])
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


class Candidates:
    """Keeps the few candidates with the least losses. Those that were evaluated before come last.

    Args:
        anchor: A point that is likely to be allowed by the user's rule.
    """

    def __init__(self, request: Request, criteria: Callable[[Floats], list[Floats]], anchor: Floats) -> None:
        self._request, self._criteria, self._anchor = request, criteria, anchor
        self._points: list[Floats] = []
        self._losses: list[Floats] = []

    def add(self, points: Floats) -> Floats:
        """Move the points into the box and onto its grids, and consider them; return their losses."""
        box, region = self._request.box, self._request.region
        points = box.snap(box.clip(points))
        if region is not None:
            points = region.pin(points)
        losses = self._scored(points)
        rows = np.lexsort(losses).tolist()
        if region is not None and region.has_rule:
            allowed = (row for row in rows[: settings.RULE_CHECKS] if not region.violation(points[row]))
            first, rows = rows[0], list(islice(allowed, settings.LEADERS))
            if first not in rows:
                repaired = self._allowed_near(points[first], region)[None]
                self._points.append(repaired)
                self._losses.append(self._scored(repaired))
        self._points.append(points[rows[: settings.LEADERS]])
        self._losses.append(losses[:, rows[: settings.LEADERS]])
        return losses

    def leaders(self) -> Floats:
        """The best few, best first."""
        return np.concatenate(self._points)[np.lexsort(np.concatenate(self._losses, 1))[: settings.LEADERS]]

    def _allowed_near(self, wanted: Floats, region: Region) -> Floats:
        """An allowed point, brought close to the rule's boundary, where the optimum is likely to lie."""
        box = self._request.box
        inside = box.snap(region.repair(wanted, self._anchor, self._request.rng))
        for _ in range(settings.RULE_CHECKS // 2):
            middle = box.snap((inside + wanted) / 2)
            middle[box.categorical] = inside[box.categorical]
            inside, wanted = (inside, middle) if region.violation(middle) else (middle, wanted)
        return inside

    def _scored(self, points: Floats) -> Floats:
        losses, box = self._criteria(points), self._request.box
        # Floats repeat only where they were clipped to the bounds, and looking them up is not free.
        may_repeat = len(box.discrete) or ((points == box.low) | (points == box.high)).all(axis=1).any()
        return np.array([*losses, self._request.seen.seen(points) if may_repeat else np.zeros(len(points))])
