"""The ask/tell contract, the same for every algorithm."""

from __future__ import annotations

import copy
import pickle
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any, ClassVar, SupportsFloat, TypeVar

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats, all_between
from srde_asktell.de.population import FAILED
from srde_asktell.de.restarts.archive import RestartArchive
from srde_asktell.de.restarts.runs import Runs, initial_members
from srde_asktell.de.search import Search, Setting, Status, Ticket
from srde_asktell.optimizer.adoptions import Adoptions
from srde_asktell.optimizer.pending import PendingTrials
from srde_asktell.optimizer.proposals import propose_after, propose_allowed
from srde_asktell.optimizer.ranking import search_results
from srde_asktell.optimizer.recommendation import ResultTable
from srde_asktell.optimizer.reports import Reports
from srde_asktell.optimizer.trial import Batch, Best, FrontPoint, Trial
from srde_asktell.results.feasibility import UNMEASURED, Feasibility
from srde_asktell.results.known_results import read_known
from srde_asktell.results.objectives import Objectives, read_single
from srde_asktell.results.outputs import Outputs, read_result, read_results
from srde_asktell.results.warnings import warn_of_small_budget
from srde_asktell.space.fidelity import FIDELITY, Fidelity
from srde_asktell.space.parameters import Float, Int, Parameter
from srde_asktell.space.region import Region, Rule
from srde_asktell.space.space import PointLike, Space, SpaceLike
from srde_asktell.srde.fidelities.spending import Spending, with_cost
from srde_asktell.state import FormatError, Stored, restore
from srde_asktell.storage.files import PathLike, read_pickle, write_atomically
from srde_asktell.validation import as_results, as_whole, brief, check_rows, is_single, most_rows

Numbers = Sequence[SupportsFloat | None] | Floats
Table = Sequence[Numbers | None] | Floats
Value = SupportsFloat | Numbers | None
Directions = bool | Sequence[bool]
AnyOptimizer = TypeVar("AnyOptimizer", bound="Optimizer")

# Each trial of such a batch takes at least one call of the rule.
_LARGEST_CONSTRAINED_BATCH = 100_000
_ANCHORS = 32


