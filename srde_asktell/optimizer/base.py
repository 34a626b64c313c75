"""The ask/tell contract, the same for every algorithm."""

from __future__ import annotations

import copy
import pickle
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, SupportsFloat, TypeVar

import numpy as np

from srde_asktell.arrays import HUGE, Floats
from srde_asktell.de.restarts.runs import GENERATIONS_TO_ADAPT
from srde_asktell.de.search import Search, Setting, Status
from srde_asktell.optimizer.engine import Engine
from srde_asktell.optimizer.pending import columns
from srde_asktell.optimizer.stored_fields import fields_of, set_fields
from srde_asktell.optimizer.trial import Batch, Trial
from srde_asktell.results.answers import Best, FrontPoint
from srde_asktell.results.known_constraint import KnownConstraint
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.known import KnownTable, judge, warn_of_shut_out
from srde_asktell.results.reading.told import ResultReader, Told
from srde_asktell.results.residuals import RESIDUALS, Observations, common_length
from srde_asktell.results.table import ResultTable, Row
from srde_asktell.results.warnings import SmallBudgetWarning, warn
from srde_asktell.space.parameters import Float, Int, Parameter
from srde_asktell.space.region import Region, Rule
from srde_asktell.space.space import PointLike, Space, SpaceLike
from srde_asktell.srde.fidelities.spending import Spending
from srde_asktell.srde.least_squares.search import FitSearch
from srde_asktell.srde.planning.guide import Guide
from srde_asktell.srde.planning.timing import Timing, as_seconds
from srde_asktell.state import Fields, FormatError, Stored, restore, stored_form
from srde_asktell.storage.files import PathLike, read_pickle, write_atomically
from srde_asktell.validation import as_count, as_flag, as_results, as_whole, brief, check_rows

