"""A small sample of all results so far, from which a later run can start."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.parts.population import FAILED, Population
from srde_asktell.state import Stored


class RestartArchive(Stored):
    """A fixed number of results, spread evenly over time.

    A run ends with its members close together, so it cannot go on. These results span every scale that it
    passed through. Once all rows are taken, a new result replaces the worse of two neighbours in time; after
    each sweep over the pairs, results are sampled half as often.

    Attributes:
        seen: How many results there have been.
        due: The value of `seen` at which the next is sampled.
    """

    def __init__(self, size: int, dimension: int) -> None:
        self.seen = 0
        self.due = 1
        self._members = Population(np.zeros((size, dimension)), np.zeros(size), np.full(size, FAILED))
        self._rows_by_age = np.arange(size)
        self._stride = 1
        self._pair = 0

    def note_one(self, point: Floats, value: float) -> None:
        self.seen += 1
        if self.seen == self.due:
            self._sample(point, value, 0.0)

    def note(self, results: Population) -> None:
        before = self.seen
        self.seen += len(results.values)
        while self.due <= self.seen:
            row = self.due - before - 1
            self._sample(results.points[row], results.values.item(row), results.violations.item(row))

    def _sample(self, point: Floats, value: float, violation: float) -> None:
        """Keep the result that is due."""
        members, size = self._members, len(self._rows_by_age)
        row = self.due - 1 if self.due <= size else self._free_row()
        members.points[row], members.values[row], members.violations[row] = point, value, violation
        if self.due >= size and self._pair == 0:
            self._stride *= 2
        self.due += self._stride

    def kept(self) -> Population:
        """A copy of those that did not fail."""
        return self._members.take(np.flatnonzero(self._members.violations < FAILED))

    def points(self, most: int) -> Floats:
        """Some of the points, failed or not, spread over time."""
        rows = self._rows_by_age[: self.seen]
        return self._members.points[rows[:: len(rows) // most + 1]]

    def _free_row(self) -> int:
        rows, members, place = self._rows_by_age, self._members, self._pair
        pair: list[int] = rows[place : place + 2].tolist()
        worse = max(pair, key=lambda row: (members.violations.item(row), members.values.item(row)))
        place += pair.index(worse)
        rows[place:-1] = rows[place + 1 :]
        rows[-1] = worse
        self._pair = (self._pair + 1) % max(1, len(rows) // 2)
        return worse
