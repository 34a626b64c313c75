"""The result in the last line that a program printed."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

from srde_asktell.results.measures import Measures
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.result_columns import is_result_column
from srde_asktell.runner.returns import WrongFormError
from srde_asktell.sheets.cells import parse_reading
from srde_asktell.validation import brief

_LONGEST_LINE = 1_000_000


def tail(path: Path, size: int) -> str:
    """About so many of a file's last characters."""
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - size))
        return file.read().decode("utf-8-sig", errors="replace").strip()


def read_printed(output: Path, measures: Measures) -> Outputs:
    """A line that is no result may be how the program gives up. One of the wrong form is a mistake."""
    line = (tail(output, _LONGEST_LINE).splitlines() or [""])[-1].strip()
    example = json.dumps(dict.fromkeys(measures.columns, 1.5), ensure_ascii=False)
    advice = f"print {'a number, or ' * (len(measures.columns) == 1)}JSON such as {example}"
    try:
        printed = (
            json.loads(line) if line.startswith(("{", "[")) else [parse_reading("", w) for w in line.split()]
        )
    except (ValueError, RecursionError):
        printed = []
    if not printed:
        raise TypeError(f"the last line that the program printed is {brief(line)}: {advice}")
    try:
        return measures.read(_by_name(printed, measures))
    except (TypeError, ValueError) as error:
        raise WrongFormError(f"the program printed {brief(line)}, but {error}. It must {advice}") from None


def _by_name(printed: Any, measures: Measures) -> dict[str, Any]:
    columns = measures.columns
    if isinstance(printed, dict):
        kept = {name: each for name, each in printed.items() if name in columns or is_result_column(name)}
        if not kept or any(isinstance(each, bool) for each in kept.values()):
            raise ValueError(f"that has no number for {', '.join(columns)}")
        return {
            name: parse_reading(name, each) if isinstance(each, str) else each for name, each in kept.items()
        }
    if len(printed) == 1 and isinstance(printed[0], float) and math.isnan(printed[0]):
        printed *= len(columns)
    if len(printed) != len(columns):
        raise ValueError(f"that is not one number for each of {', '.join(columns)}")
    return dict(zip(columns, printed, strict=True))