Numbers = Sequence[SupportsFloat | None] | Floats
Table = Sequence[Numbers | None] | Floats
Value = SupportsFloat | Numbers | None
Directions = bool | Sequence[bool]
AnyOptimizer = TypeVar("AnyOptimizer", bound="Optimizer")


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
    _sets_aside_unmeasured: ClassVar[bool] = False  # see `Engine._absorb`
    # Set first by an algorithm that is given a fidelity. Its tickets then end in the cost of their level.
    _spending: Spending | None = None
    # Likewise for a fit, whose results all have so many residuals; 0 until one has come.
    _fit: Observations | None = None
    _n_residuals = 0
    _guide: Guide | None = None
    _timing: Timing | None = None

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
        if (count := as_whole("objectives", objectives, minimum=1)) > (most := self._most_objectives):
            fix = "this algorithm takes one: use SRDE for several" if most == 1 else f"the limit is {most}"
            raise ValueError(f"objectives is {count}, but {fix}")
        fidelity = self._spending.fidelity if self._spending else None
        problem = Problem(
            Space(space), count, maximize, fidelity=fidelity, known_constraint=known_constraint, fit=self._fit
        )
        seed = as_whole("seed", np.random.SeedSequence().entropy if seed is None else seed, minimum=0)
        self._engine = Engine(self, problem, budget := as_count("budget", budget), seed)
        search = self._engine.search
        if budget and search.needs_generations and budget < GENERATIONS_TO_ADAPT * search.initial_size:
            warn(
                f"{self.name} starts with {search.initial_size:,} points, so a budget of {budget:,} leaves "
                "it too few generations to adapt; SRDE is made for small budgets",
                SmallBudgetWarning,
            )

    def _build_search(self, setting: Setting) -> Search:
        """Compose the algorithm from parts, for its first run and for each restart."""
        raise NotImplementedError("Optimizer is a base class: use SRDE or create(name, ...)")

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
        problem = self._engine.problem
        is_free = fixed is None and problem.known_constraint is None
        return self._engine.ask(
            None if key is None else as_whole("key", key, minimum=0),
            None if is_free else Region(problem.space, problem.rule(), fixed),
        )

    def ask_many(self, count: int | None = None) -> Batch:
        """Return a batch of trials.

        Args:
            count: How many; by default as many as end the current generation, within the budget. A count is
                given in full whatever the trials cost, even with a fidelity.
        """
        if count is not None:
            count = count if type(count) is int and count >= 0 else as_whole("count", count, minimum=0)
            check_rows("count", count, len(self._engine.problem.space.low))
            if count > (largest := self._engine.largest_batch):
                raise ValueError(
                    f"count is {count:,}, past the limit of {largest:,} for this search, which checks each "
                    "point by itself: pass a smaller count"
                )
        return self._engine.ask_many(count)

    def tell(
        self,
        trial: Trial | int,
        value: Value,
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
        *,
        seconds: float | None = None,
    ) -> None:
        """Record the result of a pending trial.

        Args:
            trial: The trial or its id.
            value: The objective, or a list with a number for each objective. NaN or None, in any place, is a
                failure: it spends budget, ranks last and is never best. `pandas.NA` is a failure too. In a
                fit, it is the vector of residuals.
            constraints: Values g, each met when g <= 0. A result that lacks any that others have is not
                feasible: pass an empty list where none applies. A failure needs none. NaN is a violation.
            equalities: Values h, each met when |h| < 1e-4.
            seconds: How long the evaluation took. A search with a `time_budget` needs it.
        """
        engine = self._engine
        trial = engine.pending.find(trial)
        if self._timing is not None or seconds is not None:
            told = ResultReader(engine.problem, False).read(trial._x, value, constraints, equalities)
            costs = self._checked_seconds(None if seconds is None else [seconds], 1)
            engine.tell([trial], self._timed(self._table_of([trial], [told]), costs))
            return
        is_plain = constraints is None and equalities is None
        if is_plain and isinstance(value, float) and engine.tell_value(trial, float(value)):
            return
        told = ResultReader(engine.problem, False).read(trial._x, value, constraints, equalities)
        is_plain = list(told.outputs) == ["value"] and told.x is None
        if not (is_plain and engine.tell_value(trial, told.outputs["value"])):
            engine.tell([trial], self._table_of([trial], [told]))

    def tell_many(
        self,
        trials: Iterable[Trial | int],
        values: Numbers | Table,
        constraints: Table | None = None,
        equalities: Table | None = None,
        *,
        seconds: Numbers | None = None,
    ) -> None:
        """Record the results of several pending trials, as `tell` does for one.

        Args:
            trials: A batch, or any trials or their ids.
            values: A value for each trial; with several objectives, a row for each. A table with labels must
                have columns such as `value_0` and `constraint_0`.
            constraints: A row for each trial.
            equalities: A row for each trial.
            seconds: As in `tell`, for each trial in their order.

        Tables:
            - A row meets its trial by a column or an index named `id`, or else by the parameters' columns, or
                else by an index of whole numbers, which may hold the ids or the places of the trials. Where
                these leave a doubt, an error asks for ids. Only rows without any of them go by position.
            - A row whose parameters or `fidelity` differ from its trial's is recorded where it was measured.
        """
        engine = self._engine
        problem, found = engine.problem, engine.pending.find_many(trials)
        costs = self._checked_seconds(seconds, len(found))
        if type(found) is Batch and type(values) is np.ndarray and constraints is None and equalities is None:
            is_plain = values.shape == (len(found),) and values.dtype == float and costs is None
            if is_plain and engine.tell_values(found, values):
                return
        ids, x, _, _ = columns(found)
        table = ResultTable.of_arrays(problem, x, values, constraints, equalities, engine.feasibility.labels)
        if table is None or problem.fidelity or problem.fit:
            reader = ResultReader(problem, False, engine.pending)
            results = reader.read_many(trials, ids, x, values, constraints, equalities)
            table = self._table_of(found, results)
        if found:
            engine.tell(found, self._timed(table, costs))

    def abandon(self, trial: Trial | int) -> None:
        """Forget a pending trial that will never be evaluated. It spends no budget.

        Args:
            trial: The trial or its id.
        """
        self._engine.abandon(self._engine.pending.find(trial))

    def enqueue(self, point: PointLike) -> None:
        """Have a point asked next. First in, first out.

        Args:
            point: A vector like `trial.x`, or values by name. The known constraint must allow it. It must lie
                in the space. With a fidelity, it is evaluated in full.
        """
        x, encoded = self._engine.problem.space.encode(point)
        self._engine.problem.check_allowed("point", x)
        self._engine.queue.append((x, encoded))

    def add(
        self,
        point: PointLike,
        value: Value,
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
        *,
        fidelity: Any = None,
        allowed: bool = True,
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
            allowed: As in `learn`.
        """
        problem = self._engine.problem
        x, _ = problem.space.encode(point, hint="; add_many() can learn from such a result as it is")
        told = ResultReader(problem, False).read(x, value, constraints, equalities, fidelity=fidelity)
        x = x if told.x is None else told.x
        is_allowed = as_flag("allowed", allowed) and problem.allowed(x[None]).item()
        row = Row(x, told.outputs, cost=told.cost, allowed=is_allowed, is_known=True)
        self._engine.learn(self._reviewed([row]), is_known=True)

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
        problem = self._engine.problem
        if rows := KnownTable("table", table).to_learn_from(problem, keeps_others=False):
            judge(problem, rows)
            warn_of_shut_out(problem, rows)
            self._engine.learn(self._reviewed(rows), is_known=True)
        return len(rows)

    def adopt(
        self, point: PointLike, ticket: Sequence[float] | None = None, *, fidelity: Any = None
    ) -> Trial:
        """Make a trial asked elsewhere pending here, to be told or abandoned like any other.

        This is how workers allow for each other's trials. If the point breaks the known constraint, its
        result is learnt from but never reported.

        Args:
            point: Its `x` or `params`.
            ticket: Its `ticket`, from the same algorithm; None for a point chosen in any other way.
            fidelity: Its level; by default that of the ticket, or the full one if there is no ticket.
        """
        engine = self._engine
        (x, encoded), own = engine.problem.space.encode(point), engine.checked_ticket(ticket)
        cost, is_allowed = ResultReader(engine.problem, False).cost(fidelity), self._allows(x)
        trial = engine.adopt(x, encoded, own, cost)
        if not is_allowed:
            engine.shut_out.add(trial.id)
        return trial

    def learn(
        self,
        point: PointLike,
        value: Value,
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
        *,
        ticket: Sequence[float] | None = None,
        fidelity: Any = None,
        allowed: bool = True,
        seconds: float | None = None,
    ) -> None:
        """Take the stored result of a trial that was asked elsewhere, as `adopt` and then `tell` would.

        This is how a search is rebuilt from a record of its trials. Unlike `add`, it spends budget.

        Args:
            point: As in `adopt`.
            value: As in `tell`.
            constraints: As in `tell`.
            equalities: As in `tell`.
            ticket: As in `adopt`.
            fidelity: As in `adopt`.
            allowed: False if the point breaks a rule of your own, so that it must never be reported.
            seconds: As in `tell`.
        """
        engine, problem = self._engine, self._engine.problem
        costs = self._checked_seconds(None if seconds is None else [seconds], 1)
        (x, _), own = problem.space.encode(point), engine.checked_ticket(ticket)
        told = ResultReader(problem, False).read(x, value, constraints, equalities, fidelity=fidelity)
        cost = problem.fidelity.nearest(own[-1]) if problem.fidelity and own and not told.cost else told.cost
        row = Row(x, told.outputs, cost=cost, allowed=as_flag("allowed", allowed) and self._allows(x))
        engine.learn(self._timed(self._reviewed([row]), costs), False, own)

    def recommend(self) -> Best | None:
        """Return the evaluated point that is believed best, with its estimated value.

        When results are noisy, `best` is usually a lucky one, so this picks by a model of the results, and
        prefers a point that probably meets a noisy constraint. If repeated points agree, it equals `best`.
        It may take a few seconds, so do not call it after every trial.

        An optimizer keeps no history. Past 1,000 results, or fewer with over 100 parameters, the model has
        the latest and a fair sample of the older ones. A `Result` and an `Experiment` use all.
        """
        engine = self._engine
        if not isinstance(engine.search, FitSearch):
            return engine.reports.recommendation()
        archive = engine.search.archive
        if (found := archive.believed_best()) is None:
            return self.best
        x = engine.problem.space.decode(archive.points[found[0]].copy())
        return Best(x, found[1], 0.0, engine.problem.naming)

    def save(self, path: PathLike) -> None:
        """Write the whole state, pending trials included. A crash leaves the old file or the new one.

        It writes a temporary file, waits until that is on the disk, and then renames it. Your own objects,
        such as the choices of a `Categorical` or a subclass of an algorithm, are pickled in the usual way,
        and must be importable where the file is loaded.

        The same release goes on with the very same points. In another, `SRDE` rebuilds its search from the
        results that it held, and goes on with other points. Its `status` begins again. A frozen program,
        which lacks the library's source, counts as another release each time it starts.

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
        self._engine.problem.require_one_objective("best")
        return self._engine.reports.best

    @property
    def front(self) -> tuple[FrontPoint, ...]:
        """The feasible results that no other beats in one objective without losing in another.

        They come from best to worst in the first objective. With one objective, this holds the best result if
        that is feasible.

        Past 1,000 results it drops one of the two that lie closest together, whatever the scale of each
        objective, and always keeps the best in each objective. The last 10,000 that it dropped still keep out
        any result that they dominate.
        """
        return self._engine.reports.front()

    @property
    def objectives(self) -> int:
        """How many values each result has."""
        return self._engine.problem.objectives

    @property
    def maximize(self) -> bool | tuple[bool, ...]:
        """Whether higher values are better: a flag or, with several objectives, a tuple of them."""
        return self._engine.problem.maximize

    @property
    def known_constraint(self) -> Rule | None:
        """The rule that no proposed point may break, or None.

        Assign to it to change it. Results that were already told stand. A pending trial that breaks the new
        rule can be told, and is learnt from, but is never best.
        """
        return self._engine.problem.rule()

    @known_constraint.setter
    def known_constraint(self, rule: Rule | None) -> None:
        engine, holder = self._engine, None if rule is None else KnownConstraint(rule)
        pending = self.pending if holder else ()
        allowed = (
            Problem(engine.problem.space, known_constraint=rule).allows(t.x for t in pending)
            if pending
            else ()
        )
        engine.shut_out = {trial.id for trial, allows in zip(pending, allowed, strict=True) if not allows}
        engine.problem.known_constraint = holder

    @property
    def pending(self) -> tuple[Trial, ...]:
        """The trials asked and neither told nor abandoned, oldest first."""
        return self._engine.pending.listed()

    @property
    def n_told(self) -> int:
        """How many results were told, failures included."""
        return self._engine.n_told

    @property
    def spent(self) -> float:
        """The budget spent: `n_told` or, with a fidelity, the cost of those results in full evaluations."""
        return self._engine.n_told if self._spending is None else self._spending.spent

    @property
    def fidelity(self) -> Float | Int | dict[Any, float] | None:
        """The range of the fidelity, or its levels with their costs; None without one."""
        given = self._spending.fidelity.given if self._spending else None
        return dict(given) if isinstance(given, dict) else given

    @property
    def done(self) -> bool:
        """Whether the results told leave no full evaluation of the budget, or no time for a trial."""
        engine, timing = self._engine, self._timing
        return (engine.budget is not None and engine.used >= engine.budget) or bool(
            timing and timing.is_spent
        )

    @property
    def budget(self) -> int | None:
        """The number of full evaluations planned for. Assign to it to extend or cut a run."""
        return self._engine.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        self._engine.replan(as_count("budget", budget))

    @property
    def time_budget(self) -> float | None:
        """The seconds of evaluation planned for. If there are any, assign to it to extend or cut a run."""
        return None if self._timing is None else self._timing.seconds

    @time_budget.setter
    def time_budget(self, seconds: float) -> None:
        if self._timing is None:
            raise ValueError("this search has no time_budget: give one to SRDE when you create it")
        self._timing.seconds = as_seconds(seconds)

    @property
    def seed(self) -> int:
        """The seed given, or the one picked."""
        return self._engine.seed

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(self._engine.problem.space.parameters)

    @property
    def status(self) -> Status:
        """Figures of the current generation, as a named tuple.

        `generation` counts those completed since the last restart, and `remaining` the results that will end
        this one. `population_size` is the number of points that trials are bred from. `success_rate` is the
        share of the last generation's trials that beat their parents, and `scale_factor` is the typical F.
        """
        return self._engine.search.status()

    def __repr__(self) -> str:
        figures = f"dimension={len(self.space)}, budget={self.budget}, n_told={self.n_told}"
        return f"{type(self).__name__}({figures})"

    def __reduce__(self) -> tuple[Any, ...]:
        if (holder := self._engine.problem.known_constraint) is not None:
            holder.prepare_for_pickling()
        return super().__reduce__()

    def __deepcopy__(self: AnyOptimizer, memo: dict[int, Any]) -> AnyOptimizer:
        """A copy keeps its known constraint, even one that does not pickle."""
        twin: AnyOptimizer = restore(copy.deepcopy(stored_form(self), memo))
        twin._engine.problem.known_constraint = self._engine.problem.known_constraint
        return twin

    def _stored_fields(self) -> Fields:
        return fields_of(self)

    def _restore_fields(self, fields: Fields) -> None:
        set_fields(self, fields)

    def _allows(self, x: Floats) -> bool:
        """A rule that was lost in pickling forbids nothing, so that results can still be told."""
        holder = self._engine.problem.known_constraint
        return holder is None or holder.is_lost or bool(self._engine.problem.allows([x])[0])

    def _checked_seconds(self, seconds: Any, count: int) -> Floats | None:
        if seconds is None:
            if self._timing is not None and count:
                raise ValueError(
                    "this search has a time_budget: tell how long each trial took, with seconds="
                )
            return None
        costs = as_results("seconds", seconds)
        if len(costs) != count or not ((costs >= 0) & (costs < HUGE)).all():
            raise ValueError(
                f"seconds must be finite and not below 0, one for each trial; got {brief(seconds)}"
            )
        return costs

    def _timed(self, table: ResultTable, seconds: Floats | None) -> ResultTable:
        if self._timing is not None and seconds is not None:
            self._engine.note_seconds(table, seconds)
            self._timing.spent += float(seconds.sum())
        return table

    def _table_of(self, trials: Iterable[Trial], results: list[Told]) -> ResultTable:
        problem, rows = self._engine.problem, []
        for trial, told in zip(trials, results, strict=True):
            cost = told.cost or problem.cost(trial.fidelity)
            rows.append(Row(trial._x, told.outputs, cost=cost))
            if told.x is not None:
                rows[-1].x, rows[-1].allowed = told.x, problem.allowed(told.x[None]).item()
        return self._reviewed(rows)

    def _reviewed(self, rows: list[Row]) -> ResultTable:
        length = common_length(self._n_residuals, (row.outputs.get(RESIDUALS) for row in rows))
        table = ResultTable.of(self._engine.problem, rows, self._engine.feasibility.labels)
        self._engine.feasibility.review(table)
        if length:
            self._n_residuals = length
        return table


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
