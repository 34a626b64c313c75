"""A small sample of all results so far, from which a later run can start."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.de.population import FAILED, Population, Results
from srde_asktell.de.search import Ticket
from srde_asktell.state import Stored

_MOST_COPIES = 2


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

    def note_one(self, point: Floats, value: float, ticket: Ticket) -> None:
        self.seen += 1
        if self.seen == self.due:
            self._sample(point, value, 0.0, ticket[0])

    def note(self, results: Results) -> None:
        before = self.seen
        self.seen += len(results.values)
        while self.due <= self.seen:
            row = self.due - before - 1
            value, violation = results.values.item(row), results.violations.item(row)
            self._sample(results.points[row], value, violation, results.tickets.item(row, 0))

    def _sample(self, point: Floats, value: float, violation: float, run: float) -> None:
        """Keep the result that is due. `run` is the one that bred it, or NaN."""
        members, size = self._members, len(self._rows_by_age)
        if math.isnan(run) and self._is_repeat(point):
            violation = FAILED  # so it is the first to go, and starts no run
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

    def _is_repeat(self, point: Floats) -> bool:
        points = self._members.points[: self.due - 1]
        alike = points[:, 0] == point[0]  # one coordinate rules out nearly all, and costs far less
        if np.count_nonzero(alike) < _MOST_COPIES:
            return False
        return bool(np.count_nonzero((points[alike] == point).all(axis=1)) >= _MOST_COPIES)

    def _free_row(self) -> int:
        rows, members, place = self._rows_by_age, self._members, self._pair
        pair: list[int] = rows[place : place + 2].tolist()
        worse = max(pair, key=lambda row: (members.violations.item(row), members.values.item(row)))
        place += pair.index(worse)
        rows[place:-1] = rows[place + 1 :]
        rows[-1] = worse
        self._pair = (self._pair + 1) % max(1, len(rows) // 2)
        return worse
