"""The events that make up a search. Replaying them in order rebuilds its optimizer."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.results.outputs import Outputs

Failure = Literal["error", "crash", "timeout", "lost"]


class Evaluation(NamedTuple):
    """What came of evaluating some trials. Times are Unix times.

    Attributes:
        failure: Why the outputs are NaN, if the function gave none. A call is "lost" if the machinery around
            the function failed, which is no result and is never recorded.
        raised: The exception behind the failure, until it is recorded.
        is_doubtful: Whether only another try can tell if the function or the machinery was at fault.
    """

    outputs: Outputs
    started: float
    finished: float
    failure: Failure | None = None
    message: str | None = None
    raised: Any = None
    is_doubtful: bool = False


class Planned(NamedTuple):
    """The budget or the patience was set or changed, or a known constraint came into use."""

    budget: int | None
    known_constraint: bool = False
    patience: int | None = None


class Issued(NamedTuple):
    """Trials with consecutive numbers were asked for, or `given` as start points, at a Unix time.

    Attributes:
        costs: Here and in other events, the cost of each one's level, or None if the search has no fidelity.
    """

    numbers: range
    x: Floats
    tickets: Floats
    given: bool
    time: float | None
    costs: Floats | None = None


class Finished(NamedTuple):
    """Results were told, and the optimizer then had this population size, success rate and scale factor.

    Attributes:
        worker: None if they were told from outside, and then the evaluation's start is unknown.
        legal: Set by the ledger, if the known constraint forbids some of the trials.
    """

    numbers: Sequence[int]
    x: Floats
    evaluation: Evaluation
    worker: int | None
    population_size: int = 0
    success_rate: float = math.nan
    scale_factor: float = math.nan
    legal: Bools | None = None
    costs: Floats | None = None

    @property
    def outputs(self) -> Outputs:
        return self.evaluation.outputs


class Abandoned(NamedTuple):
    """Pending trials will never be evaluated."""

    numbers: Sequence[int]


class Added(NamedTuple):
    """Results from elsewhere, numbered -1, -2, ... One that is not `legal` can never be the best.

    Attributes:
        late: Pairs of an abandoned trial and the one of these results that is its own.
    """

    numbers: Sequence[int]
    x: Floats
    outputs: Outputs
    legal: Bools
    late: Sequence[tuple[int, int]] = ()
    costs: Floats | None = None


class Corrected(NamedTuple):
    """A result is to be read as if it had been this all along."""

    number: int
    outputs: Outputs


class Withdrawn(NamedTuple):
    """Failures were not the work of their points, so their trials are pending again."""

    numbers: Sequence[int]


class Judged(NamedTuple):
    """The known constraint has changed which of these pending trials and added results are legal."""

    numbers: Sequence[int]
    legal: Bools


class Moved(NamedTuple):
    """Trials or added results were measured at other points than those recorded."""

    numbers: Sequence[int]
    x: Floats
    legal: Bools


class Relevelled(NamedTuple):
    """Trials or added results were measured at other levels of the fidelity than those recorded."""

    numbers: Sequence[int]
    costs: Floats


class Redefined(NamedTuple):
    """Ranges or choices were changed, and with them which of these trials and added results are legal.

    Attributes:
        space: As in `Identity`.
    """

    space: list[dict[str, Any]]
    numbers: Sequence[int]
    legal: Bools


class Queued(NamedTuple):
    """Start points, which the next trials are to be."""

    x: Floats


class Noted(NamedTuple):
    """A person's notes on trials or added results, which replace any earlier ones."""

    numbers: Sequence[int]
    notes: Sequence[str]


class Fingerprinted(NamedTuple):
    """The results are those of a function or a program that has any of these fingerprints."""

    fingerprints: Sequence[str]


# What is left for an optimizer once the other events are applied to those that they refer to.
Step = Planned | Issued | Finished | Abandoned | Added
Event = (
    Step | Corrected | Withdrawn | Judged | Moved | Relevelled | Redefined | Queued | Noted | Fingerprinted
)


def without(points: Iterable[list[float]], taken: Iterable[list[float]]) -> list[list[float]]:
    """The points, less one copy for each that is taken."""
    left = list(points)
    for point in taken if left else ():
        if point in left:
            left.remove(point)
    return left


def costs_at(costs: Floats | None, rows: Any) -> Floats | None:
    return None if costs is None else costs[rows]


def ticket_table(tickets: Sequence[Sequence[float] | None]) -> Floats:
    """A row for each ticket, all NaN for None."""
    if not all(tickets):
        blank = (math.nan,) * next((len(ticket) for ticket in tickets if ticket), 1)
        tickets = [ticket or blank for ticket in tickets]
    return np.array(tickets, dtype=float)


def ticket_list(table: Floats) -> list[list[float] | None]:
    return [None if math.isnan(row[0]) else row for row in table.tolist()]
