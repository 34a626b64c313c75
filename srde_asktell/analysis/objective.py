"""All that can be said of one objective, each part worked out when it is first wanted."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from srde_asktell.analysis.evidence import Evidence
from srde_asktell.analysis.figures import Effect
from srde_asktell.analysis.importance import importance
from srde_asktell.analysis.model import FEWEST_RESULTS, ObjectiveModel, TooFewResultsError
from srde_asktell.analysis.multi_fidelity import FEWEST_SITES, MOST_SITES, MultiFidelityModel
from srde_asktell.arrays import HUGE
from srde_asktell.gp.bayesian.posterior import MOST_LENGTHS
from srde_asktell.optimizer.recommendation import Recommendation, recommend

if TYPE_CHECKING:
    from srde_asktell.analysis.fit.parameters import FittedParameters

# Fewer full results may predict each other only because they crowd together.
_FEWEST_ALONE = 15


class ObjectiveAnalysis:
    def __init__(self, evidence: Evidence, objective: int) -> None:
        self.evidence, self.objective = evidence, objective
        self.name, self.sign = evidence.names[objective], evidence.signs.item(objective)
        self.values = evidence.values[:, objective]

    @cached_property
    def recommendation(self) -> Recommendation | None:
        evidence = self.evidence
        return recommend(evidence.table, self.objective, evidence.naming, evidence.fitter)

    @cached_property
    def fitted(self) -> FittedParameters:
        from srde_asktell.analysis.fit.parameters import FittedParameters  # SciPy is slow to import

        return FittedParameters(self.evidence)

    @cached_property
    def model(self) -> ObjectiveModel:
        """With the shape of a cheap level, unless the full results are many, or do better by themselves."""
        joint, alone = self._multi_fidelity(), self.model_alone
        suffices = alone is not None and alone.n_sites >= _FEWEST_ALONE and alone.predicts
        if joint is not None and (joint.predicts or not suffices):
            return joint
        return alone or ObjectiveModel(self.evidence, self.evidence.of_objective(self.objective))

    @cached_property
    def model_alone(self) -> ObjectiveModel | None:
        """Of the results at full fidelity, if there are enough."""
        with suppress(TooFewResultsError):
            return ObjectiveModel(self.evidence, self.evidence.of_objective(self.objective))
        return None

    def _multi_fidelity(self) -> MultiFidelityModel | None:
        """By the one cheap level with most results, as levels need not share their units."""
        whole = self.evidence.whole
        is_usable = (np.abs(whole.values[:, self.objective]) < HUGE) & ~whole.lacking
        costs, counts = np.unique(whole.costs[(whole.costs < 1) & is_usable], return_counts=True)
        if counts.max(initial=0) < FEWEST_RESULTS:
            return None
        cheap = whole.at_cost(costs[counts == counts.max()][-1])
        joint = MultiFidelityModel(self.evidence, self.objective, cheap)
        is_flat = joint.is_flat or joint.cheap.is_flat
        return joint if FEWEST_SITES <= joint.n_sites <= MOST_SITES and not is_flat else None

    @property
    def model_if_any(self) -> ObjectiveModel | None:
        try:
            return self.model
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
        table[:, free] = importance(self.model)
        return {
            names[place]: Effect(*table[:, place].tolist()) for place in np.argsort(-table[0], kind="stable")
        }
