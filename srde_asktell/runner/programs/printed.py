"""The result in the last line that a program printed."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

from srde_asktell.results.labels import is_result_column
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.columns import Columns
from srde_asktell.results.reading.told import ResultReader, Told
from srde_asktell.runner.returns import WrongFormError
from srde_asktell.sheets.cells import parse_reading
from srde_asktell.validation import brief

_LONGEST_LINE = 1_000_000


def tail(path: Path, size: int) -> str:
    """About so many of a file's last characters."""
    with path.open("rb") as file:
        file.seek(max(0, file.seek(0, os.SEEK_END) - size))
        return file.read().decode("utf-8-sig", errors="replace").strip()


def read_printed(output: Path, problem: Problem) -> Told:
    """A line that is no result may be how the program gives up. One of the wrong form is a mistake."""
    line = (tail(output, _LONGEST_LINE).splitlines() or [""])[-1].strip()
    example = json.dumps(dict.fromkeys(problem.measured, 1.5), ensure_ascii=False)
    advice = f"print {'a number, or ' * (len(problem.measured) == 1)}JSON such as {example}"
    try:
        printed = (
            json.loads(line) if line.startswith(("{", "[")) else [parse_reading("", w) for w in line.split()]
        )
    except (ValueError, RecursionError):
        printed = []
    if not printed:
        raise TypeError(f"the last line that the program printed is {brief(line)}: {advice}")
    try:
        told = ResultReader(problem, keeps_others=True).read(problem.space.low, _by_name(printed, problem))
    except (TypeError, ValueError) as error:
        raise WrongFormError(f"the program printed {brief(line)}, but {error}. It must {advice}") from None
    if isinstance(printed, dict):  # whatever else it has, such as the settings, must not cost the result
        told.outputs.update(Columns(problem, printed).read_others(printed, is_strict=False))
    return told


def _by_name(printed: Any, problem: Problem) -> dict[str, Any]:
    columns = problem.measured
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
