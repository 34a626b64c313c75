"""The result of a program in a fit: a number for each measurement."""

from __future__ import annotations

import contextlib
from typing import Any

from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.told import ResultReader, Told
from srde_asktell.results.residuals import MOST_RESIDUALS
from srde_asktell.runner.programs.printed import Printed, parsed
from srde_asktell.runner.returns import WrongFormError
from srde_asktell.validation import brief

_ADVICE = (
    "It must end in the model's values, on one line or one on each, or else name their column, as in "
    "--output out.csv:flow"
)


class PrintedValues(Printed):
    """Keeps the last stretch of lines that hold only numbers. Limits are read by name, as ever."""

    longest_line = 30 * MOST_RESIDUALS

    def __init__(self, problem: Problem, what: str) -> None:
        super().__init__(problem, what)
        self._lines: list[list[Any]] = []
        self._has_ended = False

    def result(self, column: Any = None) -> Told:
        """The `column` is from a table, and takes the place of what was printed."""
        self._scan(self._rest)
        problem, printed = self._problem, parsed(self._last)
        if column is None and not isinstance(printed, dict) and not self._lines:
            raise TypeError(
                f"{self._what} has no line of numbers, and ends in {brief(self._last)}. {_ADVICE}"
            )
        try:
            if column is None and isinstance(printed, dict):
                told = self._told(printed)
                problem.require_residuals([told.outputs])
                return told
            readings: dict[str, Any] = {problem.names[0]: self._values() if column is None else column}
            for name in problem.measured[1:]:
                with contextlib.suppress(TypeError):  # a failure needs none
                    readings[name] = self._reading(name)
            return ResultReader(problem, keeps_others=True).read(problem.space.low, readings)
        except (TypeError, ValueError) as error:
            raise WrongFormError(f"in {self._what}, {error}") from None

    def doubt(self, told: Told) -> None:
        return None

    def _values(self) -> list[Any]:
        if len(self._lines) > 1 and max(map(len, self._lines)) > 1:
            raise ValueError(f"the last {len(self._lines):,} lines of numbers form a table. {_ADVICE}")
        return [number for line in self._lines for number in line]

    def _scan(self, lines: str) -> None:
        super()._scan(lines)
        for line in filter(None, map(str.strip, lines.splitlines())):
            numbers = parsed(line.replace(", ", " ") if line[0] not in "[{" else line)
            if isinstance(numbers, list) and numbers:
                self._lines = [] if self._has_ended else self._lines
                self._lines += [numbers] * (len(self._lines) <= MOST_RESIDUALS)
            self._has_ended = not isinstance(numbers, list)
