"""Ask and tell over a file, for evaluations that happen anywhere and take any time."""

from __future__ import annotations

import contextlib
import math
import os
import threading
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.optimizer import Directions, Numbers, Table, Value
from srde_asktell.core.told.known_results import KnownResults
from srde_asktell.core.told.outputs import Outputs, read_result, read_results
from srde_asktell.core.trial import Batch, Best, FrontPoint, Trial
from srde_asktell.record.events import Abandoned, Corrected, Evaluation, Issued
from srde_asktell.record.file.checkpoint import CheckpointFile
from srde_asktell.record.history import Record
from srde_asktell.record.recorded_search import RecordedSearch
from srde_asktell.record.settings import Settings
from srde_asktell.space.parameters import Parameter
from srde_asktell.space.region import Rule
from srde_asktell.space.space import PointLike, Space, SpaceLike
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import as_list, as_whole

LOCK_PATIENCE = 20.0  # seconds
# Trials are drafted without the lock. Under it, so many seconds go to replacing those that others overtook.
_LONGEST_REDRAFT = 0.5
_LARGEST_BATCH = 2_000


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
        known_constraint: A cheap function of `params` that no proposed point may break, as in `SRDE`.
            The file cannot hold it, so every process that asks must pass it.
        known: Results found elsewhere, as for `add_many`.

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
    ) -> None:
        checked = None if space is None else Space(space)
        settings = Settings(checked, algorithm, options, seed, objectives, maximize, known_constraint)
        self._open(path, settings, _as_budget(budget), known, create=space is not None)

    def ask(self, *, fixed: Mapping[str, Any] | None = None) -> Trial:
        """Return a new trial to evaluate, however many are pending and even past the budget.

        Args:
            fixed: Values by name that the trial must have. The other parameters are chosen to suit them.
        """
        return self.ask_many(1, fixed=fixed)[0]

    def ask_many(self, count: int | None = None, *, fixed: Mapping[str, Any] | None = None) -> Batch:
        """Return a batch of new trials. `pandas.DataFrame(batch.params)` makes a table of them.

        Args:
            count: How many, up to 2,000; by default as many as end the current generation, within the budget.
            fixed: As in `ask`.
        """
        if count is not None and (count := as_whole("count", count, minimum=0)) > _LARGEST_BATCH:
            raise ValueError(
                f"count is {count:,}, past the limit of {_LARGEST_BATCH:,}: ask in several calls"
            )
        if count == 0:
            nothing = np.zeros((0, len(self.space)))
            return self._batch(Issued(range(0), nothing, nothing, False, None))
        drafts: dict[int, Trial] = {}
        with self._reading() as search:
            if count is None:
                left = max((search.budget or 0) - search.optimizer.n_told, 0) or _LARGEST_BATCH
                count = min(max(search.optimizer.status.remaining, 1), left, _LARGEST_BATCH)
            while True:
                self._draft(drafts, count, fixed, math.inf)
                with self._writing():
                    if trials := self._draft(drafts, count, fixed, _LONGEST_REDRAFT):
                        x, tickets = (
                            np.array([trial.x for trial in trials]),
                            [trial.ticket for trial in trials],
                        )
                        return self._batch(search.issue(x, tickets))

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
            value: The objective, or a list with a number for each objective. NaN or None is a failure: it
                spends budget, and is never best.
            constraints: Values g, each met when g <= 0. If other results have any, a result without them is
                not feasible: pass an empty list where none applies.
            equalities: Values h, each met when |h| < 1e-4.
        """
        self._tell([trial], self._read(value, constraints, equalities))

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
                `Optimizer.tell_many`.
            constraints: A row for each trial.
            equalities: A row for each trial.
        """
        listed = as_list("trials", trials, "a sequence of trials, or use tell() for one")
        ids, blueprint = list(map(_id_of, listed)), self._search.blueprint
        outputs = read_results(blueprint.objectives, blueprint.space, ids, values, constraints, equalities)
        if listed:
            self._tell(listed, outputs)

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
        value: Value,
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
    ) -> None:
        """Replace a result that was wrong. The search forgets the old one, and the file keeps both.

        Args:
            trial: A finished trial or its id, or the negative id of a result in `known`.
            value: As in `tell`.
            constraints: As in `tell`; by default those recorded.
            equalities: As in `tell`; by default those recorded.
        """
        outputs = self._read(value, constraints, equalities)
        with self._writing() as search:
            x, old = search.ledger.result(number := _id_of(trial))
            _check_point(trial, x)
            if outputs.constraints is None:
                outputs = outputs._replace(constraints=old.constraints)
            if outputs.equalities is None:
                outputs = outputs._replace(equalities=old.equalities)
            search.record(Corrected(number, outputs))

    def add(
        self,
        point: PointLike,
        value: Value,
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
    ) -> None:
        """Learn from one result found elsewhere, at no budget, unless the file has this very result.

        Args:
            point: Values by name, or a vector like `trial.x`. For one off the grid, use `add_many`.
            value: As in `tell`.
            constraints: As in `tell`.
            equalities: As in `tell`.
        """
        x, _ = self._search.blueprint.space.encode(point)
        self.add_many(KnownResults(x[None], self._read(value, constraints, equalities)))

    def add_many(self, table: Any) -> int:
        """Learn from results found elsewhere, at no budget, and return how many of them were new.

        Results that the file has already are skipped, so a script may add the same table on every run.

        Args:
            table: A list of dicts, a DataFrame, a dict of columns or a history, as in `Optimizer.add_many`.
        """
        known = self._search.read_known("table", table)
        with self._writing() as search:
            return search.add(known)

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
        return tuple(self._batch(issued)[number - issued.numbers.start] for number, issued in pending)

    @property
    def history(self) -> list[Record]:
        """A flat dict for each finished trial, in the order told, for `pandas.DataFrame` and the plots."""
        with self._reading() as search:
            return [dict(record) for record in search.history.records()]

    @property
    def known(self) -> list[Record]:
        """A flat dict for each result that was added from elsewhere. Their ids are -1, -2 and so on."""
        with self._reading() as search:
            return [dict(record) for record in search.history.known()]

    @property
    def n_told(self) -> int:
        """The budget spent: results told, failures included."""
        with self._reading() as search:
            return search.history.n_finished

    @property
    def done(self) -> bool:
        """Whether the budget is spent. Never true without one."""
        with self._reading() as search:
            return search.budget is not None and search.history.n_finished >= search.budget

    @property
    def budget(self) -> int | None:
        """The number of results planned for. Assign to it to extend or cut the experiment."""
        with self._reading() as search:
            return search.budget

    @budget.setter
    def budget(self, budget: int | None) -> None:
        budget = _as_budget(budget)
        with self._writing() as search:
            search.set_budget(budget)

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(self._search.blueprint.space.parameters)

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

    def __getstate__(self) -> tuple[Any, ...]:
        blueprint = self._search.blueprint
        return self.path, blueprint.space.description, self.seed, blueprint.feasibility.rule

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        """A copy, as for another process, opens the same file, which must still hold the same search."""
        path, space, seed, rule = state
        self._open(path, Settings(Space(space), None, None, seed, None, None, rule), None, None, create=False)

    def _open(self, path: PathLike, settings: Settings, budget: int | None, known: Any, create: bool) -> None:
        self._mutex, self._process = threading.RLock(), os.getpid()
        self._file = CheckpointFile("path", path, create)
        try:
            search = self._search = RecordedSearch(self._file, settings, known, shared=True)
        except FileNotFoundError as error:
            raise FileNotFoundError(
                f"there is no experiment at {self.path!r}: pass a space to begin one"
            ) from error
        if not search.is_set_up(budget or search.budget):
            with self._file.locked(LOCK_PATIENCE):
                search.set_up(budget or search.budget)
        self._file.may_create = False

    @contextlib.contextmanager
    def _reading(self) -> Iterator[RecordedSearch]:
        if self._process != os.getpid():
            self._process = os.getpid()
            if self._mutex.acquire(blocking=False):
                self._mutex.release()
            else:  # forked while another thread was in mid-call, and that thread does not exist here
                self.__setstate__(self.__getstate__())
        with self._mutex:
            try:
                self._file.refresh()
                yield self._search
            except BaseException as error:
                if not isinstance(error, Exception):  # Ctrl-C can come between the file and the ledger
                    self._file.forget()
                elif isinstance(error, OSError):  # saves what the file held, if it changed in mid-call
                    with contextlib.suppress(OSError, ValueError):
                        self._file.refresh()
                raise

    @contextlib.contextmanager
    def _writing(self, with_optimizer: bool = False) -> Iterator[RecordedSearch]:
        with self._reading() as search:
            search.verdicts()  # the slow parts of catching up are done while others may still write
            if with_optimizer:
                _ = search.optimizer
            with self._file.locked(LOCK_PATIENCE):
                search.record_verdicts()
                yield search

    def _draft(
        self, drafts: dict[int, Trial], count: int, fixed: Mapping[str, Any] | None, seconds: float
    ) -> list[Trial] | None:
        """The next trials, or None if they take over so many seconds. `drafts` keeps them by number."""
        numbers, deadline = self._search.next_numbers(count), time.monotonic() + seconds
        if drafts and min(drafts) != numbers.start:  # others have asked, perhaps for the same points
            taken = self._search.ledger.points_from(min(drafts))
            for number in [
                n for n, trial in drafts.items() if n not in numbers or trial.x.tobytes() in taken
            ]:
                del drafts[number]
        if len(drafts) < count:
            with contextlib.closing(self._search.replica.draft(numbers, drafts, fixed)) as trials:
                for number, trial in trials:
                    drafts[number] = trial
                    if time.monotonic() > deadline:
                        break
        return [drafts[number] for number in numbers] if len(drafts) == count else None

    def _read(self, *parts: Any) -> Outputs:
        return read_result(self._search.blueprint.objectives, self._search.blueprint.space, *parts)

    def _tell(self, trials: Sequence[Trial | int], outputs: Outputs) -> None:
        with self._writing(with_optimizer=True) as search:
            numbers, now = self._pending_numbers(trials), time.time()
            search.tell(numbers, search.ledger.points(numbers), Evaluation(outputs, now, now), worker=None)

    def _pending_numbers(self, trials: Sequence[Trial | int]) -> list[int]:
        numbers = [_id_of(trial) for trial in trials]
        for trial, x in zip(trials, self._search.ledger.points(numbers), strict=True):
            _check_point(trial, x)
        return numbers

    def _batch(self, issued: Issued) -> Batch:
        naming, owner = self._search.blueprint.space.naming, f"experiment {self.seed}"
        return Batch(issued.numbers.start, issued.x, issued.x, issued.tickets, naming, owner)


def _as_budget(budget: int | None) -> int | None:
    return None if budget is None else as_whole("budget", budget, minimum=1)


def _id_of(trial: Trial | int) -> int:
    if isinstance(trial, Batch):
        raise TypeError("trial must be one trial or its id: use tell_many() for a batch")
    return trial.id if isinstance(trial, Trial) else as_whole("the trial's id", trial)


def _check_point(trial: Trial | int, x: Floats) -> None:
    if isinstance(trial, Trial) and not np.array_equal(trial.x, x):
        raise ValueError(f"trial {trial.id} belongs to another search: pass its result to add()")
