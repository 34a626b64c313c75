"""The candidates of one ask, and the search among them for the one that costs least."""

from __future__ import annotations

import math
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

# Rows of costs for some points. The last row decides first, and less is better.
Costs = Callable[[Floats], list[Floats]]


@dataclass
class Request:
    """What one ask has to work with. `region` is what the user allows, or None for the whole box."""

    populations: MixedPopulations
    seen: SeenPoints
    region: Region | None
    rng: Rng

    def __post_init__(self) -> None:
        self.box = self.populations.box
        self.pending = self.seen.pending(settings.PENDING_IN_MODEL)
        self.movable: Bools = np.ones(self.box.dimension, dtype=bool)
        if self.region is not None:
            self.movable[self.region.pinned] = False
        most = settings.MOST_COORDINATES // (8 * self.box.dimension)  # an ask screens about 8 such sets
        self.count = min(settings.CANDIDATES, max(settings.EVOLUTION_CANDIDATES, most))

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

    def length(self, share: float) -> float:
        """Of a step by about this share of each range."""
        return share * math.sqrt(self.box.dimension)


class Candidates:
    """Keeps the few candidates that cost least. Those that were evaluated before come last.

    Args:
        anchor: A point that is likely to be allowed by the user's rule.
    """

    def __init__(self, request: Request, costs: Costs, anchor: Floats) -> None:
        self._request, self._costs_of, self._anchor = request, costs, anchor
        self._points: list[Floats] = []
        self._costs: list[Floats] = []

    def add(self, points: Floats) -> Floats:
        """Move the points into the box and onto its grids, and consider them; return their costs."""
        box, region = self._request.box, self._request.region
        points = box.snap(box.clip(points))
        if region is not None:
            points = region.pin(points)
        costs = self._scored(points)
        rows = np.lexsort(costs).tolist()
        if region is not None and region.has_rule:
            allowed = (row for row in rows[: settings.RULE_CHECKS] if not region.violation(points[row]))
            first, rows = rows[0], list(islice(allowed, settings.LEADERS))
            if first not in rows:
                repaired = self._allowed_near(points[first], region)[None]
                self._points.append(repaired)
                self._costs.append(self._scored(repaired))
        self._points.append(points[rows[: settings.LEADERS]])
        self._costs.append(costs[:, rows[: settings.LEADERS]])
        return costs

    def leaders(self) -> Floats:
        """The best few, best first."""
        return np.concatenate(self._points)[np.lexsort(np.concatenate(self._costs, 1))[: settings.LEADERS]]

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
        costs, box = self._costs_of(points), self._request.box
        # Floats repeat only where they were clipped to the bounds, and looking them up is not free.
        may_repeat = len(box.discrete) or ((points == box.low) | (points == box.high)).all(axis=1).any()
        return np.array([*costs, self._request.seen.seen(points) if may_repeat else np.zeros(len(points))])
