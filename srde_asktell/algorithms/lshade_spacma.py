"""LSHADE-SPACMA."""

from srde_asktell.algorithms.options import SuccessRateHost, check_matrix
from srde_asktell.de.control.adaptation import SuccessHistory, success_rate_rule
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import LinearShare, LinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import SetArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.donors import UniformDonors
from srde_asktell.de.generational.memories import LastingZeroMark, lehmer_mean
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.parameter_control import SemiAdaptiveControl, SharedControl
from srde_asktell.de.hybrids.covariance import GaussianMix
from srde_asktell.de.search import Search, Setting


class LSHADESPACMA(SuccessRateHost):
    """L-SHADE in which some mutants are drawn from the normal distribution of CMA-ES, as many as it earns.

    Mohamed, Hadi, Fattouh and Jambi, "LSHADE with Semi-Parameter Adaptation Hybrid with CMA-ES for Solving
    CEC 2017 Benchmark Problems". The distribution works in coordinates that map the box onto [-100, 100]^D,
    which its published start assumes, and is dropped for the rest of the run if it degenerates.

    As the published start implies, its step first overshoots by many orders of magnitude. It keeps a D by D
    matrix, and so refuses more than 5,000 parameters.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size: 18 D by default.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces both the uniform F of the
            first half of the run and the F memory. Try 4.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "lshade-spacma"

    def _build_search(self, setting: Setting) -> Search:
        check_matrix(self.name, setting.box.dimension)
        scale = SuccessHistory(PositiveCauchy(0.1), cells=5, start=0.5, mean=lehmer_mean(), rate=1)
        rate = SuccessHistory(ClippedNormal(0.1), cells=5, start=0.5, mean=lehmer_mean(), rate=1)
        control = SemiAdaptiveControl if self._root is None else SharedControl
        differential = CurrentToPbest(UniformDonors(LinearShare(0.11, 0.11)))
        rules = GenerationalRules(
            size=LinearSize(self._population_size or 18 * setting.box.dimension),
            breeder=DifferentialBreeder(
                control(success_rate_rule(self._root, scale), LastingZeroMark(rate)),
                GaussianMix(differential, cells=5, rate=0.2, limits=(0.2, 0.8)),
            ),
            archive=SetArchive(rate=1.4),
            ties="lose",
        )
        return Generational(setting, rules)
