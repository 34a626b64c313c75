"""The descent into one basin: a trust region about its best result, and where to look next."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.gp.residual_model import ResidualModel
from srde_asktell.space.region import Region
from srde_asktell.srde.least_squares.archive import ResidualArchive
from srde_asktell.srde.least_squares.steps import Merit, overshoot
from srde_asktell.state import Stored

# Lengths are shares of each range: of the first steps along the axes, and the first radius.
FIRST_STEP, _FIRST_RADIUS = 0.12, 0.22
# The ratios of true to promised gain at which a step is good and is enough, and how the radius then changes.
_GOOD, _ENOUGH, _GROWTH, _SHRINKAGE = 0.6, 0.1, 1.5, 0.8
# After so many failed steps, a probe goes where the model knows least, this share of the radius away.
_FAILURES, _PROBE = 4, 0.7
# With trials pending, further steps have these multiples of the radius.
_RADII = 1.0, 2.0, 0.45, 4.0
# Under noise, a probe moves the residuals by at least so many times the noise.
_ABOVE_NOISE = 12.0
# How often a step that breaks the known constraint is made again.
_CUTS = 3
# A step may always be as long as so many steps of a grid.
_GRAINS = 3.0


class _View(NamedTuple):
    """What the model makes of the results so far."""

    merit: Merit
    rows: Ints
    scales: Floats
    step: Floats
    gain: float


class Descent(Stored):
    """Only results change it.

    Args:
        stencil: It begins by stepping so far along each axis that no result nearby has covered.

    Attributes:
        centre: The row of the best result.
        progress: After each of the latest results: how many steps were made, and the centre's rank.
    """

    unstored = frozenset({"view", "_model"})

    def __init__(self, archive: ResidualArchive, centre: int, stencil: float = FIRST_STEP) -> None:
        self._archive, self.centre, self._stencil = archive, centre, stencil
        self._radius, self._scales = stencil * _FIRST_RADIUS / FIRST_STEP, np.ones(len(archive.axes))
        self._failures, self._stencil_left = 0, len(archive.axes) + 2
        self._failed = np.zeros((0, len(archive.axes)))
        self.progress: list[tuple[float, float, float]] = []
        box = archive.box
        self._grains = np.zeros(box.dimension)
        self._grains[box.discrete] = 1 / box.levels
        self._grains = self._grains[archive.axes]

    @cached_property
    def _model(self) -> tuple[ResidualModel, Ints]:
        return self._archive.model(self.centre, self._scales)

    @cached_property
    def view(self) -> _View:
        archive = self._archive
        model, rows = self._model
        scales = model.natural_scales()
        merit = Merit(model, archive.n_inequalities, self._radius, 1e-3 * 4**self._failures)
        step = self._least(merit, self._radius, scales)
        return _View(merit, rows, scales, step, merit.value(model.centre) - merit.value(step))

    @property
    def has_begun(self) -> bool:
        """Whether the stencil is complete."""
        return not self._stencil_left

    def forget(self) -> None:
        """To be called when the archive changes."""
        vars(self).pop("view", None)
        vars(self).pop("_model", None)

    def foresee(self, point: Floats) -> float | None:
        """Before a result is in the archive: the gain that was promised for it, if it is a step."""
        if not self.has_begun or not self._archive.is_alike(point, self.centre):
            return None
        merit, _, self._scales, _, most = self.view
        gain = merit.value(merit.model.centre) - merit.value(self._archive.unit(point))
        return gain * merit.model.unit**2 if gain > max(most / 4, 0) else None

    def learn(self, point: Floats, row: int | None, promise: float | None) -> None:
        """Take in a result that is now in the archive, or a failure, which has no `row`."""
        archive, before = self._archive, self.centre
        unit, gain = archive.unit(point), 0.0
        self.forget()
        if row is None:
            self._failed = np.vstack([self._failed[-2 * len(unit) :], unit])
        elif archive.is_alike(point, before):
            gain = self._move(row)
        if not self.has_begun:
            self._stencil_left = (self._stencil_left - 1) * (self._gap(np.zeros((0, len(unit)))) is not None)
            return
        length = float(np.linalg.norm((unit - archive.unit(archive.points[before])) * self._scales))
        if promise is None:
            self._failures = 0
        elif gain > _ENOUGH * promise:
            self._failures, is_good = 0, gain > _GOOD * promise
            self._radius = (
                min(max(self._radius, _GROWTH * length), 1.0) if is_good else max(length, 0.7 * self._radius)
            )
        else:
            self._failures += 1
            self._radius = max(min(self._radius, 2 * length) * _SHRINKAGE ** (1 + 2 * (row is None)), 1e-9)
        steps = (self.progress[-1][0] if self.progress else 0.0) + (0.5 if promise is None else 1.0)
        self.progress = [*self.progress[-4 * len(unit) - 40 :], (steps, *archive.rank(self.centre))]
        vars(self).pop("view", None)
        if self.centre != before:
            self.forget()

    def propose(self, pending: Floats, region: Region | None, rng: Rng) -> Floats:
        """Both are points of the box."""
        archive = self._archive
        point, taken = archive.points[self.centre], archive.unit(pending)
        taken = taken[archive.is_alike(pending, self.centre)]
        axis = None if self.has_begun else self._gap(taken)
        if axis is not None and len(taken) < self._stencil_left:
            offset = max(self._stencil, self._grains[axis]) * np.eye(taken.shape[1])[axis]
            unit = self._either_way(archive.unit(point), offset, taken, rng.random(2))
        elif not self.has_begun:  # a second point on each axis, while the first are awaited
            offset = rng.normal(size=taken.shape[1])
            unit = archive.unit(point) + 2 * self._stencil * offset / np.linalg.norm(offset)
        else:
            unit = self._step_or_probe(taken, region, rng)
        return archive.box.snap(self._in_box(unit))

    def _in_box(self, unit: Floats) -> Floats:
        """With the centre's categories."""
        archive, box = self._archive, self._archive.box
        point = archive.points[self.centre].copy()
        point[archive.axes] = box.low[archive.axes] + box.width[archive.axes] * unit
        return box.clip(point)

    def _allowed(self, step: Floats, radius: float, region: Region | None) -> Floats:
        """A step along the edge of a rule gains more than one that is pushed back inside."""
        if region is None or not region.violation(self._in_box(step)):
            return step
        merit, scales, archive = self.view.merit, self.view.scales, self._archive

        def margins(unit: Floats) -> Floats:
            return region.margins(self._in_box(unit))

        def is_allowed(unit: Floats) -> bool:
            return not region.violation(self._in_box(unit))

        edge: Callable[[Floats], Floats] = margins
        if not len(margins(step)):
            if not is_allowed(inside := archive.unit(archive.points).mean(axis=0)):
                return step
            edge = partial(overshoot, is_allowed, inside)
        for _ in range(_CUTS):
            if not (cut := merit.cut_at(step, edge)):
                break
            merit, step = cut, self._least(cut, radius, scales, start=step)
        return step

    def _move(self, row: int) -> float:
        """Make the best result the centre, and return what a new one gained. Under noise the model judges."""
        archive, before = self._archive, self.centre
        (violation, value), (old_violation, old_value) = archive.rank(row), archive.rank(before)
        if self.has_begun and (view := self.view).merit.model.noise and row in view.rows:
            sums = view.merit.model.smoothed()
            self.centre = view.rows.item(np.lexsort((sums, archive.violations[view.rows])).item(0))
            value, old_value = sums[view.rows == row].item(), sums.item(0)
        elif (violation, value) < (old_violation, old_value):
            self.centre = row
        if violation != old_violation:
            return np.inf if violation < old_violation else 0.0
        return old_value - value

    def _gap(self, taken: Floats) -> int | None:
        """The axis that the points nearby cover least, unless they cover all."""
        archive = self._archive
        known = archive.unit(archive.points[archive.is_alike(archive.points, self.centre)])
        offsets = np.vstack([known, taken]) - archive.unit(archive.points[self.centre])
        offsets /= np.maximum(self._stencil, self._grains)
        offsets = offsets[np.abs(offsets).max(axis=1) < 2.5]
        unknown = np.linalg.inv(offsets.T @ offsets + 0.01 * np.eye(offsets.shape[1])).diagonal()
        return int(unknown.round(6).argmax()) if unknown.max() > 10 else None

    def _step_or_probe(self, taken: Floats, region: Region | None, rng: Rng) -> Floats:
        merit, _, scales, step, gain = self.view
        model, radius = merit.model, self._radius
        known = np.vstack([taken, self._failed])
        if self._failures < _FAILURES and gain > 1e-12 and not self._is_lost_in_noise():
            for factor in _RADII[: 1 + len(taken)]:
                point = step if factor == 1 else self._least(merit, factor * radius, scales)
                point = self._allowed(point, factor * radius, region)
                length = float(np.linalg.norm((point - model.centre) * scales))
                if np.linalg.norm((known - point) * scales, axis=1).min(initial=np.inf) > 0.15 * length:
                    return point
        # Beside a pending step, a probe is for the Jacobian that will be needed next.
        origin = step if len(taken) else model.centre
        doubt = model.doubt() / np.outer(scales, scales)
        for offset in (taken - origin) * scales:
            if (size := offset @ doubt @ offset) > 0:
                doubt = doubt - np.outer(doubt @ offset, doubt @ offset) / size
        direction = np.linalg.eigh(doubt)[1][:, -1] / scales
        if len(taken) > len(scales) or model.noise:
            direction = direction + 0.5 * rng.normal(size=len(scales)) / scales / np.sqrt(len(scales))
        length = _PROBE * float(
            np.linalg.norm((step - model.centre) * scales) / 2 if len(taken) and gain > 0 else radius
        )
        slope = float(np.linalg.norm(model.at(origin)[1][: model.width] @ direction)) + 1e-150
        length = max(length, min(_ABOVE_NOISE * np.sqrt(model.noise) / slope, FIRST_STEP), 1e-7)
        costs = np.array([merit.value((origin + sign * length * direction).clip(0, 1)) for sign in (1, -1)])
        return self._either_way(origin, length * direction, taken, costs)

    def _is_lost_in_noise(self) -> bool:
        """Whether the latest result was a step already, and another would promise less than noise can."""
        model = self.view.merit.model
        was_step = len(self.progress) > 1 and self.progress[-1][0] - self.progress[-2][0] == 1
        return was_step and self.view.gain < model.noise * len(model.centre) / len(self._archive.residuals[0])

    def _either_way(self, origin: Floats, offset: Floats, taken: Floats, costs: Floats) -> Floats:
        """To the side that has room and is not taken, or else to that with the lesser cost."""
        sides, known = (
            (origin + np.array([[1], [-1]]) * offset).clip(0, 1),
            np.vstack([origin, taken, self._failed]),
        )
        room = np.linalg.norm(sides[:, None] - known, axis=2).min(axis=1) / np.linalg.norm(offset)
        return np.asarray(sides[np.lexsort((costs, -room.clip(None, 0.6)))[0]])

    def _least(self, merit: Merit, radius: float, scales: Floats, start: Floats | None = None) -> Floats:
        """Coordinates with steps are rounded, and the others are then chosen to suit them."""
        archive, is_fine, centre = self._archive, self._grains == 0, merit.model.centre
        start, everything = centre if start is None else start, np.ones(len(scales), dtype=bool)
        if is_fine.all():
            return merit.least(start, radius, scales, everything)
        # However small the region, the next whole number must be in reach, with what has to move with it.
        steps = []
        for reach in {radius, max(radius, _GRAINS * (self._grains * scales).max())}:
            rounded = archive.unit(
                archive.box.snap(self._in_box(merit.least(start, reach, scales, everything)))
            )
            is_moved = (np.abs(rounded - centre) > self._grains / 4)[~is_fine].any()
            steps.append(merit.least(rounded, reach if is_moved else radius, scales, is_fine))
        return min(steps, key=merit.value)
