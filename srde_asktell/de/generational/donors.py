"""Choosing pbest, r1 and r2 for v = x + F (pbest - x) + F (r1 - r2), as rows of a state's points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.control.schedule import PbestShare
from srde_asktell.de.generational.state import OPERATOR, Adaptive, Generation, Selection
from srde_asktell.de.operators.donor_selection import exponential_ranks
from srde_asktell.de.operators.indices import uniform_index, weighted_index

_SPARE_DRAWS = 32


class Donors(Adaptive):
    def draw(self, state: Generation, rows: Ints, rng: Rng) -> tuple[Ints, Ints, Ints]:
        raise NotImplementedError


@dataclass
class UniformDonors(Donors):
    """pbest among the best max(2, round(p N)); r1 any other member; r2 any third member or archive entry.

    Attributes:
        elite: p.
        other_until: While t is below this, pbest is not x.
    """

    elite: PbestShare
    other_until: float = 0.0

    def draw(self, state: Generation, rows: Ints, rng: Rng) -> tuple[Ints, Ints, Ints]:
        picks = rng.random((3, len(rows)))
        first = uniform_index(picks[1], state.size, rows)
        second = uniform_index(picks[2], len(state.points), rows, first)
        return self._pbest(state, rows, picks[0], rng), first, second

    def _pbest(self, state: Generation, rows: Ints, picks: Floats, rng: Rng) -> Ints:
        count = self._elite_count(state, len(rows), rng)
        if state.progress < self.other_until:
            return uniform_index(picks, count, rows)
        return uniform_index(picks, count)

    def _elite_count(self, state: Generation, trials: int, rng: Rng) -> int | Ints:
        return max(2, int(self._elite_members(state) + 0.5))

    def _elite_members(self, state: Generation) -> float:
        return self.elite.at(state.progress, state.success_rate) * state.size


class RandomEliteDonors(UniformDonors):
    """Each trial draws its own p between 2/N and the given one."""

    def _elite_count(self, state: Generation, trials: int, rng: Rng) -> Ints:
        return (rng.uniform(2, max(2, self._elite_members(state)), trials) + 0.5).astype(np.intp)


class RankDonors(UniformDonors):
    """pbest among the best max(2, floor(p N)); r2 by rank, unless it is exchanged for an archive entry."""

    def _elite_count(self, state: Generation, trials: int, rng: Rng) -> int:
        return max(2, int(self._elite_members(state)))

    def _exchanged(self, state: Generation, second: Ints, probability: float, picks: Floats) -> Ints:
        archived = len(state.points) - state.size
        if not archived:
            return second
        return np.where(picks[0] < probability, state.size + uniform_index(picks[1], archived), second)


class LinearRankDonors(RankDonors):
    """r1 and r2 by linear rank, apart from pbest and each other. The archive's share is |A| / (|A| + N)."""

    def draw(self, state: Generation, rows: Ints, rng: Rng) -> tuple[Ints, Ints, Ints]:
        picks = rng.random((5, len(rows)))
        weights = linear_rank_weights(state.size)
        pbest = self._pbest(state, rows, picks[0], rng)
        first = weighted_index(picks[1], weights, pbest)
        second = weighted_index(picks[2], weights, pbest, first)
        return pbest, first, self._exchanged(state, second, 1 - state.size / len(state.points), picks[3:])


@dataclass
class ExponentialRankDonors(RankDonors):
    """pbest is not x; r1 is any member but pbest; r2 is drawn by exponential rank, apart from all three."""

    other_until: float = 2.0
    archive_share: float = 0.5

    def draw(self, state: Generation, rows: Ints, rng: Rng) -> tuple[Ints, Ints, Ints]:
        picks = rng.random((5, len(rows)))
        pbest = self._pbest(state, rows, picks[0], rng)
        first = uniform_index(picks[1], state.size, pbest)
        # Only a few clash, whatever the size: redrawing those beats stepping over three rows for all.
        second = self._by_rank(picks[2], state)
        clashes = ((second == rows) | (second == pbest) | (second == first)).nonzero()[0]
        spare: list[int] = []
        for trial in clashes.tolist():
            taken = rows.item(trial), pbest.item(trial), first.item(trial)
            while not spare or spare[-1] in taken:
                spare = spare[:-1] or self._by_rank(rng.random(_SPARE_DRAWS), state).tolist()
            second[trial] = spare.pop()
        return pbest, first, self._exchanged(state, second, self.archive_share, picks[3:])

    def _by_rank(self, picks: Floats, state: Generation) -> Ints:
        return uniform_index(exponential_ranks(picks, pressure=1), state.size)


class AdaptiveArchiveDonors(ExponentialRankDonors):
    """The archive's share follows the mean gain of the trials that drew on it, against that of the others."""

    def learn(self, selection: Selection) -> None:
        without, with_archive = selection.gain_by_operator(2).tolist()
        if not with_archive:
            self.archive_share = 0.5
            return
        uses = int(np.count_nonzero(selection.tickets[selection.gains >= 0, OPERATOR]))
        with_archive /= uses
        without /= max(1, len(selection.gains) - uses)
        self.archive_share = min(max(with_archive / (with_archive + without), 0.1), 0.9)


class RankedArchiveDonors(Donors):
    """All three by linear rank within the population or, with probability |A| / (|A| + N), the archive."""

    def draw(self, state: Generation, rows: Ints, rng: Rng) -> tuple[Ints, Ints, Ints]:
        picks = rng.random((3, len(rows)))
        sizes = state.size, len(state.points) - state.size
        weights = np.concatenate([linear_rank_weights(size) / (size + 1) for size in sizes])
        target = weighted_index(picks[0], weights, rows)
        first = weighted_index(picks[1], weights, rows, target)
        return target, first, weighted_index(picks[2], weights, rows, target, first)


def linear_rank_weights(size: int) -> Floats:
    """N, N - 1, ..., 1."""
    return np.arange(size, 0, -1, dtype=np.float64)
