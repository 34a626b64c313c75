"""What an optimizer hands out: trials, and batches of them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, overload

from srde_asktell.arrays import Floats
from srde_asktell.de.search import Ticket
from srde_asktell.space.naming import Naming
from srde_asktell.state import Stored


class Trial(Stored):
    """A point to evaluate. It pickles, so it can travel to a worker and back."""

    __slots__ = ("_id", "_naming", "_owner", "_point", "_ticket", "_x")

    def __init__(self, id: int, x: Floats, point: Floats, ticket: Ticket, naming: Naming, owner: str) -> None:
        self._id = id
        self._x = x
        self._point = point
        self._ticket = ticket
        self._naming = naming
        self._owner = owner

    @property
    def id(self) -> int:
        """Its number, counted from 0 within the optimizer."""
        return self._id

    @property
    def x(self) -> Floats:
        """A read-only float vector in the user's units; a categorical appears as the index of its choice."""
        return self._x

    @property
    def params(self) -> dict[str, Any]:
        """The values by name. Plain bounds are named x0, x1, ..."""
        return self._naming.params(self._x)

    @property
    def fidelity(self) -> Any:
        """The level to evaluate it at: a number in the range, or a level's name. None without a fidelity."""
        return self._naming.level(self._ticket[-1])

    @property
    def ticket(self) -> tuple[float, ...] | None:
        """A few finite numbers that say how the trial was bred, for `Optimizer.adopt`; None if it was not."""
        return None if math.isnan(self._ticket[0]) else tuple(self._ticket)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Trial)
            and (self._id, self._owner) == (other.id, other._owner)
            and self._x.tobytes() == other.x.tobytes()  # copies of one optimizer can diverge
        )

    def __hash__(self) -> int:
        return hash(self._id)

    def __repr__(self) -> str:
        level = "" if self.fidelity is None else f", fidelity={self.fidelity!r}"
        return f"Trial(id={self._id}, params={self.params}{level})"


class Batch(Stored, Sequence[Trial]):
    """The trials of one `ask_many`, as a sequence."""

    __slots__ = ("_first_id", "_naming", "_owner", "_points", "_tickets", "_x")

    def __init__(
        self, first_id: int, x: Floats, points: Floats, tickets: Floats, naming: Naming, owner: str
    ) -> None:
        self._first_id = first_id
        self._x = x
        self._points = points
        self._tickets = tickets
        self._naming = naming
        self._owner = owner

    @property
    def x(self) -> Floats:
        """A read-only array with one row per trial."""
        return self._x

    @property
    def params(self) -> list[dict[str, Any]]:
        """The values by name for each trial. `pandas.DataFrame(batch.params)` makes a table of them."""
        return [self._naming.params(x) for x in self._x]

    @property
    def fidelity(self) -> list[Any] | None:
        """The level of each trial, or None without a fidelity."""
        if self._naming.fidelity is None:
            return None
        return list(map(self._naming.level, self._tickets[:, -1].tolist()))

    @property
    def _ids(self) -> range:
        return range(self._first_id, self._first_id + len(self._x))

    def __len__(self) -> int:
        return len(self._x)

    @overload
    def __getitem__(self, index: int) -> Trial: ...

    @overload
    def __getitem__(self, index: slice) -> list[Trial]: ...

    def __getitem__(self, index: int | slice) -> Trial | list[Trial]:
        if isinstance(index, slice):
            return [self[row] for row in range(len(self))[index]]
        row = range(len(self))[index]
        ticket = self._tickets[row].tolist()
        return Trial(self._first_id + row, self._x[row], self._points[row], ticket, self._naming, self._owner)

    def __iter__(self) -> Iterator[Trial]:
        rows = zip(self._x, self._points, self._tickets.tolist(), strict=True)
        for number, (x, point, ticket) in enumerate(rows, self._first_id):
            yield Trial(number, x, point, ticket, self._naming, self._owner)

    def __repr__(self) -> str:
        return f"Batch({len(self)} trials from id {self._first_id})"
