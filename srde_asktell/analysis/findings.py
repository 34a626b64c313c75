"""All that can be said of one objective, each part worked out when it is first wanted."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.analysis.figures import Effect
from srde_asktell.analysis.importance import importance
from srde_asktell.analysis.landscape import Landscape, TooFewResultsError
from srde_asktell.core.answers.recommendation import Recommendation, recommend
from srde_asktell.surrogate.estimation.response import MOST_LENGTHS


class Findings:
    def __init__(self, evidence: Evidence, objective: int) -> None:
        self.evidence, self.objective = evidence, objective
        self.name, self.sign = evidence.names[objective], evidence.signs.item(objective)
        self.values = evidence.values[:, objective]

    @cached_property
    def recommendation(self) -> Recommendation | None:
        return self.recommendation_among(len(self.evidence))

    def recommendation_among(self, count: int) -> Recommendation | None:
        """Of the first so many results, judged by all."""
        evidence, table = self.evidence, self.evidence.table(self.objective)
        table = table._replace(legal=table.legal & (np.arange(len(evidence)) < count))
        return recommend(evidence.space, self.sign, table, evidence.naming, evidence.fitter)

    @cached_property
    def landscape(self) -> Landscape:
        return Landscape(self.evidence, self.objective)

    @property
    def landscape_if_any(self) -> Landscape | None:
        try:
            return self.landscape
        except TooFewResultsError:
            return None

    @cached_property
    def effects(self) -> dict[str, Effect]:
        """From most to least important. A constant has no effect."""
        names, free = self.evidence.space.naming.names, self.evidence.space.free
        if not 0 < len(free) <= MOST_LENGTHS:
            raise ValueError(
                f"importance needs 1 to {MOST_LENGTHS} parameters that vary, and there are {len(free)}"
            )
        table = np.zeros((3, len(names)))
        table[:, free] = importance(self.landscape)
        return {
            names[place]: Effect(*table[:, place].tolist()) for place in np.argsort(-table[0], kind="stable")
        }
