"""Which member is the target of the next trial, and which member a result belongs to."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.state import Stored

# Claims on generations further ahead than this are forgotten, which bounds the state.
_HORIZON = 100


class TargetAssignment(Stored):
    """Follows members through sorting and shrinking by their lineage, and counts the trials each has had.

    Counts start afresh every generation, so a trial that a host drops holds its member back only once.
    """

    def __init__(self) -> None:
        self.generation = -1
        # Trials from a worker that is ahead of this one, as (generation, lineage).
        self.early: list[tuple[float, float]] = []

    def open(self, generation: int, order: Ints) -> None:
        """Begin a generation whose members are these rows of the last."""
        if self.generation < 0:
            self.lineages: Ints = np.arange(len(order))
            self.rows: Ints = np.arange(len(order) + 1)
        self.generation = generation
        self._seat(order)
        self.claims: Ints = np.zeros(len(order), dtype=np.intp)
        early, self.early = self.early, []
        for claim in early:
            self.reserve(*claim)

    def reorder(self, order: Ints) -> None:
        self._seat(order)
        self.claims = self.claims[order]

    @property
    def crowded(self) -> bool:
        """Whether some member has more than one trial in this generation."""
        return bool(self.claims.item(self.claims.argmax()) > 1)

    def claim_one(self) -> int:
        """The first row among those with the fewest trials."""
        row = int(self.claims.argmin())
        self.claims[row] += 1
        return row

    def claim(self, count: int) -> Ints:
        """Rows with the fewest trials first, round and round."""
        order = self.claims.argsort(kind="stable")
        rounds, rest = divmod(count, len(order))
        self.claims += rounds
        if rest:
            self.claims[order[:rest]] += 1
        return order[:count] if count <= len(order) else np.resize(order, count)

    def reserve(self, generation: float, lineage: float) -> None:
        if generation == self.generation:
            self.claims[self._row_of(lineage)] += 1
        elif 0 < generation - self.generation <= _HORIZON:
            self.early.append((generation, lineage))

    def release(self, generation: float, lineage: float) -> None:
        if generation == self.generation:
            row = self._row_of(lineage)
            self.claims[row] = max(0, self.claims[row] - 1)
        elif (generation, lineage) in self.early:
            self.early.remove((generation, lineage))

    def rows_of(self, lineages: Floats) -> Ints:
        """The present row of each lineage, or the last row for one that has died out."""
        return self.rows[lineages.astype(np.intp)]

    def _row_of(self, lineage: float) -> int:
        return int(self.rows[int(lineage)])

    def _seat(self, order: Ints) -> None:
        self.lineages = self.lineages[order]
        self.rows.fill(len(order) - 1)
        self.rows[self.lineages] = np.arange(len(order))
