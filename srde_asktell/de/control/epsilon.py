"""Constraint violation and the epsilon level, as in CL-SRDE."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import HUGE, Floats
from srde_asktell.state import Stored

EQUALITY_TOLERANCE = 1e-4
_SMALLEST = 5e-324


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
    return np.maximum(total / constraints, np.minimum(total, _SMALLEST))  # division must not make it feasible


@dataclass
class EpsilonLevel(Stored):
    """Violations up to that of the member at rank `share` N (1 - t)^2 count as none, until t = `cutoff`."""

    share: float = 0.8
    cutoff: float = 0.8

    def at(self, progress: float, violations: Floats) -> float:
        if progress > self.cutoff or not np.count_nonzero(violations):
            return 0.0
        rank = int(self.share * len(violations) * (1 - progress) ** 2)
        ranked = np.sort(violations)[: rank + 1]
        return float(ranked[ranked < HUGE].max(initial=0.0))  # failures are never tolerated


@dataclass
class EpsilonUntilFeasible(EpsilonLevel):
    """The same level, but 0 for good once a member is feasible.

    A small population converges long before the cutoff, and would do so outside the feasible region.
    """

    reached: bool = False

    def at(self, progress: float, violations: Floats) -> float:
        self.reached = self.reached or not violations.all()
        return 0.0 if self.reached else super().at(progress, violations)
