"""Results in the form that algorithms rank."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats, all_between
from srde_asktell.de.control.epsilon import mean_violation
from srde_asktell.de.population import FAILED, Results
from srde_asktell.results.outputs import Outputs


def search_results(
    points: Floats, tickets: Floats, scores: Floats, outputs: Outputs, is_known: bool
) -> Results:
    """Results in which every value and violation is finite, so that no later mean or difference can be NaN.

    Args:
        scores: A row for each result. They are minimized, and NaN in any place makes it a failure.
        is_known: Whether they come from elsewhere. A gap beside a measured objective is then no sign of a bad
            point, as it is in a trial: nobody may have tried to measure it.
    """
    tables = _bounded(outputs.constraints), _bounded(outputs.equalities)
    violations = mean_violation(len(scores), *tables)
    values = scores[:, 0]
    if not all_between(-HUGE, scores, HUGE):
        gaps = np.isnan(scores)
        failed = gaps & gaps.all(axis=1, keepdims=True) if is_known else gaps
        scores = np.where(failed, FAILED, scores.clip(-HUGE, HUGE))
        values = np.where(gaps.any(axis=1), FAILED, scores[:, 0])
        violations[values == FAILED] = FAILED
    return Results(points, values, violations, tickets, *tables, scores if scores.shape[1] > 1 else None)


def measured_violations(outputs: Outputs) -> Floats:
    """The mean violation of the constraints that were told."""
    violations = mean_violation(len(outputs.values), *map(_bounded, outputs[1:]))
    violations[outputs.failed] = FAILED
    return violations


def _bounded(table: Floats | None) -> Floats | None:
    # fmin turns NaN into HUGE: a constraint that could not be computed is violated.
    return None if table is None or table.size == 0 else np.maximum(np.fmin(table, HUGE), -HUGE)
