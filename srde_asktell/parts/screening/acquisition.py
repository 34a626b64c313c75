"""Picking the trial to evaluate from many candidates."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.parts.restarts.seen_points import SeenPoints
from srde_asktell.parts.screening.model import Fit
from srde_asktell.parts.two_populations.mixed import MixedPopulations
from srde_asktell.space.box import Box

_VARIANTS = 40
_LEADERS = 4
_PROBED_SHARE = 0.3
_PROBE_DRAWS = 12
# In many dimensions fewer candidates are judged, so that the cost of an ask stays bounded.
_COORDINATES_PER_ROUND = 6_000
_FEWEST = 8


class Acquisition(NamedTuple):
    """How hard an ask leans on the model.

    Attributes:
        candidates: How many are bred.
        rounds: How often the leading candidates are then varied and moved downhill on the model.
        exploration_weight: How many deviations below its predicted mean a candidate is taken to be.
    """

    candidates: int
    rounds: int
    exploration_weight: float


def screen(
    populations: MixedPopulations, fit: Fit, seen: SeenPoints, acquisition: Acquisition, rng: Rng
) -> tuple[Floats, Floats]:
    """The most promising candidate, and the ticket of the best one that was bred.

    Unseen candidates come first, then the least predicted violation, then the lowest bound. Where the model
    has lost sight of a parameter's other values, a share of asks tries one of them instead.
    """
    box = populations.box
    if len(box.discrete) and len(blind := fit.blind_spots()) and rng.random() < _PROBED_SHARE:
        return _probe(box, fit, rng.choice(blind), rng), populations.breed(1, rng)[1][0]
    most = max(_FEWEST, _COORDINATES_PER_ROUND // box.dimension)

    def score(points: Floats) -> Floats:
        return np.array([*fit.score(points, acquisition.exploration_weight), seen.seen(points)])

    points, tickets = populations.breed(min(most, acquisition.candidates), rng)
    scores = score(points)
    order = np.lexsort(scores)
    ticket = tickets[order[0]]
    for _ in range(acquisition.rounds):
        leaders = np.vstack([points[order[:_LEADERS]], fit.centre])
        variants = populations.vary(leaders, min(most, _VARIANTS), rng)
        if len(box.categorical) < box.dimension:
            variants = np.vstack([variants, box.snap(box.clip(fit.descents(leaders[0])))])
        points = np.vstack([points, variants])
        scores = np.hstack([scores, score(variants)])
        order = np.lexsort(scores)
    return points[order[0]], ticket


def _probe(box: Box, fit: Fit, coordinate: int, rng: Rng) -> Floats:
    """The best point with another value in one coordinate: a rarely tried choice, or a nearby integer."""
    values = box.snap(box.uniform(_PROBE_DRAWS, rng))[:, coordinate]
    point = fit.centre.copy()
    if coordinate in box.categorical:
        costs = (fit.history.members.points[:, coordinate, None] == values).sum(axis=0)
    else:
        costs = np.abs(values - point[coordinate])
    point[coordinate] = values[np.where(values == point[coordinate], np.inf, costs).argmin()]
    return point
