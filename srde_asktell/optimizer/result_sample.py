"""The results that an optimizer remembers, so that it can recommend one."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.optimizer.recommendation import ResultTable, widened
from srde_asktell.state import Stored

_MOST_RESULTS, _FEWEST_RESULTS, _MOST_COORDINATES = 1_000, 16, 100_000
_SCORE, _VIOLATION, _IS_ILLEGAL, _X = range(4)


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
        """Note a legal result, while none has constraints."""
        if self._count == len(self._rows):
            self._make_room()
        row = self._rows[self._count]
        row[_SCORE] = score
        row[_X : _X + len(x)] = x
        self._count += 1

    def note(self, table: ResultTable) -> None:
        new = np.column_stack([table.scores, table.violations, ~table.legal, table.x, table.constraints])
        new = new[~np.isnan(table.scores)]
        if len(new):
            self._rows = widened(self._rows, new.shape[1])
            new = widened(new, self._rows.shape[1])
        while len(new):
            if self._count == len(self._rows):
                self._make_room()
            taken = min(len(new), len(self._rows) - self._count)
            self._rows[self._count : self._count + taken], new = new[:taken], new[taken:]
            self._count += taken

    def overturn(self, violation: float) -> None:
        violations = self._rows[: self._count, _VIOLATION]
        np.maximum(violations, violation, out=violations)

    def table(self) -> ResultTable:
        rows, end = self._rows[: self._count], _X + self._dimension
        legal = rows[:, _IS_ILLEGAL] == 0
        return ResultTable(rows[:, _X:end], rows[:, _SCORE], rows[:, end:], rows[:, _VIOLATION], legal)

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
