"""Results gathered by the setting that they were measured at."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.gp.encoding import Encoding

# Points this share of each range apart are one setting. SRDE moves a replicate by a tenth of it.
SAME_SITE = 1e-8
# A model is fitted to at most so many sites. Of more, it takes the best few, the neighbours of the very best,
# some that have replicates, and others from all over.
MOST_FITTED, _BEST, _NEAR_BEST, _REPLICATED = 400, 8, 60, 40
_MOST_TO_COVER = 4_000


class Sites:
    """The distinct settings among some results, in an order that does not depend on theirs.

    Attributes:
        of_row: The site of each result.
        counts: How many results each site has.
        columns: A row for each site.
    """

    def __init__(self, encoding: Encoding, points: Floats) -> None:
        self.encoding = encoding
        shares = np.nan_to_num((points - encoding.box.low) / encoding.box.width, nan=-1.0)
        # Along an irrational direction, the results of one site are neighbours.
        direction = np.random.default_rng(0).uniform(1, 2, shares.shape[1])
        self._order = np.argsort((shares * direction).sum(axis=1), kind="stable")
        self._shares = shares[self._order]
        is_first = np.append(True, np.abs(np.diff(self._shares, axis=0)).max(axis=1) > SAME_SITE)
        self._starts = np.flatnonzero(is_first)
        self.counts = np.diff(self._starts, append=len(points))
        self.of_row = np.empty(len(points), dtype=np.intp)
        self.of_row[self._order] = is_first.cumsum() - 1
        self.columns = encoding.columns(points[self._order[self._starts]])

    def __len__(self) -> int:
        return len(self.counts)

    def rows(self, site: int) -> Ints:
        return self._order[self._starts[site] :][: self.counts[site]]

    def diameter(self, site: int) -> float:
        return float(np.ptp(self._shares[self._starts[site] :][: self.counts[site]], axis=0).max())

    def medians(self, readings: Floats) -> Floats:
        ranked = readings[np.lexsort((readings, self.of_row))]
        lower, upper = ranked[self._starts + (self.counts - 1) // 2], ranked[self._starts + self.counts // 2]
        medians: Floats = lower / 2 + upper / 2
        return medians

    def nearest(self, site: int, scales: Floats | float = 1.0) -> Ints:
        """Every site, by its distance from one."""
        offsets = (self.columns - self.columns[site]) * scales
        order: Ints = np.einsum("ij,ij->i", offsets, offsets).argsort(kind="stable")
        return order

    def with_replicates(self, ranked: Ints, count: int) -> Ints:
        """The first so many of some sites, and the first of those that can show whether there is noise."""
        return np.union1d(ranked[:count], ranked[self.counts[ranked] > 1][:_REPLICATED])

    def survey(self, ranked_rows: Ints) -> Ints:
        """Sites that stand for all, given the rows of the results from best to worst."""
        if len(self) <= MOST_FITTED:
            return np.arange(len(self))
        best = self.of_row[ranked_rows]
        best = best[np.sort(np.unique(best, return_index=True)[1])[:_BEST]]
        near = self.with_replicates(self.nearest(best.item(0)), _NEAR_BEST)
        return self._covering(np.union1d(best, near), MOST_FITTED)

    def _covering(self, first: Ints, count: int) -> Ints:
        """Some sites and more, up to a count: by turns the furthest from those so far, and any one."""
        pool = np.random.default_rng(0).permutation(np.setdiff1d(np.arange(len(self)), first))
        pool = pool[:_MOST_TO_COVER]
        columns, gaps, chosen = self.columns[pool], np.full(len(pool), np.inf), first.tolist()
        for turn in range(count):
            if turn == len(chosen):
                place = gaps.argmax() if turn % 2 else (gaps >= 0).argmax()
                chosen.append(pool.item(place))
                gaps[place] = -1.0
            offsets = columns - self.columns[chosen[turn]]
            gaps = np.minimum(gaps, np.einsum("ij,ij->i", offsets, offsets))
        return np.sort(chosen)


def evenly_by_rank(readings: Floats, most: int) -> Ints:
    """The places of at most so many readings, from the least to the greatest."""
    ranks = np.linspace(0, len(readings) - 1, min(len(readings), most)).round().astype(np.intp)
    return readings.argsort(kind="stable")[ranks]
