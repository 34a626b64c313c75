"""APGSK-IMODE."""

from srde_asktell.algorithms.options import SuccessRateHost
from srde_asktell.de.control.adaptation import success_rate_rule
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import MIN_POPULATION, LinearShare, LinearSize
from srde_asktell.de.generational.archive import RandomArchive, SetArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.crossover import AlternatingCrossover
from srde_asktell.de.generational.memories import LastingZeroMark, ResettingHistory, lehmer_mean
from srde_asktell.de.generational.parameter_control import SortedRateControl
from srde_asktell.de.generational.scheme import GenerationalRules
from srde_asktell.de.hybrids.alternation import Alternation
from srde_asktell.de.hybrids.gaining_sharing import FEWEST_MEMBERS, GainingSharing
from srde_asktell.de.hybrids.operator_shares import ImodeMutations
from srde_asktell.de.search import Search, Setting


class APGSKIMODE(SuccessRateHost):
    """Two populations that take turns: one under IMODE, one under gaining-sharing knowledge (APGSK).

    Mohamed, Hadi, Agrawal, Sallam and Mohamed, "Gaining-Sharing Knowledge Based Algorithm with Adaptive
    Parameters Hybrid with IMODE Algorithm for Solving CEC 2021 Benchmark Problems". This follows the authors'
    program without its slips: the archive fills, reflection reflects, each coordinate is redrawn on its own,
    the smaller value leads, and the leader's best replaces the other's worst. IMODE's third mutation pulls
    toward the origin, and an APGSK trial can equal its parent.

    If more trials are asked than there are members, APGSK also varies its factor kf, and always changes a
    coordinate.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size of both together: 30 D by default. APGSK gets a quarter and IMODE
            the rest, but they are raised to at least 12 and 4.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces IMODE's F memory. Try 2 or 3.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "apgsk-imode"

    def _build_search(self, setting: Setting) -> Search:
        dimension = setting.box.dimension
        total = self._population_size or 30 * dimension
        apgsk_size = max(FEWEST_MEMBERS, (total + 2) // 4)
        cells, mean = 15 * dimension, lehmer_mean()
        scale = ResettingHistory(PositiveCauchy(0.1), cells, start=0.5, mean=mean, rate=1, reset=0.2)
        rate = ResettingHistory(ClippedNormal(0.1), cells, start=0.5, mean=mean, rate=1, reset=0.2)
        imode = GenerationalRules(
            size=LinearSize(max(MIN_POPULATION, total - apgsk_size)),
            breeder=DifferentialBreeder(
                SortedRateControl(success_rate_rule(self._root, scale), LastingZeroMark(rate)),
                ImodeMutations(LinearShare(0.25, 0.25), LinearShare(0.5, 0.5), attraction=LinearShare(1, 1)),
                AlternatingCrossover(binomial_share=0.3),
                repairs=("midpoint", "reflect", "redraw"),
            ),
            archive=SetArchive(rate=1.4),
            ties="lose",
        )
        apgsk = GenerationalRules(
            size=LinearSize(apgsk_size, final=FEWEST_MEMBERS),
            breeder=GainingSharing(
                settings=[(0.1, 0.2), (1.0, 0.1), (0.5, 0.9), (1.0, 0.9)],
                probabilities=[0.85, 0.05, 0.05, 0.05],
                rate=0.05,
            ),
            archive=RandomArchive(rate=0),
            ties="lose",
        )
        return Alternation(setting, imode, apgsk, together=50, alone=49)
