"""SRDE, the default algorithm."""

from dataclasses import dataclass, replace

from srde_asktell.algorithms.l_srtde import l_srtde_rules
from srde_asktell.core.optimizer import Directions, Optimizer
from srde_asktell.parts.control.epsilon import EpsilonUntilFeasible
from srde_asktell.parts.screening.acquisition import Acquisition
from srde_asktell.parts.screening.run import Phase, Plan, ScreenedSearch
from srde_asktell.parts.search import Search, Setting
from srde_asktell.space.region import Rule
from srde_asktell.space.space import SpaceLike
from srde_asktell.validation import as_flag, most_rows

# The model screens every ask up to the first budget, and none from the second on.
FULLY_SCREENED, UNSCREENED = 3_000, 20_000
# A phase has a member for each so many of its results, up to so many per dimension.
RESULTS_PER_MEMBER, MEMBERS_PER_DIMENSION = 25, 15
# What the model needs to home in on one optimum.
HOMING_PER_DIMENSION, SHORTEST_HOMING = 60, 200
# Two restarts in three begin in a part of the box, with half the members, to find basins that others miss.
LOCAL_START_WIDTH = 0.6

BROAD_CANDIDATES, GENTLE_CANDIDATES, GREEDY_CANDIDATES, GREEDY_ROUNDS = 8, 30, 100, 2
FIRST_EXPLORATION, EXPLORATION_ENDS = 2.0, 0.85
# Pairs are for a continuous space and for one of coarse grids; a mixed space lies between them. Grids
# need more variety, and leave nothing to polish.
SMALLEST_PER_DIMENSION = 2, 3
UNBUDGETED_PER_DIMENSION = 25, 10
GENTLE_UNTIL = 0.35, 0.7
LAST_EXPLORATION = 0.0, 1.3


class SRDE(Optimizer):
    """Success-rate differential evolution that needs no setting but the space and, ideally, the budget.

    L-SRTDE's populations, sized to the budget, with CL-SRDE's epsilon level, operators for integers and
    categories, and restarts. While evaluations are scarce, each ask breeds many candidates and returns the
    one that a small Gaussian process likes best.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told. Without one, the search plans ever longer stretches.
        seed: Makes the run repeatable.
        screening: Use the model, which costs a few milliseconds per trial. Turn it off if an evaluation
            costs less than that. It fades out by itself between budgets of 3,000 and 20,000.
        objectives: How many values each result has. With several, the answer is `front`.
        maximize: Whether higher values are better: one flag, or one for each objective.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.

    Example:
        >>> opt = SRDE([(-5, 5)] * 3, budget=60, seed=0)
        >>> while not opt.done:
        ...     trial = opt.ask()
        ...     opt.tell(trial, trial.x @ trial.x)
        >>> opt.best.value < 1e-4
        True
    """

    name = "srde"
    _most_objectives = 100

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        screening: bool = True,
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._screening = as_flag("screening", screening)
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )

    def _build_search(self, setting: Setting) -> Search:
        plan = SRDEPlan(setting.box.dimension, float(setting.box.coarse().mean()), self._screening)
        return ScreenedSearch(setting, plan, plan.phase(setting))


@dataclass
class SRDEPlan(Plan):
    """A long screened search first sends out a scout: one homing phase, which settles a smooth problem.
    Later runs search broadly, with a large population, and home in only at their end.

    Attributes:
        coarseness: The share of parameters that have only a few values.
    """

    dimension: int
    coarseness: float
    screening: bool

    def phase(self, setting: Setting) -> Phase:
        length, homing = self._length(setting.spent, setting.budget or 0), self._homing()
        share, previous = self._screened_share(setting.spent + length), setting.previous
        resumed = isinstance(previous, ScreenedSearch) and previous.resumes and previous.members() is not None
        is_restart = setting.run > 0 and not resumed
        if share and not is_restart and length >= 3 * homing:
            length, share = homing, 1.0
        is_local = is_restart and setting.run % 3 != (1 if share else 0)
        size = min(MEMBERS_PER_DIMENSION * self.dimension, length // RESULTS_PER_MEMBER) // (1 + is_local)
        size = min(max(size, self._smallest(length, share)), most_rows(self.dimension) // 10)

        # Wider distributions give the model a choice, and keep a small population from collapsing.
        widening = 1.0 if share else 0.5 if length < UNSCREENED else 0.0
        rules = l_srtde_rules(size)
        rules.scale.distribution.spread += 0.23 * widening
        rules.rate.distribution.spread += 0.15 * widening
        return Phase(
            length,
            replace(rules, repair="midpoint" if widening else "redraw", epsilon=EpsilonUntilFeasible()),
            start_width=LOCAL_START_WIDTH if is_local else 1.0,
            screened_share=share,
            broad_until=max(0.0, 1 - homing / length),
            patience=2 if widening else 10,
        )

    def is_last_phase(self, spent: int, left: int) -> bool:
        return self._length(spent, left) > self._homing()

    def acquisition(self, phase: Phase, progress: float) -> Acquisition:
        if progress < phase.broad_until:
            return Acquisition(BROAD_CANDIDATES, rounds=0, exploration_weight=0.0)
        exploration_weight = max(
            FIRST_EXPLORATION * (1 - progress / EXPLORATION_ENDS), self._blend(LAST_EXPLORATION)
        )
        if progress < self._blend(GENTLE_UNTIL):
            return Acquisition(GENTLE_CANDIDATES, rounds=0, exploration_weight=exploration_weight)
        return Acquisition(GREEDY_CANDIDATES, GREEDY_ROUNDS, exploration_weight)

    def _length(self, spent: int, left: int) -> int:
        """The budget left or, without one, as much again as has been spent."""
        per_dimension = round(self._blend(UNBUDGETED_PER_DIMENSION)) if self.screening else 200
        return left or max(100, per_dimension * self.dimension, spent)

    def _homing(self) -> int:
        return max(SHORTEST_HOMING, HOMING_PER_DIMENSION * self.dimension)

    def _screened_share(self, total: int) -> float:
        return min(1.0, (FULLY_SCREENED / total) ** 2) if self.screening and total < UNSCREENED else 0.0

    def _smallest(self, length: int, share: float) -> int:
        size = min(round(self._blend(SMALLEST_PER_DIMENSION) * self.dimension) + 2, length // 5)
        return max(6, size, 0 if share else min(16, length // 10))

    def _blend(self, ends: tuple[float, float]) -> float:
        return ends[0] + (ends[1] - ends[0]) * self.coarseness
