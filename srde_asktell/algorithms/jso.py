"""jSO."""

import math

from srde_asktell.algorithms.options import SuccessRateHost
from srde_asktell.de.control.adaptation import success_rate_rule
from srde_asktell.de.control.distributions import PositiveCauchy
from srde_asktell.de.control.schedule import MIN_POPULATION, LinearShare, LinearSize, Stages
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import RandomArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.donors import UniformDonors
from srde_asktell.de.generational.memories import ZERO_MARK, FixedCellHistory, MarkedNormal, lehmer_mean
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.parameter_control import StagedControl
from srde_asktell.de.search import Search, Setting

PULL = Stages((0.7, 0.8, 1.2), changes=(0.2, 0.4))  # Fw / F
SCALE_CAP = Stages((0.7, 1.0), changes=(0.6,))
RATE_FLOOR = Stages((0.7, 0.6, 0.0), changes=(0.25, 0.5))


class JSO(SuccessRateHost):
    """L-SHADE with a weighted pull toward pbest, and limits on F and Cr early in the run.

    Brest, Maucec and Boskovic, "Single Objective Real-Parameter Optimization: Algorithm jSO". As in the
    authors' program, p falls from 0.25 to 0.125, and every fifth update is lost in the fixed cell.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size: 25 sqrt(D) ln(D) by default, and at least 4.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces the F memory, the cap on F and
            the weight Fw. Try 4.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "jso"

    def _build_search(self, setting: Setting) -> Search:
        own_scale = self._root is None
        scale = FixedCellHistory(PositiveCauchy(0.1), cells=5, visited=5, start=0.3, mean=lehmer_mean())
        control = StagedControl(
            scale=success_rate_rule(self._root, scale),
            rate=FixedCellHistory(
                MarkedNormal(0.1), cells=5, visited=5, start=0.8, mean=lehmer_mean(ZERO_MARK)
            ),
            cap=SCALE_CAP if own_scale else None,
            floor=RATE_FLOOR,
        )
        donors = UniformDonors(LinearShare(0.25, 0.125), other_until=0.5)
        rules = GenerationalRules(
            size=LinearSize(self._population_size or round(jso_size(setting.box.dimension))),
            breeder=DifferentialBreeder(control, CurrentToPbest(donors, PULL if own_scale else None)),
            archive=RandomArchive(rate=1),
            ties="replace",
        )
        return Generational(setting, rules)


def jso_size(dimension: int) -> float:
    return max(MIN_POPULATION, 25 * math.sqrt(dimension) * math.log(dimension))
