"""Keeping a few results that cover the box, and finding the basins among them."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.surrogate.kernel import distances

_ROWS_AT_ONCE = 128


def thinned(sites: Floats, ranks: Ints, old: int, most: int, gap: float) -> Ints:
    """At most `most` rows that are `gap` apart. Of the closest two, the one of higher rank goes first.

    The first `old` rows are taken to have been thinned already.
    """
    if 0 < old == len(sites) - 1 < most and distances(sites[old:], sites[:old]).min() >= gap:
        return np.arange(len(sites))  # the usual case, which needs no matrix
    kept = np.arange(old)
    for first in range(old, len(sites), _ROWS_AT_ONCE):
        rows = np.concatenate((kept, np.arange(first, min(first + _ROWS_AT_ONCE, len(sites)))))
        gaps = distances(sites[rows], sites[rows])
        np.fill_diagonal(gaps, np.inf)
        alive = np.ones(len(rows), dtype=bool)
        for count in range(len(rows), 1, -1):
            one, other = divmod(int(gaps.argmin()), len(rows))
            if count <= most and gaps[one, other] >= gap:
                break
            dropped = one if ranks[rows[one]] > ranks[rows[other]] else other
            alive[dropped], gaps[dropped], gaps[:, dropped] = False, np.inf, np.inf
        kept = rows[alive]
    return kept


def next_basin(sites: Floats, exhausted: Floats) -> tuple[int, float]:
    """Of sites sorted best first, a good one far from better and from exhausted ones, and that distance.

    This is Preuss's nearest-better clustering: such a site is likely to lie in a basin of its own.
    """
    count = len(sites)
    to_better = np.where(np.tri(count, k=-1, dtype=bool), distances(sites, sites), np.inf).min(axis=1)
    isolation = np.minimum(to_better, distances(sites, exhausted).min(axis=1))
    row = int((isolation * (1 - np.arange(count) / count) ** 2).argmax())
    return row, isolation.item(row)
