"""JADE."""

import numpy as np

from srde_asktell.algorithms.options import as_archive_rate, as_size
from srde_asktell.de.control.adaptation import SuccessHistory
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import LinearShare, LinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import SetArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.donors import UniformDonors
from srde_asktell.de.generational.memories import ArithmeticMean, lehmer_mean
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.parameter_control import SharedControl
from srde_asktell.de.search import Search, Setting
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.space.region import Rule
from srde_asktell.space.space import SpaceLike


class JADE(Optimizer):
    """Differential evolution by current-to-pbest/1, with running means of the successful F and Cr.

    Zhang and Sanderson, "JADE: Adaptive Differential Evolution with Optional External Archive".

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The constant size (NP). By default 30 up to D = 10, 100 at D = 30 and 400 from
            D = 100, as published, and linear in between.
        archive_rate: The archive's capacity as a multiple of NP; 0 turns it off.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "jade"

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        population_size: int | None = None,
        archive_rate: float = 1.0,
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._population_size = as_size(population_size)
        self._archive_rate = as_archive_rate(archive_rate)
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )

    def _build_search(self, setting: Setting) -> Search:
        size = self._population_size or int(np.interp(setting.box.dimension, (10, 30, 100), (30, 100, 400)))
        control = SharedControl(
            scale=SuccessHistory(PositiveCauchy(0.1), cells=1, start=0.5, mean=lehmer_mean(), rate=0.1),
            rate=SuccessHistory(ClippedNormal(0.1), cells=1, start=0.5, mean=ArithmeticMean(), rate=0.1),
            weighting="equal",
        )
        rules = GenerationalRules(
            size=LinearSize(size, final=size),
            breeder=DifferentialBreeder(control, CurrentToPbest(UniformDonors(LinearShare(0.05, 0.05)))),
            archive=SetArchive(self._archive_rate),
            ties="lose",
        )
        return Generational(setting, rules)
