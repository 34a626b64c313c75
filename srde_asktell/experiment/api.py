"""Ask and tell over a file, for evaluations that happen anywhere and take any time."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.experiment.changes import Changes
from srde_asktell.experiment.drafts import ask, batch_of
from srde_asktell.experiment.journal import Journal
from srde_asktell.experiment.record import Record
from srde_asktell.experiment.repeats import matches
from srde_asktell.experiment.round_trip import Sheet, SheetSummary
from srde_asktell.experiment.trial_table import Entry, State, TrialTable, without
from srde_asktell.optimizer.base import Directions, Numbers, Table, Value
from srde_asktell.optimizer.recommendation import recommended
from srde_asktell.optimizer.trial import Batch, Trial
from srde_asktell.results.answers import Best, FrontPoint, best_of, place_of
from srde_asktell.results.export import Flat
from srde_asktell.results.reading.known import SheetRows
from srde_asktell.results.reading.told import ResultReader
from srde_asktell.results.table import ResultTable, Row
from srde_asktell.sheets.rows import read_known_sheet
from srde_asktell.sheets.table import Dialect
from srde_asktell.space.fidelity import FidelityLike, has_room
from srde_asktell.space.parameters import AnyParameter, Float, Int, Parameter
from srde_asktell.space.region import Rule
from srde_asktell.space.space import PointLike, Space, SpaceLike
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import as_count, as_list, as_whole

LOCK_PATIENCE = 20.0  # seconds


class Experiment:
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
        least_squares: Each result is a vector of residuals, as in `minimize`.
        observed: Measurements to fit, as in `minimize`. The file holds them, and each result is the model's
            value for each.
        errors: As in `minimize`.
        related: Earlier studies of similar problems, as in `minimize`.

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
            After a kill, too, all of a call has happened or none of it.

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
        least_squares: bool | None = None,
        observed: Any = None,
        errors: Any = None,
        related: Sequence[Any] | None = None,
    ) -> None:
        arguments = {
            "space": None if space is None else Space(space),
            "algorithm": algorithm,
            "options": options,
            "seed": seed,
            "objectives": objectives,
            "maximize": maximize,
            "known_constraint": known_constraint,
            "names": names,
            "limits": limits,
            "require": require,
            "fidelity": fidelity,
            "least_squares": least_squares,
            "observed": observed,
            "errors": errors,
            "related": related,
        }
        budget, patience = as_count("budget", budget), as_count("patience", patience)
        record = self._open(path, arguments, create=space is not None)
        self._set_up(
            budget, patience, record.read_known("known", known), record.read_start_points(start_points)
        )
        record.journal.may_create = False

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
        with self._reading() as record:
            return ask(record, self._writing, count, fixed, within_budget, None)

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

        Comments and formulas count as unsaved work. The call then asks for nothing, and says what would be
        lost.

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
        with self._reading() as record:
            (sheet := self._sheet(path, Dialect(decimal_comma, encoding))).check_writable()
            return ask(record, self._writing, count, fixed, within_budget, sheet)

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
                spends budget, and is never best. Or a dict of all that was measured, by name. It may hold
                other outputs, each a number or a text, and the parameters, `notes` and `fidelity` too. In a
                fit, a vector takes the place of the number.
            constraints: Values g, each met when g <= 0. A result that lacks any that others have is not
                feasible: pass an empty list where none applies.
            equalities: Values h, each met when |h| < 1e-4.
            params: The values that were really used, for any parameters that differed from the trial's.
            notes: Any text, which the history keeps.
            fidelity: The level that was really used, if it differed from the trial's.
        """
        with self._writing() as record:
            row, reader = self._row(trial, "pending"), ResultReader(record.problem, keeps_others=True)
            told = reader.read(
                row.x, value, constraints, equalities, params=params, notes=notes, fidelity=fidelity
            )
            record.tell({row.id: told})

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
                `Optimizer.tell_many`, and may have the columns that `tell` takes in a dict.
            constraints: A row for each trial.
            equalities: A row for each trial.
        """
        listed = as_list("trials", trials, "a sequence of trials, or use tell() for one")
        with self._writing() as record:
            rows, problem = [self._row(trial, "pending") for trial in listed], record.problem
            if len(ids := list(dict.fromkeys(row.id for row in rows))) < len(rows):
                raise ValueError("the same trial is there twice: tell each once")
            x = np.array([row.x for row in rows]).reshape(len(rows), len(problem.space.low))
            reader = ResultReader(problem, True, record.trials.pending)
            results = reader.read_many(trials, ids, x, values, constraints, equalities)
            moved = [Row(told.x, told.outputs, cost=told.cost) for told in results if told.x is not None]
            if len(moved) == len(results) > 1 and all(matches(problem, moved, record.trials.results)):
                raise ValueError(
                    "values has the settings and the results of earlier trials, and not of these: pass their "
                    "own table or, if they were repeats, tell them one at a time"
                )
            if results:
                record.tell(dict(zip(ids, results, strict=True)))

    def tell_sheet(
        self, path: PathLike, *, decimal_comma: bool | None = None, encoding: str | None = None
    ) -> SheetSummary:
        """Record the results in a sheet from `ask_sheet`: all of them or, if a row cannot be read, none.

        An empty row stays pending. If a setting was edited, the result is recorded there. A row with no id is
        a known result. Columns of your own are kept as other outputs.

        A row that was told before is skipped. If it has been edited since, it corrects that result, with a
        warning. A sheet never undoes a correction that was made elsewhere, and one in which most results have
        changed is refused.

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
        with self._writing() as record:
            record.record("abandoned", trials=[self._row(trial, "pending").id])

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
        with self._writing() as record:
            row, reader = (
                self._row(trial, "finished", "known"),
                ResultReader(record.problem, keeps_others=True),
            )
            extras = {"params": params, "notes": notes, "fidelity": fidelity}
            record.correct(
                {row.id: reader.read(row.x, value, constraints, equalities, is_partial=True, **extras)}
            )

    def remove(self, ids: int | Iterable[int]) -> None:
        """Take known results out of the search and its answers. The file keeps them.

        A table or a sheet that still has them does not bring them back, but `add` does.

        Args:
            ids: The negative id of a result in `known`, or a list of them.
        """
        listed = as_list("ids", ids, "an id or a list of ids") if isinstance(ids, Iterable) else [ids]
        with self._writing() as record:
            if trials := [number for number in map(_id_of, listed) if number >= 0]:
                raise ValueError(
                    f"{trials[0]} is the id of a trial, and only known results can be removed: use correct, "
                    "or abandon if it is pending"
                )
            if listed:
                record.record("removed", trials=[self._row(number, "known").id for number in listed])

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
    ) -> int:
        """Learn from one result found elsewhere, at no budget, and return its id.

        Each call adds a result, even if an earlier one was the same.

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
        with self._writing() as record:
            problem, late, cost = record.problem, None, None
            if isinstance(point, Trial | int | np.integer):
                abandoned = self._row(point, "abandoned")
                x, late, cost = abandoned.x, abandoned.id, abandoned.cost
                if (own := record.trials.late.get(late)) is not None:
                    raise ValueError(
                        f"trial {late} has the late result {own} already: to change it, use correct"
                    )
            else:
                x, _ = problem.space.encode(point)
            told = ResultReader(problem, keeps_others=True).read(
                x, value, constraints, equalities, params=params, notes=notes, fidelity=fidelity
            )
            x = x if told.x is None else told.x
            row = Row(x, told.outputs, late, told.cost or cost, is_known=True, notes=told.notes)
            return record.apply(Changes(record.trials, added=[row]))[0]

    def add_many(self, table: Any) -> int:
        """Learn from results found elsewhere, at no budget, and return how many of them were new.

        Add only results of the same objective: others mislead the search, and can become `best`.

        Results that the file has already are skipped, so a script may add the same table on every run. If
        the table is an earlier one but for a few edited rows, those correct their results, with a warning.
        Where it might as well be a table of repeats, an error asks you to say which is meant.

        Args:
            table: A list of dicts, a DataFrame, a dict of columns or a history, as in `Optimizer.add_many`.
                It may have columns for `notes` and for other outputs.
        """
        return len(self._add_many(table)[0])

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
        return self.add_many(self._read_sheet(path, Dialect(decimal_comma, encoding)))

    def change(
        self,
        space: Mapping[str, AnyParameter | tuple[float, float]] | None = None,
        *,
        budget: int | None = None,
        patience: int | None = None,
        start_points: Iterable[PointLike] | None = None,
        limits: Sequence[str] | None = None,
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
            limits: All the limits from now on, in place of the present ones. They may be on any output, and
                judge the earlier results too. One that lacks the reading is not feasible.
        """
        budget, patience = as_count("budget", budget), as_count("patience", patience)
        with self._writing() as record:
            trials, problem = record.trials, record.problem
            changed = problem.space.changed({} if space is None else space)
            problem = problem.changed(space=changed, limits=problem.limit_texts if limits is None else limits)
            points = record.read_start_points(start_points, problem)
            record.redefine(problem)
            record.plan(budget or trials.budget, patience or trials.patience)
            if points:
                record.record("queued", x=points)

    def ids_of(self, results: Iterable[Best | FrontPoint]) -> list[int]:
        """Return the ids of the trials or known results that some answers stand for.

        Args:
            results: The `front`, or a list that holds `best` or what `recommend` returned.
        """
        table, answers = self._table(), as_list("results", results, "a list such as [run.best]")
        return [table.rows[place_of(answer, table)].id for answer in answers]

    def recommend(self) -> Best | None:
        """Return the evaluated point that is believed best, allowing for noise, with its estimated value."""
        return recommended(self._table())

    @property
    def best(self) -> Best | None:
        """The best result so far, or None while there is none but failures. It needs a single objective."""
        return best_of(self._table())

    @property
    def front(self) -> tuple[FrontPoint, ...]:
        """The feasible results that no other beats in one objective without losing in another.

        With several objectives, a setting that was repeated counts once, by its means, and only if most of
        its results are feasible. With noise, `analyze(run).front` is better.
        """
        with self._reading() as record:
            return record.trials.front()

    @property
    def pending(self) -> tuple[Trial, ...]:
        """The trials that were asked, by anyone, and neither told nor abandoned; oldest first."""
        with self._reading() as record:
            return tuple(batch_of(record, [row])[0] for _, row in sorted(record.trials.pending.items()))

    @property
    def history(self) -> list[Flat]:
        """A flat dict for each finished trial, in the order told, for `pandas.DataFrame` and the plots.

        The keys are those of `Result.history`. `started` is the time of the ask, and `finished` that of the
        tell. The algorithm's own figures are those at the latest ask before that.
        """
        with self._reading() as record:
            return list(map(dict, record.trials.exported(are_known=False)))

    @property
    def known(self) -> list[Flat]:
        """A flat dict for each result that was added from elsewhere. Their ids are -1, -2 and so on."""
        with self._reading() as record:
            return list(map(dict, record.trials.exported(are_known=True)))

    @property
    def n_told(self) -> int:
        """How many results were told, failures included."""
        with self._reading() as record:
            return record.trials.n_told

    @property
    def spent(self) -> float:
        """The budget spent: `n_told` or, with a fidelity, the cost of those results in full evaluations."""
        with self._reading() as record:
            return record.trials.spent

    @property
    def done(self) -> bool:
        """Whether the budget has no full evaluation left, or the patience has run out."""
        with self._reading() as record:
            return not has_room(record.trials.budget, record.trials.spent) or record.is_out_of(
                record.trials.patience
            )

    @property
    def budget(self) -> int | None:
        """The number of full evaluations planned for. Assign to it to extend or cut the experiment."""
        with self._reading() as record:
            return record.trials.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        budget = as_count("budget", budget)
        with self._writing() as record:
            record.plan(budget, record.trials.patience)

    @property
    def patience(self) -> int | None:
        """After so many results with no material gain, the experiment is `done`."""
        with self._reading() as record:
            return record.trials.patience

    @property
    def start_points(self) -> list[dict[str, Any]]:
        """The settings that wait to become the next trials."""
        with self._reading() as record:
            return [record.problem.naming.params(np.array(x)) for x in record.queue()]

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        with contextlib.suppress(OSError, ValueError), self._reading():
            pass  # another process may have changed it
        return dict(self._record.problem.space.parameters)

    @property
    def fidelity(self) -> Float | Int | dict[Any, float] | None:
        """The range of the fidelity, or its levels with their costs; None without one."""
        given = fidelity.given if (fidelity := self._record.problem.fidelity) else None
        return dict(given) if isinstance(given, dict) else given

    @property
    def names(self) -> list[str]:
        """Of the objectives; by default "value", or "value_0", "value_1" and so on."""
        return list(self._record.problem.names)

    @property
    def limits(self) -> list[str]:
        """Each in the form "pressure<=5"."""
        with contextlib.suppress(OSError, ValueError), self._reading():
            pass  # another process may have changed them
        return list(map(str, self._record.problem.limits))

    @property
    def require(self) -> list[str]:
        """The linear rules, as they were given."""
        return list(self._record.problem.require)

    @property
    def known_constraint(self) -> Rule | None:
        """The function that was passed, or None."""
        return holder.rule if (holder := self._record.problem.known_constraint) else None

    @property
    def seed(self) -> int:
        """The seed given, or the one picked."""
        return self._record.method.seed

    @property
    def algorithm(self) -> str:
        """The algorithm's key in `ALGORITHMS`."""
        return self._record.method.algorithm

    @property
    def objectives(self) -> int:
        """How many values each result has."""
        return self._record.problem.objectives

    @property
    def maximize(self) -> bool | tuple[bool, ...]:
        """Whether higher values are better: a flag or, with several objectives, a tuple of them."""
        return self._record.problem.maximize

    @property
    def path(self) -> str:
        """The file's absolute path."""
        return self._record.journal.path

    def __repr__(self) -> str:
        return f"Experiment({self.path!r})"

    def __getstate__(self) -> tuple[Any, ...]:
        return self.path, self._record.problem.space.parameters, self.seed, self.known_constraint

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        """A copy, as for another process, opens the same file, which must still hold the same search."""
        path, space, seed, rule = state
        self._open(
            path, {"space": Space(space), "seed": seed, "known_constraint": rule}, False, was_open=True
        )
        self._set_up(None, None, [], [])

    def _open(
        self, path: PathLike, arguments: dict[str, Any], create: bool, was_open: bool = False
    ) -> Record:
        self._mutex, self._process, journal = threading.RLock(), os.getpid(), Journal("path", path, create)
        try:
            self._record = Record(journal, arguments, is_shared=True, was_open=was_open)
        except FileNotFoundError as error:
            raise FileNotFoundError(
                f"there is no experiment at {journal.path!r}: pass a space to begin one"
            ) from error
        return self._record

    def _set_up(
        self, budget: int | None, patience: int | None, known: list[Row], start_points: list[list[float]]
    ) -> None:
        """It takes the lock only if there is anything to record."""
        record, journal = self._record, self._record.journal
        if record.is_set_up(budget, patience, known) and not without(
            start_points, record.trials.start_points
        ):
            return
        with journal.locked(LOCK_PATIENCE), journal.transaction():
            record.set_up(budget or record.budget, patience or record.patience, known)
            if points := without(start_points, record.trials.start_points):
                record.record("queued", x=points)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[Record]:
        if self._process != os.getpid():
            self._process = os.getpid()
            if self._mutex.acquire(blocking=False):
                self._mutex.release()
            else:  # forked while another thread was in mid-call, and that thread does not exist here
                self.__setstate__(self.__getstate__())
        with self._mutex:
            journal = self._record.journal
            try:
                journal.refresh()
                _ = self._record.trials  # the file may hold another search by now
                yield self._record
            except BaseException as error:
                if not isinstance(error, Exception):  # Ctrl-C can come between the file and the table
                    journal.forget()
                elif isinstance(error, OSError):  # saves what the file held, if it changed in mid-call
                    with contextlib.suppress(OSError, ValueError):
                        journal.refresh()
                raise

    @contextlib.contextmanager
    def _writing(self) -> Iterator[Record]:
        """One transaction, with other writers kept out."""
        with self._reading() as record:
            record.verdicts()  # the rule is called while others may still write
            with record.journal.locked(LOCK_PATIENCE), record.journal.transaction():
                record.record_verdicts()
                yield record

    @property
    def _trials(self) -> TrialTable:
        with self._reading() as record:
            return record.trials

    def _table(self) -> ResultTable:
        with self._reading() as record:
            return record.trials.table()

    def _add_many(self, table: Any) -> tuple[range, list[int]]:
        """Return the ids of the new results, and of those that it corrected."""
        with self._reading() as record:
            problem, rows = record.problem, record.read_known("table", table)
            with self._writing():
                if record.problem is not problem:  # it has changed in the meantime
                    rows = record.read_known("table", table)
                if isinstance(table, SheetRows):
                    changes = Changes(record.trials, (table.name, None), self._file_name())
                    changes.take_table(rows, table.source)
                else:
                    changes = Changes(record.trials).take_table(rows)
                return record.apply(changes), changes.corrected

    def _read_sheet(self, path: PathLike, dialect: Dialect) -> Any:
        with self._reading() as record:
            problem, trials = record.problem, (row for row in record.trials.rows.values() if row.id >= 0)
            by_id = {str(row.id): row for row in trials}
        return read_known_sheet(path, problem, dialect, by_id)

    def _sheet(self, path: PathLike, dialect: Dialect) -> Sheet:
        return Sheet(path, self._record, self._file_name(), dialect)

    def _file_name(self) -> str:
        return os.path.basename(self.path) if os.path.dirname(self.path) == os.getcwd() else self.path

    def _row(self, trial: Trial | int, *states: State) -> Entry:
        row = self._record.trials.row(_id_of(trial), *states)
        if not isinstance(trial, Trial) or row.is_moved or np.array_equal(trial.x, row.x):
            return row
        if repr(trial.params) != repr(
            self._record.problem.naming.params(row.x)
        ):  # a choice may have moved in x
            raise ValueError(
                f"trial {trial.id} belongs to another search: pass its params and result to add()"
            )
        return row


def _id_of(trial: Trial | int) -> int:
    if isinstance(trial, Batch):
        raise TypeError("trial must be one trial or its id: use tell_many() for a batch")
    return trial.id if isinstance(trial, Trial) else as_whole("the trial's id", trial)
