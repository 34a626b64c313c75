"""Limits on what is measured, such as `pressure<=5`."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from srde_asktell.validation import brief

NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_RELATION = re.compile(r"\s*(<=|>=|≤|≥)\s*")


class Limit(NamedTuple):
    """A constraint whose value is how far a reading lies beyond a bound."""

    name: str
    is_upper: bool
    bound: float

    def excess(self, reading: float) -> float:
        return reading - self.bound if self.is_upper else self.bound - reading

    def __str__(self) -> str:
        return f"{self.name}{'<=' if self.is_upper else '>='}{repr(self.bound).removesuffix('.0')}"


def read_limits(text: str) -> list[Limit]:
    parts = _RELATION.split(text.strip())
    limits = []
    for left, relation, right in zip(parts[:-1:2], parts[1::2], parts[2::2], strict=True):
        is_upper = relation in ("<=", "≤")
        if NUMBER.fullmatch(left):
            left, right, is_upper = right, left, not is_upper
        if NUMBER.fullmatch(right) and not NUMBER.fullmatch(left) and math.isfinite(float(right)):
            limits.append(Limit(left, is_upper, float(right)))
    if not limits or len(limits) < len(parts) // 2:
        raise ValueError(
            f"cannot read the limit {brief(text)}: write it like pressure<=5, purity>=0.9 or 6<=ph<=8"
        )
    return limits
