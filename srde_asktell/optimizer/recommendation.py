"""The recommendation, from a table of results."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.gp.bayesian.posterior import Fitter
from srde_asktell.gp.bayesian.recommendation import Choice, Measurements, choose
from srde_asktell.optimizer.fit_results import FitResults
from srde_asktell.results.answers import Best, best_place
from srde_asktell.results.table import ResultTable
from srde_asktell.space.naming import Naming
from srde_asktell.space.redefinition import holding

# With more constraints than this, each counts as it was told, noisy or not.
MOST_CONSTRAINTS = 64


class Recommendation(NamedTuple):
    """Attributes: choice: What the model found; None in a fit, or if no result is feasible."""

    best: Best
    row: int
    choice: Choice | None


def recommend(
    table: ResultTable, objective: int = 0, naming: Naming | None = None, fitter: Fitter | None = None
) -> Recommendation | None:
    """None if no result may be an answer. If none is feasible, it is the one that violates least."""
    if not table.eligible.any():
        return None
    problem, space = table.problem, table.problem.space
    if problem.fit:
        return _best_fit(table, naming or space.naming)
    rows = np.flatnonzero(~table.failed & (table.shares == 1))
    x, scores, violations = table.x[rows], table.scores[rows, objective], table.violations[rows]
    hull, allowed = holding(space, x), table.eligible[rows]  # the space may have been narrowed since
    block = modelled_constraints(table)
    constraints = np.zeros((len(rows), 0)) if block is None else block[rows]
    results = Measurements(hull.locate(x)[1], scores, constraints, allowed & (violations == 0))
    choice = choose(hull.box, results, fitter or Fitter())
    if choice is None:
        place = np.lexsort((scores, violations, ~allowed)).item(0)
        score, violation = scores.item(place), violations.item(place)
    else:
        place, score, violation = choice.row, choice.score, choice.violation
    vector, row = np.where(np.isnan(x[place]), np.nan, space.locate(x[[place]])[0][0]), rows.item(place)
    vector.setflags(write=False)
    value = problem.signs[objective] * score
    return Recommendation(
        Best(vector, value, violation, naming or space.naming, table.others(row)), row, choice
    )


def _best_fit(table: ResultTable, naming: Naming) -> Recommendation | None:
    """A model of the residuals sees through noise far better than one of their sum."""
    if (row := best_place(table)) is None:
        return None
    value, results = table.values.item(row, 0), FitResults(table)
    if row in results.rows and (believed := results.believed_best()):
        row, value = results.rows.item(believed[0]), believed[1]
    x = np.where(np.isnan(table.x[row]), np.nan, table.setting(row))
    x.setflags(write=False)
    return Recommendation(Best(x, value, table.violations.item(row), naming, table.others(row)), row, None)


def recommended(table: ResultTable) -> Best | None:
    table.problem.require_one_objective("recommend()")
    return None if (found := recommend(table)) is None else found.best


def modelled_constraints(table: ResultTable) -> Floats | None:
    block = table.constraints
    return None if block is None or block.shape[1] > MOST_CONSTRAINTS else block
