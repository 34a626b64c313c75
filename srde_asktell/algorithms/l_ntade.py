"""L-NTADE."""

from srde_asktell.algorithms.options import SuccessRateHost
from srde_asktell.de.control.adaptation import LehmerMean, SuccessHistory, success_rate_rule
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import LinearShare, LinearSize
from srde_asktell.de.search import Search, Setting
from srde_asktell.de.two_populations import TwoPopulationRules, TwoPopulations


class LNTADE(SuccessRateHost):
    """Differential evolution with a population of the newest successes and one of the best.

    Stanovov, Akhmedova and Semenkin, "Dual-Population Adaptive Differential Evolution Algorithm L-NTADE".
    The scheme is as the authors' later papers describe it; the constants were not checked against this one.

    As in the authors' programs, both differences of the mutation start from the parent, and a tie is a
    success.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size of both populations (N_max): 20 D by default.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces the F memory. Try 4.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "l-ntade"

    def _build_search(self, setting: Setting) -> Search:
        size = LinearSize(self._population_size or 20 * setting.box.dimension, round_down=True)
        history = SuccessHistory(PositiveCauchy(0.1), cells=5, start=0.3, mean=LehmerMean(power=4), rate=0.5)
        rules = TwoPopulationRules(
            newest_size=size,
            top_size=size,
            scale=success_rate_rule(self._root, history),
            rate=SuccessHistory(ClippedNormal(0.1), cells=5, start=1.0, mean=LehmerMean(), rate=0.5),
            elite=LinearShare(0.3, 0.3),
            pressure=3,
            repair="midpoint",
            actual_rate=False,
        )
        return TwoPopulations(setting, rules)
