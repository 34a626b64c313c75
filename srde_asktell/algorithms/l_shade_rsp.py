"""L-SHADE-RSP."""

from srde_asktell.algorithms.jso import PULL, RATE_FLOOR, SCALE_CAP
from srde_asktell.algorithms.options import as_root, as_size
from srde_asktell.de.control.adaptation import LehmerMean, success_rate_rule
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import LinearShare, LinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import RandomArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.donors import LinearRankDonors
from srde_asktell.de.generational.memories import FixedCellHistory, LastingZeroMark
from srde_asktell.de.generational.mutation import CurrentToPbest
from srde_asktell.de.generational.parameter_control import StagedControl
from srde_asktell.de.search import Search, Setting
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.space.region import Rule
from srde_asktell.space.space import SpaceLike
from srde_asktell.validation import as_flag


class LSHADERSP(Optimizer):
    """jSO with selective pressure: better members are likelier donors.

    Stanovov, Akhmedova and Semenkin, "LSHADE Algorithm with Rank-Based Selective Pressure Strategy for
    Solving CEC 2017 Benchmark Problems". Rank weights, ties and the archive's capacity, N - 4, are those of
    the authors' program.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size: 75 D^(2/3) by default.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces the F memory, the cap on F and
            the weight Fw. Try 4.
        rate_floors: Keep Cr at 0.7 or more in the first quarter of the run, and 0.6 in the second. The
            paper on the success-rate rule leaves open whether its variant did.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "l-shade-rsp"

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        population_size: int | None = None,
        success_rate_root: float | None = None,
        rate_floors: bool = True,
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._population_size = as_size(population_size)
        self._root = as_root(success_rate_root)
        self._rate_floors = as_flag("rate_floors", rate_floors)
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )

    def _build_search(self, setting: Setting) -> Search:
        own_scale = self._root is None
        mean = LehmerMean(fallback=0.5, tiny=1e-6)
        scale = FixedCellHistory(PositiveCauchy(0.1), cells=6, visited=5, start=0.3, mean=mean)
        control = StagedControl(
            scale=success_rate_rule(self._root, scale),
            rate=LastingZeroMark(
                FixedCellHistory(ClippedNormal(0.1), cells=6, visited=5, start=0.8, mean=mean)
            ),
            cap=SCALE_CAP if own_scale else None,
            floor=RATE_FLOOR if self._rate_floors else None,
        )
        donors = LinearRankDonors(LinearShare(0.085, 0.17), other_until=0.5)
        rules = GenerationalRules(
            size=LinearSize(
                self._population_size or int(75 * setting.box.dimension ** (2 / 3)), round_down=True
            ),
            breeder=DifferentialBreeder(control, CurrentToPbest(donors, PULL if own_scale else None)),
            archive=RandomArchive(rate=1, offset=-4, minimum=4),
            ties="succeed",
        )
        return Generational(setting, rules)