class Optimizer(Stored):
    """Base of every algorithm: `ask` for trials and `tell` their results, in any order.

    Wherever a point is passed, anything that carries names is read by name: a dict, a pandas Series, a named
    tuple, a dataclass, or one row of a table or of a structured array. A missing or unknown name raises an
    error. A plain list or array, or a table whose labels are all numbers, is read like `trial.x`. Results
    that carry names are read by name too, and must be named like the columns in `add_many`.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`. A named tuple
            or a dataclass does for a dict. A table of bounds has the columns `low` and `high`, and a row for
            each parameter, which its index may name.
        budget: How many full evaluations will be told. It drives schedules and `done`, and never stops `ask`.
        seed: The same seed and the same calls give the same points. None picks one at random.
        objectives: How many values each result has. Only `SRDE` takes more than one.
        maximize: Whether higher values are better: one flag, or one for each objective.
        known_constraint: A cheap function of a trial's `params` that no proposed point may break. It returns
            True for an allowed point or, better, one or more numbers that are all at most 0 for one.

    What every algorithm promises:
        - `ask` never waits and always has a trial: before the first result, with thousands pending, and past
            the budget. Only a known constraint that cannot be met stops it.
        - Every result is used, however late it comes, though after a restart it may count only towards `best`
            or `front`. Progress is measured in results, so asks that come to nothing cost nothing.
        - The same seed and the same calls give the same points. No global random generator is touched.
        - Failures, infinite values and huge gaps between values do no harm. The search treats values past
            1e300 in size as ties, but `best` and `front` tell them apart.
        - Points lie within their bounds and on their steps, and both bounds can come up. A plain float is
            never rescaled, so it keeps its full precision.
        - A call that raises has changed nothing, even if the error came from the known constraint.
        - The time per trial and the size of the state are bounded, however many results are told.

    Limits:
        - A search has at most 100,000 parameters and 100 objectives.
        - A batch or a population holds at most 10 million points, and 100 million values in all. A batch
            holds at most 100,000 under a known constraint, and 5 million from `SRDE` if its model is in use
            or the space has integers, steps or categories.
        - Each pending trial is kept in memory until it is told or abandoned.
        - Calls from several threads need a lock.
    """

    name: ClassVar[str]
    _most_objectives: ClassVar[int] = 1
    # A search takes a result without constraints for feasible, so a table of such results can hold it in an
    # infeasible region. The published algorithms take them all the same, as they have no such rule.
    _sets_aside_unmeasured: ClassVar[bool] = False
    # Set first by an algorithm that is given a fidelity. Its tickets then end in the cost of their level.
    _spending: Spending | None = None

    def __init__(
        self,
        space: SpaceLike,
        budget: int | None = None,
        seed: int | None = None,
        *,
        objectives: int = 1,
        maximize: Directions = False,
        known_constraint: Rule | None = None,
    ) -> None:
        self._objectives = Objectives(objectives, maximize, self._most_objectives)
        self._space = Space(space)
        self._feasibility = Feasibility(self._space, known_constraint)
        self._budget = None if budget is None else as_whole("budget", budget, minimum=1)
        self._seed = as_whole("seed", np.random.SeedSequence().entropy if seed is None else seed, minimum=0)
        self._n_told = 0
        if self._spending and FIDELITY in self._space.parameters:
            raise ValueError(
                "space has a parameter named 'fidelity', and fidelity is given: rename or drop it"
            )
        self._pending = PendingTrials(self._space.naming.with_fidelity(self._fidelity))
        self._queue: deque[tuple[Floats, Floats]] = deque()
        self._runs = Runs(self._space.box, self._seed, self._objectives.count)
        self._search = self._runs.begin(self._build_search, 0, self._budget)
        size = self._search.initial_size
        check_rows("population_size", size, self._space.box.dimension)
        self._check_population(size)
        self._reports = Reports(self._space, self._objectives.signs)
        self._adoptions = Adoptions()
        self._archive = RestartArchive(size, self._space.box.dimension)

    def _build_search(self, setting: Setting) -> Search:
        """Compose the algorithm from parts, for its first run and for each restart."""
        raise NotImplementedError("Optimizer is a base class: use SRDE or create(name, ...)")

    def _check_population(self, size: int) -> None:
        if self._search.needs_generations:
            warn_of_small_budget(self.name, size, self._budget)

    def ask(self, *, key: int | None = None, fixed: Mapping[str, Any] | None = None) -> Trial:
        """Return a trial to evaluate, however many are pending and even past the budget.

        Args:
            key: Take the trial's randomness from the seed and this number alone, such as a host's trial
                number. The trial then depends on results and pending trials, but not on earlier asks.
                Abandoning such a trial undoes the ask.
            fixed: Values by name that the trial must have. `SRDE` chooses the other parameters to suit them.
                A published algorithm makes its usual trial, and these values replace its own.

        Raises:
            NoAllowedPointError: About 10,000 tries found no point that meets the known constraint.
        """
        if key is not None:
            key = as_whole("key", key, minimum=0)
        if fixed is not None or self._feasibility.known_constraint is not None:
            region = self._feasibility.region(fixed)
            if region.has_rule or len(region.pinned):
                return self._ask_within(region, key)
        if self._search.is_over():  # `_restart_if_over`, without the cost of a call
            self._restart()
        search = self._search
        if self._queue:
            return self._register(*self._queue.popleft(), search.blank_ticket)
        if key is None:
            point, ticket = search.propose_one()
            return self._pending.issue(self._space.decode(point), point, ticket)
        points, tickets = search.propose(1, self._runs.keyed(key))
        point, ticket = points[0], tickets[0].tolist()
        return self._issue_keyed(self._space.decode(point), point, ticket)

    def ask_many(self, count: int | None = None) -> Batch:
        """Return a batch of trials.

        Args:
            count: How many; by default as many as end the current generation, within the budget. A count is
                given in full whatever the trials cost, even with a fidelity.
        """
        if count is not None:
            count = count if type(count) is int and count >= 0 else as_whole("count", count, minimum=0)
            check_rows("count", count, len(self._space.low))
            if count > (largest := self._largest_batch()):
                raise ValueError(
                    f"count is {count:,}, past the limit of {largest:,} for this search, which checks each "
                    "point by itself: pass a smaller count"
                )
        if self._feasibility.known_constraint is not None and count != 0:
            x, points, tickets = self._propose_within(self._feasibility.region(), count, None)
            return self._pending.issue_batch(x, points, tickets)
        self._restart_if_over()
        search = self._search
        if count is None:
            count = self._rest_of_generation()
        if self._queue or count == 0:
            queued = [self._queue.popleft() for _ in range(min(count, len(self._queue)))]
            return self._pending.issue_batch(*propose_after(search, self._space, queued, count))
        points, tickets = search.propose(count, search.ask_rng)
        return self._pending.issue_batch(self._space.decode(points), points, tickets)

    def tell(
        self,
        trial: Trial | int,
        value: Value,
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
    ) -> None:
        """Record the result of a pending trial.

        Args:
            trial: The trial or its id.
            value: The objective, or a list with a number for each objective. NaN or None, in any place, is a
                failure: it spends budget, ranks last and is never best. `pandas.NA` is a failure too.
            constraints: Values g, each met when g <= 0. If other results have any, a result without them is
                not feasible: pass an empty list where none applies. A failure needs none. NaN counts as
                violated.
            equalities: Values h, each met when |h| < 1e-4.
        """
        trial = self._pending.find(trial)
        is_plain = constraints is None and equalities is None and self._objectives.count == 1
        if is_plain and self._spending is None and (isinstance(value, float) or is_single(value)):
            number = float(value) if isinstance(value, float) else read_single("value", value)
            score = self._objectives.signs[0] * number
            if -HUGE < score < HUGE and self._feasibility.note_unconstrained():  # `_absorb`, without arrays
                if self._search.is_over():
                    self._restart()
                search = self._search
                self._pending.remove(trial)
                self._n_told += 1
                search.clock.used += 1
                search.absorb_one(trial._point, score, trial._ticket)
                self._archive.note_one(trial._point, score, trial._ticket)
                self._reports.incumbent.note_one(trial._x, trial._point, score)
                self._reports.sample.note_one(trial._x, score)
                return
        outputs = read_result(self._objectives, self._space, value, constraints, equalities)
        self._restart_if_over()
        self._pending.remove(trial)
        legal = self._feasibility.settle([trial._id])
        self._absorb(trial._x[None], trial._point[None], np.array([trial._ticket]), outputs, legal, False)

    def tell_many(
        self,
        trials: Iterable[Trial | int],
        values: Numbers | Table,
        constraints: Table | None = None,
        equalities: Table | None = None,
    ) -> None:
        """Record the results of several pending trials, as `tell` does for one.

        Args:
            trials: A batch, or any trials or their ids.
            values: A value for each trial; with several objectives, a row for each. A table with labels must
                have columns such as `value_0` and `constraint_0`. Its rows go by any `id` column, or by an
                index of that name.
            constraints: A row for each trial.
            equalities: A row for each trial.
        """
        batch = trials if type(trials) is Batch and self._pending.holds_whole(trials) else None
        found = self._pending.find_all(trials) if batch is None else []
        ids = [trial._id for trial in found] if batch is None else batch._ids
        outputs = read_results(self._objectives, self._space, ids, values, constraints, equalities)
        if not ids:
            return
        self._restart_if_over()
        if batch is not None:
            self._pending.remove_batch(batch)
            x, points, tickets = batch._x, batch._points, batch._tickets
        else:
            rows = [(trial._x, trial._point, trial._ticket) for trial in found]
            x, points, tickets = (np.array(column) for column in zip(*rows, strict=True))
            for trial in found:
                self._pending.remove(trial)
        self._absorb(x, points, tickets, outputs, self._feasibility.settle(ids), is_known=False)

    def abandon(self, trial: Trial | int) -> None:
        """Forget a pending trial that will never be evaluated. It spends no budget.

        Args:
            trial: The trial or its id.
        """
        trial = self._pending.find(trial)
        self._pending.remove(trial)
        self._feasibility.settle([trial._id])
        self._search.release(trial._point, trial._ticket)
        self._adoptions.discard(trial._point, trial._ticket)

    def enqueue(self, point: PointLike) -> None:
        """Have a point asked next. First in, first out.

        Args:
            point: A vector like `trial.x`, or values by name. The known constraint must allow it. It must lie
                in the space. With a fidelity, it is evaluated in full.
        """
        x, encoded = self._space.encode(point)
        self._feasibility.require("point", x)
        self._queue.append((x, encoded))

    def add(
        self,
        point: PointLike,
        value: Value,
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
        *,
        fidelity: Any = None,
    ) -> None:
        """Learn from a result found elsewhere. It spends no budget and does not count in `n_told`.

        Args:
            point: A vector like `trial.x`, or values by name. For one off the grid, use `add_many`. Repeating
                a point does no harm, as copies are not allowed to fill the population.
            value: As in `tell`. With several objectives, a gap beside a measured one only means that it was
                not measured.
            constraints: As in `tell`. NaN means that one was not measured, so the result is not feasible.
            equalities: As in `tell`.
            fidelity: The level that it was measured at; by default the full one.
        """
        ticket = self._ticket_at(self._search.blank_ticket, fidelity)
        x, encoded = self._space.encode(point, hint="; add_many() can learn from such a result as it is")
        outputs = read_result(self._objectives, self._space, value, constraints, equalities)
        self._learn_from(x[None], encoded[None], np.array([ticket]), outputs, self._feasibility.allows([x]))

    def add_many(self, table: Any) -> int:
        """Learn from a table of results found elsewhere, at no budget, and return how many were used.

        Add only results of the same objective. They are taken as true, so those from other data or another
        model mislead the search and can become `best`. To try their settings again, use `enqueue`.

        A result that is off the grid, out of bounds by up to a fifth of a range, or not allowed by the known
        constraint is learnt from, but never reported as best or in the front. A row is left out if it lies
        further out, has an unknown choice, lacks a parameter, has text for a number, or is a trial that did
        not finish. One `UnusedResultsWarning` counts such rows and says why.

        Args:
            table: A list of dicts, a dict of columns, a pandas or Polars DataFrame, a structured array, or
                the history of a run. It is read by the names of its columns, never by position.

        Columns:
            - Each parameter has one. In a history it is named `params_<name>`.
            - `value` is the result, and a blank is a failure. Several objectives go in `value_0`, `value_1`
                and so on, or in a list in `value`.
            - `constraint_0`, `equality_0` and so on are the measured constraints. A name may take the place
                of the number. A result with a blank here is not feasible.
            - Optuna's `trials_dataframe()` has its constraints in `system_attrs_constraints...`. As in
                Optuna, a named one that a trial did not set is met.
            - With a fidelity, `fidelity` holds the levels, and a blank is the full one.
            - `id`, `trial` and the other columns of a history are ignored. Any other column raises an error,
                because it may be a parameter that the space lacks.
        """
        known = read_known("table", table, self._space, self._objectives, fidelity=self._fidelity)
        if len(known.x):
            legal = self._feasibility.legal(known.x) if known.legal is None else known.legal
            x, points, _ = self._space.locate(known.x)
            tickets = np.full((len(x), self._search.ticket_width), np.nan)
            if known.costs is not None:
                tickets[:, -1] = known.costs
            self._learn_from(np.where(legal[:, None], x, known.x), points, tickets, known.outputs, legal)
        return len(known.x)

    def adopt(
        self, point: PointLike, ticket: Sequence[float] | None = None, *, fidelity: Any = None
    ) -> Trial:
        """Make a trial asked elsewhere pending here, to be told or abandoned like any other.

        This is how workers form one search, and how a search is rebuilt from a record of its trials. If the
        point breaks the known constraint, its result is learnt from but never reported.

        Args:
            point: Its `x` or `params`.
            ticket: Its `ticket`, from the same algorithm; None for a point chosen in any other way.
            fidelity: Its level; by default that of the ticket, or the full one if there is no ticket.
        """
        x, encoded = self._space.encode(point)
        blank = self._search.blank_ticket
        if ticket is not None:
            numbers = as_results("ticket", ticket)
            if len(numbers) != len(blank) or not all_between(-2 * FAILED, numbers, 2 * FAILED):
                raise ValueError(
                    f"ticket must be None or that of a trial of {self.name}, got {brief(ticket)}"
                )
            ticket = self._search.clamped(numbers.tolist())
            if self._spending and fidelity is None:
                fidelity = self._spending.fidelity.level(ticket[-1])
        blank, ticket = self._ticket_at(blank, fidelity), ticket and self._ticket_at(ticket, fidelity)
        is_forbidden = self._feasibility.forbids_adopted(x)
        is_new = ticket is not None and self._adoptions.add(encoded, ticket)
        trial = self._register(x, encoded, ticket if ticket and is_new else blank)
        if is_forbidden:
            self._feasibility.forbidden.add(trial.id)
        return trial

    def recommend(self) -> Best | None:
        """Return the evaluated point that is believed best, with its estimated value.

        When results are noisy, `best` is usually a lucky one, so this picks by a model of the results, and
        prefers a point that probably meets a noisy constraint. If repeated points agree, it equals `best`.
        It may take a few seconds, so do not call it after every trial.

        An optimizer keeps no history. Past 1,000 results, or fewer with over 100 parameters, the model has
        the latest and a fair sample of the older ones. A `Result` and an `Experiment` use all.
        """
        return self._reports.recommendation(self._space)

    def save(self, path: PathLike) -> None:
        """Write the whole state, pending trials included. A crash leaves the old file or the new one.

        It writes a temporary file, waits until that is on the disk, and then renames it. Your own objects,
        such as the choices of a `Categorical` or a subclass of an algorithm, are pickled in the usual way,
        and must be importable where the file is loaded.

        A known constraint is saved too, even a lambda. One that can be found by its name on loading is taken
        from there. Any other is a copy, which needs the same version of Python. If neither works, the
        optimizer still loads and takes the results of its pending trials, and calls that need the rule raise
        an error until you assign it again.

        Args:
            path: The file to write, which `load` reads.
        """
        write_atomically(path, pickle.dumps(self, protocol=4))

    @property
    def best(self) -> Best | None:
        """The best result so far, or None while there is none but failures. It needs a single objective."""
        return self._reports.best()

    @property
    def front(self) -> tuple[FrontPoint, ...]:
        """The feasible results that no other beats in one objective without losing in another.

        They come from best to worst in the first objective. With one objective, this holds the best result if
        that is feasible.

        Past 1,000 results it drops one of the two that lie closest together, whatever the scale of each
        objective, and always keeps the best in each objective. The last 10,000 that it dropped still keep out
        any result that they dominate.
        """
        return self._reports.front()

    @property
    def objectives(self) -> int:
        """How many values each result has."""
        return self._objectives.count

    @property
    def maximize(self) -> bool | tuple[bool, ...]:
        """Whether higher values are better: a flag or, with several objectives, a tuple of them."""
        return self._objectives.maximize

    @property
    def known_constraint(self) -> Rule | None:
        """The rule that no proposed point may break, or None.

        Assign to it to change it. Results that were already told stand. A pending trial that breaks the new
        rule can be told, and is learnt from, but is never best.
        """
        return self._feasibility.rule

    @known_constraint.setter
    def known_constraint(self, rule: Rule | None) -> None:
        self._feasibility.set_rule(rule, () if rule is None else self.pending)

    @property
    def pending(self) -> tuple[Trial, ...]:
        """The trials asked and neither told nor abandoned, oldest first."""
        return self._pending.listed()

    @property
    def n_told(self) -> int:
        """How many results were told, failures included."""
        return self._n_told

    @property
    def spent(self) -> float:
        """The budget spent: `n_told` or, with a fidelity, the cost of those results in full evaluations."""
        return self._n_told if self._spending is None else self._spending.spent

    @property
    def fidelity(self) -> Float | Int | dict[Any, float] | None:
        """The range of the fidelity, or its levels with their costs; None without one."""
        given = self._fidelity.given if self._fidelity else None
        return dict(given) if isinstance(given, dict) else given

    @property
    def done(self) -> bool:
        """Whether the results told leave no full evaluation of the budget. Never true without a budget."""
        used = self._n_told if self._spending is None else self._spending.used  # `_used`, without a call
        return self._budget is not None and used >= self._budget

    @property
    def budget(self) -> int | None:
        """The number of full evaluations planned for. Assign to it to extend or cut a run."""
        return self._budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        budget = None if budget is None else as_whole("budget", budget, minimum=1)
        if budget != self._budget:
            self._budget = budget
            if not self._search.replan(self._left()):
                self._restart()

    @property
    def seed(self) -> int:
        """The seed given, or the one picked."""
        return self._seed

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(self._space.parameters)

    @property
    def status(self) -> Status:
        """Figures of the current generation, as a named tuple.

        `generation` counts those completed since the last restart, and `remaining` the results that will end
        this one. `population_size` is the number of points that trials are bred from. `success_rate` is the
        share of the last generation's trials that beat their parents, and `scale_factor` is the typical F.
        """
        return self._search.status()

    def __repr__(self) -> str:
        figures = f"dimension={len(self._space.low)}, budget={self._budget}, n_told={self._n_told}"
        return f"{type(self).__name__}({figures})"

    def __reduce__(self) -> tuple[Any, ...]:
        if (holder := self._feasibility.known_constraint) is not None:
            holder.prepare_for_pickling()
        return super().__reduce__()

    def __deepcopy__(self: AnyOptimizer, memo: dict[int, Any]) -> AnyOptimizer:
        """A copy keeps its known constraint, even one that does not pickle."""
        twin: AnyOptimizer = restore(copy.deepcopy(self._as_plain_data(), memo))
        twin._feasibility.known_constraint = self._feasibility.known_constraint
        return twin

    def _as_plain_data(self) -> dict[str, Any]:
        state: dict[str, Any] = super().__reduce__()[1][0]
        return state

    @property
    def _fidelity(self) -> Fidelity | None:
        return self._spending.fidelity if self._spending else None

    def _largest_batch(self) -> int:
        largest = self._search.largest_batch
        return min(largest, _LARGEST_CONSTRAINED_BATCH) if self._feasibility.known_constraint else largest

    def _rest_of_generation(self) -> int:
        remaining = self._search.remaining
        return min(
            remaining, self._left() or remaining, most_rows(len(self._space.low)), self._largest_batch()
        )

    def _ask_within(self, region: Region, key: int | None) -> Trial:
        (x,), (point,), (ticket,) = self._propose_within(region, 1, key)
        if key is None:
            return self._pending.issue(x, point, ticket.tolist())
        return self._issue_keyed(x, point, ticket.tolist())

    def _propose_within(self, region: Region, count: int | None, key: int | None) -> tuple[Floats, ...]:
        """The x, reserved points and tickets of a batch. An error in the rule changes nothing."""
        stream = self._runs.ask_rng.bit_generator
        position = stream.state
        before_restart = self._as_plain_data() if self._search.is_over() else None
        try:
            self._restart_if_over()
            count = self._rest_of_generation() if count is None else count
            queued = list(islice(self._queue, count))
            best, pending = self._reports.incumbent.as_population(), self._pending.latest_points(_ANCHORS)
            anchors = np.vstack([best.points, self._archive.points(_ANCHORS), *pending])
            rng = np.random.Generator(stream) if key is None else self._runs.keyed(key)
            x, points, tickets = propose_allowed(self._search, region, queued, count, anchors, rng)
        except BaseException:
            stream.state = position
            if before_restart is not None:
                vars(self).update(vars(restore(before_restart)), _feasibility=self._feasibility)
            raise
        for _ in queued:
            self._queue.popleft()
        return x, points, tickets

    def _issue_keyed(self, x: Floats, point: Floats, ticket: Ticket) -> Trial:
        """Rounding and logarithms lose bits. Keep only what `adopt` can recover from the trial's `x`."""
        self._search.release(point, ticket)
        return self._register(*self._space.encode(x), ticket)

    def _register(self, x: Floats, point: Floats, ticket: Ticket) -> Trial:
        self._restart_if_over()
        self._search.reserve(point, ticket)
        return self._pending.issue(x, point, ticket)

    def _ticket_at(self, ticket: Ticket, level: Any) -> Ticket:
        """The ticket, for a trial at a level from the user."""
        if level is None:
            return ticket
        if self._spending is None:
            raise ValueError(f"fidelity is {brief(level)}, but this search has no fidelity: leave it out")
        return with_cost(ticket[:-1], self._spending.fidelity.cost("fidelity", level))

    def _learn_from(self, x: Floats, points: Floats, tickets: Floats, outputs: Outputs, legal: Bools) -> None:
        self._restart_if_over()
        search, are_legal = self._search, np.count_nonzero(legal) == len(legal)
        points = points if are_legal or search.takes_outside_points else search.box.clip(points)
        for point, ticket in zip(points, tickets.tolist(), strict=True):
            search.reserve(point, ticket)
        self._absorb(x, points, tickets, outputs, None if are_legal else legal, is_known=True)

    def _absorb(
        self,
        x: Floats,
        points: Floats,
        tickets: Floats,
        outputs: Outputs,
        legal: Bools | None,
        is_known: bool,
    ) -> None:
        """Learn from results at reserved points. Known ones spend no budget; only legal ones are reported."""
        scores = self._objectives.scores(outputs.columns)
        results = search_results(points, tickets, outputs.columns * self._objectives.signs, outputs, is_known)
        results.legal = legal
        self._feasibility.review(outputs, is_known)
        if self._feasibility.note(outputs):
            self._overturn(points, tickets)
        if not is_known:
            charge(self, len(x), tickets[:, -1])
        if is_known and self._sets_aside_unmeasured and (aside := self._feasibility.lacking(outputs)).any():
            for point, ticket in zip(points[aside], tickets[aside].tolist(), strict=True):
                self._search.release(point, ticket)
            if not aside.all():
                self._search.absorb(results[~aside])
        else:
            self._search.absorb(results)
        violations = self._feasibility.violations(outputs, is_known, results.violations)
        table = ResultTable.of(x, scores[:, 0], outputs.constraints, violations, legal)
        if self._spending:
            rows = np.flatnonzero(self._spending.fidelity.shares(tickets[:, -1]) == 1)
            results, table, scores = results[rows], table.taking(rows), scores[rows]
        if table.legal.any():
            self._archive.note(results if legal is None else results[table.legal])
        self._reports.note(table, results.points, scores)

    def _overturn(self, reserved: Floats, tickets: Floats) -> None:
        """The results so far turn out to lack their constraints."""
        self._reports.overturn(UNMEASURED)
        if (
            self._sets_aside_unmeasured and max(self._feasibility.n_lacking) > 2 * self._n_told
        ):  # mostly known
            search = self._search = self._runs.begin(self._build_search, self._used(), self._left())
            for point, ticket in [*zip(reserved, tickets.tolist(), strict=True), *self._reservations()]:
                search.reserve(point, ticket)

    def _reservations(self) -> list[tuple[Floats, Ticket]]:
        return [(trial._point, trial._ticket) for trial in self._pending.listed()]

    def _used(self) -> int:
        return self._n_told if self._spending is None else self._spending.used

    def _left(self) -> int | None:
        return None if self._budget is None or self.done else self._budget - self._used()

    def _restart_if_over(self) -> None:
        """Done before each ask and tell, not after the last result: the budget may be extended between."""
        if self._search.is_over():
            self._restart()

    def _restart(self) -> None:
        left = self._left()
        search = self._search = self._runs.begin(self._build_search, self._used(), left, self._search)
        best = self._reports.incumbent.as_population()
        members = initial_members(self._archive, best, search.initial_size, left)
        search.take_over(members, self._reservations())


def follow_record(optimizer: Optimizer) -> Feasibility:
    """Have an optimizer take its verdicts from a record, which gives them through the object returned."""
    optimizer._feasibility.follows_record = True
    return optimizer._feasibility


def charge(optimizer: Optimizer, count: int, costs: Floats | None) -> None:
    """Spend budget on results, such as those of trials that lie outside the space and cannot be adopted.

    Args:
        costs: Of their levels, if there is a fidelity.
    """
    optimizer._n_told += count
    if optimizer._spending is not None:
        assert costs is not None
        count = optimizer._spending.pay(costs)
    optimizer._search.clock.used += count


def load(path: PathLike) -> Optimizer:
    """Read an optimizer written by `save`. This unpickles, which can run code: load only files you trust.

    Args:
        path: The file.

    Raises:
        ValueError: The file is truncated, comes from a newer release, or holds no optimizer.
    """
    loaded = read_pickle(path)
    if not isinstance(loaded, Optimizer):
        raise FormatError(f"{path} holds a {type(loaded).__name__}: pass a file written by save()")
    return loaded
