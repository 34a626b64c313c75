"""SHADE."""

from srde_asktell.algorithms.options import PopulationAlgorithm
from srde_asktell.de.control.adaptation import SuccessHistory
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import LinearShare, LinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import RandomArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.donors import RandomEliteDonors
from srde_asktell.de.generational.memories import ArithmeticMean, lehmer_mean
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.parameter_control import SharedControl
from srde_asktell.de.search import Search, Setting


class SHADE(PopulationAlgorithm):
    """JADE with a history of successful F and Cr in place of the running means.

    Tanabe and Fukunaga, "Success-History Based Parameter Adaptation for Differential Evolution".

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The constant size (N): 100 by default.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "shade"

    def _build_search(self, setting: Setting) -> Search:
        size = self._population_size or 100
        control = SharedControl(
            scale=SuccessHistory(PositiveCauchy(0.1), cells=100, start=0.5, mean=lehmer_mean(), rate=1),
            rate=SuccessHistory(ClippedNormal(0.1), cells=100, start=0.5, mean=ArithmeticMean(), rate=1),
        )
        rules = GenerationalRules(
            size=LinearSize(size, final=size),
            breeder=DifferentialBreeder(control, CurrentToPbest(RandomEliteDonors(LinearShare(0.2, 0.2)))),
            archive=RandomArchive(rate=1),
            ties="replace",
        )
        return Generational(setting, rules)
