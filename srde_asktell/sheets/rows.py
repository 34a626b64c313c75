"""The rows of a sheet as settings and results, under the labels that any other table has."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.results.labels import (
    ID,
    MEASURED_PREFIX,
    NOTES,
    PARAMS_PREFIX,
    folded,
    is_id,
    is_of_a_history,
    is_result_column,
)
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.columns import is_of_a_study
from srde_asktell.results.reading.known import SheetRows
from srde_asktell.results.table import Row
from srde_asktell.results.warnings import warn
from srde_asktell.sheets.cells import find_choice, parse_cell, parse_output
from srde_asktell.sheets.header import is_constraint, level_headings, parameter_headings, result_headings
from srde_asktell.sheets.table import Dialect, SheetRow, as_sheet_path, read_table, wrong_length
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST
from srde_asktell.space.parameters import Categorical
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import brief

_NOTE_HEADINGS = NOTES, "note", "comments", "comment", "remarks", "remark"


class SheetReader:
    """Reads the cells of a sheet for a problem.

    Args:
        is_of_trials: Whether it must have ids, and a column for each limit.

    Attributes:
        name: By which it is known again, in either format.
        numbers: The columns of the objectives, the limits and the constraints, with their labels.
        others: Likewise for any other outputs.
        is_history: Whether a search wrote it, so that the other columns have their own meanings.
    """

    def __init__(self, path: PathLike, problem: Problem, dialect: Dialect, is_of_trials: bool) -> None:
        self.path, self._problem = as_sheet_path(path), problem
        self.name = os.path.splitext(os.path.normpath(self.path))[0]
        results = dict(result_headings(problem))
        needed = {name: results.pop(name) for name in (problem.measured if is_of_trials else problem.names)}
        needed = {**({ID: (ID,)} if is_of_trials else {}), **parameter_headings(problem.space), **needed}
        levels = {name: (name,) for name in (FIDELITY, FIDELITY_COST) if name not in problem.measured}
        optional = {NOTES: _NOTE_HEADINGS, **results, **(level_headings(problem) if is_of_trials else levels)}
        optional |= {} if is_of_trials else {ID: (ID,)}
        self.table = table = read_table(self.path, problem.space, needed, optional, dialect)
        own = {name: folded(name) for name in table.unused if is_of_a_history(folded(name)) or is_id(name)}
        is_study = is_of_a_study(own.values())
        self.is_history = not is_of_trials and (is_study or {"trial", "feasible"} <= set(own.values()))
        self.numbers = {
            name: name if is_result_column(name) else MEASURED_PREFIX + name
            for name in table.columns
            if name in problem.measured or is_constraint(name)
        }
        if self.is_history:
            self.others = {name: own.get(name, name) for name in table.unused}
        else:
            taken = {*map(folded, (*table.columns, *problem.space.parameters))}
            names = (
                name
                for name in table.unused
                if folded(name) not in taken and "constraint" not in folded(name)
            )
            self.others = {
                name: MEASURED_PREFIX + name.removeprefix(MEASURED_PREFIX)
                for name in names
                if not (is_result_column(name) or name.startswith(("Unnamed: ", PARAMS_PREFIX)))
            }

    def warn_of_unused(self) -> None:
        if unused := ", ".join(name for name in self.table.unused if name not in self.others):
            warn(f"these columns of {self.path} are not used: {unused}{self.table.doubt_of(unused)}")

    def results(self, row: SheetRow) -> dict[str, Any]:
        """All that it has but its settings and its level."""
        record: dict[str, Any] = {label: self.number(row, column) for column, label in self.numbers.items()}
        record |= {label: self._output(row, column) for column, label in self.others.items()}
        return record | {NOTES: row.cells.get(NOTES) or None}

    def setting(self, row: SheetRow, name: str) -> Any:
        parameter, column = self._problem.space.parameters[name], PARAMS_PREFIX + name
        if isinstance(parameter, Categorical):
            return self._choice(row, column, parameter.choices)
        return self.number(row, column)

    def level(self, row: SheetRow) -> Any:
        """None for a blank."""
        if not (cell := row.cells.get(FIDELITY)) or (fidelity := self._problem.fidelity) is None:
            return cell or None
        if isinstance(fidelity.given, dict):
            return self._choice(row, FIDELITY, list(fidelity.given))
        number = self.number(row, FIDELITY)
        return cell if math.isnan(number) else number  # a word such as "failed" is no blank

    def number(self, row: SheetRow, column: str) -> float:
        """NaN for a blank or a failure."""
        what, cell = self._cell(row, column)
        try:
            return parse_cell(what, self.table.marks.plain(what, cell))
        except ValueError as error:
            raise ValueError(f"{error}{self.table.doubt_of(cell)}") from None

    def _output(self, row: SheetRow, column: str) -> Any:
        """Nothing rests on it yet, so what is not surely a number stays text."""
        text = row.cells.get(column, "")
        with contextlib.suppress(ValueError):
            cell = parse_output(self.table.marks.plain(f"{row.where}: {column}", text))
            if not isinstance(cell, str):
                return cell
        return text or None

    def _choice(self, row: SheetRow, column: str, choices: Sequence[Any]) -> Any:
        (what, cell), table = self._cell(row, column), self.table
        choice = find_choice(cell, choices, lambda text: table.marks.plain(what, text))
        if table.doubt_of(cell) and isinstance(choice, str) and choice not in choices:
            raise ValueError(f"{what} is {brief(cell)}, which is not one of {brief(choices)}{table.doubt}")
        return choice

    def _cell(self, row: SheetRow, column: str) -> tuple[str, str]:
        what, cell = f"{row.where}: {column.removeprefix(PARAMS_PREFIX)}", row.cells.get(column, "")
        if "\N{REPLACEMENT CHARACTER}" in cell:
            raise ValueError(f"{what} has a character that cannot be read: save the file as CSV UTF-8")
        return what, cell


def read_known_sheet(
    path: PathLike, problem: Problem, dialect: Dialect, trials: Mapping[str, Row] | None = None
) -> SheetRows:
    """Its rows as `add_many` takes them. A blank value is a failure, except in a sheet of trials.

    Args:
        trials: By id. The row of one is refused, unless the sheet only repeats what was told.
    """
    reader = SheetReader(path, problem, dialect, is_of_trials=False)
    table, rows, names, records = reader.table, reader.table.rows, problem.space.parameters, []
    if {ID, NOTES} <= set(table.columns):  # one of ours, in which a pending trial has blanks
        rows = [row for row in rows if not row.cells.get(ID) or any(map(row.cells.get, problem.names))]
    if not rows:
        raise ValueError(f"{reader.path} has no results below its header")
    needed = {*reader.numbers, *(PARAMS_PREFIX + name for name in names)}
    levels = [
        name for name in (FIDELITY, FIDELITY_COST) if name in table.columns and name not in reader.numbers
    ]
    has_loose_rows = not all(row.cells.get(ID) for row in rows)
    for row in rows:
        if not needed <= row.cells.keys():
            raise wrong_length(row.where, row.length, len(table.header))
        params = {name: reader.setting(row, name) for name in names}
        trial = trials and trials.get(row.cells.get(ID, ""))
        if trial and problem.naming.params(trial.x) == params:
            told = [trial.outputs.get(name, math.inf) for name in problem.names]
            values = [reader.number(row, name) for name in problem.names]
            if has_loose_rows or not np.allclose(told, values, rtol=1e-8, atol=0, equal_nan=True):
                said = f"{row.where} is trial {row.cells[ID]}"
                raise ValueError(f"{said}: tell this sheet or, if these are repeats, add them singly")
        record = reader.results(row) | {PARAMS_PREFIX + name: value for name, value in params.items()}
        record |= {
            name: reader.level(row) if name == FIDELITY else reader.number(row, name) for name in levels
        }
        records.append(record)
    reader.warn_of_unused()
    table.warn_of_guesses(rows)
    return SheetRows(records, reader.path, reader.name, [row.number for row in rows])
