"""DISH."""

from srde_asktell.algorithms.jso import PULL, RATE_FLOOR, SCALE_CAP, jso_size
from srde_asktell.algorithms.options import PopulationAlgorithm
from srde_asktell.de.control.distributions import PositiveCauchy
from srde_asktell.de.control.schedule import LinearShare, LinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import RandomArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.donors import UniformDonors
from srde_asktell.de.generational.memories import ZERO_MARK, FixedCellHistory, MarkedNormal, lehmer_mean
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.parameter_control import StagedControl
from srde_asktell.de.search import Search, Setting


class DISH(PopulationAlgorithm):
    """jSO in which a success weighs as much as the distance that it moved.

    Viktorin, Senkerik, Pluhacek, Kadavy and Zamuda, "Distance Based Parameter Adaptation for Success-History
    Based Differential Evolution". The first author's Java library also draws p for each trial and counts
    ties as successes; this keeps jSO's rules for both.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size: 25 sqrt(D) ln(D) by default, and at least 4.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "dish"

    def _build_search(self, setting: Setting) -> Search:
        control = StagedControl(
            scale=FixedCellHistory(PositiveCauchy(0.1), cells=5, visited=4, start=0.5, mean=lehmer_mean()),
            rate=FixedCellHistory(
                MarkedNormal(0.1), cells=5, visited=4, start=0.8, mean=lehmer_mean(ZERO_MARK)
            ),
            weighting="distance",
            cap=SCALE_CAP,
            floor=RATE_FLOOR,
        )
        donors = UniformDonors(LinearShare(0.125, 0.25), other_until=0.5)
        rules = GenerationalRules(
            size=LinearSize(self._population_size or int(jso_size(setting.box.dimension))),
            breeder=DifferentialBreeder(control, CurrentToPbest(donors, PULL)),
            archive=RandomArchive(rate=1),
            ties="replace",
        )
        return Generational(setting, rules)
