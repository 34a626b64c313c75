"""The epsilon level, as in CL-SRDE."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import HUGE, Floats
from srde_asktell.state import Stored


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
