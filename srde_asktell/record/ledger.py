"""What the events of a search add up to, short of its optimizer."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.core.told.outputs import Outputs
from srde_asktell.record.events import (
    Abandoned,
    Added,
    Corrected,
    Event,
    Finished,
    Issued,
    Judged,
    Planned,
    Step,
    Withdrawn,
)
from srde_asktell.record.identity import Identity


class Ledger:
    """The events so far, and the state of each trial. An event that contradicts them is a `ValueError`.

    Attributes:
        plan: The latest `Planned`.
        pending: For each pending trial's number, the event that issued it.
        has_constraints: Whether any result or correction has come with constraints or equalities.
        revision: How often earlier results have changed, after which all that was built on them is stale.
    """

    def __init__(self, identity: Identity) -> None:
        self.identity = identity
        self.events: list[Event] = []
        self.plan = Planned(None)
        self.pending: dict[int, Issued] = {}
        self.next_number = 0
        self.next_added = -1
        self.has_constraints = False
        self.revision = 0
        self._illegal: set[int] = set()
        # Each of these is by place in `events`. An amendment of None withdraws the result.
        self._result_places: dict[int, int] = {}
        self._amendments: dict[int, dict[int, Outputs | None]] = {}

    def apply(self, event: Event) -> None:
        if isinstance(event, Issued):
            if event.numbers.start < self.next_number:
                raise ValueError(f"trial {event.numbers.start} was issued before")
            for number in event.numbers:
                self.pending[number] = event
            self.next_number = event.numbers.stop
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
            self._judge(event)
            self._result_places.update(dict.fromkeys(event.numbers, len(self.events)))
            self.has_constraints |= event.outputs.has_constraints
        elif isinstance(event, Judged):
            self._judge(event)
            self.revision += not self.pending.keys() >= set(event.numbers)
        elif isinstance(event, Corrected):
            self._amend(event.number, event.outputs)
            self.has_constraints |= event.outputs.has_constraints
        else:
            self._withdraw(event)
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

    def _absence(self, number: int) -> str:
        if 0 <= number < self.next_number:
            return f"trial {number} was abandoned: add its result as one found elsewhere"
        return f"trial {number} was never asked: pass the id of a trial from ask"

    def _judged(self, results: Finished | Added) -> Finished | Added:
        if isinstance(results, Finished) and self._illegal.isdisjoint(results.numbers):
            return results
        return results._replace(legal=self.legal(results.numbers))

    def _judge(self, event: Added | Judged) -> None:
        for number, is_legal in zip(event.numbers, event.legal.tolist(), strict=True):
            (self._illegal.discard if is_legal else self._illegal.add)(number)

    def _amend(self, number: int, outputs: Outputs | None) -> None:
        self.result(number)
        self._amendments.setdefault(self._result_places[number], {})[number] = outputs
        self.revision += 1

    def _withdraw(self, withdrawal: Withdrawn) -> None:
        issues = {n: event for event in self.events if isinstance(event, Issued) for n in event.numbers}
        for number in withdrawal.numbers:
            self._amend(number, None)
            del self._result_places[number]
            self.pending[number] = issues[number]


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
    original = event.outputs.take(rows)
    if isinstance(event, Added):
        return Added(event.numbers[rows], event.x[rows], correction or original, event.legal[rows])
    evaluation = event.evaluation._replace(outputs=correction or original)
    if correction:
        evaluation = evaluation._replace(
            failure=None, message=f"corrected from {original.values[0].tolist()}"
        )
    return event._replace(numbers=event.numbers[rows], x=event.x[rows], evaluation=evaluation)
