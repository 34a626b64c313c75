"""Ask and tell over a file, for evaluations that happen anywhere and take any time."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.amendments import amend, enqueue, redefine, relevel, unqueued
from srde_asktell.experiment.drafts import ask, batch_of
from srde_asktell.experiment.events import Abandoned, Corrected
from srde_asktell.results.export import Record
from srde_asktell.experiment.repeats import numbers_of
from srde_asktell.experiment.round_trip import Sheet, SheetSummary
from srde_asktell.experiment.settings import Settings
from srde_asktell.experiment.shared_search import SharedSearch
from srde_asktell.optimizer.base import Directions, Numbers, Table, Value
from srde_asktell.optimizer.trial import Batch, Best, FrontPoint, Trial
from srde_asktell.results.known_results import KnownResults
from srde_asktell.results.result_columns import NOTES, as_notes
from srde_asktell.sheets.rows import read_known_sheet
from srde_asktell.sheets.table import Dialect
from srde_asktell.space.fidelity import FidelityLike, has_room
from srde_asktell.space.parameters import AnyParameter, Float, Int, Parameter
from srde_asktell.space.region import Rule
from srde_asktell.space.space import PointLike, Space, SpaceLike
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import as_count, as_list, as_whole

LOCK_PATIENCE = 20.0  # seconds


class Experiment(SharedSearch):
    """An optimizer that lives in a file: every ask and tell is on the disk before the call returns.

    Any number of processes and threads may use one file at once. They see each other's trials, and never get
    the same one. The file is a checkpoint of `minimize` too, and holds no pickle. There is nothing to close.

    An existing file supplies every setting that is left out, and must agree with those that are given.

    Args:
        path: The file, such as "run.jsonl".
        space: (low, high) pairs, or a dict of `Float`, `Int` and `Categorical`. Only a new file needs it.
        budget: How many results will be told. It paces the search and sets `done`, and never stops `ask`.
            It replaces the budget in an existing file.
        seed: The same seed and the same calls give the same points. By default one is picked at random.
        algorithm: A key of `ALGORITHMS`; by default "srde".
        options: Keyword arguments of that algorithm's class.
        objectives: How many values each result has; by default 1.
        maximize: Whether higher values are better: one flag, or one for each objective. By default not.
        known_constraint: A cheap function of `params` that no proposed point may break, as in `SRDE`. The
            file cannot hold it, so every process that asks must pass it. Telling and reading work without it.
        known: Results found elsewhere, as for `add_many`.
        names: A name for each objective, by which results can be told. A name that the history uses itself,
            such as `status`, appears there as `measured_status`.
        limits: What a result must meet to be feasible, such as ["pressure<=5", "purity>=0.9"].
        require: Linear rules that no trial may break, such as ["a+b+c=100"]. The file holds them.
        patience: The experiment is `done` after so many results with no material gain.
        start_points: Settings that the next trials are to have, unless the file has had them before.
        fidelity: The levels at which a trial can be evaluated, as in `SRDE`. Each trial then says which to
            use, and `budget` and `patience` count full evaluations. No parameter can then be called
            `fidelity`, and no objective or limit `fidelity` or `fidelity_cost`.

    Sharing:
        - An `Experiment` that is pickled and sent to a worker opens the same file there, provided that any
            known constraint pickles too.
        - A call holds the lock while it writes, but not while it works out new trials. The others wait for up
            to 20 seconds, and then raise a `RuntimeError`. Threads that share one object take turns for whole
            calls.
        - If the holder of the lock dies, the next call takes it over: at once on the same machine, and after
            15 seconds on another. A holder that is suspended for that long loses it too, and then saves what
            it has in a new file if others have written since.
        - Whoever opens the file with the known constraint checks the pending trials and the known results
            against it. The file keeps the verdicts, so everyone sees the same best result. Those that break
            the rule are learnt from, but are never the best. Nor is a result that was added without the rule,
            until the file is next opened with it. If processes have different rules, the last to open or
            write decides.

    If another program changes the file:
        - If it is edited or restored from a backup, the next call goes by what it now says. If it is gone or
            damaged, the call raises an error: only `Experiment(path, space)` ever begins a new one.
        - Nothing that this object had seen is lost. If the file lacks any of it, all that the file held goes
            into a new one beside it, such as run.rescued-x7k2.jsonl, and the logger `srde_asktell` gives a
            warning. To undo the change, rename that file.

    Limits:
        - Opening takes longer the more results there are. After another process has written, the next call
            reads the whole file once, to check that the older part is unchanged.
        - Choices that are text, numbers, booleans, None or tuples of these come back as they were. A list
            comes back as a tuple, and most other objects as their `repr`, unless the space is passed again.
        - The file only grows. If it cannot be written, the call raises an `OSError` and changes nothing.

    Examples:
        >>> import os, tempfile
        >>> path = os.path.join(tempfile.mkdtemp(), "run.jsonl")
        >>> trial = Experiment(path, {"temp": (20, 90)}, budget=30, maximize=True).ask()
        >>> Experiment(path).tell(trial.id, 0.73)
        >>> Experiment(path).best.value
        0.73
    """

    def __init__(
        self,
        path: PathLike,
        space: SpaceLike | None = None,
        budget: int | None = None,
        seed: int | None = None,
        *,
        algorithm: str | None = None,
        options: Mapping[str, Any] | None = None,
        objectives: int | None = None,
        maximize: Directions | None = None,
        known_constraint: Rule | None = None,
        known: Any = None,
        names: Sequence[str] | None = None,
        limits: Sequence[str] | None = None,
        require: Sequence[str] | None = None,
        patience: int | None = None,
        start_points: Iterable[PointLike] | None = None,
        fidelity: FidelityLike | None = None,
    ) -> None:
        checked = None if space is None else Space(space)
        settings = Settings(
            checked,
            algorithm,
            options,
            seed,
            objectives,
            maximize,
            known_constraint,
            names,
            limits,
            require,
            fidelity,
        )
        budget, patience = as_count("budget", budget), as_count("patience", patience)
        search = self._open(path, settings, known, create=space is not None)
        points = search.blueprint.read_start_points(start_points)
        if not search.is_set_up(budget or search.budget, patience or search.patience) or unqueued(
            search, points
        ):
            with self._locked():
                search.set_up(budget or search.budget, patience or search.patience)
                enqueue(search, unqueued(search, points))
        self._file.may_create = False

    def ask(self, *, fixed: Mapping[str, Any] | None = None) -> Trial:
        """Return a new trial to evaluate, however many are pending and even past the budget.

        Args:
            fixed: Values by name that the trial must have. The other parameters are chosen to suit them.
        """
        return self.ask_many(1, fixed=fixed)[0]

    def ask_many(
        self, count: int | None = None, *, fixed: Mapping[str, Any] | None = None, within_budget: bool = False
    ) -> Batch:
        """Return a batch of new trials. `pandas.DataFrame(batch.params)` makes a table of them.

        Args:
            count: How many, up to 2,000; by default as many as end the current generation, within the budget.
            fixed: As in `ask`.
            within_budget: Give only as many as the budget has room for, counting the pending trials, and none
                once the patience has run out.
        """
        with self._reading() as search:
            return ask(search, self._writing, count, fixed, within_budget, None)

    def ask_sheet(
        self,
        path: PathLike,
        count: int | None = None,
        *,
        fixed: Mapping[str, Any] | None = None,
        within_budget: bool = False,
        decimal_comma: bool = False,
        encoding: str | None = None,
    ) -> Batch:
        """Ask for trials with round values, and write them to a sheet with empty columns for the results.

        A file is replaced only if all that it holds has been told. Its pending trials stay in the new one.

        Comments, formulas and columns of your own count as unsaved work. The call then asks for nothing, and
        says what would be lost.

        Values get more digits only where a rule demands it, or where a trial would repeat another by
        accident. A point that is asked again at a higher fidelity keeps its values.

        Text stays text. In a CSV file, text that a spreadsheet would run as a formula, such as =1+1 or -ctrl,
        gets an apostrophe before it, which is taken off again on reading.

        Args:
            path: A .csv or .xlsx file.
            count: As in `ask_many`.
            fixed: As in `ask`.
            within_budget: As in `ask_many`.
            decimal_comma: Write a CSV file with 1,5 for 1.5, and semicolons between the cells.
            encoding: Of the CSV file that is replaced, as in `tell_sheet`. The new one is in UTF-8.
        """
        with self._reading() as search:
            (sheet := self._sheet(path, Dialect(decimal_comma, encoding))).check_writable()
            return ask(search, self._writing, count, fixed, within_budget, sheet)

    def tell(
        self,
        trial: Trial | int,
        value: Value | Mapping[str, Any],
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        notes: str | None = None,
        fidelity: Any = None,
    ) -> None:
        """Record the result of a pending trial.

        Args:
            trial: The trial or its id.
            value: The objective, or a list with a number for each objective. NaN or None is a failure: it
                spends budget, and is never best. With `names` or `limits`, a dict of all that was measured,
                which may hold `params`, `notes` and `fidelity` too.
            constraints: Values g, each met when g <= 0. If other results have any, a result without them is
                not feasible: pass an empty list where none applies.
            equalities: Values h, each met when |h| < 1e-4.
            params: The values that were really used, for any parameters that differed from the trial's.
            notes: Any text, which the history keeps.
            fidelity: The level that was really used, if it differed from the trial's.
        """
        measures = self._search.blueprint.measures
        outputs, cost = measures.read(value, constraints, equalities), measures.cost(fidelity, value)
        params, notes = measures.with_extras(value, params, notes)
        with self._writing(with_optimizer=not params) as search:
            (number,) = self._pending_numbers([trial])
            amend(search, number, params, notes, cost)
            search.tell_now([number], outputs)

    def tell_many(
        self,
        trials: Iterable[Trial | int],
        values: Numbers | Table,
        constraints: Table | None = None,
        equalities: Table | None = None,
    ) -> None:
        """Record the results of several pending trials: all of them or, after an error, none.

        Args:
            trials: A batch, or any trials or their ids.
            values: A value for each trial; with several objectives, a row for each. A table is read as in
                `Optimizer.tell_many`, or by the `names` and `limits`. A column `fidelity` then has the
                levels that were really used, and other columns are ignored.
            constraints: A row for each trial.
            equalities: A row for each trial.
        """
        listed = as_list("trials", trials, "a sequence of trials, or use tell() for one")
        measures = self._search.blueprint.measures
        ids = list(map(_id_of, listed))
        if measures.fidelity and isinstance(values, Iterator):  # it is read twice
            values = as_list("values", values, "a result for each trial")
        outputs, costs = measures.read_many(ids, values, constraints, equalities), measures.costs(ids, values)
        if listed:
            with self._writing(with_optimizer=True) as search:
                numbers = self._pending_numbers(listed)
                relevel(search, costs)
                search.tell_now(numbers, outputs)

    def tell_sheet(
        self, path: PathLike, *, decimal_comma: bool | None = None, encoding: str | None = None
    ) -> SheetSummary:
        """Record the results in a sheet from `ask_sheet`: all of them or, if a row cannot be read, none.

        An empty row stays pending, and one that was told before is skipped, with a warning if it has changed.
        If a setting was edited, the result is recorded there. A row with no id is a known result.

        A row with no id is recognized by its content, among the results added since the sheet was written. If
        its result is changed, it is added again, with a warning. New notes on a row that was told before are
        recorded. Unknown columns are named in a warning and left out.

        With a fidelity, a result is recorded at the level in the column `fidelity`. A blank is the trial's
        level, or the full one in a row with no id.

        Args:
            path: A CSV file or an Excel workbook.
            decimal_comma: True if 1,234 means 1.234, as with `--decimal-comma`, or False if it means 1234, as
                with `--decimal-point`. By default the sheet's other numbers decide, and doubt is an error.
            encoding: Of a CSV file, such as "cp1251". By default it is detected. A file that starts with the
                byte order mark of UTF-8 is always read as that.

        Returns:
            A named tuple with lists of ids: `told`, `failed`, `moved`, `added`, `pending` and `changed`.
        """
        with self._writing():
            return self._sheet(path, Dialect(decimal_comma, encoding)).tell()

    def write_sheet(
        self, path: PathLike, *, decimal_comma: bool = False, encoding: str | None = None
    ) -> None:
        """Write every result and pending trial to a sheet like that of `ask_sheet`, which can be told too.

        Args:
            path: A .csv or .xlsx file. It is replaced only if all that it holds has been told.
            decimal_comma: As in `ask_sheet`.
            encoding: As in `ask_sheet`.
        """
        with self._reading():
            self._sheet(path, Dialect(decimal_comma, encoding)).write_all()

    def abandon(self, trial: Trial | int) -> None:
        """Give up a pending trial that will never be evaluated. It spends no budget.

        Args:
            trial: The trial or its id.
        """
        with self._writing() as search:
            search.record(Abandoned(self._pending_numbers([trial])))

    def correct(
        self,
        trial: Trial | int,
        value: Value | Mapping[str, Any],
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        notes: str | None = None,
        fidelity: Any = None,
    ) -> None:
        """Replace a result that was wrong. The search forgets the old one, and the file keeps both.

        Its record in the history says what it was corrected from. This also supplies constraints that were
        forgotten, without which a result is not feasible.

        Args:
            trial: A finished trial or its id, or the negative id of a result in `known`.
            value: As in `tell`. A result by name need hold only what was wrong.
            constraints: As in `tell`; by default those recorded.
            equalities: As in `tell`; by default those recorded.
            params: As in `tell`.
            notes: As in `tell`.
            fidelity: As in `tell`.
        """
        with self._writing() as search:
            x, old = search.ledger.result(number := _id_of(trial))
            self._check_point(trial, x)
            outputs = search.blueprint.measures.corrected(old, value, constraints, equalities)
            amend(search, number, params, notes, search.blueprint.measures.cost(fidelity, value))
            if not (isinstance(value, Mapping) and not value and constraints is None and equalities is None):
                search.record(Corrected(number, outputs))

    def add(
        self,
        point: PointLike | Trial | int,
        value: Value | Mapping[str, Any],
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
        *,
        params: Mapping[str, Any] | None = None,
        notes: str | None = None,
        fidelity: Any = None,
    ) -> None:
        """Learn from one result found elsewhere, at no budget, unless the file has this very result.

        Args:
            point: Values by name, or a vector like `trial.x`. For one off the grid, use `add_many`. For
                the late result of an abandoned trial, that trial or its id.
            value: As in `tell`.
            constraints: As in `tell`.
            equalities: As in `tell`.
            params: Values that replace those of the point, and may lie off the grid.
            notes: As in `tell`.
            fidelity: The level that it was measured at; by default the full one, or the abandoned trial's.
        """
        with self._writing() as search:
            space, measures = search.blueprint.space, search.blueprint.measures
            outputs, cost = measures.read(value, constraints, equalities), measures.cost(fidelity, value)
            trial = None
            if isinstance(point, Trial | int | np.integer):
                self._check_point(point, x := search.ledger.abandoned_point(trial := _id_of(point)))
                cost = cost or search.ledger.cost(trial)
            else:
                x, _ = space.encode(point)
            params, notes = measures.with_extras(value, params, notes)
            x = space.edited("params", x, {} if params is None else params)
            costs = np.array([cost or measures.fidelity.full]) if measures.fidelity else None
            known = KnownResults(x[None], outputs, records=[{NOTES: as_notes(notes)}], costs=costs)
            search.add(search.read_known("result", known), None if trial is None else [0], [trial])

    def add_many(self, table: Any) -> int:
        """Learn from results found elsewhere, at no budget, and return how many of them were new.

        Add only results of the same objective: others mislead the search, and can become `best`.

        Results that the file has already are skipped, so a script may add the same table on every run. To
        change one, use `correct`, since editing the table would add a second.

        Args:
            table: A list of dicts, a DataFrame, a dict of columns or a history, as in `Optimizer.add_many`.
        """
        with self._reading() as search:
            blueprint, known = search.blueprint, search.read_known("table", table)
            with self._writing():
                if search.blueprint is not blueprint:  # the space has changed in the meantime
                    known = search.read_known("table", table)
                return len(search.add(known))

    def add_sheet(
        self, path: PathLike, *, decimal_comma: bool | None = None, encoding: str | None = None
    ) -> int:
        """`add_many` for a CSV file or an Excel workbook.

        `srde add --help` says which columns and which files can be read.

        Args:
            path: The file, with a column for each parameter and each objective.
            decimal_comma: As in `tell_sheet`.
            encoding: As in `tell_sheet`.
        """
        with self._reading() as search:
            blueprint, ledger, naming = search.blueprint, search.ledger, search.naming
            untold = (n for n in range(ledger.next_number) if not ledger.has_result(n))
            planned = {str(number): naming.params(ledger.point(number)) for number in untold}
        return self.add_many(
            read_known_sheet(
                path, blueprint.space, blueprint.measures, Dialect(decimal_comma, encoding), planned
            )
        )

    def change(
        self,
        space: Mapping[str, AnyParameter | tuple[float, float]] | None = None,
        *,
        budget: int | None = None,
        patience: int | None = None,
        start_points: Iterable[PointLike] | None = None,
    ) -> None:
        """Change course, and keep every result and pending trial. What is left out stays as it is.

        Args:
            space: New ranges or choices for some parameters. A result that they rule out is never the best.
                It is learnt from only if it lies within a fifth of a range of them. From then on, open the
                file with its present space, or with none.
            budget: The new budget.
            patience: The new patience.
            start_points: Settings that the next trials are to have. They spend budget, and wait for an ask
                that has no `fixed`.
        """
        budget, patience = as_count("budget", budget), as_count("patience", patience)
        with self._writing() as search:
            blueprint = search.blueprint.over(search.blueprint.space.changed({} if space is None else space))
            points = blueprint.read_start_points(start_points)
            redefine(search, blueprint)
            search.set_plan(budget or search.budget, patience or search.patience)
            enqueue(search, points)

    def ids_of(self, results: Iterable[Best | FrontPoint]) -> list[int]:
        """Return the ids of the trials or known results that some answers stand for.

        Args:
            results: The `front`, or a list that holds `best` or what `recommend` returned.
        """
        with self._reading() as search:
            return numbers_of(as_list("results", results, "a list such as [run.best]"), search.ledger)

    def recommend(self) -> Best | None:
        """Return the evaluated point that is believed best, allowing for noise, with its estimated value."""
        with self._reading() as search:
            return search.history.recommend()

    @property
    def best(self) -> Best | None:
        """The best result so far, or None while there is none but failures. It needs a single objective."""
        with self._reading() as search:
            return search.optimizer.best

    @property
    def front(self) -> tuple[FrontPoint, ...]:
        """The feasible results that no other beats in one objective without losing in another."""
        with self._reading() as search:
            return search.optimizer.front

    @property
    def pending(self) -> tuple[Trial, ...]:
        """The trials that were asked, by anyone, and neither told nor abandoned; oldest first."""
        with self._reading() as search:
            pending = sorted(search.ledger.pending.items())
            return tuple(batch_of(search, issued)[n - issued.numbers.start] for n, issued in pending)

    @property
    def history(self) -> list[Record]:
        """A flat dict for each finished trial, in the order told, for `pandas.DataFrame` and the plots.

        The keys are those of `Result.history`. `started` is the time of the ask, and `finished` that of the
        tell.
        """
        with self._reading() as search:
            return [dict(record) for record in search.history.records()]

    @property
    def known(self) -> list[Record]:
        """A flat dict for each result that was added from elsewhere. Their ids are -1, -2 and so on."""
        with self._reading() as search:
            return [dict(record) for record in search.history.known()]

    @property
    def n_told(self) -> int:
        """How many results were told, failures included."""
        with self._reading() as search:
            return search.history.n_finished

    @property
    def spent(self) -> float:
        """The budget spent: `n_told` or, with a fidelity, the cost of those results in full evaluations."""
        with self._reading() as search:
            return search.history.spent

    @property
    def done(self) -> bool:
        """Whether the budget has no full evaluation left, or the patience has run out."""
        with self._reading() as search:
            return not has_room(search.budget, search.history.spent) or search.is_out_of(search.patience)

    @property
    def budget(self) -> int | None:
        """The number of full evaluations planned for. Assign to it to extend or cut the experiment."""
        with self._reading() as search:
            return search.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        budget = as_count("budget", budget)
        with self._writing() as search:
            search.set_plan(budget, search.patience)

    @property
    def patience(self) -> int | None:
        """After so many results with no material gain, the experiment is `done`."""
        with self._reading() as search:
            return search.patience

    @property
    def start_points(self) -> list[dict[str, Any]]:
        """The settings that wait to become the next trials."""
        with self._reading() as search:
            return [search.naming.params(np.array(x)) for x in search.queue()]

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        with contextlib.suppress(OSError, ValueError), self._reading():
            pass  # another process may have changed it
        return dict(self._search.blueprint.space.parameters)

    @property
    def fidelity(self) -> Float | Int | dict[Any, float] | None:
        """The range of the fidelity, or its levels with their costs; None without one."""
        fidelity = self._search.blueprint.identity.rebuild_fidelity()  # a copy, which the caller may change
        return fidelity.given if fidelity else None

    @property
    def names(self) -> list[str]:
        """Of the objectives; by default "value", or "value_0", "value_1" and so on."""
        return list(self._search.blueprint.measures.names)

    @property
    def limits(self) -> list[str]:
        """Each in the form "pressure<=5"."""
        return list(map(str, self._search.blueprint.measures.limits))

    @property
    def require(self) -> list[str]:
        """The linear rules, as they were given."""
        return list(self._search.blueprint.identity.require)

    @property
    def known_constraint(self) -> Rule | None:
        """The function that was passed, or None."""
        return self._search.blueprint.known_constraint

    @property
    def seed(self) -> int:
        """The seed given, or the one picked."""
        return self._search.blueprint.identity.seed

    @property
    def algorithm(self) -> str:
        """The algorithm's key in `ALGORITHMS`."""
        return self._search.blueprint.identity.algorithm

    @property
    def objectives(self) -> int:
        """How many values each result has."""
        return self._search.blueprint.objectives.count

    @property
    def maximize(self) -> bool | tuple[bool, ...]:
        """Whether higher values are better: a flag or, with several objectives, a tuple of them."""
        return self._search.blueprint.objectives.maximize

    @property
    def path(self) -> str:
        """The file's absolute path."""
        return self._file.path

    def __repr__(self) -> str:
        return f"Experiment({self.path!r})"

    def _locked(self) -> contextlib.AbstractContextManager[None]:
        return self._file.locked(LOCK_PATIENCE)

    def _sheet(self, path: PathLike, dialect: Dialect) -> Sheet:
        is_near = os.path.dirname(self.path) == os.getcwd()
        return Sheet(path, self._search, os.path.basename(self.path) if is_near else self.path, dialect)

    def _pending_numbers(self, trials: Sequence[Trial | int]) -> list[int]:
        numbers = [_id_of(trial) for trial in trials]
        for trial, x in zip(trials, self._search.ledger.points(numbers), strict=True):
            self._check_point(trial, x)
        return numbers

    def _check_point(self, trial: Trial | int, x: Floats) -> None:
        if (
            not isinstance(trial, Trial)
            or np.array_equal(trial.x, x)
            or trial.id in self._search.ledger.moved
        ):
            return
        if repr(trial.params) != repr(self._search.naming.params(x)):  # a choice may have a new place in x
            raise ValueError(
                f"trial {trial.id} belongs to another search: pass its params and result to add()"
            )


def _id_of(trial: Trial | int) -> int:
    if isinstance(trial, Batch):
        raise TypeError("trial must be one trial or its id: use tell_many() for a batch")
    return trial.id if isinstance(trial, Trial) else as_whole("the trial's id", trial)
