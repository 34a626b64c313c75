"""How far a result is from meeting its constraints."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Floats

EQUALITY_TOLERANCE = 1e-4
# The value and the violation of a failure, which ranks after everything else.
FAILED = 1e301
# The violation of a result that lacks a constraint. It may be feasible, so it ranks after the results that
# are known to be, and before those that are known not to be.
UNMEASURED = 5e-324


def mean_violation(count: int, inequalities: Floats | None, equalities: Floats | None) -> Floats:
    """The mean over all constraints of max(0, g), and of |h| where it reaches the tolerance."""
    total = np.zeros(count)
    constraints = 0
    if inequalities is not None:
        total += np.maximum(inequalities, 0).sum(axis=1)
        constraints += inequalities.shape[1]
    if equalities is not None:
        sizes = np.abs(equalities)
        total += (sizes * (sizes >= EQUALITY_TOLERANCE)).sum(axis=1)
        constraints += equalities.shape[1]
    if constraints < 2:
        return total
    return np.maximum(
        total / constraints, np.minimum(total, UNMEASURED)
    )  # division must not make it feasible


def bounded(block: Floats | None) -> Floats | None:
    """Finite constraints, or None if there are none. One that could not be computed is violated."""
    return None if block is None or block.size == 0 else np.maximum(np.fmin(block, HUGE), -HUGE)
