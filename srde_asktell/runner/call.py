"""One call of the objective, from the first try to the last."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from srde_asktell.arrays import Floats

_serials = itertools.count()


class Call:
    """The points for one call.

    Attributes:
        numbers: Its trials. A call without any is a probe, whose result is not recorded.
        x: What the objective gets: the `points` and, with a fidelity, one more column for their `costs`.
        is_given: Whether they are start points.
        serial: Larger for calls that were made later.
        failures: How many tries have failed.
        round: The `Backoff.rounds` at which the latest try began.
    """

    def __init__(
        self, numbers: Sequence[int], points: Floats, costs: Floats | None = None, is_given: bool = False
    ) -> None:
        self.numbers = numbers
        self.points, self.costs = points, costs
        self.x = points if costs is None else np.column_stack([points, costs])
        self.is_given = is_given
        self.is_probe = not numbers
        self.serial = next(_serials)
        self.failures = 0
        self.round = 0

    def __str__(self) -> str:
        return "A point that worked before" if self.is_probe else f"Trial {self.numbers[0]}"
