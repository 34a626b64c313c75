"""LL-NADE."""

from srde_asktell.algorithms.options import as_size
from srde_asktell.de.control.adaptation import LehmerMean, SuccessHistory
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import LinearShare, LinearSize
from srde_asktell.de.search import Search, Setting
from srde_asktell.de.two_populations import STRATEGIES, TwoPopulationRules, TwoPopulations
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.space.region import Rule
from srde_asktell.space.space import SpaceLike
from srde_asktell.validation import as_one_of, check_rows


class LLNADE(Optimizer):
    """Two-population differential evolution in which each population has its own size.

    Stanovov, Akhmedova and Semenkin, "Adaptive Differential Evolution with Two Populations of New and Best
    Individuals". Both differences of the mutation start from the parent, as in the authors' later programs.

    A tie is a success. Donors are uniform, since the paper states no selective pressure.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size of the newest population (N_new): 15 D by default.
        top_size: The initial size of the top population (N_top): that of the newest by default.
        sample_size: The uniform points that both are picked from (N_init). By default it is 100 D, or keeps
            that proportion to a `population_size` given. It is raised to the larger population.
        strategy: The mutation of section 5.2: "r-new-to-ptop/n/t", "r-new-to-ptop/t/t", "r-new-to-ptop/t/n",
            "r-new-to-ptop/n/n", "r-new-to-pnew/n/n" or "r-top-to-ptop/t/t".
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "ll-nade"

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        population_size: int | None = None,
        top_size: int | None = None,
        sample_size: int | None = None,
        strategy: str = "r-new-to-ptop/n/t",
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._population_size = as_size(population_size)
        self._top_size = as_size(top_size, "top_size")
        self._sample_size = as_size(sample_size, "sample_size")
        self._strategy = as_one_of("strategy", strategy, STRATEGIES)
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )

    def _build_search(self, setting: Setting) -> Search:
        check_rows("top_size", self._top_size or 0, setting.box.dimension)
        check_rows("sample_size", self._sample_size or 0, setting.box.dimension)
        size = self._population_size or 15 * setting.box.dimension
        rules = TwoPopulationRules(
            newest_size=LinearSize(size, round_down=True),
            top_size=LinearSize(self._top_size or size, round_down=True),
            scale=SuccessHistory(PositiveCauchy(0.1), cells=7, start=0.3, mean=LehmerMean(), rate=0.5),
            rate=SuccessHistory(ClippedNormal(0.1), cells=7, start=0.8, mean=LehmerMean(), rate=0.5),
            elite=LinearShare(0.3, 0.01),
            pressure=0,
            repair="midpoint",
            actual_rate=False,
            strategy=self._strategy,
        )
        return TwoPopulations(setting, rules, initial_size=self._sample_size or size * 100 // 15)
