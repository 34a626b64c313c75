"""What a sheet of trials holds that the experiment does not."""

from __future__ import annotations

import math
import shlex
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.record import RecordedSearch
from srde_asktell.results.known_results import KnownResults
from srde_asktell.results.outputs import Outputs, stacked
from srde_asktell.results.result_columns import HISTORY_PREFIX, NOTES, ResultColumns
from srde_asktell.sheets.cells import as_cell
from srde_asktell.sheets.csv_file import ENCODING_ADVICE
from srde_asktell.sheets.decimal_marks import is_garbled
from srde_asktell.sheets.header import (
    ID,
    is_constraint,
    level_headings,
    parameter_headings,
    result_headings,
)
from srde_asktell.sheets.rows import read_cell, read_level
from srde_asktell.sheets.table import Dialect, SheetRow, Table, read_table
from srde_asktell.space.fidelity import FIDELITY
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.validation import brief

_NOTE_HEADINGS = NOTES, "note", "comments", "comment", "remarks", "remark"
# A spreadsheet may keep no more than nine digits.
_SAME = 1e-8


def read_trial_sheet(path: str, search: RecordedSearch, dialect: Dialect) -> Table:
    blueprint = search.blueprint
    needed = {ID: (ID,), **result_headings(blueprint.measures), **parameter_headings(blueprint.space)}
    optional = {NOTES: _NOTE_HEADINGS, **level_headings(blueprint.measures)}
    return read_table(path, blueprint.space, needed, optional, dialect)


def cells_of(outputs: Outputs, search: RecordedSearch) -> dict[str, float]:
    """One result by the columns of a sheet."""
    measures = search.blueprint.measures
    cells = measures.readings(outputs)
    for stem, table in (("constraint", None if measures.limits else outputs[1]), ("equality", outputs[2])):
        cells.update((f"{stem}_{at}", g) for at, g in enumerate([] if table is None else table[0].tolist()))
    return cells


class _Result(NamedTuple):
    row: SheetRow
    x: Floats
    outputs: Outputs
    cost: float | None
    trial: int | None = None


