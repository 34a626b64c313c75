"""The two-population scheme as SRDE uses it, with operators for integers and categories."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.operators.repair import repair
from srde_asktell.de.population import Population
from srde_asktell.de.search import Setting, Ticket
from srde_asktell.de.two_populations.fast import TwoPopulations
from srde_asktell.de.two_populations.scheme import Moves, TwoPopulationRules
from srde_asktell.space.box import NEAREST
from srde_asktell.state import Fields

_FROM_PBEST = 0.6
_SHORTEST_VARIATION = 0.01
# In a larger population two differences hardly ever cancel.
_SMALL_POPULATION = 50
_NUDGE = 1e-6
# This share of trials moves on by up to so many times the drift, which forgets at the given rate.
DRIFT_SHARE, DRIFT_GAIN, DRIFT_MEMORY = 0.3, 2.0, 0.85
# Before this progress a large population is still choosing its basin, and drift would hurry that.
DRIFT_FROM = 0.4
# Below this share of each range the mean's rounding errors would keep it from the last bits.
_LEAST_DRIFT = 1e-10
_COORDINATES_IN_SPARSE_VARIATION = 2


class MixedPopulations(TwoPopulations):
    """Breeds points that lie on their grids and differ from their parents.

    Integers are rounded stochastically, so that small steps add up. A category that crosses over comes from
    pbest or the donor a. Each discrete coordinate is redrawn with probability 1/D, which brings back values
    that the population has lost.

    Some trials also follow the drift of the top population's mean, as in Bosman's anticipated mean shift.
    Without that a population shrinks faster than it travels along a curved valley, and stalls there.
    """

    _mean: Floats | None = None
    _drift: Floats | None = None
    _follows_drift: bool = True

    def __init__(self, setting: Setting, rules: TwoPopulationRules, start_width: float) -> None:
        super().__init__(setting, rules)
        self.start_width = start_width
        self._start_corner = (1 - start_width) * self.tell_rng.random(self.box.dimension)

    def sample(self, count: int, rng: Rng) -> Floats:
        """Uniform in a random part of the box, of `start_width` times its width."""
        fractions = self._start_corner + self.start_width * rng.random((count, self.box.dimension))
        return self.box.snap(self.box.from_unit(fractions))

    def held(self) -> Fields:
        return {"top": self.top, "newest": self.newest} if self.started else {"gathered": self.gathered}

    def take_back(self, held: Fields) -> None:
        if "top" in held:
            top, newest = held["top"], held["newest"]
            self.started = True
            self.start(newest)
            unmerged = ~np.isin(newest.values, top.values)
            self.top = top.joined(newest.part(unmerged)).best(len(self.newest), self.epsilon)
            self.remaining = len(self.newest)
            self._rank()
        elif held["gathered"]:
            self.take_over(Population.join(held["gathered"]), [])

    def advance(self) -> int:
        length = super().advance()
        mean = (self.top.points / len(self.top)).sum(axis=0)
        if self._mean is not None:
            self._drift = mean - self._mean + (0.0 if self._drift is None else DRIFT_MEMORY * self._drift)
            if self.initial_size > _SMALL_POPULATION:
                is_moving = bool((np.abs(self._drift) > _LEAST_DRIFT * self.box.width).any())
                self._follows_drift = is_moving and self.clock.progress >= DRIFT_FROM
        self._mean = mean
        return length

    def build(self, moves: Moves, rows: slice, rng: Rng) -> tuple[Floats, Floats]:
        points, tickets = super().build(moves, rows, rng)
        if self._drift is not None and self._follows_drift:
            picks = rng.random((len(points), 1))
            picks *= (picks < DRIFT_SHARE) * (DRIFT_GAIN / DRIFT_SHARE)
            points = repair("reflect", points + picks * self._drift, points, self.box, rng)
        if len(self.newest.values) <= _SMALL_POPULATION:
            self._nudge_copies(points, self.newest.points.take(moves.slots[0, rows], 0), rng)
        if len(categorical := self.box.categorical):
            parent, pbest, a = (
                members.points[slots[rows, None], categorical]
                for members, slots in zip(self.sources[:3], moves.slots, strict=False)
            )
            inherited = np.where(rng.random(parent.shape) < _FROM_PBEST, pbest, a)
            points[:, categorical] = np.where(moves.steps[rows][:, categorical] > 0, inherited, parent)
        return self.onto_grids(points, rng), tickets

    def _build_one(self, slots: list[int], steps: Floats, ticket: list[float]) -> tuple[Floats, Ticket]:
        point, _ = super()._build_one(slots, steps, ticket)
        if point.tobytes() == (parent := self.newest.points[slots[0]]).tobytes():
            self._nudge_copies(point[None], parent, self.ask_rng)
        return point, ticket

    def _nudge_copies(self, points: Floats, parents: Floats, rng: Rng) -> None:
        copies = np.logical_and.reduce(points == parents, axis=1)
        if count := int(np.count_nonzero(copies)):
            points[copies] += _NUDGE * (self.box.uniform(count, rng) - points[copies])

    def vary(self, leaders: Floats, count: int, rng: Rng) -> Floats:
        """Leaders moved by differences of members, at many scales, in all coordinates or in a few."""
        picks = rng.random((6, count))
        origins, a, b = (
            points[(fractions * len(points)).astype(np.intp)]
            for points, fractions in zip((leaders, self.newest.points, self.top.points), picks, strict=False)
        )
        scales = _SHORTEST_VARIATION ** picks[3]
        rates = np.where(picks[4] < 0.5, _COORDINATES_IN_SPARSE_VARIATION / self.box.dimension, 1.0)
        steps = (a - b) * np.copysign(scales, picks[5] - 0.5)[:, None]
        steps *= rng.random(steps.shape) < rates[:, None]
        steps[:, self.box.categorical] = 0.0
        return self.onto_grids(self.box.clip(origins + steps), rng)

    def onto_grids(self, points: Floats, rng: Rng) -> Floats:
        box = self.box
        if not len(box.discrete):
            return points
        draws, fractions, luck = rng.random((3, len(points), len(box.discrete)))
        redrawn = draws < min(1 / box.dimension, 0.5)
        anywhere = box.low[box.discrete] + box.width[box.discrete] * fractions
        points[:, box.discrete] = np.where(redrawn, anywhere, points[:, box.discrete])
        return box.snap(points, np.where(redrawn, NEAREST, luck))
