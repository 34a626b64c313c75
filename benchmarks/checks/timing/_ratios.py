"""Costs held to a limit relative to another cost measured in the same run."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from benchmarks import markdown
from benchmarks.checks import Verdict


class Ratio(NamedTuple):
    """One cost over another, and the most that it may be."""

    name: str
    value: float
    limit: float


def judge(costs: str, ratios: Sequence[Ratio]) -> Verdict:
    """The table of costs, then a row for each ratio."""
    rows = [[name, f"{value:.3g}", limit, value <= limit] for name, value, limit in ratios]
    table = markdown.table(["Ratio", "Measured", "At most", "Met"], rows)
    return Verdict(f"{costs}\n\n{table}", all(value <= limit for _, value, limit in ratios))
