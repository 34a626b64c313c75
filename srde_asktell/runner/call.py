"""One call of the objective, from the first try to the last."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from srde_asktell.arrays import Floats

_serials = itertools.count()


class Call:
    """The points for one call.

    Attributes:
        numbers: Its trials. A call without any is a probe, whose result is not recorded.
        is_given: Whether they are start points.
        serial: Larger for calls that were made later.
        failures: How many tries have failed.
        round: The `Backoff.rounds` at which the latest try began.
    """

    def __init__(self, numbers: Sequence[int], x: Floats, is_given: bool = False) -> None:
        self.numbers = numbers
        self.x = x
        self.is_given = is_given
        self.is_probe = not numbers
        self.serial = next(_serials)
        self.failures = 0
        self.round = 0

    def __str__(self) -> str:
        return "A point that worked before" if self.is_probe else f"Trial {self.numbers[0]}"
