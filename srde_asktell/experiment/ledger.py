"""What the events of a search add up to, short of its optimizer."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.experiment.events import (
    Abandoned,
    Added,
    Corrected,
    Event,
    Fingerprinted,
    Finished,
    Issued,
    Judged,
    Moved,
    Planned,
    Queued,
    Redefined,
    Relevelled,
    Step,
    Withdrawn,
    costs_at,
    without,
)
from srde_asktell.experiment.identity import Identity
from srde_asktell.results.outputs import Outputs
from srde_asktell.space.redefinition import Retired, converted
from srde_asktell.space.space import Space

_WithPoints = Issued | Finished | Added | Moved | Queued


class Ledger:
    """The events so far, and the state of each trial. An event that contradicts them is a `ValueError`.

    Attributes:
        events: With every point and level as it was measured, and in the terms of the present space.
        identities: The first, and another for each change of the space.
        plan: The latest `Planned`.
        pending: For each pending trial's number, the event that issued it.
        has_constraints: Whether any result or correction has come with constraints or equalities.
        revision: How often earlier results have changed, after which all that was built on them is stale.
        n_rewrites: How often their points or levels have.
        queue: The start points that no trial has taken yet.
        all_notes: With those that have been replaced.
        late: For each abandoned trial that has one, the added result that is its own.
        spent_before_change: How much of the budget was spent when the space last changed.
        moved: The numbers of the trials and added results that have been moved.
    """

    def __init__(self, identity: Identity) -> None:
        self.identities = [identity]
        self.fidelity = identity.rebuild_fidelity()
        self.events: list[Event] = []
        self.plan = Planned(None)
        self.pending: dict[int, Issued] = {}
        self.next_number = 0
        self.next_added = -1
        self.has_constraints = False
        self.revision = self.n_rewrites = 0
        self.retired = Retired()
        self.queue: list[list[float]] = []
        self.notes: dict[int, str] = {}
        self.all_notes: set[tuple[int, str]] = set()
        self.moved: set[int] = set()
        self.late: dict[int, int] = {}
        self.spent_before_change = 0.0
        self.fingerprints: Sequence[str] = ()
        self._illegal: set[int] = set()
        # Each of these is by place in `events`. An amendment of None withdraws the result.
        self._result_places: dict[int, int] = {}
        self._amendments: dict[int, dict[int, Outputs | None]] = {}
        self._issue_places: dict[int, int] = {}
        self._as_recorded: dict[int, Event] = {}

    @property
    def identity(self) -> Identity:
        return self.identities[-1]

    def as_recorded(self) -> Iterator[Event]:
        return (self._as_recorded.get(place, event) for place, event in enumerate(self.events))

    def apply(self, event: Event) -> None:
        if isinstance(event, Issued):
            if event.numbers.start < self.next_number:
                raise ValueError(f"trial {event.numbers.start} was issued before")
            for number in event.numbers:
                self.pending[number], self._issue_places[number] = event, len(self.events)
            self.next_number = event.numbers.stop
            if self.queue:
                full = event.x[event.costs == self.fidelity.full] if self.fidelity else event.x
                self.queue = without(self.queue, full.tolist())
        elif isinstance(event, Finished):
            self.check_pending(event.numbers)
            for number in event.numbers:
                del self.pending[number]
                self._result_places[number] = len(self.events)
            self.has_constraints |= event.evaluation.outputs.has_constraints
        elif isinstance(event, Planned):
            self.plan = event
        elif isinstance(event, Abandoned):
            self.check_pending(event.numbers)
            for number in event.numbers:
                del self.pending[number]
        elif isinstance(event, Added):
            if max(event.numbers) > self.next_added:
                raise ValueError(f"result {max(event.numbers)} was added before")
            self.next_added = min(event.numbers) - 1
            self.late.update(event.late)
            self._judge(event)
            self._result_places.update(dict.fromkeys(event.numbers, len(self.events)))
            self.has_constraints |= event.outputs.has_constraints
        elif isinstance(event, Judged):
            self._judge(event)
            self.revision += not self.pending.keys() >= set(event.numbers)
        elif isinstance(event, Corrected):
            self._amend(event.number, event.outputs)
            self.has_constraints |= event.outputs.has_constraints
        elif isinstance(event, Withdrawn):
            self._withdraw(event)
        elif isinstance(event, Moved):
            self._move(event)
        elif isinstance(event, Relevelled):
            self._rewrite("costs", self._edited("costs", event.numbers, event.costs))
        elif isinstance(event, Redefined):
            self._redefine(event)
        elif isinstance(event, Queued):
            self.queue += event.x.tolist()
        elif isinstance(event, Fingerprinted):
            self.fingerprints = event.fingerprints
        else:
            self.notes.update(notes := list(zip(event.numbers, event.notes, strict=True)))
            self.all_notes.update(notes)
        self.events.append(event)

    def steps(self, start: int = 0) -> Iterator[Step]:
        """The events from a place on, with every correction, withdrawal and judgement applied."""
        for place in range(start, len(self.events)):
            event = self.events[place]
            if isinstance(event, (Issued, Planned, Abandoned)):
                yield event
            elif place in self._amendments:
                assert isinstance(event, Finished | Added)
                yield from map(self._judged, _amended(event, self._amendments[place]))
            elif isinstance(event, (Finished, Added)):
                yield self._judged(event)

    def legal_or_none(self, numbers: Sequence[int]) -> Bools | None:
        """As in `Finished.legal`: None if the known constraint forbids none of these trials."""
        return None if self._illegal.isdisjoint(numbers) else self.legal(numbers)

    def legal(self, numbers: Sequence[int]) -> Bools:
        return np.array([number not in self._illegal for number in numbers], dtype=bool)

    def check_pending(self, numbers: Sequence[int]) -> None:
        for number in numbers:
            if number in self.pending:
                continue
            if number in self._result_places:
                raise ValueError(f"trial {number} has a result already: to change it, use correct")
            raise ValueError(self._absence(number))
        if len(numbers) > 1 and len(set(numbers)) < len(numbers):
            raise ValueError("the same trial is there twice: tell each once")

    def points(self, numbers: Sequence[int]) -> Floats:
        """The `x` of pending trials."""
        self.check_pending(numbers)
        issues = (self.pending[number] for number in numbers)
        return np.array([issue.x[n - issue.numbers.start] for n, issue in zip(numbers, issues, strict=True)])

    def point(self, number: int) -> Floats:
        """The `x` of any trial or added result."""
        event = self._origin(number)
        return np.array(event.x[event.numbers.index(number)])

    def cost(self, number: int) -> float | None:
        """The cost of the level of any trial or added result; None if there is no fidelity."""
        event = self._origin(number)
        return None if event.costs is None else event.costs.item(event.numbers.index(number))

    def costs(self, numbers: Iterable[int]) -> Floats | None:
        return None if self.fidelity is None else np.array([*map(self.cost, numbers)], dtype=float)

    def shares(self, numbers: Collection[int]) -> Floats:
        """The share of a full evaluation that each costs."""
        if self.fidelity is None or (costs := self.costs(numbers)) is None:
            return np.ones(len(numbers))
        return self.fidelity.shares(costs)

    def point_table(self, numbers: Sequence[int]) -> Floats:
        """A row with the `point` of each."""
        return np.array([*map(self.point, numbers)]).reshape(len(numbers), len(self.identity.space))

    def abandoned_point(self, number: int) -> Floats:
        if number in self.pending:
            raise ValueError(f"trial {number} is pending: tell its result")
        if self.has_result(number):
            raise ValueError(f"trial {number} has a result already: to change it, use correct")
        if number in self.late:
            raise ValueError(
                f"trial {number} has the late result {self.late[number]} already: to change it, use correct"
            )
        return self.point(number)

    def told_since(self, trial: int | None) -> set[int]:
        """The results that came after a trial was issued; all for None."""
        start = -1 if trial is None else self._issue_places[trial]
        return {number for number, place in self._result_places.items() if place > start}

    def has_result(self, number: int) -> bool:
        return number in self._result_places

    def numbers(self) -> list[int]:
        """Of the added results, and then of the trials that were not abandoned."""
        return sorted([*self._result_places, *self.pending], key=lambda number: (number >= 0, abs(number)))

    def points_in(self, space: Space) -> tuple[dict[int, Floats], Retired]:
        """For each event that has points, by its place, those points in the terms of another space."""
        tables = {place: event.x for place, event in enumerate(self.events) if isinstance(event, _WithPoints)}
        stacked = np.vstack([*tables.values(), np.zeros((0, len(space.low)))])
        x, retired = converted(stacked, self.identity.rebuild_space(), self.retired, space)
        ends = np.cumsum([len(table) for table in tables.values()], dtype=np.intp)
        return dict(zip(tables, np.split(x, ends), strict=False)), retired

    def points_from(self, number: int) -> set[bytes]:
        """The `x` of every trial from a number on."""
        issues = (event for event in self.events if isinstance(event, Issued) and event.numbers.stop > number)
        return {x.tobytes() for issue in issues for x in issue.x}

    def result(self, number: int) -> tuple[Floats, Outputs]:
        """The `x` of a finished trial or an added result, and its outputs as last corrected."""
        if number in self.pending:
            raise ValueError(f"trial {number} has no result yet: tell it")
        if number not in self._result_places:
            raise ValueError(self._absence(number))
        place = self._result_places[number]
        event = self.events[place]
        assert isinstance(event, Finished | Added)
        row = event.numbers.index(number)
        return event.x[row], self._amendments.get(place, {}).get(number) or event.outputs.take([row])

    def _origin(self, number: int) -> Issued | Added:
        if (place := (self._result_places if number < 0 else self._issue_places).get(number)) is None:
            raise ValueError(self._absence(number))
        event = self.events[place]
        assert isinstance(event, Issued | Added)
        return event

    def _absence(self, number: int) -> str:
        if 0 <= number < self.next_number:
            return f"trial {number} was abandoned: record its late result with add, which takes the same id"
        return f"trial {number} was never asked: pass the id of a trial from ask"

    def _judged(self, results: Finished | Added) -> Finished | Added:
        if isinstance(results, Finished) and self._illegal.isdisjoint(results.numbers):
            return results
        return results._replace(legal=self.legal(results.numbers))

    def _judge(self, event: Added | Judged | Moved | Redefined) -> None:
        for number, is_legal in zip(event.numbers, event.legal.tolist(), strict=True):
            (self._illegal.discard if is_legal else self._illegal.add)(number)

    def _amend(self, number: int, outputs: Outputs | None) -> None:
        self.result(number)
        self._amendments.setdefault(self._result_places[number], {})[number] = outputs
        self.revision += 1

    def _withdraw(self, withdrawal: Withdrawn) -> None:
        for number in withdrawal.numbers:
            self._amend(number, None)
            del self._result_places[number]
            self.pending[number] = self._issue_of(number)

    def _issue_of(self, number: int) -> Issued:
        issue = self.events[self._issue_places[number]]
        assert isinstance(issue, Issued)
        return issue

    def _move(self, move: Moved) -> None:
        self._rewrite("x", self._edited("x", move.numbers, move.x))
        self.moved.update(move.numbers)
        self._judge(move)

    def _edited(self, field: str, numbers: Sequence[int], rows: Floats) -> dict[int, Floats]:
        """For each event that holds any of these numbers, by its place, a field with their new rows."""
        tables: dict[int, Floats] = {}
        for number, row in zip(numbers, rows, strict=True):
            self._origin(number)
            for place in (
                each[number] for each in (self._issue_places, self._result_places) if number in each
            ):
                event = self.events[place]
                assert isinstance(event, Issued | Finished | Added)
                tables.setdefault(place, getattr(event, field).copy())[event.numbers.index(number)] = row
        return tables

    def _redefine(self, change: Redefined) -> None:
        identity, old = self.identity._replace(space=change.space), self.identity.rebuild_space()
        space = identity.rebuild_space()
        if list(space.parameters) != list(old.parameters):
            raise ValueError("it must keep the names of the parameters")
        tables, retired = self.points_in(space)
        renamed = {
            tuple(before): after
            for place, table in tables.items()
            if self.queue and isinstance(event := self.events[place], Queued)
            for before, after in zip(event.x.tolist(), table.tolist(), strict=True)
        }
        self.queue = [renamed[tuple(point)] for point in self.queue]
        self._rewrite("x", tables)
        self.retired = retired
        self.spent_before_change = self.shares([n for n in self._result_places if n >= 0]).sum().item()
        self.identities.append(identity)
        self._judge(change)

    def _rewrite(self, field: str, tables: dict[int, Floats]) -> None:
        for place, table in tables.items():
            event = self.events[place]
            assert isinstance(event, _WithPoints)
            table.setflags(write=False)
            self._as_recorded.setdefault(place, event)
            self.events[place] = event._replace(**{field: table})  # type: ignore[arg-type]
        self.pending = {number: self._issue_of(number) for number in self.pending}
        self.n_rewrites += 1


def _amended(event: Finished | Added, amendments: dict[int, Outputs | None]) -> Iterator[Finished | Added]:
    """Each amended row becomes an event of its own, since it may have another number of constraints."""
    start = 0
    for row, number in enumerate(event.numbers):
        if number in amendments:
            if start < row:
                yield _part(event, slice(start, row))
            if (outputs := amendments[number]) is not None:
                yield _part(event, slice(row, row + 1), outputs)
            start = row + 1
    if start < len(event.numbers):
        yield _part(event, slice(start, None))


def _part(event: Finished | Added, rows: slice, correction: Outputs | None = None) -> Finished | Added:
    original, costs = event.outputs.take(rows), costs_at(event.costs, rows)
    if isinstance(event, Added):
        return Added(event.numbers[rows], event.x[rows], correction or original, event.legal[rows], (), costs)
    evaluation = event.evaluation._replace(outputs=correction or original)
    if correction:
        evaluation = evaluation._replace(
            failure=None, message=f"corrected from {original.values[0].tolist()}"
        )
    return event._replace(numbers=event.numbers[rows], x=event.x[rows], evaluation=evaluation, costs=costs)
