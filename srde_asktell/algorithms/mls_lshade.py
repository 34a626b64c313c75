"""MLS-LSHADE."""

from srde_asktell.algorithms.l_shade import l_shade_tuning
from srde_asktell.algorithms.options import SuccessRateHost, check_matrix
from srde_asktell.de.control.schedule import LinearShare, LinearSize
from srde_asktell.de.generational.archive import RandomArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.donors import UniformDonors
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.scheme import GenerationalRules
from srde_asktell.de.hybrids.multistart import Multistart, RestartRules
from srde_asktell.de.search import Search, Setting


class MLSLSHADE(SuccessRateHost):
    """L-SHADE that answers a stall with a local search from its best member and a fresh population.

    Cuong, Bao and Binh, "A Multi-Start Local Search Algorithm with L-SHADE for Single Objective Bound
    Constrained Optimization". The constants are those of the authors' program, scaled to the box and extended
    below D = 10. Its slips are left out: the directions rotate, and every probe is clipped and counted.
    Known values are reused. It keeps a D by D matrix, and so refuses more than 5,000 parameters.

    A probe is a step of the local search. While one is out, further asks serve the fresh population. It
    counts as worse once 64 other results have come, or twice the longest delay seen. Two workers that ask
    before either knows of the other get the same probe. After a restart, a late trial of the old population
    can become `best`, but does not join the new one.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size: 18 D by default.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces the F memory. Try 2.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "mls-lshade"

    def _build_search(self, setting: Setting) -> Search:
        dimension = setting.box.dimension
        check_matrix(self.name, dimension)
        growth = max(1, dimension // 10) ** 2
        rules = GenerationalRules(
            size=LinearSize(self._population_size or 18 * dimension),
            breeder=DifferentialBreeder(
                l_shade_tuning(cells=6 * growth, rate=1, root=self._root),
                CurrentToPbest(UniformDonors(LinearShare(0.11, 0.11))),
            ),
            archive=RandomArchive(rate=2.6),
            ties="replace",
        )
        restarts = RestartRules(
            window=50 * growth,
            threshold=1e-8,
            first_step=1 / 50,
            smallest_step=max(10 ** (-0.4 * dimension) / 200, 1e-15),  # 10^(-0.4 D) on a width of 200
        )
        return Multistart(setting, rules, restarts)
