"""The ask/tell contract, the same for every algorithm."""

from __future__ import annotations

import pickle
from collections import deque
from collections.abc import Iterable, Sequence
from typing import ClassVar, SupportsFloat

import numpy as np

from srde_asktell.arrays import HUGE, Floats, all_between
from srde_asktell.core.incumbent import Incumbent
from srde_asktell.core.outcomes import as_constraint_table, make_results, one_result
from srde_asktell.core.pending import PendingTrials
from srde_asktell.core.trial import Batch, Best, Trial
from srde_asktell.core.warnings import warn_of_small_budget
from srde_asktell.parts.population import FAILED, Results
from srde_asktell.parts.restarts.archive import RestartArchive
from srde_asktell.parts.restarts.runs import Runs, initial_members
from srde_asktell.parts.search import Search, Setting, Status, Ticket
from srde_asktell.space.parameters import Parameter
from srde_asktell.space.space import PointLike, Space, SpaceLike
from srde_asktell.state import FormatError, Stored
from srde_asktell.storage.files import PathLike, read_pickle, write_atomically
from srde_asktell.validation import as_result, as_results, as_whole, brief, check_rows, most_rows

Numbers = Sequence[SupportsFloat | None] | Floats
Table = Sequence[Numbers | None] | Floats


class Optimizer(Stored):
    """Base of every algorithm: `ask` for trials and `tell` their results, in any order.

    Everything minimises. A call that raises has changed nothing. Calls from several threads need a lock.

    Args:
        space: (low, high) pairs, a (D, 2) array, or a dict of `Float`, `Int` and `Categorical`.
        budget: How many results will be told. It drives schedules and `done`, and never stops `ask`.
        seed: The same seed and the same calls give the same points. None picks one at random.
    """

    name: ClassVar[str]

    def __init__(self, space: SpaceLike, budget: int | None = None, seed: int | None = None) -> None:
        self._space = Space(space)
        self._budget = None if budget is None else as_whole("budget", budget, minimum=1)
        self._seed = as_whole("seed", np.random.SeedSequence().entropy if seed is None else seed, minimum=0)
        self._n_told = 0
        self._pending = PendingTrials(self._space.naming)
        self._queue: deque[tuple[Floats, Floats]] = deque()
        self._runs = Runs(self._space.box, self._seed)
        self._search = self._runs.begin(self._build_search, 0, self._budget)
        size = self._search.initial_size
        check_rows("population_size", size, self._space.box.dimension)
        self._check_population(size)
        self._incumbent = Incumbent(self._space.naming, self._space.box.dimension)
        self._archive = RestartArchive(size, self._space.box.dimension)

    def _build_search(self, setting: Setting) -> Search:
        """Compose the algorithm from parts, for its first run and for each restart."""
        raise NotImplementedError("Optimizer is a base class: use SRDE or create(name, ...)")

    def _check_population(self, size: int) -> None:
        if self._search.needs_generations:
            warn_of_small_budget(self.name, size, self._budget)

    def ask(self, *, key: int | None = None) -> Trial:
        """Return a trial to evaluate. This never blocks and never refuses.

        Args:
            key: Take the trial's randomness from the seed and this number alone, such as a host's trial
                number. The trial then depends on results and pending trials, but not on earlier asks.
        """
        if key is not None:
            key = as_whole("key", key, minimum=0)
        self._restart_if_over()
        search = self._search
        if self._queue:
            return self._register(*self._queue.popleft(), search.blank_ticket)
        if key is None:
            point, ticket = search.propose_one()
            return self._pending.issue(self._space.decode(point), point, ticket)
        points, tickets = search.propose(1, self._runs.keyed(key))
        point, ticket = points[0], tickets[0].tolist()
        # Rounding and logarithms lose bits. Keep only what `adopt` can recover from the trial's `x`.
        search.release(point, ticket)
        return self._register(*self._space.encode(self._space.decode(point)), ticket)

    def ask_many(self, count: int | None = None) -> Batch:
        """Return `count` trials; by default as many as end the current generation, within the budget."""
        dimension = len(self._space.low)
        if count is not None:
            count = count if type(count) is int and count >= 0 else as_whole("count", count, minimum=0)
            check_rows("count", count, dimension)
        self._restart_if_over()
        search = self._search
        if count is None:
            count = min(search.remaining, self._left() or search.remaining, most_rows(dimension))
        if self._queue or count == 0:
            return self._pending.issue_batch(*self._queued_first(count))
        points, tickets = search.propose(count, search.ask_rng)
        return self._pending.issue_batch(self._space.decode(points), points, tickets)

    def tell(
        self,
        trial: Trial | int,
        value: SupportsFloat | None,
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
    ) -> None:
        """Record the result of a pending trial.

        Args:
            trial: The trial or its id.
            value: The objective. NaN or None is a failure: it spends budget, ranks last and is never best.
            constraints: Values g, each met when g <= 0.
            equalities: Values h, each met when |h| < 1e-4.
        """
        trial = self._pending.find(trial)
        number = float(value) if isinstance(value, float) else as_result("value", value)
        if constraints is None and equalities is None and -HUGE < number < HUGE:
            self._restart_if_over()  # `_absorb`, without its arrays
            self._pending.remove(trial)
            self._n_told += 1
            self._search.clock.used += 1
            self._search.absorb_one(trial._point, number, trial._ticket)
            self._archive.note_one(trial._point, number)
            self._incumbent.note_one(trial._x, trial._point, number)
        else:
            results = one_result(trial._point, trial._ticket, number, constraints, equalities)
            self._restart_if_over()
            self._pending.remove(trial)
            self._absorb(results, trial._x[None], np.array([number]), spent=1)

    def tell_many(
        self,
        trials: Iterable[Trial | int],
        values: Numbers,
        constraints: Table | None = None,
        equalities: Table | None = None,
    ) -> None:
        """Record the results of a batch or of any pending trials, with a row of constraints for each."""
        batch = trials if type(trials) is Batch and self._pending.holds_whole(trials) else None
        found = self._pending.find_all(trials) if batch is None else []
        count = len(found if batch is None else batch._x)
        numbers = as_results("values", values)
        if len(numbers) != count:
            raise ValueError(f"values has length {len(numbers)}: give one for each of the {count} trials")
        tables = (
            as_constraint_table("constraints", constraints, count),
            as_constraint_table("equalities", equalities, count),
        )
        if not count:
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
        self._absorb(make_results(points, tickets, numbers, *tables), x, numbers, spent=count)

    def abandon(self, trial: Trial | int) -> None:
        """Forget a pending trial that will never be evaluated. It spends no budget."""
        trial = self._pending.find(trial)
        self._pending.remove(trial)
        self._search.release(trial._point, trial._ticket)

    def enqueue(self, point: PointLike) -> None:
        """Have a point, a vector like `trial.x` or a dict, asked next. First in, first out."""
        self._queue.append(self._space.encode(point))

    def add(
        self,
        point: PointLike,
        value: SupportsFloat | None,
        constraints: Numbers | None = None,
        equalities: Numbers | None = None,
    ) -> None:
        """Learn from a result found elsewhere. It spends no budget and does not count in `n_told`."""
        x, encoded = self._space.encode(point)
        number = as_result("value", value)
        results = one_result(encoded, self._search.blank_ticket, number, constraints, equalities)
        self._restart_if_over()
        self._search.reserve(encoded, self._search.blank_ticket)
        self._absorb(results, x[None], np.array([number]), spent=0)

    def adopt(self, point: PointLike, ticket: Sequence[float] | None = None) -> Trial:
        """Make a trial asked elsewhere pending here, to be told or abandoned like any other.

        This is how workers form one search, and how a search is rebuilt from a record of its trials.

        Args:
            point: Its `x` or `params`.
            ticket: Its `ticket`, from the same algorithm; None for a point chosen in any other way.
        """
        x, encoded = self._space.encode(point)
        blank = self._search.blank_ticket
        if ticket is None:
            return self._register(x, encoded, blank)
        numbers = as_results("ticket", ticket)
        if len(numbers) != len(blank) or not all_between(-2 * FAILED, numbers, 2 * FAILED):
            raise ValueError(f"ticket must be None or that of a trial of {self.name}, got {brief(ticket)}")
        return self._register(x, encoded, self._search.clamped(numbers.tolist()))

    def save(self, path: PathLike) -> None:
        """Write the whole state, pending trials included. A crash leaves the old file or the new one."""
        write_atomically(path, pickle.dumps(self, protocol=4))

    @property
    def best(self) -> Best | None:
        """The best result so far, or None while there is none but failures."""
        return self._incumbent.best

    @property
    def pending(self) -> tuple[Trial, ...]:
        """The trials asked and neither told nor abandoned, oldest first."""
        return self._pending.listed()

    @property
    def n_told(self) -> int:
        """The budget spent: results told, failures included."""
        return self._n_told

    @property
    def done(self) -> bool:
        """Whether the budget is spent. Never true without one."""
        return self._budget is not None and self._n_told >= self._budget

    @property
    def budget(self) -> int | None:
        """The number of results planned for. Assign to it to extend or cut a run."""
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
        """The population size, success rate and other figures of the current generation."""
        return self._search.status()

    def __repr__(self) -> str:
        figures = f"dimension={len(self._space.low)}, budget={self._budget}, n_told={self._n_told}"
        return f"{type(self).__name__}({figures})"

    def _register(self, x: Floats, point: Floats, ticket: Ticket) -> Trial:
        self._restart_if_over()
        self._search.reserve(point, ticket)
        return self._pending.issue(x, point, ticket)

    def _queued_first(self, count: int) -> tuple[Floats, Floats, Floats]:
        blank = self._search.blank_ticket
        x = np.empty((count, len(self._space.low)))
        points = np.empty((count, self._space.box.dimension))
        tickets = np.tile(blank, (count, 1))
        queued = min(count, len(self._queue))
        for row in range(queued):
            x[row], points[row] = self._queue.popleft()
            self._search.reserve(points[row], blank)
        if queued < count:
            points[queued:], tickets[queued:] = self._search.propose(count - queued, self._search.ask_rng)
            x[queued:] = self._space.decode(points[queued:])
        x.setflags(write=False)
        return x, points, tickets

    def _absorb(self, results: Results, x: Floats, values: Floats, spent: int) -> None:
        self._n_told += spent
        self._search.clock.used += spent
        self._search.absorb(results)
        self._archive.note(results)
        self._incumbent.note(x, results, values)

    def _left(self) -> int | None:
        return None if self._budget is None or self._n_told >= self._budget else self._budget - self._n_told

    def _restart_if_over(self) -> None:
        """Done before each ask and tell, not after the last result: the budget may be extended between."""
        if self._search.is_over():
            self._restart()

    def _restart(self) -> None:
        left = self._left()
        search = self._search = self._runs.begin(self._build_search, self._n_told, left, self._search)
        members = initial_members(self._archive, self._incumbent.as_population(), search.initial_size, left)
        search.take_over(members, [(trial._point, trial._ticket) for trial in self._pending.listed()])


def load(path: PathLike) -> Optimizer:
    """Read an optimizer written by `save`. This unpickles, which can run code: load only files you trust."""
    loaded = read_pickle(path)
    if not isinstance(loaded, Optimizer):
        raise FormatError(f"{path} holds a {type(loaded).__name__}: pass a file written by save()")
    return loaded
