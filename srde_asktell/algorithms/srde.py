"""SRDE, the default algorithm."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from srde_asktell.algorithms.l_srtde import l_srtde_rules
from srde_asktell.de.control.epsilon import EpsilonUntilFeasible
from srde_asktell.de.control.schedule import MIN_POPULATION, LinearSize
from srde_asktell.de.operators.repair import Repair
from srde_asktell.de.search import Search, Setting
from srde_asktell.de.two_populations import TwoPopulationRules
from srde_asktell.de.two_populations.front import FrontPopulations
from srde_asktell.de.two_populations.mixed import MixedPopulations
from srde_asktell.optimizer.base import Directions, Optimizer
from srde_asktell.results.reading.related import read_related
from srde_asktell.results.residuals import Observations
from srde_asktell.space.fidelity import Fidelity, FidelityLike
from srde_asktell.space.region import Rule
from srde_asktell.space.space import SpaceLike
from srde_asktell.srde.fidelities.allocation import rung_levels
from srde_asktell.srde.fidelities.rung import Rung
from srde_asktell.srde.fidelities.search import FidelitySearch
from srde_asktell.srde.fidelities.settings import CHEAP_DESIGN
from srde_asktell.srde.fidelities.spending import Spending
from srde_asktell.srde.least_squares.search import FitSearch
from srde_asktell.srde.phases import EvolutionPhase, ModelPhase
from srde_asktell.srde.planning.guide import Guide
from srde_asktell.srde.planning.timing import Timing, as_seconds
from srde_asktell.srde.search import ScreenedSearch
from srde_asktell.srde.settings import FULLY_SCREENED, UNSCREENED
from srde_asktell.validation import as_flag, as_whole, most_rows

# The first run begins with a design of D and so many points, within these limits; coarse grids add a few.
DESIGN_BEYOND_DIMENSION, SMALLEST_DESIGN, LARGEST_DESIGN, DESIGN_FOR_GRIDS = 4, 6, 14, 2
# A search that has only a time budget may have room for few trials.
TIMED_DESIGN = 7
# What the model needs to settle one optimum. A budget of `UNSCREENED` or more suggests a cheap
# objective, so the model gets only the last number, in case the budget was overstated.
MODEL_PER_DIMENSION, SHORTEST_MODEL_PHASE, MODEL_IF_CHEAP = 60, 200, 150
# A later run has a member for each so many of its results, up to so many per dimension.
RESULTS_PER_MEMBER, MEMBERS_PER_DIMENSION = 25, 15
# Two restarts in three begin in a part of the box, with half the members, to find basins that others miss.
LOCAL_START_WIDTH = 0.6
# What is added to the deviations of F and Cr, to give the model a choice and keep few members apart.
WIDER_SCALE, WIDER_RATE = 0.23, 0.15
# With several objectives, the size of both populations.
FRONT_SIZE = 60


class SRDE(Optimizer):
    """Success-rate differential evolution that needs no setting but the space and, ideally, the budget.

    It breeds candidates as L-SRTDE does, and evaluates the one that a small Gaussian process likes best.
    The first run is led by that model, which searches near the best result or over the whole box, whichever
    has been succeeding. If the budget allows, runs with large populations follow.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told. Without one, the search plans ever longer stretches.
        seed: Makes the run repeatable.
        screening: Use the model, which costs a few milliseconds per trial. Turn it off if an evaluation costs
            less than that. It fades out by itself between budgets of 3,000 and 20,000, but for the first 150
            trials.
        objectives: How many values each result has. With several, the answer is `front`.
        maximize: Whether higher values are better: one flag, or one for each objective.
        known_constraint: A cheap rule that no proposed point may break; see `Optimizer`.
        fidelity: Cheaper ways to evaluate a point: a range such as `Int(1, 50)`, in which the cost is in
            proportion, or levels with their costs, such as {"coarse": 1, "fine": 20}. Each trial's `fidelity`
            says which to use. The budget then counts evaluations at the dearest level, and only those are
            reported. It needs one objective, and `screening`. A range may have a `step`, and a pair `(low,
            high)` is a `Float`.
        least_squares: Each result is a vector of residuals, and its value is their sum of squares. It needs
            one objective that is minimized, `screening`, and no fidelity.
        related: Up to 100 earlier studies of similar problems: each a `Result`, an `Experiment`, a file, a
            table, an Optuna study or a scikit-learn search. They guide the trials, and are never results. It
            needs one objective and `screening`, and goes with neither a fidelity nor `least_squares`.
        time_budget: The seconds that all evaluations may take together. Tell each result's `seconds`, and the
            search learns what a trial will cost. It is `done` when either budget is spent.

    The model:
        - It has a Matern 5/2 kernel. That of the trust region has a trend too: a plane and a round bowl. With
            up to 32 parameters, it learns the directions of valleys that run across them.
        - It takes the mean of all results at a point, with outliers weighed down as in `recommend`.
        - A constraint is modelled on a logarithmic scale if that fits better. If results have differing
            numbers of constraints, or over 64, the total violation is modelled instead.
        - It allows for the latest 32 pending trials, and chooses the first 128 trials of a batch.
        - With several objectives, each has a model of the results near one of the best trade-offs. A result
            with NaN in one objective still teaches the others. The search avoids the surroundings of a trial
            in which any objective is NaN, infinite or a huge constant penalty.

    Trials:
        - The first trials spread out from the middle of the space, unless there is a known constraint.
        - While trials are fewer than 25 for each parameter, few are local if the model promises no gain of a
            ten-thousandth of the best value.
        - Local trials end once the trust region is a ten-millionth of each range. For global trials, the
            corners of the space count for less.
        - Integers and categories are rounded at random, and now and then drawn afresh.
        - That no point comes twice is exact on grids of up to 524,288 points. Larger spaces forget after
            60,000 results. Under a known constraint, a point repeats if a search of up to about 4,000 unseen
            ones finds none that is allowed. With floats alone and no model, repeats are merely improbable.

    Runs with large populations:
        - The model picks among 8 bred trials. Above a budget of 3,000 it is consulted for a share of (3,000 /
            budget)^2 of them. Some trials follow the drift of the population, which would otherwise stall in
            a curved valley.
        - With no budget, or past it, a run plans for as many results again as there have been.
        - A run ends when its plan does, when it has converged, or when it lags hopelessly behind an earlier
            one. Two restarts in three begin in a random part of the space.
        - A late result of an earlier run can become `best`, but joins the new run only if it clearly beats
            the earlier ones.
        - These runs use the full level of a fidelity alone. With several objectives there are none.

    Related studies:
        - Only the order of a study's results counts. One that does not say which values are better is taken
            to agree with this search. Failed, infeasible and pruned trials rank last.
        - Parameters meet by name. Ranges may differ, and parameters may be missing or extra.
        - Up to 128 results of each are kept, the best above all, and a Gaussian process is fitted to them.
            The first trials are those that suit most studies. After that their predictions are the features
            of a model of the new results, which can weaken or reverse any of them.
        - That model chooses the first 14 trials, and then ever fewer, up to the 80th. If a range is much
            wider than the studies tried, it chooses fewer.

    A time budget:
        - A model of the logarithm of the seconds starts from the guess that larger integers cost more.
        - What a point promises is divided by the square of its cost at first, and by ever less as the time
            runs out. A point that may not finish is chosen only if all candidates are such.
        - A first call that took far longer than later ones explain is taken to have been loading, and is left
            out. With no `budget`, whole numbers start as if their scales were logarithmic.
        - Costs only rule out points while the `budget` is sure to end first, if all trials take as long, or
            with several objectives. They are ignored in a fit, and while a trial takes under a thousandth of
            the time that is left.

    Least squares:
        - A result has up to 10 million residuals, and the space up to 300 parameters. A NaN among the
            residuals is a failure. A result with only its sum, as in a history, is learnt from but is
            never the best.
        - The search starts in the middle, and steps once along each axis. One Gaussian process then models
            all residuals and constraints near the best result, and Gauss-Newton steps on it lead the trials.
        - When a descent stalls, random trials and those of the usual search look for another basin. The best
            basin is polished, and then stepped about to measure the slopes that `analyze` needs.
        - Noise in the model's own values is detected. Further trials near the best then average it out.
        - It keeps 14 vectors for each parameter, or fewer if they would hold over 30 million numbers.

    Levels of a fidelity:
        - Each level in use has a search of its own, whose model has the level as one more input, and so sees
            the cheaper levels too.
        - An early point is repeated at the cheap level, which is dropped if it is mere noise, is flat, or
            always fails.
        - The best of the first six points is promoted. If it turns out much worse than promised, poor ones
            are promoted too, for contrast. A later full trial promotes the cheap level's best point if that
            is new, and otherwise looks near and far for a better one.
        - If the first promotion hardly changed the value, and there are no constraints, the cheap level in
            turn draws on one four times cheaper still.
        - A result that is added at another level is learnt from only if its cost is within a factor of 2 of a
            cheap level in use.
        - A cheap level that returns `[]` for the constraints only suggests points, and one that always has
            NaN for them is dropped. A full result that lacks the constraints of a cheap one is not feasible.

    Examples:
        >>> opt = SRDE([(-5, 5)] * 3, budget=60, seed=0)
        >>> while not opt.done:
        ...     trial = opt.ask()
        ...     opt.tell(trial, trial.x @ trial.x)
        >>> opt.best.value < 1e-4
        True
    """

    name = "srde"
    _most_objectives = 100
    _sets_aside_unmeasured = True
    _has_only_time = False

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
        fidelity: FidelityLike | None = None,
        least_squares: bool = False,
        related: Sequence[Any] | None = None,
        time_budget: float | None = None,
    ) -> None:
        self._screening = as_flag("screening", screening)
        if time_budget is not None and budget is None:
            self._has_only_time = True
        if fidelity is not None:
            self._spending = Spending(Fidelity(fidelity))
            if as_whole("objectives", objectives) > 1:
                raise ValueError("fidelity needs a single objective: make the others constraints, or drop it")
            if not screening:
                raise ValueError("fidelity needs the model to compare its levels: leave out screening=False")
        if as_flag("least_squares", least_squares):
            self._fit = Observations()
            if not screening:
                raise ValueError("least_squares needs the model: leave out screening=False")
        super().__init__(
            space, budget, seed, objectives=objectives, maximize=maximize, known_constraint=known_constraint
        )
        problem = self._engine.problem
        if related is not None and (
            studies := read_related(related, problem.space.parameters, problem.signs[0] < 0)
        ):
            unfit = {
                "several objectives": objectives > 1,
                "fidelity": fidelity,
                "least_squares": least_squares,
                "screening=False": not screening,
            }
            if refused := [name for name, is_given in unfit.items() if is_given]:
                raise ValueError(
                    f"related does not go with {refused[0]}: try their best settings first instead"
                )
            self._guide = Guide(studies, problem.space)
        if time_budget is not None:
            if fidelity is not None:
                raise ValueError(
                    "time_budget does not go with fidelity, whose levels have costs: give a budget"
                )
            self._timing = Timing(problem.space.box, as_seconds(time_budget))
        self._engine.equip()

    def _build_search(self, setting: Setting) -> Search:
        if self._fit is not None:
            return FitSearch(setting, _few_members(setting, _design_size(setting)))
        if setting.objectives > 1:
            return _front_phase(setting, self._screening)
        if self._spending is not None:
            return _with_fidelity(setting, self._spending)
        if self._screening and not setting.run:
            return _model_phase(setting, self._has_only_time)
        return _evolution_phase(setting, self._screening)


def _model_phase(setting: Setting, has_only_time: bool) -> ModelPhase:
    """A few members, led by the model. It hardly depends on the budget, so stopping early costs little."""
    size = min(_design_size(setting), TIMED_DESIGN if has_only_time else LARGEST_DESIGN + DESIGN_FOR_GRIDS)
    return ModelPhase(setting, _few_members(setting, size), share=1.0)


def _few_members(setting: Setting, size: int) -> MixedPopulations:
    setting.clock.stretch(MODEL_IF_CHEAP if (setting.budget or 0) >= UNSCREENED else _model_length(setting))
    return MixedPopulations(setting, _rules(LinearSize(size, final=size), widening=1.0), start_width=1.0)


def _with_fidelity(setting: Setting, spending: Spending) -> FidelitySearch:
    """A first phase at each level in use. The runs that may follow it are at full fidelity."""
    fidelity = spending.fidelity
    if isinstance(previous := setting.previous, FidelitySearch):
        search = _evolution_phase(replace(setting, previous=previous.top), screening=True)
        return FidelitySearch(setting, spending, search, [])
    rungs: list[Rung] = []
    cheap_size = min(_design_size(replace(setting, budget=None)), CHEAP_DESIGN)
    for level in rung_levels(fidelity):
        populations = _few_members(setting, _design_size(setting) if level == fidelity.full else cheap_size)
        rungs.append(Rung(setting, populations, level, level / fidelity.full, rungs[-1] if rungs else None))
    return FidelitySearch(setting, spending, rungs[-1], rungs)


def _front_phase(setting: Setting, screening: bool) -> ModelPhase:
    """The one run of a search with several objectives."""
    rules = replace(_rules(LinearSize(FRONT_SIZE, final=FRONT_SIZE), widening=1.0), epsilon=None, pressure=0)
    size = _design_size(setting) if screening else FRONT_SIZE // 2
    setting.clock.stretch(_model_length(setting))
    return ModelPhase(setting, FrontPopulations(setting, rules, size), share=float(screening))


def _evolution_phase(setting: Setting, screening: bool) -> EvolutionPhase:
    """L-SRTDE, sized to the budget that is left or, without one, to as much again as has been spent."""
    dimension, previous = setting.box.dimension, setting.previous
    length = setting.budget or max(0 if screening else 200 * dimension, setting.spent, 100)
    total = setting.spent + length
    share = min(1.0, (FULLY_SCREENED / total) ** 2) if screening and total < UNSCREENED else 0.0
    is_resumed = isinstance(previous, ScreenedSearch) and previous.resumes and previous.members() is not None
    is_local = not is_resumed and setting.run % 3 != screening

    size = min(MEMBERS_PER_DIMENSION * dimension, length // RESULTS_PER_MEMBER) // (1 + is_local)
    per_dimension = 2 + float(setting.box.coarse().mean())  # grids need more variety
    fewest = max(
        6, min(round(per_dimension * dimension) + 2, length // 5), 0 if share else min(16, length // 10)
    )
    size = min(max(size, fewest), most_rows(dimension) // 10)
    widening = 1.0 if share else 0.5 if length < UNSCREENED else 0.0
    setting.clock.stretch(length)
    rules = _rules(LinearSize(size, round_down=True), widening)
    populations = MixedPopulations(setting, rules, LOCAL_START_WIDTH if is_local else 1.0)
    exploit_from = max(0.0, 1 - _model_length(setting) / length)
    return EvolutionPhase(setting, populations, share, exploit_from, patience=2 if widening else 10)


def _rules(size: LinearSize, widening: float) -> TwoPopulationRules:
    rules = l_srtde_rules(size.initial)
    rules.scale.distribution.spread += WIDER_SCALE * widening
    rules.rate.distribution.spread += WIDER_RATE * widening
    repair: Repair = "midpoint" if widening else "redraw"
    return replace(rules, newest_size=size, top_size=size, repair=repair, epsilon=EpsilonUntilFeasible())


def _design_size(setting: Setting) -> int:
    box = setting.box
    size = min(max(box.dimension + DESIGN_BEYOND_DIMENSION, SMALLEST_DESIGN), LARGEST_DESIGN)
    size += round(DESIGN_FOR_GRIDS * float(box.coarse().mean()))
    return size if setting.budget is None else max(MIN_POPULATION, min(size, setting.budget // 3))


def _model_length(setting: Setting) -> int:
    return max(SHORTEST_MODEL_PHASE, MODEL_PER_DIMENSION * setting.box.dimension)
