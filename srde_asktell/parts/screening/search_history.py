"""The results that the model may be fitted to."""

from __future__ import annotations

from collections import Counter

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.parts.control.epsilon import mean_violation
from srde_asktell.parts.population import FAILED, Population, Results
from srde_asktell.state import Stored

_MOST_CONSTRAINTS = 64


class SearchHistory(Stored):
    """Evaluated points with a column for each constraint.

    Where results disagree on how many constraints there are, or have very many, one column holds the
    violation instead.

    Attributes:
        objectives: With several objectives, a row of them for each point.
    """

    def __init__(self, dimension: int) -> None:
        self.members = Population(np.zeros((0, dimension)), np.zeros(0), np.zeros(0))
        self.objectives = np.zeros((0, 0))
        self._table = np.zeros((0, 0))
        self._layout: tuple[int, int] | None = None
        self._irregular = False

    def __len__(self) -> int:
        return len(self.members)

    def append(self, results: Results) -> None:
        tables = results.inequalities, results.equalities
        inequalities, equalities = (np.zeros((len(results), 0)) if part is None else part for part in tables)
        layout = inequalities.shape[1], equalities.shape[1]
        if layout != self._layout and not self._irregular and np.count_nonzero(results.values != FAILED):
            self._irregular = self._layout is not None or sum(layout) > _MOST_CONSTRAINTS
            self._layout = layout
            self._table = np.zeros((len(self), 0 if self._irregular else sum(layout)))
        if layout == self._layout and not self._irregular:
            rows = np.hstack([inequalities, equalities])
        else:
            rows = np.zeros((len(results), self._table.shape[1]))
        self._table = np.concatenate([self._table, rows])
        if results.objectives is not None:
            self.objectives = np.vstack(
                [self.objectives, results.objectives] if len(self) else [results.objectives]
            )
        self.members = self.members.joined(results)

    def copies(self, points: Floats) -> Ints:
        """How often each point has been evaluated without failing, the earlier ones of these included."""
        counts = Counter(point.tobytes() for point in self.members.points[self.members.values != FAILED])
        copies = np.zeros(len(points), dtype=np.intp)
        for row, point in enumerate(points):
            copies[row] = counts[point.tobytes()]
            counts[point.tobytes()] += 1
        return copies

    def objective(self, which: int) -> Floats:
        return self.objectives[:, which] if which else self.members.values

    def keep(self, rows: Ints) -> None:
        self.members = self.members.take(rows)
        self._table = self._table[rows]
        if len(self.objectives):
            self.objectives = self.objectives[rows]

    def constraints(self, rows: Ints) -> Floats:
        """The constraints of some members, with a little slack where a met one reads exactly 0.

        A model that hovered around 0 there would call half of the feasible region infeasible.
        """
        table = self.members.violations[rows, None] if self._irregular else self._table[rows]
        for column in table.T[: self.inequality_count]:
            if column.min() == 0:
                violated = column[column > 0]
                column[column == 0] = -np.sort(violated)[len(violated) // 4] if len(violated) else -1.0
        return table

    def violation(self, constraints: Floats) -> Floats:
        """The violations of rows like those of `constraints`."""
        split = self.inequality_count
        return mean_violation(len(constraints), constraints[:, :split], constraints[:, split:])

    @property
    def is_constrained(self) -> bool:
        return self._irregular or self._table.shape[1] > 0

    @property
    def inequality_count(self) -> int:
        return 1 if self._irregular or self._layout is None else self._layout[0]
