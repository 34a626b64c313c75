"""What users tell, checked and put in the form that algorithms rank."""

from __future__ import annotations

from typing import Any

import numpy as np

from srde_asktell.arrays import HUGE, Floats, all_between
from srde_asktell.parts.control.epsilon import mean_violation
from srde_asktell.parts.population import FAILED, Results
from srde_asktell.parts.search import Ticket
from srde_asktell.validation import as_list, as_results, is_single


def as_constraint_row(name: str, given: Any) -> Floats | None:
    """One trial's constraints as a table of one row. A bare number is one constraint."""
    if given is None:
        return None
    return as_results(name, [given] if is_single(given) and not isinstance(given, str) else given)[None]


def as_constraint_table(name: str, given: Any, count: int) -> Floats | None:
    """A row of constraints per trial. A row of None, as a failed trial has, is violated throughout."""
    if given is None:
        return None
    if type(given) is np.ndarray and given.ndim == 2 and given.dtype.kind in "biuf":
        table = given.astype(float)
    else:
        listed = as_list(name, given, "one row of numbers per trial")
        rows = [as_constraint_row(f"{name}[{place}]", row) for place, row in enumerate(listed)]
        widths = {row.size for row in rows if row is not None} or {0}
        if len(widths) > 1:
            raise ValueError(f"{name} has rows of lengths {sorted(widths)}: give every trial the same number")
        table = np.full((len(rows), widths.pop()), np.nan)
        for place, row in enumerate(rows):
            if row is not None:
                table[place] = row[0]
    if len(table) != count:
        raise ValueError(f"{name} has {len(table)} rows: give one for each of the {count} trials")
    return table


def make_results(
    points: Floats, tickets: Floats, values: Floats, inequalities: Floats | None, equalities: Floats | None
) -> Results:
    """Results in which every number is finite, so that no later mean or difference can be NaN.

    Args:
        values: One for each result, or a row for each. They are minimized, and a failure is NaN throughout.
    """
    if inequalities is None and equalities is None:
        violations = np.zeros(len(values))
    else:
        inequalities, equalities = _bounded(inequalities), _bounded(equalities)
        violations = mean_violation(len(values), inequalities, equalities)
    if not all_between(-HUGE, values, HUGE):
        failed = np.isnan(values)
        values = np.where(failed, FAILED, values.clip(-HUGE, HUGE))
        violations[failed.nonzero()[0]] = FAILED
    if values.size == len(values):
        return Results(points, values.ravel(), violations, tickets, inequalities, equalities)
    return Results(points, values[:, 0], violations, tickets, inequalities, equalities, values)


def one_result(point: Floats, ticket: Ticket, scores: Floats, constraints: Any, equalities: Any) -> Results:
    tables = as_constraint_row("constraints", constraints), as_constraint_row("equalities", equalities)
    return make_results(point[None], np.array([ticket]), scores, *tables)


def _bounded(table: Floats | None) -> Floats | None:
    # fmin turns NaN into HUGE: a constraint that could not be computed is violated.
    return None if table is None or table.size == 0 else np.maximum(np.fmin(table, HUGE), -HUGE)
