"""The events that make up a search. Replaying them in order rebuilds its optimizer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.runner.evaluation import Evaluation
from srde_asktell.runner.returns import Outputs


class Planned(NamedTuple):
    """The budget was set or changed, or a known constraint came into use."""

    budget: int | None
    known_constraint: bool = False


class Issued(NamedTuple):
    """Trials with consecutive numbers were asked for, or `given` as start points, at a Unix time."""

    numbers: range
    x: Floats
    tickets: Floats
    given: bool
    time: float | None


class Finished(NamedTuple):
    """Results were told. The last three fields are the optimizer's status after that.

    `worker` is None if they were told from outside, and then the evaluation's start is unknown.
    """

    numbers: Sequence[int]
    x: Floats
    evaluation: Evaluation
    worker: int | None
    population_size: int
    success_rate: float
    scale_factor: float


class Abandoned(NamedTuple):
    """Pending trials will never be evaluated."""

    numbers: Sequence[int]


class Added(NamedTuple):
    """Results from elsewhere, numbered -1, -2, ... One that is not `legal` can never be the best."""

    numbers: Sequence[int]
    x: Floats
    outputs: Outputs
    legal: Bools


class Corrected(NamedTuple):
    """A result is to be read as if it had been this all along."""

    number: int
    outputs: Outputs


class Withdrawn(NamedTuple):
    """Failures were the work of an outage, so their trials are pending again."""

    numbers: Sequence[int]


# What is left once the corrections and withdrawals have been applied to the events that they refer to.
Step = Planned | Issued | Finished | Abandoned | Added
Event = Step | Corrected | Withdrawn


def ticket_table(tickets: Sequence[Sequence[float] | None]) -> Floats:
    """A row for each ticket, all NaN for None."""
    blank = (math.nan,) * next((len(ticket) for ticket in tickets if ticket), 1)
    return np.array([ticket or blank for ticket in tickets], dtype=float)


def ticket_list(table: Floats) -> list[list[float] | None]:
    return [None if math.isnan(row[0]) else row for row in table.tolist()]
