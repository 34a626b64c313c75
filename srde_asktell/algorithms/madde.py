"""MadDE."""

from srde_asktell.algorithms.options import SuccessRateHost
from srde_asktell.de.control.adaptation import success_rate_rule
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import MIN_POPULATION, LinearShare, LinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import SetArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.crossover import EliteCrossover
from srde_asktell.de.generational.memories import LastingZeroMark, ResettingHistory, lehmer_mean
from srde_asktell.de.generational.parameter_control import SharedControl
from srde_asktell.de.hybrids.operator_shares import MadMutations
from srde_asktell.de.search import Search, Setting


class MadDE(SuccessRateHost):
    """L-SHADE with three competing mutations and an occasional crossover with an elite point.

    Biswas, Saha, De, Cobb, Das and Jalaian, "Improving Differential Evolution through Bayesian Hyperparameter
    Optimization". Initial points are uniform and the beaten parent is archived, as published; the authors'
    program differs in both. The third mutation pulls toward the origin, so results depend on where that is.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size: 2 D^2 by default, and at least 4.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces the F memory. Try 3 or 4.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "madde"

    def _build_search(self, setting: Setting) -> Search:
        dimension = setting.box.dimension
        cells, mean = 10 * dimension, lehmer_mean()
        scale = ResettingHistory(PositiveCauchy(0.1), cells, start=0.2, mean=mean, rate=1, reset=0.5)
        rate = ResettingHistory(ClippedNormal(0.1), cells, start=0.2, mean=mean, rate=1, reset=0.5)
        wide_elite = LinearShare(0.36, 0.18)  # q
        rules = GenerationalRules(
            size=LinearSize(self._population_size or max(MIN_POPULATION, 2 * dimension**2)),
            breeder=DifferentialBreeder(
                SharedControl(success_rate_rule(self._root, scale), LastingZeroMark(rate)),
                MadMutations(LinearShare(0.18, 0.18), wide_elite, attraction=LinearShare(0.5, 1.0)),
                EliteCrossover(probability=0.01, elite=wide_elite),
            ),
            archive=SetArchive(rate=2.3),
            ties="lose",
        )
        return Generational(setting, rules)
