"""Points that are not bred: the initial design, and stand-ins for trials that would repeat a point."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.restarts.seen_points import SeenPoints
from srde_asktell.space.box import Box
from srde_asktell.space.region import Region

_ESCAPES, _LAST_TRIES = 32, 4096
_OPTIONS = 8
# The first point lies within this share of each range of the middle. Not on it: workers must differ.
_CENTRE_JITTER = 0.02
# Distances from the middle are raised to a power. In many dimensions a point that is extreme in all is far
# from any optimum, yet every parameter's extremes must be tried. Plain floats get the first power. Spaces
# with logarithmic or discrete ranges get the second: those are often typed with no idea of the answer.
CROWDING, MIXED_CROWDING = 2.3, 1.3


def initial_point(box: Box, known: Floats, size: int, central: bool, rng: Rng) -> Floats:
    """The next point of a Latin hypercube. A `central` one begins in the middle, and is densest there.

    The middle may come second, as Optuna's first trial is random. It comes no later, or if its result is told
    at another point, so would all the others be.
    """
    if not central:
        return _latin_point(box, known, max(size, len(known) + 1), np.ones(box.dimension), rng)
    places = 2 * (known - box.low) / box.width - 1
    ordered = np.delete(np.arange(box.dimension), box.categorical)
    middle = (np.abs(places[:, ordered]) <= 2 * _CENTRE_JITTER + (box.step / box.width)[ordered]).all(axis=1)
    if len(ordered) and len(known) < 2 and not middle.any():
        fractions = rng.random(box.dimension)
        fractions[ordered] = 0.5 + _CENTRE_JITTER * (2 * fractions[ordered] - 1)
        return box.snap(box.from_unit(fractions))
    powers = np.where(
        box.coarse(), 1.0, min(CROWDING if box.is_plain() else MIXED_CROWDING, (box.dimension + 1) / 2)
    )
    return _latin_point(box, known, max(size, len(known) + 1), powers, rng)


def initial_point_within(region: Region, box: Box, known: Floats, size: int, rng: Rng) -> Floats:
    """`initial_point` under a rule. Repairs draw points inwards, so of a few the farthest is taken."""
    point = region.pin(initial_point(box, known, size, False, rng))
    if not len(known) or not region.violation(point):
        return point
    options = np.array([region.repair(each, None, rng) for each in (point, *box.uniform(_OPTIONS // 2, rng))])
    gaps = np.square((options[:, None] - known) / box.width).sum(axis=2).min(axis=1)
    return np.array(options[gaps.argmax()])


def covering_point(box: Box, known: Floats, rng: Rng) -> Floats:
    """A point where little is known, in each coordinate and in all together."""
    return _latin_point(box, known, len(known) + 1, np.ones(box.dimension), rng)


def _latin_point(box: Box, known: Floats, size: int, powers: Floats, rng: Rng) -> Floats:
    """Of a few points in the emptiest strata of each coordinate, the farthest from the known ones."""
    places = (2 * (known - box.low) / box.width - 1).clip(-1, 1)
    places = np.copysign(np.abs(places) ** (1 / powers), places)
    counts = np.zeros((size, box.dimension))
    np.add.at(
        counts, (((places + 1) * (size / 2)).astype(np.intp).clip(0, size - 1), np.arange(box.dimension)), 1.0
    )
    tries = _OPTIONS if box.dimension <= 50 else 1
    strata = (counts + rng.random((tries, size, box.dimension))).argmin(axis=1)
    options = (strata + rng.random(strata.shape)) * (2 / size) - 1
    chosen = options[np.square(options[:, None] - places).sum(axis=2).min(axis=1, initial=np.inf).argmax()]
    point = box.snap(box.from_unit((1 + np.copysign(np.abs(chosen) ** powers, chosen)) / 2))
    if len(coarse := np.flatnonzero(box.coarse())):  # a cell may span many strata, so balance the cells
        cells = box.snap(np.vstack([point, box.uniform(min(size, 32), rng)]))[:, coarse]
        repeats = (cells[:, None] == known[:, coarse]).sum(axis=1)
        point[coarse] = cells[repeats.argmin(axis=0), np.arange(len(coarse))]
    return point


def unseen_near(box: Box, seen: SeenPoints, wanted: Floats, region: Region | None, rng: Rng) -> Floats:
    """An unseen point, as near to the wanted one as a few tries find; that one again if none is left."""
    for options in _alternatives(box, seen, wanted, region, rng):
        options = options if region is None else region.pin(options)
        for row in np.flatnonzero(~seen.seen(options)).tolist():
            if region is None or not region.violation(options[row]):
                return np.array(options[row])
    return wanted


def _alternatives(
    box: Box, seen: SeenPoints, wanted: Floats, region: Region | None, rng: Rng
) -> Iterator[Floats]:
    """Rows of points on the grids: first near ones, then those that take more work to find."""
    shortest = 0.03 if len(box.discrete) == box.dimension else 1e-6
    reach = np.geomspace(shortest, 1, _ESCAPES)[:, None]
    anywhere = box.uniform(_ESCAPES, rng)
    options = box.clip(wanted + reach * (anywhere - wanted))
    swapped = rng.random((_ESCAPES, len(box.categorical))) < reach
    options[:, box.categorical] = np.where(swapped, anywhere[:, box.categorical], wanted[box.categorical])
    options = box.snap(options, rng.random((_ESCAPES, len(box.discrete))))
    has_rule = region is not None and region.has_rule
    if has_rule and len(box.discrete) == box.dimension:
        yield _exchanges(box, wanted, rng)
    yield np.vstack([options, box.snap(anywhere)])
    if region is not None and has_rule:
        yield from (box.snap(region.repair(option, wanted, rng))[None] for option in options[::4])
    yield seen.some_unseen(1 if region is None else _LAST_TRIES, rng)


def _exchanges(box: Box, point: Floats, rng: Rng) -> Floats:
    """Ever more steps of a grid passed from one parameter to another, so that a rule on their sum holds."""
    count = 4 * _ESCAPES
    rows, steps = np.arange(count), np.geomspace(1, box.levels.max(), count).round()
    cells, (givers, takers) = (
        np.tile(box.cells(point), (count, 1)),
        rng.integers(box.dimension, size=(2, count)),
    )
    steps = np.minimum(steps, cells[rows, givers])
    cells[rows, givers] -= steps
    cells[rows, takers] += steps
    return box.at_cells(np.tile(point, (count, 1)), cells)
