"""Points that are not bred: the initial design, and stand-ins for trials that would repeat a point."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.parts.restarts.seen_points import SeenPoints
from srde_asktell.parts.two_populations.mixed import MixedPopulations
from srde_asktell.space.box import Box

_LARGEST_LATIN = 64
_ESCAPES = 32
# Points near the middle are closer to an optimum that may be anywhere, and breeding soon reaches the edges.
DESIGN_WIDTH = 0.6


def initial_point(populations: MixedPopulations, seen: SeenPoints, rng: Rng) -> Floats:
    """A point of the initial population; of a small one, away from the evaluated and pending points."""
    size = populations.initial_size
    if size <= _LARGEST_LATIN and populations.start_width == 1:
        known = np.vstack([seen.pending(size), *(group.points for group in populations.gathered)])
        if len(known) < size:
            return _next_latin_point(populations.box, known, size, rng)
    point: Floats = populations.sample(1, rng)[0]
    return point


def _next_latin_point(box: Box, known: Floats, size: int, rng: Rng) -> Floats:
    """A point that extends the known ones to a Latin hypercube, however those were chosen."""
    widths = np.where(box.step > 0, 1.0, DESIGN_WIDTH)
    places = ((known - box.low) / box.width - 0.5) / widths + 0.5
    strata = (places * size).astype(np.intp).clip(0, size - 1)
    crowding = rng.random((size, box.dimension))
    np.add.at(crowding, (strata, np.arange(box.dimension)), 1.0)
    fractions = (crowding.argmin(axis=0) + rng.random(box.dimension)) / size
    point = box.from_unit(0.5 + (fractions - 0.5) * widths)
    if len(box.discrete):  # a cell may span many strata, so balance the cells themselves
        options = box.snap(np.vstack([point, box.uniform(size, rng)]))[:, box.discrete]
        repeats = (options[:, None] == known[:, box.discrete]).sum(axis=1)
        point[box.discrete] = options[repeats.argmin(axis=0), np.arange(len(box.discrete))]
    return point


def unseen_near(box: Box, seen: SeenPoints, wanted: Floats, rng: Rng) -> Floats:
    """An unseen point, as near to the wanted one as a few tries find; that one again if none is left."""
    shortest = 0.03 if len(box.discrete) == box.dimension else 1e-6
    reach = np.geomspace(shortest, 1, _ESCAPES)[:, None]
    anywhere = box.uniform(_ESCAPES, rng)
    options = box.clip(wanted + reach * (anywhere - wanted))
    swapped = rng.random((_ESCAPES, len(box.categorical))) < reach
    options[:, box.categorical] = np.where(swapped, anywhere[:, box.categorical], wanted[box.categorical])
    luck = rng.random((_ESCAPES, len(box.discrete)))
    options = np.vstack([box.snap(options, luck), box.snap(anywhere)])
    unseen = np.flatnonzero(~seen.seen(options))
    point = options[unseen[0]] if len(unseen) else seen.any_unseen(rng)
    return wanted if point is None else point
