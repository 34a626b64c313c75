"""NL-SHADE-RSP."""

from srde_asktell.algorithms.options import SuccessRateHost
from srde_asktell.de.control.adaptation import LehmerMean, success_rate_rule
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import LinearShare, NonlinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import RandomArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.crossover import ScheduledCrossover
from srde_asktell.de.generational.donors import AdaptiveArchiveDonors
from srde_asktell.de.generational.memories import ResettingHistory
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.parameter_control import SortedRateControl
from srde_asktell.de.search import Search, Setting


class NLSHADERSP(SuccessRateHost):
    """Non-linear shrinking, sorted Cr, two crossovers, and an archive that is used as much as it helps.

    Stanovov, Akhmedova and Semenkin, "NL-SHADE-RSP Algorithm with Adaptive Archive and Selective Pressure for
    CEC 2021 Numerical Optimization". As in the authors' program, p rises and one coin picks the crossover of
    a whole generation. Unlike it, a success records its own F and not the last one drawn, and the archive
    is scored by plain gain, which does not depend on the objective's offset.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size: 30 D by default.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces the F memory. Try 4.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "nl-shade-rsp"

    def _build_search(self, setting: Setting) -> Search:
        dimension = setting.box.dimension
        cells, mean = 20 * dimension, LehmerMean(fallback=0.5, tiny=1e-6)
        scale = ResettingHistory(PositiveCauchy(0.1), cells, start=0.2, mean=mean, rate=1, reset=0.5)
        rate = ResettingHistory(ClippedNormal(0.1), cells, start=0.2, mean=mean, rate=1, reset=0.5)
        rules = GenerationalRules(
            size=NonlinearSize(self._population_size or 30 * dimension),
            breeder=DifferentialBreeder(
                SortedRateControl(success_rate_rule(self._root, scale), rate),
                CurrentToPbest(AdaptiveArchiveDonors(LinearShare(0.2, 0.4))),
                ScheduledCrossover(binomial_share=0.5),
                repairs=("redraw",),
            ),
            archive=RandomArchive(rate=2.1, offset=0, minimum=4),
            ties="archive",
        )
        return Generational(setting, rules)
