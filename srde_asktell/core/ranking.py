"""Results in the form that algorithms rank."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats, all_between
from srde_asktell.core.told.outputs import Outputs
from srde_asktell.parts.control.epsilon import mean_violation
from srde_asktell.parts.population import FAILED, Results


def search_results(points: Floats, tickets: Floats, scores: Floats, outputs: Outputs) -> Results:
    """Results in which every number is finite, so that no later mean or difference can be NaN.

    Args:
        scores: A row for each result. They are minimized, and a failure is NaN throughout.
    """
    tables = _bounded(outputs.constraints), _bounded(outputs.equalities)
    violations = mean_violation(len(scores), *tables)
    if not all_between(-HUGE, scores, HUGE):
        failed = np.isnan(scores)
        scores = np.where(failed, FAILED, scores.clip(-HUGE, HUGE))
        violations[failed[:, 0]] = FAILED
    return Results(
        points, scores[:, 0], violations, tickets, *tables, scores if scores.shape[1] > 1 else None
    )


def measured_violations(outputs: Outputs) -> Floats:
    """The mean violation of the constraints that were told."""
    violations = mean_violation(len(outputs.values), *map(_bounded, outputs[1:]))
    violations[outputs.failed] = FAILED
    return violations


def _bounded(table: Floats | None) -> Floats | None:
    # fmin turns NaN into HUGE: a constraint that could not be computed is violated.
    return None if table is None or table.size == 0 else np.maximum(np.fmin(table, HUGE), -HUGE)
