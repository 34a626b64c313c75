"""The Pareto front: the feasible results that no other result dominates."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats, Ints
from srde_asktell.results.answers import Best, FrontPoint
from srde_asktell.results.pareto import dominates
from srde_asktell.results.table import ResultTable
from srde_asktell.results.violations import UNMEASURED
from srde_asktell.state import Stored

FRONT_LIMIT = 1_000
# So many results that were dropped for lack of room still keep out the results that they dominate.
_REMEMBERED = 10_000
# So many members at each end of an objective do not count towards its scale.
_OUTLIERS = 10
# So many results at a time are first compared with the members all at once.
_BLOCK = 128


class Front(Stored):
    """Keeps every such result up to `FRONT_LIMIT`, and past it drops one of the two that lie closest.

    Scores are minimized, and are held with a row for each objective and a column for each member.
    """

    unstored = frozenset({"_listed"})
    _listed: tuple[FrontPoint, ...] | None = None

    def __init__(self, objectives: int) -> None:
        self._members: list[FrontPoint] = []
        self._scores = np.zeros((objectives, 0))
        # For each member, at most its squared distance from the nearest older one, measured in `_scales`.
        self._gaps = np.zeros(0)
        self._scales = np.ones(objectives)
        self._dropped = np.zeros((objectives, 0))
        self._n_dropped = 0

    def listed(self) -> tuple[FrontPoint, ...]:
        """The members, from best to worst in the first objective."""
        if self._listed is None:
            self._listed = tuple(self._members[place] for place in np.lexsort(self._scores[::-1]).tolist())
        return self._listed

    def note(self, table: ResultTable, start: int = 0) -> None:
        """Note the results from a place on."""
        places = start + np.flatnonzero((table.eligible & (table.violations == 0))[start:])
        for first in range(0, len(places), _BLOCK):
            block = places[first : first + _BLOCK]
            beaten = dominates(self._scores[:, :, None], table.scores[block].T[:, None]).any(axis=0)
            for place in block[~beaten].tolist():
                self._enter(table, place)

    def _enter(self, table: ResultTable, place: int) -> None:
        score = table.scores[place, :, None]
        if dominates(self._scores, score).any() or dominates(self._dropped, score).any():
            return
        values = tuple(table.values[place].tolist())
        member = FrontPoint(table.setting(place), values, table.problem.naming, table.others(place))
        if member in compress(self._members, (self._scores == score).all(axis=0)):
            return
        self._keep(~dominates(score, self._scores))
        self._members.append(member)
        self._scores, self._gaps = np.hstack([self._scores, score]), np.append(self._gaps, 0.0)
        self._listed = None
        if len(self._members) > FRONT_LIMIT:
            self._drop(self._most_crowded())

    def _keep(self, kept: Bools) -> None:
        if not kept.all():
            self._members = list(compress(self._members, kept.tolist()))
            self._scores, self._gaps = self._scores.compress(kept, axis=1), self._gaps[kept]

    def _drop(self, place: int) -> None:
        if not self._n_dropped:
            self._dropped = np.full((len(self._scores), _REMEMBERED), np.inf)
        self._dropped[:, self._n_dropped % _REMEMBERED] = self._scores[:, place]
        self._n_dropped += 1
        self._keep(np.arange(len(self._members)) != place)

    def _most_crowded(self) -> int:
        """Of the closest two members, the one nearer to a third, as in SPEA2; not an objective's best."""
        scores = self._scores.clip(-HUGE, HUGE)
        self._rescale(scores)
        while True:  # measure only the gaps that may be the smallest
            newer = int(self._gaps.argmin())
            distances = self._distances(scores, newer)[:newer]
            gap = distances.min(initial=2 * HUGE)
            if gap <= self._gaps[newer]:
                break
            self._gaps[newer] = gap
        ends = self._scores.argmin(axis=1).tolist()
        pair = newer, int(distances.argmin())
        return min(
            pair, key=lambda place: (place in ends, np.partition(self._distances(scores, place), 2)[2])
        )

    def _rescale(self, scores: Floats) -> None:
        ranked = np.sort(scores, axis=1)
        scales = ranked[:, -1 - _OUTLIERS] - ranked[:, _OUTLIERS]
        scales = np.where(scales > 0, scales, ranked[:, -1] - ranked[:, 0])
        scales[scales == 0] = 1.0
        with np.errstate(under="ignore"):
            self._gaps *= (np.minimum(self._scales, scales) / scales).min() ** 2
        self._scales = scales

    def _distances(self, scores: Floats, place: int) -> Floats:
        with np.errstate(over="ignore", under="ignore"):
            squares = np.square((scores - scores[:, place, None]) / self._scales[:, None])
            distances: Floats = np.minimum(squares.sum(axis=0), HUGE)
        return distances


def distinct(x: Floats) -> Ints:
    """For each row, a number from 0 that it shares with the equal rows alone."""
    x = np.ascontiguousarray(np.nan_to_num(x + 0.0, nan=np.inf))
    return np.unique(x.view(f"V{x.itemsize * x.shape[1]}").ravel(), return_inverse=True)[1]


def pooled(table: ResultTable) -> tuple[Ints, Floats]:
    """For each setting at which most results are feasible, the first of those and the mean values."""
    rows = np.flatnonzero(table.eligible)
    setting, violations = distinct(table.x[rows]), table.violations[rows]
    votes = np.bincount(setting, (violations == 0) * 1.0 - (violations > UNMEASURED))
    order = np.lexsort((violations > 0, setting))
    starts = np.flatnonzero(np.diff(setting[order], prepend=-1))
    first, values = rows[order[starts]], table.values[rows[order]]
    with np.errstate(invalid="ignore", over="ignore"):
        # As offsets, so that equal values have just that mean.
        own = table.values[first][setting[order]]
        offsets = np.where(values == own, 0.0, values - own) / np.bincount(setting)[setting[order], None]
        means = table.values[first] + (np.add.reduceat(offsets, starts) if len(starts) else 0.0)
    means = np.where(np.isnan(means), np.inf * np.array(table.problem.signs), means)
    kept = np.flatnonzero(votes > 0)
    kept = kept[first[kept].argsort()]
    return first[kept], means[kept]


def front_of_replicates(table: ResultTable) -> tuple[FrontPoint, ...] | None:
    """By the means of each setting; None if no results at one setting disagree, so that `Front` is right."""
    (rows, means), feasible = pooled(table), table.eligible & (table.violations == 0)
    if len(rows) == distinct(table.x[feasible]).max(initial=-1) + 1 and (means == table.values[rows]).all():
        return None
    front = Front(table.problem.objectives)
    front.note(replace(table.take(rows), values=means))
    return front.listed()


def front_of_one(best: Best | None) -> tuple[FrontPoint, ...]:
    """With one objective, the front holds the best result if that is feasible."""
    return (FrontPoint(best.x, (best.value,), best._naming, best.outputs),) if best and best.feasible else ()
