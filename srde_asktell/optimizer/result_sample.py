"""The results that an optimizer remembers, so that it can recommend one."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.optimizer.recommendation import modelled_constraints
from srde_asktell.results.answers import Best
from srde_asktell.results.problem import Problem
from srde_asktell.results.table import ResultTable
from srde_asktell.state import Stored

_MOST_RESULTS, _FEWEST_RESULTS, _MOST_COORDINATES = 1_000, 16, 100_000
_SCORE, _VIOLATION, _IS_SHUT_OUT, _X = range(4)


class ResultSample(Stored):
    """Every result with a value, up to a limit. Past it, the latest and a fair sample of the older ones.

    Keeping the best instead would keep the luckiest. What is kept depends on the order of the results alone.
    """

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._rows = np.zeros((0, _X + dimension))  # followed by the constraints
        self._count = 0
        self._lots = np.zeros(0)  # of the rows that came before the last thinning; the lowest stay
        self._n_thinnings = 0

    def note_one(self, x: Floats, score: float) -> None:
        """Note an allowed result, while none has constraints."""
        if self._count == len(self._rows):
            self._make_room()
        row = self._rows[self._count]
        row[_SCORE] = score
        row[_X : _X + len(x)] = x
        self._count += 1

    def note(self, table: ResultTable) -> None:
        columns = (
            table.scores,
            table.violations,
            ~table.flags("allowed"),
            table.x,
            modelled_constraints(table),
        )
        new = np.column_stack(columns)[~table.failed & (table.shares == 1)]
        if len(new):
            self._rows = _widened(self._rows, new.shape[1])
            new = _widened(new, self._rows.shape[1])
        while len(new):
            if self._count == len(self._rows):
                self._make_room()
            taken = min(len(new), len(self._rows) - self._count)
            self._rows[self._count : self._count + taken], new = new[:taken], new[taken:]
            self._count += taken

    def overturn(self, violation: float) -> None:
        violations = self._rows[: self._count, _VIOLATION]
        np.maximum(violations, violation, out=violations)

    def table(self, problem: Problem, best: Best) -> ResultTable:
        """With the best result, even if the sample has lost it."""
        rows, end, sign = self._rows[: self._count], _X + self._dimension, problem.signs[0]
        if not np.any((rows[:, _SCORE] == sign * best.value) & (rows[:, _X:end] == best.x).all(axis=1)):
            rows = np.vstack([_widened(np.array([[sign * best.value, 0, 0, *best.x]]), rows.shape[1]), rows])
        table = ResultTable(problem, rows[:, _X:end], sign * rows[:, [_SCORE]], rows[:, end:])
        table.allowed, table.violations = rows[:, _IS_SHUT_OUT] == 0, rows[:, _VIOLATION]
        return table

    def _make_room(self) -> None:
        limit = min(_MOST_RESULTS, max(_FEWEST_RESULTS, _MOST_COORDINATES // self._dimension))
        kept = self._rows
        if self._count >= limit:
            self._n_thinnings += 1
            new_lots = np.random.default_rng(self._n_thinnings).random(self._count - len(self._lots))
            lots, older = np.append(self._lots, new_lots), self._count - limit // 4
            rows = np.append(np.sort(lots[:older].argsort()[: limit // 2]), np.arange(older, self._count))
            kept, self._lots, self._count = kept[rows], lots[rows], len(rows)
        self._rows = np.zeros((min(limit, 2 * self._count + 1), kept.shape[1]))
        self._rows[: self._count] = kept
        self._rows[self._count :, _X + self._dimension :] = np.nan


def _widened(table: Floats, width: int) -> Floats:
    missing = width - table.shape[1]
    return np.hstack([table, np.full((len(table), missing), np.nan)]) if missing > 0 else table
