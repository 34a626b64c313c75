"""The events that make up a run. Replaying them in order rebuilds its optimizer."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from srde_asktell.arrays import Floats
from srde_asktell.runner.evaluation import Evaluation


class Planned(NamedTuple):
    """The budget was set or changed."""

    budget: int | None


class Issued(NamedTuple):
    """Trials were asked for, or `given` as start points. Their tickets can be read once only."""

    numbers: Sequence[int]
    x: Floats
    tickets: Iterable[Sequence[float] | None]
    given: bool


class Finished(NamedTuple):
    """One call ended. The last three fields are the optimizer's status after it was told."""

    numbers: Sequence[int]
    x: Floats
    evaluation: Evaluation
    worker: int
    population_size: int
    success_rate: float
    scale_factor: float


Event = Planned | Issued | Finished
