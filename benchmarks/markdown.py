"""Markdown tables, the form in which every benchmark reports."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Floats are shown to four digits, booleans as yes or no."""
    lines = [header, ["---"] * len(header), *([_cell(value) for value in row] for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def listing(names: Iterable[str]) -> str:
    """Names for one cell or sentence."""
    return ", ".join(names) or "none"


def percent(share: float) -> str:
    """A share for one cell; empty for NaN."""
    return "" if math.isnan(share) else f"{share:.0%}"


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.4g}" if isinstance(value, float) else str(value)
