"""One call of the objective, from the first try to the last."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field

from srde_asktell.arrays import Floats

_serials = itertools.count()


@dataclass(eq=False)
class Call:
    """The points for one call.

    Attributes:
        numbers: Its trials. A call without any is a probe, whose result is not recorded.
        is_given: Whether they are start points.
        serial: Larger for calls that were made later.
        failures: How many tries have failed.
        round: The `Backoff.rounds` at which the latest try began.
    """

    numbers: Sequence[int]
    x: Floats
    is_given: bool = False
    serial: int = field(default_factory=_serials.__next__)
    failures: int = 0
    round: int = 0

    @property
    def is_probe(self) -> bool:
        return not self.numbers

    def __str__(self) -> str:
        return "A point that worked before" if self.is_probe else f"Trial {self.numbers[0]}"
