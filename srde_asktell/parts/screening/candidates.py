"""The candidates of one ask, and the search among them for the one that costs least."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from srde_asktell.arrays import Bools, Floats, Rng
from srde_asktell.parts.restarts.seen_points import SeenPoints
from srde_asktell.parts.two_populations.mixed import MixedPopulations
from srde_asktell.space.region import Region
from srde_asktell.surrogate.fit import Fit

BRED, VARIANTS, LEADERS = 30, 40, 3
# Of the variants, this share changes about two parameters, and the others all.
SPARSE_SHARE = 0.3
# In many dimensions fewer candidates are made, so that the cost of an ask stays bounded.
_COORDINATES_PER_KIND = 6_000
_FEWEST = 8
_PENDING_IN_MODEL = 32
# The user's rule may be slow, so it is put to no more of the candidates than this.
_RULE_CHECKS, _BISECTIONS = 12, 6

# Rows of costs for some points. The last row decides first, and less is better.
Costs = Callable[[Floats], list[Floats]]


@dataclass
class Request:
    """What one ask has to work with.

    Attributes:
        region: What the user allows, or None if that is the whole box.
    """

    populations: MixedPopulations
    seen: SeenPoints
    region: Region | None
    rng: Rng

    def __post_init__(self) -> None:
        self.box = self.populations.box
        self.pending = self.seen.pending(_PENDING_IN_MODEL)
        self.movable: Bools = np.ones(self.box.dimension, dtype=bool)
        if self.region is not None:
            self.movable[self.region.pinned] = False
        self._most = max(_FEWEST, _COORDINATES_PER_KIND // self.box.dimension)

    def breed(self, count: int | None = None) -> tuple[Floats, Floats]:
        """Candidates made by the populations' mutation and crossover, and their tickets."""
        return self.populations.breed(count or min(self._most, BRED), self.rng)

    def variants(self, fit: Fit, origins: Floats, shortest: float, longest: float) -> Floats:
        """Random steps from the origins, of lengths between the two given, shaped by the model's metric."""
        box, rng, count = self.box, self.rng, min(self._most, VARIANTS)
        picks = rng.random((3, count, 1))
        rates = np.where(picks[0] < SPARSE_SHARE, min(1.0, 2 / box.dimension), 1.0)
        steps = fit.directions(count, rng) * (longest * (shortest / longest) ** picks[1] / np.sqrt(rates))
        steps *= rng.random(steps.shape) < rates
        moved = origins[(picks[2, :, 0] * len(origins)).astype(np.intp)] + steps * box.width
        return self.populations.onto_grids(box.clip(moved), rng)

    def far_flung(self, origin: Floats) -> Floats:
        """Points anywhere in the box, and copies of the origin with a parameter or two put anywhere."""
        count = min(self._most, VARIANTS)
        points = self.box.uniform(2 * count, self.rng)
        swapped = self.rng.random((count, self.box.dimension)) < 1.5 / self.box.dimension
        points[:count] = np.where(swapped, points[:count], origin)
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
            allowed = (row for row in rows[:_RULE_CHECKS] if not region.violation(points[row]))
            first, rows = rows[0], list(islice(allowed, LEADERS))
            if first not in rows:
                repaired = self._allowed_near(points[first], region)[None]
                self._points.append(repaired)
                self._costs.append(self._scored(repaired))
        self._points.append(points[rows[:LEADERS]])
        self._costs.append(costs[:, rows[:LEADERS]])
        return costs

    def add_with(self, bred: Floats, tickets: Floats, others: list[Floats]) -> Floats:
        """Consider bred candidates and others. Return the best bred one's ticket: it stands for the trial."""
        costs = self.add(np.concatenate([bred, *others]))
        ticket: Floats = tickets[np.lexsort(costs[:, : len(bred)])[0]]
        return ticket

    def leaders(self) -> Floats:
        """The best few, best first."""
        return np.concatenate(self._points)[np.lexsort(np.concatenate(self._costs, 1))[:LEADERS]]

    def _allowed_near(self, wanted: Floats, region: Region) -> Floats:
        """An allowed point, brought close to the rule's boundary, where the optimum is likely to lie."""
        box = self._request.box
        inside = box.snap(region.repair(wanted, self._anchor, self._request.rng))
        for _ in range(_BISECTIONS):
            middle = box.snap((inside + wanted) / 2)
            middle[box.categorical] = inside[box.categorical]
            inside, wanted = (inside, middle) if region.violation(middle) else (middle, wanted)
        return inside

    def _scored(self, points: Floats) -> Floats:
        costs, box = self._costs_of(points), self._request.box
        # Floats repeat only where they were clipped to the bounds, and looking them up is not free.
        may_repeat = len(box.discrete) or ((points == box.low) | (points == box.high)).all(axis=1).any()
        return np.array([*costs, self._request.seen.seen(points) if may_repeat else np.zeros(len(points))])
