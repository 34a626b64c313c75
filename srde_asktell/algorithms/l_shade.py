"""L-SHADE."""

from srde_asktell.algorithms.options import as_archive_rate, as_memory_size, as_root, as_size
from srde_asktell.de.control.adaptation import SuccessHistory, success_rate_rule
from srde_asktell.de.control.distributions import PositiveCauchy
from srde_asktell.de.control.schedule import MIN_POPULATION, LinearShare, LinearSize
from srde_asktell.de.generational import Generational, GenerationalRules
from srde_asktell.de.generational.archive import RandomArchive
from srde_asktell.de.generational.breeding import DifferentialBreeder
from srde_asktell.de.generational.donors import UniformDonors
from srde_asktell.de.generational.memories import ZERO_MARK, MarkedNormal, lehmer_mean
from srde_asktell.de.generational.mutation import (
    CLASSIC_STRATEGIES,
    ClassicMutation,
    CurrentToPbest,
    Mutation,
)
from srde_asktell.de.generational.parameter_control import SharedControl
from srde_asktell.de.search import Search, Setting
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.space.region import Rule
from srde_asktell.space.space import SpaceLike
from srde_asktell.validation import as_one_of, as_within

_PBEST = "current-to-pbest/1"


class LSHADE(Optimizer):
    """SHADE with a population that shrinks linearly.

    Tanabe and Fukunaga, "Improving the Search Performance of SHADE Using Linear Population Size Reduction".
    As in the authors' C++ program, a tie replaces the parent, and a cell's next update erases its zero mark.

    Section 4.2.4 of the paper on the success-rate rule has `population_size=round(60 * D ** (2 / 3))`,
    `memory_size=5`, `memory_rate=0.5`, `elite_share=0.2` and `archive_rate=0`, with any `strategy`.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size (N_init): 18 D by default.
        success_rate_root: c in F ~ Cauchy(SR^(1/c), 0.1), which then replaces the F memory. Try 4, or 1
            with "rand/1" and "rand/2".
        strategy: The mutation: "current-to-pbest/1" by default, or "current-to-best/1", "current-to-rand/1",
            "rand/1", "rand/2", "best/1" or "best/2". Only the default uses the archive. "best/2" keeps
            5 members, and "rand/2" keeps 6.
        memory_size: The cells of the success history (H).
        memory_rate: The new mean's share in a cell: 1 overwrites, 0.5 averages.
        elite_share: The share of the best members that pbest is chosen from (p).
        archive_rate: The archive's capacity as a multiple of N; 0 turns it off.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
    """

    name = "l-shade"

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        population_size: int | None = None,
        success_rate_root: float | None = None,
        strategy: str = _PBEST,
        memory_size: int = 6,
        memory_rate: float = 1.0,
        elite_share: float = 0.11,
        archive_rate: float = 2.6,
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._strategy = as_one_of("strategy", strategy, [_PBEST, *CLASSIC_STRATEGIES])
        needed = 0 if strategy == _PBEST else ClassicMutation(strategy).members_needed
        self._final_size = max(MIN_POPULATION, needed)
        self._population_size = as_size(population_size, minimum=self._final_size)
        self._root = as_root(success_rate_root)
        self._memory_size = as_memory_size(memory_size)
        self._memory_rate = as_within("memory_rate", memory_rate, 0, 1)
        self._elite_share = as_within("elite_share", elite_share, 0, 1)
        self._archive_rate = as_archive_rate(archive_rate)
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )

    def _build_search(self, setting: Setting) -> Search:
        mutation: Mutation
        if self._strategy == _PBEST:
            mutation = CurrentToPbest(UniformDonors(LinearShare(self._elite_share, self._elite_share)))
        else:
            mutation = ClassicMutation(self._strategy)
        rules = GenerationalRules(
            size=LinearSize(self._population_size or 18 * setting.box.dimension, self._final_size),
            breeder=DifferentialBreeder(
                l_shade_tuning(self._memory_size, self._memory_rate, self._root), mutation
            ),
            archive=RandomArchive(self._archive_rate if self._strategy == _PBEST else 0),
            ties="replace",
        )
        return Generational(setting, rules)


def l_shade_tuning(cells: int, rate: float, root: float | None) -> SharedControl:
    scale = SuccessHistory(PositiveCauchy(0.1), cells, start=0.5, mean=lehmer_mean(), rate=rate)
    return SharedControl(
        scale=success_rate_rule(root, scale),
        rate=SuccessHistory(MarkedNormal(0.1), cells, start=0.5, mean=lehmer_mean(ZERO_MARK), rate=rate),
    )
