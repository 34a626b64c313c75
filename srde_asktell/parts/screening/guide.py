"""What a screened search needs from the part that decides where trials go."""

from __future__ import annotations

from enum import Enum

import numpy as np

from srde_asktell.arrays import HUGE, Floats, Rng
from srde_asktell.parts.screening.candidates import Request
from srde_asktell.parts.screening.projection import projected
from srde_asktell.parts.screening.search_history import SearchHistory
from srde_asktell.space.box import Box
from srde_asktell.state import Stored
from srde_asktell.surrogate.features import Features
from srde_asktell.surrogate.fit import Fit, Prediction

_PROJECTED = 16


class Stage(Enum):
    """What the model is used for."""

    BROAD = "to pick among a few trials of a large population"
    SEARCHING = "to search near the best result and over the whole box"
    HOMING = "to make the most of the best basin before the run ends"


class Guide(Stored):
    """Learns from a history of results, and chooses trials with models of it. Only results change it."""

    def __init__(self, box: Box, history: SearchHistory) -> None:
        self.box, self.history, self.features = box, history, Features(box)

    def record(self, first_new: int, epsilon: float) -> None:
        """Take in the rows that were appended to the history. Violations up to `epsilon` count as none."""
        raise NotImplementedError

    def prepare(self, stage: Stage, learn: bool, rng: Rng) -> None:
        """Decide what the next trial is for and, if `learn`, improve the model that it needs."""
        raise NotImplementedError

    def choose(self, request: Request, stage: Stage) -> tuple[Floats, Floats]:
        """A point and its ticket."""
        raise NotImplementedError

    def with_projections(self, request: Request, fit: Fit, points: Floats, radius: float) -> Floats:
        """The points and, if there are constraints, copies of the first few moved onto them."""
        if not self.history.is_constrained:
            return points
        inside = self.box.clip(points[:_PROJECTED])
        moved = projected(request, fit, inside, self.history.inequality_count, max(radius / 100, 1e-12))
        return np.concatenate([points, moved])

    def violations(self, prediction: Prediction) -> Floats:
        """The predicted violations, which are HUGE next to a failure."""
        constraints = prediction.constraints
        violations = self.history.violation(constraints) if constraints.size else np.zeros(len(constraints))
        return np.where(prediction.failing, HUGE, violations)
