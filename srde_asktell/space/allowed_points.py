"""The search for an allowed point near one that breaks a known constraint."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.space.box import Box

# Distances and steps are shares of the box's widths.
_NEWTON_STEPS, _PROJECTIONS = 12, 200
_DIFFERENCE_STEP = 1e-7
_OVERSHOOT = 1e-3
# Past this many coordinates, slopes cost more calls of the rule than a bisection towards an anchor.
_MOST_SLOPES = 100
_NEARBY_TRIES, _DISTANT_TRIES = 48, 256
_ANCHORS_TRIED = 8
_BISECTIONS = 8
_GLOBAL_ROUNDS, _TRIES_PER_ROUND = 80, 64
_FAR = 0.25
_SWEEPS, _MOST_MOVES, _SHRINKS = 2, 200, 8


class AllowedPointSearch:
    """Finds a point on the region's boundary near the wanted one, then steps off the boundary at random.

    Args:
        box: The box that all points lie in.
        pinned: The coordinates that must not move.
        margins: Calls the rule. A point is allowed if none of its margins is above 0.
        has_slopes: Whether margins say how far off a point is, and not merely that it is.
        rng: The only source of randomness.

    Attributes:
        tries: How often the rule has been called.
    """

    def __init__(
        self, box: Box, pinned: Ints, margins: Callable[[Floats], Floats], has_slopes: bool, rng: Rng
    ) -> None:
        self._box, self._rule, self._has_slopes, self._rng = box, margins, has_slopes, rng
        self._movable = np.ones(box.dimension, dtype=bool)
        self._movable[pinned] = False
        self._ordered = self._movable.copy()
        self._ordered[box.categorical] = False
        self.tries = 0

    def near(self, wanted: Floats, margins: Floats, anchors: Floats) -> Floats | None:
        """An allowed point near the wanted one, which has these margins; None if none is found."""
        if not self._movable.any():
            return None
        edge = None
        if self._has_slopes and not (len(anchors) and self._ordered.sum() > _MOST_SLOPES):
            edge = self._follow_slopes(wanted, margins)
        if edge is None:
            inside = self._around(wanted, anchors)
            if inside is None and (inside := self._anywhere(wanted, margins)) is None:
                return None
            edge = self._bisect(inside, wanted)
        return self._step_inside(edge, wanted)

    def _margins(self, point: Floats) -> Floats:
        self.tries += 1
        return self._rule(point)

    def _allows(self, point: Floats) -> bool:
        return not np.count_nonzero(self._margins(point) > 0)

    def _first_allowed(self, points: Floats) -> Floats | None:
        return next((point for point in points if self._allows(point)), None)

    def _follow_slopes(self, point: Floats, margins: Floats) -> Floats | None:
        """Newton's method: go to the nearest point that the margins would allow if they were linear."""
        box, overshoot = self._box, _OVERSHOOT
        for _ in range(_NEWTON_STEPS):
            point = box.snap(point)
            with np.errstate(all="ignore"):
                room = (box.low - point) / box.width, (box.high - point) / box.width
                aims = margins + overshoot * np.maximum(margins, 0)
                step = _linear_step(aims, slopes := self._slopes(point, margins), *room)
                if len(box.discrete) and (np.abs(step[box.discrete]) * box.levels < 1).all():
                    slopes[:, box.discrete] = 0  # rounding would undo their share: let the floats do it all
                    alone = _linear_step(aims, slopes, *room)
                    step = alone if (margins + slopes @ alone).max() < margins.max() / 2 else step
            if not (np.isfinite(step).all() and step.any()):
                return None
            luck = self._rng.random(len(box.discrete))
            moved = box.snap(box.clip(point + step * box.width), luck)
            if np.array_equal(moved, point):  # rounding took the step back
                overshoot = 2 * overshoot + 1
                continue
            point, margins = moved, self._margins(moved)
            if not np.count_nonzero(margins > 0):
                return point
        return None

    def _slopes(self, point: Floats, margins: Floats) -> Floats:
        """A row for each margin, by finite differences; on a grid, to the neighbouring value."""
        box = self._box
        steps = np.maximum(_DIFFERENCE_STEP * box.width, 4 * np.spacing(np.abs(point)))
        neighbours = box.clip(np.where(point + steps <= box.high, point + steps, point - steps))
        if len(box.discrete):
            cells = box.cells(point)
            beside = box.at_cells(point, np.where(cells + 1 < box.levels, cells + 1, cells - 1))
            neighbours[box.discrete] = beside[box.discrete]
        slopes = np.zeros((len(margins), box.dimension))
        for axis in np.flatnonzero(self._ordered & (neighbours != point)):
            probe = point.copy()
            probe[axis] = neighbours[axis]
            if len(there := self._margins(probe)) == len(margins):
                slopes[:, axis] = (there - margins) * (box.width[axis] / (probe[axis] - point[axis]))
        return slopes

    def _around(self, wanted: Floats, anchors: Floats) -> Floats | None:
        """An allowed point among random ones ever further away, or else the nearest allowed anchor."""
        distances = np.abs((anchors - wanted) / self._box.width).max(axis=1)
        nearest = distances.min(initial=1.0)
        found = self._first_allowed(self._varied(wanted, np.geomspace(nearest / 8 + 1e-12, 1, _NEARBY_TRIES)))
        if found is None and nearest > _FAR:  # or an initial population would gather at its first member
            found = self._first_allowed(self._uniform(wanted, _DISTANT_TRIES))
        if found is None:
            found = self._first_allowed(anchors[distances.argsort(kind="stable")[:_ANCHORS_TRIED]])
        return found

    def _anywhere(self, closest: Floats, margins: Floats) -> Floats | None:
        """Random search of the whole box, and around the point that has come closest to being allowed."""
        least = np.maximum(margins, 0).sum()
        for _ in range(_GLOBAL_ROUNDS):
            before, reaches = least, 1e-3 ** self._rng.random(_TRIES_PER_ROUND // 2)
            points = [self._uniform(closest, _TRIES_PER_ROUND), self._near_landmarks(closest, reaches)]
            if self._has_slopes:
                points.append(self._varied(closest, reaches))
            for point in np.vstack(points):
                tried = self._margins(point)
                if not (violation := np.maximum(tried, 0).sum()):
                    return np.array(point)
                if violation < least:
                    least, closest, margins = violation, point, tried
            if least < 0.9 * before and (found := self._follow_slopes(closest, margins)) is not None:
                return found
        return None

    def _uniform(self, base: Floats, count: int) -> Floats:
        return np.where(self._movable, self._box.uniform(count, self._rng), base)

    def _varied(self, base: Floats, reaches: Floats) -> Floats:
        """For each reach, the base with all its coordinates or a few moved by at most that much."""
        box, rng, count = self._box, self._rng, len(reaches)
        shares = np.minimum(2 * (0.5 / self._movable.sum()) ** rng.random((count, 1)), 1)
        changed = self._movable & (rng.random((count, box.dimension)) < shares)
        low, high = (box.clip(base + side * reaches[:, None] * box.width) for side in (-1, 1))
        points = box.clip(low + (high - low) * rng.random(low.shape))
        points[:, box.categorical] = box.uniform(count, rng)[:, box.categorical]
        return np.where(changed, points, base)

    def _near_landmarks(self, base: Floats, reaches: Floats) -> Floats:
        """Points near the lowest corner, the centre or the highest corner, where limits on sums are met."""
        box, points = self._box, self._uniform(base, len(reaches))
        landmarks = box.from_unit(self._rng.integers(3, size=(len(reaches), 1)) / 2)
        return np.where(self._ordered, box.clip(landmarks + reaches[:, None] * (points - landmarks)), points)

    def _bisect(self, inside: Floats, outside: Floats) -> Floats:
        """The allowed point furthest along the way between the two. Categories switch at random places."""
        switches = self._rng.random(len(inside))
        found, reached = inside, 0.0
        for halvings in range(1, _BISECTIONS + 1):
            share = reached + 0.5**halvings
            between = self._box.clip(inside + share * (outside - inside))
            point = np.where(self._ordered, between, np.where(switches < share, outside, inside))
            if self._allows(point):
                found, reached = point, share
        return found

    def _step_inside(self, edge: Floats, wanted: Floats) -> Floats:
        """A random walk within the region, about as long as the repair was, in the coordinates that it moved.

        Without it repaired points would all lie on the boundary, and so would their differences. Each move
        is one of slice sampling, which tends to spread points uniformly.
        """
        box, rng = self._box, self._rng
        moved = np.abs(edge - box.snap(wanted)) / box.width
        moved[box.discrete] -= 1 / box.levels  # one step on a grid is the least that a repair can do
        axes = np.flatnonzero(self._ordered & (moved > 1e-15))
        distance = math.hypot(*moved[axes])
        moves = min(math.ceil(_SWEEPS * len(axes) * min(distance / _FAR, 1)), _MOST_MOVES)
        point = edge.copy()
        for axis in np.resize(rng.permutation(axes), moves):
            start, reach = point[axis], min(2 * distance, 1) * box.width[axis]
            low, high = max(start - reach, box.low[axis]), min(start + reach, box.high[axis])
            for _ in range(_SHRINKS):
                point[axis] = tried = min(low + (high - low) * rng.random(), high)
                if self._allows(point):
                    break
                low, high = (tried, high) if tried < start else (low, tried)
            else:
                point[axis] = start
        return point


def _linear_step(margins: Floats, slopes: Floats, low: Floats, high: Floats) -> Floats:
    """A short step within the limits that brings linear margins to 0, by projecting on the worst in turn."""
    step = np.zeros(len(low))
    lengths = np.linalg.norm(slopes, axis=1)
    distances, normals = (margins / lengths)[lengths > 0], (slopes / lengths[:, None])[lengths > 0]
    for _ in range(_PROJECTIONS if len(distances) else 0):
        left = distances + normals @ step
        worst = left.argmax()
        downhill = -normals[worst]
        downhill[np.where(downhill < 0, step <= low, step >= high)] = 0
        if not (left[worst] > 1e-3 * _OVERSHOOT * distances.max() and downhill.any()):
            break
        length = (1 + _OVERSHOOT) * left[worst] / (downhill @ downhill)
        step = np.minimum(np.maximum(step + length * downhill, low), high)
    return step