class Comparison:
    """Reads every row, and changes nothing. A row that cannot be read is an error.

    Attributes:
        results: Of the pending trials that the sheet has results for.
        moved: The points of those among them whose settings were edited.
        relevelled: The costs of those among them whose levels were.
        waiting: The pending trials that it has no whole result for.
        changed: The recorded results from which it differs.
        known: Its other results: those with no id, and late ones of abandoned trials.
        new_rows: Which of them the experiment lacks.
        owners: For each of them, its abandoned trial or None.
        remarks: What the user should know of some rows, which are left as they are unless they are new.
        unsaved: The rows that hold anything that the experiment lacks.
    """

    def __init__(self, table: Table, search: RecordedSearch, file: str) -> None:
        self._table, self._search, self._file = table, search, file
        self._space, self._measures = search.blueprint.space, search.blueprint.measures
        self._naming, self._ledger = search.naming, search.ledger
        self._noted = {(number, note.strip()) for number, note in self._ledger.all_notes}
        self._constraints = [column for column in table.columns if is_constraint(column)]
        self.results: dict[int, Outputs] = {}
        self.moved: dict[int, Floats] = {}
        self.relevelled: dict[int, float] = {}
        self.notes: dict[int, str] = {}
        self.waiting: list[int] = []
        self.changed: list[int] = []
        self.remarks: list[str] = []
        self.unsaved: list[SheetRow] = []
        self._others: list[_Result] = []
        rows_by_id: dict[int, SheetRow] = {}
        for row in table.rows:
            if (number := self._id(row)) is not None and rows_by_id.setdefault(number, row) is not row:
                raise ValueError(
                    f"{row.where} has the id {number}, as row {rows_by_id[number].number} has: if it is a "
                    "repeat of that trial, leave its id empty"
                )
            if number is None:
                self._read_new(row)
            else:
                self._read_trial(row, self._ledger.late.get(number, number))
        self.known, self.new_rows = self._as_known(self._others), list[int]()
        self.owners = [each.trial for each in self._others]
        self._find_new(
            {*rows_by_id, *(self._ledger.late.get(n, n) for n in rows_by_id)},
            [n for n in rows_by_id if n >= 0],
        )

    def _id(self, row: SheetRow) -> int | None:
        if not (cell := row.cells.get(ID)):
            return None
        number = read_cell(self._table, row, ID, self._space)
        if not (number.is_integer() and self._ledger.next_added < number < self._ledger.next_number):
            raise ValueError(
                f"{row.where} has the id {cell}, which {self._file} never gave out: check that the sheet is "
                "from this experiment, and leave the id of a row of your own empty"
            )
        return int(number)

    def _read_new(self, row: SheetRow) -> None:
        if (outputs := self._outputs(row)) is None:
            self.unsaved.append(row)
        else:
            self._others.append(_Result(row, self._point_of(row), outputs, self._cost(row, None)))

    def _cost(self, row: SheetRow, planned: float | None) -> float | None:
        """Of the row's level. A blank is the planned one or, if there is none, the full one."""
        if (fidelity := self._measures.fidelity) is None:
            return None
        level = read_level(self._table, row, fidelity)
        if planned is not None and (level is None or _is_same(level, fidelity.level(planned))):
            return planned
        return fidelity.cost(f"{row.where}: {FIDELITY}", level)

    def _point_of(self, row: SheetRow) -> Floats:
        try:
            return self._space.edited(row.where, self._space.low, self._edits(row, {}))
        except ValueError:  # it may have been told before the space changed
            for x in (self._ledger.point(number) for number in range(-1, self._ledger.next_added, -1)):
                if not self._edits(row, self._naming.params(x)):
                    return x
            raise

    def _read_trial(self, row: SheetRow, number: int) -> None:
        ledger, outputs = self._ledger, self._outputs(row)
        self._check_intact(row, params := self._naming.params(planned := ledger.point(number)))
        edits = self._edits(row, params)
        cost = self._cost(row, planned_cost := ledger.cost(number))
        self._keep_note(row, number)
        if outputs is None:
            self.waiting += [number] * (number in ledger.pending)
            self.unsaved += [row] * (bool(edits) or cost != planned_cost or self._has_readings(row))
        elif ledger.has_result(number):
            self._report_change(
                row, number, edits | (self._level(cost) if cost != planned_cost else {}), outputs
            )
        elif number in ledger.pending:
            self.results[number] = outputs
            self.unsaved.append(row)
            if edits:
                self.moved[number] = self._space.edited(row.where, planned, edits)
            if cost is not None and cost != planned_cost:
                self.relevelled[number] = cost
        else:
            x = self._space.edited(row.where, planned, edits)
            self._others.append(_Result(row, x, outputs, cost, number))

    def _level(self, cost: float | None) -> dict[str, Any]:
        fidelity = self._measures.fidelity
        return {FIDELITY: fidelity.level(cost)} if fidelity and cost else {}

    def _keep_note(self, row: SheetRow, number: int) -> None:
        """One that has been replaced since must not come back."""
        if (note := row.cells.get(NOTES)) and (number, note) not in self._noted:
            letters = {each for each in self._ledger.notes.get(number, "") if not each.isascii()}
            if self._table.doubt_of(note) and letters and letters.isdisjoint(note):
                raise ValueError(  # it may be the same note, misread this time
                    f"{row.where} has the note {brief(note)} in place of {brief(self._ledger.notes[number])}"
                    f". Its encoding was guessed, so {ENCODING_ADVICE}"
                )
            self.notes[number] = note
            self.unsaved.append(row)

    def _has_readings(self, row: SheetRow) -> bool:
        return any(map(row.cells.get, (*self._measures.columns, *self._constraints)))

    def _outputs(self, row: SheetRow) -> Outputs | None:
        """None unless the row has a whole result, or a failure."""
        measures = self._measures
        cells = {
            column: read_cell(self._table, row, column, self._space)
            for column in (*measures.columns, *self._constraints)
        }
        blanks = [column for column in cells if not row.cells.get(column)]
        has_failed = any(math.isnan(cells[name]) for name in measures.names if name not in blanks)
        if blanks and not has_failed:
            if self._has_readings(row):
                self.remarks.append(f"{row.where} has no {', '.join(blanks)} yet, so it is left for later")
            return None
        columns = ResultColumns(self._constraints)
        readings = {name: cells[name] for name in measures.columns}
        try:
            return measures.read(readings, columns.constraints(cells), columns.equalities(cells))
        except ValueError as error:
            raise ValueError(f"{row.where}: {error}") from None

    def _edits(self, row: SheetRow, planned: Mapping[str, Any]) -> dict[str, Any]:
        """The values in the row that are not the planned ones."""
        edits = {}
        for name in self._space.parameters:
            column = HISTORY_PREFIX + name
            if name not in planned or not _is_written(row.cells.get(column, ""), planned[name]):
                value = read_cell(self._table, row, column, self._space)
                if name not in planned or not _is_same(value, planned[name]):
                    edits[name] = value
        return edits

    def _check_intact(self, row: SheetRow, planned: Mapping[str, Any]) -> None:
        """A setting that a spreadsheet has changed must not pass for one that the user edited."""
        for name, value in planned.items():
            cell = row.cells.get(HISTORY_PREFIX + name, "")
            if cell != (written := str(value)) and is_garbled(written, cell):
                raise ValueError(
                    f"{row.where}: {name} is {cell!r}, which is what a spreadsheet with decimal commas makes "
                    f"of the trial's {value}: put back {str(value).replace('.', ',')}, and ask for sheets "
                    "with --decimal-comma. If you did change it, record that result without the sheet"
                )

    def _report_change(self, row: SheetRow, number: int, edits: dict[str, Any], outputs: Outputs) -> None:
        x, recorded = self._ledger.result(number)
        old, new = (cells_of(each, self._search) for each in (recorded, outputs))
        changes = edits | {
            name: new[name] for name in new if not _is_same(new[name], old.get(name, math.nan))
        }
        if changes:
            before = self._naming.params(x) | old | self._level(cost := self._ledger.cost(number))
            command = ["srde", "correct", self._file, str(number), *_assignments(edits)]
            command += _assignments(
                {name: changes[name] for name in self._measures.columns if name in changes}
            )
            for flag, table in (("--constraints", outputs[1]), ("--equalities", outputs[2])):
                if table is not None and any(name.startswith(flag[2:7]) for name in self._constraints):
                    command += [flag, *map(str, table[0].tolist())]
            self.changed.append(number)
            self.remarks.append(
                f"{row.where} has {' '.join(_assignments(changes))}, but trial {number} was recorded with "
                f"{' '.join(_assignments({name: before.get(name, math.nan) for name in changes}))}. If the "
                f"sheet is right, run: {shlex.join(command)}"
            )
            (versions,) = self._search.matches(self._as_known([_Result(row, x, outputs, cost)]))
            self.unsaved += [row] * (bool(edits) or number not in versions)

    def _as_known(self, results: list[_Result]) -> KnownResults:
        count, parts = len(results), [each.outputs for each in results]
        values = np.array([each.columns[0] for each in parts]).reshape(count, len(self._measures.names))
        outputs = Outputs.of(values, *(stacked([each[kind] for each in parts]) for kind in (1, 2)))
        x = np.array([each.x for each in results]).reshape(count, len(self._space.low))
        records = [{NOTES: each.row.cells.get(NOTES) or None} for each in results]
        costs = np.array([each.cost for each in results], dtype=float) if self._measures.fidelity else None
        return self._search.read_known("sheet", KnownResults(x, outputs, records=records, costs=costs))

    def _find_new(self, taken: set[int], trials: list[int]) -> None:
        """Rows with no id are known only by their content, and by being no older than the sheet."""
        if not self._others:
            return
        ledger, told = self._ledger, set(filter(self._ledger.has_result, trials))
        recent = ledger.told_since(max(trials, default=None))
        if not told <= recent:  # it spans several rounds
            recent = ledger.told_since(min(trials, default=None))
        free, unmatched = {number for number in recent if number < 0} - taken, []
        for place, matches in enumerate(self._search.matches(self.known)):
            row, _, _, _, trial = self._others[place]
            number = next((n for n in matches if n not in taken and (n >= 0 or n in free)), None)
            note, old = row.cells.get(NOTES), "" if number is None else ledger.notes.get(number)
            is_renamed = bool(note and old and (number, note) not in self._noted)
            # On a sheet that is told for the first time, another note means another plate's control.
            if number is None or trial is not None or (is_renamed and trials and not told):
                unmatched.append(place)
                continue
            taken.add(number)
            self._keep_note(row, number)
            if is_renamed:
                self.remarks.append(
                    f"{row.where} is taken for result {number}, and replaces its note {old!r}"
                )
        at_point = {ledger.point(number).tobytes(): number for number in free - taken}
        for place in unmatched:
            row, x, outputs, cost, trial = self._others[place]
            self.new_rows.append(place)
            self.unsaved.append(row)
            if trial is None and (number := at_point.get(x.tobytes())) is not None:
                self._report_repeat(row, number, outputs, cost)

    def _report_repeat(self, row: SheetRow, number: int, outputs: Outputs, cost: float | None) -> None:
        old = self._measures.readings(self._ledger.result(number)[1]) | self._level(self._ledger.cost(number))
        new = self._measures.readings(outputs) | self._level(cost)
        command = shlex.join(["srde", "correct", self._file, str(number), *_assignments(new)])
        self.remarks.append(
            f"{row.where} is added as a repeat of the known result {number}, which has "
            f"{' '.join(_assignments(old))}. If that one was wrong, run: {command}"
        )


def _is_written(cell: str, value: Any) -> bool:
    """Whether the cell has that value as we write it, with either decimal mark or with thousands marked."""
    written = str(as_cell(value)).strip()
    if cell == written or not is_number(value):
        return cell == written
    return cell.replace(",", ".") in (written, f"{value:_}".removesuffix(".0").replace("_", "."))


def _is_same(first: Any, second: Any) -> bool:
    if is_number(first) and is_number(second):
        return math.isclose(first, second, rel_tol=_SAME * isinstance(second, float))
    return first is second or str(first) == str(second)


def _assignments(values: Mapping[str, Any]) -> list[str]:
    return [f"{name}={as_cell(value)}" for name, value in values.items()]
