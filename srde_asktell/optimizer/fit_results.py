"""The results of a fit that have residuals, as its answers take them."""

from __future__ import annotations

from itertools import takewhile

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.results.residuals import RESIDUALS, unpacked
from srde_asktell.results.table import ResultTable
from srde_asktell.srde.least_squares.archive import LARGEST_SUM, ResidualArchive


class FitResults:
    """A setting that does not apply, as in a conditional space, counts as its lowest value.

    Attributes:
        rows: Of the table. The other arrays have a row for each of these.
        violations: Infinite for a result that cannot be the best.
    """

    def __init__(self, table: ResultTable) -> None:
        self._texts, space = table.column(RESIDUALS), table.problem.space
        x = np.where(np.isnan(table.x), space.low, table.x)
        is_usable = np.array(list(map(bool, self._texts)), dtype=bool) & (table.values[:, 0] < LARGEST_SUM)
        self.rows: Ints = np.flatnonzero(is_usable & ~space.too_far(x).any(axis=1))
        self.box, self.points = space.box, space.locate(x[self.rows])[1]
        self.sums = table.values[self.rows, 0]
        self.violations = np.where(table.eligible, table.violations, np.inf)[self.rows]

    def believed_best(self) -> tuple[int, float] | None:
        """Its place here and its sum of squares, which is an estimate if the model's values are noisy."""
        if not (self.violations < np.inf).any():
            return None
        best = np.lexsort((self.sums, self.violations)).item(0)
        archive, none = ResidualArchive(self.box), np.zeros(0)
        for place in takewhile(lambda _: not archive.is_full, nearest := self.nearest(best)):
            archive.append(
                self.points[place], self.residuals(place), self.violations.item(place), [none, none]
            )
        row, total = archive.believed_best() or (0, self.sums.item(best))
        return nearest[row], total

    def nearest(self, centre: int) -> list[int]:
        """The places of a result and of the others with its categories, by their distance from it."""
        offsets, categories = (self.points - self.points[centre]) / self.box.width, self.box.categorical
        gaps = np.linalg.norm(offsets, axis=1) - (np.arange(len(offsets)) == centre)
        order = gaps.argsort(kind="stable")
        places: list[int] = order[~offsets[np.ix_(order, categories)].any(axis=1)].tolist()
        return places

    def residuals(self, place: int) -> Floats:
        return unpacked(self._texts[self.rows[place]])
