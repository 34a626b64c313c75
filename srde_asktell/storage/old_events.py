"""The lines that earlier releases wrote in a checkpoint, in the present terms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

Fields = dict[str, Any]

_KINDS = "constraints", "equalities"


def migrated_header(fields: Fields) -> Fields:
    """Format 1 has one objective, which is minimized."""
    return {"maximize": [False], **fields}


def named_as_stored(space: list[Fields], header: Fields) -> list[Fields]:
    """Release 0.1 stored the parameters of a named tuple or a table under the names of plain bounds."""
    names = [f"x{place}" for place in range(len(space))]
    if header.get("format") != 1 or [entry["name"] for entry in header["space"]] != names:
        return space
    return [entry | {"name": name} for entry, name in zip(space, names, strict=True)]


def migrated_event(event: Fields, names: Sequence[str], limits: Sequence[tuple[str, bool, float]]) -> Fields:
    """Up to format 6, results were in three tables, and a limit kept only its reading's distance."""
    if "values" not in event:
        return event
    values = event.pop("values")
    results = [dict(zip(names, row if isinstance(row, list) else [row], strict=True)) for row in values]
    for kind in _KINDS:
        for outputs, cells in zip(results, event.pop(kind), strict=True) if kind in event else ():
            outputs[kind] = cells
    for outputs in results if limits else ():
        for (name, is_upper, bound), excess in zip(limits, outputs.pop("constraints", ()), strict=False):
            outputs.setdefault(name, _reading(bound, float(excess) * (1 if is_upper else -1)))
    return event | {"results": results}


def _reading(bound: float, distance: float) -> float:
    """The shortest number at that distance, so that 4.7 comes back as 4.7."""
    if not math.isfinite(reading := bound + distance):
        return reading
    shortened = (float(f"{reading:.{digits}g}") for digits in range(1, 18))
    return next((number for number in shortened if number - bound == distance), reading)
