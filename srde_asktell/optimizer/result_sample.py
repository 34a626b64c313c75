"""The results that an optimizer remembers, so that it can recommend one."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Bools, Floats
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

    def note(
        self,
        x: Floats,
        scores: Floats,
        violations: Floats | None = None,
        constraints: Floats | None = None,
        allowed: Bools | None = None,
    ) -> None:
        """Note results at full fidelity that did not fail."""
        end = _X + self._dimension
        width = end if constraints is None else end + constraints.shape[1]
        self._rows, done = _widened(self._rows, width), 0
        while done < len(x):
            if self._count == len(self._rows):
                self._make_room()
            rows = self._rows[self._count : self._count + len(x) - done]
            new = slice(done, done := done + len(rows))
            rows[:, _SCORE], rows[:, _X:end] = scores[new], x[new]
            if violations is not None:
                rows[:, _VIOLATION] = violations[new]
            if constraints is not None:
                rows[:, end:width] = constraints[new]
            if allowed is not None:
                rows[:, _IS_SHUT_OUT] = ~allowed[new]
            self._count += len(rows)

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
            lots = np.concatenate(
                (self._lots, _lots(self._n_thinnings * limit, self._count - len(self._lots)))
            )
            stays, older = np.ones(self._count, dtype=bool), self._count - limit // 4
            stays[lots[:older].argpartition(limit // 2)[limit // 2 :]] = False
            kept, self._lots = kept.compress(stays, axis=0), lots[stays]
            self._count = len(kept)
        self._rows = np.zeros((min(limit, 2 * self._count + 1), kept.shape[1]))
        self._rows[: self._count] = kept
        self._rows[self._count :, _X + self._dimension :] = np.nan


def _lots(first: int, count: int) -> Floats:
    """Multiples of the golden ratio spread as evenly as random numbers, and cost far less to begin."""
    return np.asarray(np.arange(first, first + count) * 0.6180339887498949 % 1)


def _widened(table: Floats, width: int) -> Floats:
    missing = width - table.shape[1]
    return np.hstack([table, np.full((len(table), missing), np.nan)]) if missing > 0 else table
