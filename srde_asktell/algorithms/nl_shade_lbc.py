"""NL-SHADE-LBC."""

from srde_asktell.algorithms.options import SuccessRateHost
from srde_asktell.de.control.adaptation import success_rate_rule
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import LinearShare, NonlinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import SelectiveArchive
from srde_asktell.de.generational.breeding import RebuildingBreeder
from srde_asktell.de.generational.donors import ExponentialRankDonors
from srde_asktell.de.generational.memories import MovingLehmerMean, ResettingHistory
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.parameter_control import SortedRateControl
from srde_asktell.de.search import Search, Setting


class NLSHADELBC(SuccessRateHost):
    """NL-SHADE-RSP with means whose bias moves over the run, and trials rebuilt until they fit the bounds.

    Stanovov, Akhmedova and Semenkin, "NL-SHADE-LBC Algorithm with Linear Parameter Adaptation Bias Change for
    CEC 2022 Numerical Optimization". A rebuilt trial takes F from its own memory cell, where the authors'
    program uses the cell picked last.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size: 23 D by default.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces the F memory. Try 4.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "nl-shade-lbc"

    def _build_search(self, setting: Setting) -> Search:
        dimension = setting.box.dimension
        scale = ResettingHistory(
            PositiveCauchy(0.1),
            20 * dimension,
            start=0.5,
            mean=MovingLehmerMean(3.5, 1.5),
            rate=0.5,
            reset=0.5,
        )
        rate = ResettingHistory(
            ClippedNormal(0.1),
            20 * dimension,
            start=0.9,
            mean=MovingLehmerMean(1.0, 1.5),
            rate=0.5,
            reset=0.5,
        )
        rules = GenerationalRules(
            size=NonlinearSize(self._population_size or 23 * dimension),
            breeder=RebuildingBreeder(
                SortedRateControl(success_rate_rule(self._root, scale), rate),
                CurrentToPbest(ExponentialRankDonors(LinearShare(0.2, 0.3), archive_share=0.5)),
                attempts=100,
            ),
            archive=SelectiveArchive(rate=1),
            ties="archive",
        )
        return Generational(setting, rules)
