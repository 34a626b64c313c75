"""CL-SRDE."""

from srde_asktell.algorithms.options import as_root, as_size
from srde_asktell.de.control.adaptation import Control, LehmerMean, SuccessHistory, SuccessRateRoot
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy, TruncatedNormal
from srde_asktell.de.control.epsilon import EpsilonLevel
from srde_asktell.de.control.schedule import LinearShare, LinearSize
from srde_asktell.de.search import Search, Setting
from srde_asktell.de.two_populations import TwoPopulationRules, TwoPopulations
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.space.region import Rule
from srde_asktell.space.space import SpaceLike


class CLSRDE(Optimizer):
    """Two-population differential evolution for constrained problems, with a falling epsilon level.

    Stanovov and Semenkin, "Differential Evolution with Success Rate-based adaptation CL-SRDE for Constrained
    Optimization". Pass `constraints` and `equalities` to `tell`. The violation is that of the authors'
    program: a mean over the constraints, in which |h| counts in full from 1e-4. As in the paper, every
    success reaches the top population; the program loses a few when it shrinks.

    As in the program, both differences of the mutation start from the parent, and a tie is a success.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told; 10,000 D is assumed without one.
        seed: Makes the run repeatable.
        population_size: The initial size (N_max): 600 by default.
        success_rate_root: c in F ~ Normal(SR^(1/c), 0.05). None takes F from a success history instead, which
            is "CL-SRDE (SHA)" of Table I. That history starts F at 0.3, as L-NTADE does. By default c is 3.
        objectives: Must be 1; `SRDE` takes several.
        maximize: Whether higher values are better.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.

    Examples:
        >>> opt = CLSRDE([(-5, 5)] * 2, budget=3000, seed=0, population_size=40)
        >>> while not opt.done:
        ...     trial = opt.ask()
        ...     opt.tell(trial, trial.x @ trial.x, constraints=[1 - trial.x[0]])
        >>> opt.best.feasible, round(opt.best.value, 2)
        (True, 1.0)
    """

    name = "cl-srde"

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        population_size: int | None = None,
        success_rate_root: float | None = 3,
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._population_size = as_size(population_size)
        self._root = as_root(success_rate_root)
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )

    def _build_search(self, setting: Setting) -> Search:
        size = LinearSize(self._population_size or 600, round_down=True)
        scale: Control
        if self._root is None:
            scale = SuccessHistory(PositiveCauchy(0.1), cells=5, start=0.3, mean=LehmerMean(), rate=0.5)
        else:
            scale = SuccessRateRoot(TruncatedNormal(0.05), self._root)  # eq. 12
        rules = TwoPopulationRules(
            newest_size=size,
            top_size=size,
            scale=scale,
            rate=SuccessHistory(ClippedNormal(0.1), cells=5, start=1.0, mean=LehmerMean(), rate=0.5),
            elite=LinearShare(0.3, 0.3),
            pressure=7,
            repair="midpoint",
            actual_rate=True,
            epsilon=EpsilonLevel(share=0.8, cutoff=0.8),  # eqs. 10 and 11
            rerank=True,
        )
        return TwoPopulations(setting, rules)
