"""The recommendation, from a table of results."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats, Ints
from srde_asktell.gp.estimation.recommendation import Choice, Measurements, choose
from srde_asktell.gp.estimation.response import Fitter
from srde_asktell.optimizer.trial import Best
from srde_asktell.space.naming import Naming
from srde_asktell.space.space import Space

# With more constraints than this, each counts as it was told, noisy or not.
MOST_CONSTRAINTS = 64


class ResultTable(NamedTuple):
    """Results of one objective, a row each.

    Attributes:
        x: Where each was measured, which for one that is not `legal` may be off the grid.
        scores: The values, negated if they are maximized. NaN is a failure.
        constraints: The inequalities, with NaN for those that a result lacks.
        violations: The verdict of `Feasibility`.
    """

    x: Floats
    scores: Floats
    constraints: Floats
    violations: Floats
    legal: Bools

    @classmethod
    def of(
        cls, x: Floats, scores: Floats, constraints: Floats | None, violations: Floats, legal: Bools | None
    ) -> ResultTable:
        if constraints is None or constraints.shape[1] > MOST_CONSTRAINTS:
            constraints = np.zeros((len(x), 0))
        return cls(x, scores, constraints, violations, np.ones(len(x), bool) if legal is None else legal)

    def taking(self, rows: Ints) -> ResultTable:
        x, scores, constraints, violations, legal = self
        return ResultTable(x[rows], scores[rows], constraints[rows], violations[rows], legal[rows])

    @classmethod
    def joined(cls, tables: Sequence[ResultTable]) -> ResultTable:
        width = max(table.constraints.shape[1] for table in tables)
        parts = (table._replace(constraints=widened(table.constraints, width)) for table in tables)
        return cls(*map(np.concatenate, zip(*parts, strict=True)))


class Recommendation(NamedTuple):
    """Attributes: choice: What the model found; None if no result is feasible."""

    best: Best
    row: int
    choice: Choice | None


def recommend(
    space: Space, sign: float, table: ResultTable, naming: Naming | None = None, fitter: Fitter | None = None
) -> Recommendation | None:
    """None if no legal result has a value. If none is feasible, it is the one that violates least."""
    rows = np.flatnonzero(~np.isnan(table.scores))
    x, scores, constraints, violations, legal = table.taking(rows)
    if not legal.any():
        return None
    nearest, points, _ = space.locate(x)
    results = Measurements(points, scores, constraints, legal & (violations == 0))
    choice = choose(space.box, results, fitter or Fitter())
    if choice is None:
        place = np.lexsort((scores, violations, ~legal)).item(0)
        score, violation = scores.item(place), violations.item(place)
    else:
        place, score, violation = choice.row, choice.score, choice.violation
    vector = np.where(np.isnan(x[place]), np.nan, nearest[place])
    vector.setflags(write=False)
    return Recommendation(
        Best(vector, sign * score, violation, naming or space.naming), rows.item(place), choice
    )


def widened(table: Floats, width: int) -> Floats:
    """With columns of NaN added."""
    missing = width - table.shape[1]
    return np.hstack([table, np.full((len(table), missing), np.nan)]) if missing > 0 else table
