"""What a sheet of trials holds that the experiment does not."""

from __future__ import annotations

import math
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.told.known_results import KnownResults
from srde_asktell.core.told.outputs import Outputs, stacked
from srde_asktell.core.told.result_columns import HISTORY_PREFIX, NOTES, ResultColumns
from srde_asktell.record.recorded_search import RecordedSearch
from srde_asktell.record.sheets.cells import as_cell, parse_cell
from srde_asktell.record.sheets.header import ID, is_constraint, parameter_headings, result_headings
from srde_asktell.record.sheets.known import read_cell
from srde_asktell.record.sheets.table import SheetRow, Table, read_table
from srde_asktell.space.ordinal_scale import is_number

_NOTE_HEADINGS = NOTES, "note", "comments", "comment", "remarks", "remark"
# A spreadsheet may keep no more than nine digits.
_SAME = 1e-8


def read_trial_sheet(path: str, search: RecordedSearch, decimal_comma: bool) -> Table:
    blueprint = search.blueprint
    needed = {ID: (ID,), **result_headings(blueprint.measures), **parameter_headings(blueprint.space)}
    return read_table(path, blueprint.space, needed, {NOTES: _NOTE_HEADINGS}, decimal_comma)


def cells_of(outputs: Outputs, search: RecordedSearch) -> dict[str, float]:
    """One result by the columns of a sheet."""
    measures = search.blueprint.measures
    cells = measures.readings(outputs)
    for stem, table in (("constraint", None if measures.limits else outputs[1]), ("equality", outputs[2])):
        cells.update((f"{stem}_{at}", g) for at, g in enumerate([] if table is None else table[0].tolist()))
    return cells


class Comparison:
    """Reads every row, and changes nothing. A row that cannot be read is an error.

    Attributes:
        results: Of the pending trials that the sheet has results for.
        moved: The points of those among them whose settings were edited.
        waiting: The pending trials that it has no whole result for.
        changed: The recorded results from which it differs.
        known: Its other results: those with no id, and late ones of abandoned trials.
        remarks: What the user should know of some rows, which are left as they are unless they are new.
        unsaved: The rows that hold anything that the experiment lacks.
    """

    def __init__(self, table: Table, search: RecordedSearch, file: str, decimal_comma: bool) -> None:
        self._search, self._file, self._decimal_comma = search, file, decimal_comma
        self._space, self._measures = search.blueprint.space, search.blueprint.measures
        self._naming, self._ledger = search.naming, search.ledger
        self._constraints = [column for column in table.columns if is_constraint(column)]
        self.results: dict[int, Outputs] = {}
        self.moved: dict[int, Floats] = {}
        self.notes: dict[int, str] = {}
        self.waiting: list[int] = []
        self.changed: list[int] = []
        self.remarks: list[str] = []
        self.unsaved: list[SheetRow] = []
        self._others: list[tuple[SheetRow, Floats, Outputs]] = []
        rows_by_id: dict[int, SheetRow] = {}
        for row in table.rows:
            if (number := self._id(row)) is not None and rows_by_id.setdefault(number, row) is not row:
                raise ValueError(
                    f"{row.where} has the id {number}, as row {rows_by_id[number].number} has: if it is a "
                    "repeat of that trial, leave its id empty"
                )
            self._read_new(row) if number is None else self._read_trial(row, number)
        self.known = self._known(set(rows_by_id))

    def _id(self, row: SheetRow) -> int | None:
        if not (cell := row.cells.get(ID)):
            return None
        number = parse_cell(f"{row.where}: id", cell, self._decimal_comma)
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
            self._others.append((row, self._point(row, self._space.low, self._edits(row, {})), outputs))

    def _read_trial(self, row: SheetRow, number: int) -> None:
        ledger, outputs, note = self._ledger, self._outputs(row), row.cells.get(NOTES)
        edits = self._edits(row, self._naming.params(planned := ledger.point(number)))
        is_unsaved = bool(edits) or (outputs is None and self._has_readings(row))
        if note and note != ledger.notes.get(number, "").strip():
            self.notes[number], is_unsaved = note, True
        if outputs is None:
            self.waiting += [number] * (number in ledger.pending)
        elif number in ledger.pending:
            self.results[number], is_unsaved = outputs, True
            if edits:
                self.moved[number] = self._point(row, planned, edits)
        elif ledger.has_result(number):
            is_unsaved |= self._report_change(row, number, edits, outputs)
        else:
            self._others.append((row, self._point(row, planned, edits), outputs))
        self.unsaved += [row] * is_unsaved

    def _has_readings(self, row: SheetRow) -> bool:
        return any(map(row.cells.get, (*self._measures.columns, *self._constraints)))

    def _outputs(self, row: SheetRow) -> Outputs | None:
        """None unless the row has a whole result, or a failure."""
        measures = self._measures
        cells = {
            column: read_cell(row, column, self._space, self._decimal_comma)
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
            if name not in planned or row.cells.get(column) != str(as_cell(planned[name])).strip():
                value = read_cell(row, column, self._space, self._decimal_comma)
                if name not in planned or not _is_same(value, planned[name]):
                    edits[name] = value
        return edits

    def _point(self, row: SheetRow, planned: Floats, edits: Mapping[str, Any]) -> Floats:
        return self._space.edited(row.where, planned, edits)

    def _report_change(self, row: SheetRow, number: int, edits: dict[str, Any], outputs: Outputs) -> bool:
        x, recorded = self._ledger.result(number)
        old, new = (cells_of(each, self._search) for each in (recorded, outputs))
        changes = edits | {
            name: new[name] for name in new if not _is_same(new[name], old.get(name, math.nan))
        }
        if changes:
            before = self._naming.params(x) | old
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
        return bool(changes)

    def _known(self, ids: set[int]) -> KnownResults:
        rows, points, results = zip(*self._others, strict=True) if self._others else ((), (), ())
        values = np.array([each.columns[0] for each in results]).reshape(len(rows), len(self._measures.names))
        outputs = Outputs.of(values, *(stacked([each[kind] for each in results]) for kind in (1, 2)))
        x = np.array(points).reshape(len(rows), len(self._space.low))
        records = [{NOTES: row.cells.get(NOTES) or None} for row in rows]
        known = self._search.read_known("sheet", KnownResults(x, outputs, records=records))
        new = self._search.new_rows(known)
        recorded = [number for number in self._ledger.numbers() if number < 0 and number not in ids]
        # Rows with no id are known only by their content, so one that was corrected looks like a repeat.
        at_point: dict[bytes, list[int]] = {}
        for number in recorded if rows else ():
            at_point.setdefault(self._ledger.point(number).tobytes(), []).append(number)
        for place in sorted(set(range(len(rows))).difference(new)):
            self._match(rows[place], results[place], at_point.get(x[place].tobytes(), []))
        for place in new:
            self.unsaved.append(rows[place])
            if others := at_point.get(x[place].tobytes()):
                self._report_repeat(rows[place], others[-1], results[place])
        return known

    def _match(self, row: SheetRow, outputs: Outputs, candidates: list[int]) -> None:
        """Take the known result that the row was recorded as out of the candidates, and keep its note."""
        cells = cells_of(outputs, self._search)
        for number in candidates:
            old = cells_of(self._ledger.result(number)[1], self._search)
            if all(_is_same(cell, old.get(name, math.nan)) for name, cell in cells.items()):
                candidates.remove(number)
                if (note := row.cells.get(NOTES)) and note != self._ledger.notes.get(number):
                    self.notes[number] = note
                    self.unsaved.append(row)
                return

    def _report_repeat(self, row: SheetRow, number: int, outputs: Outputs) -> None:
        old, new = self._measures.readings(self._ledger.result(number)[1]), self._measures.readings(outputs)
        command = shlex.join(["srde", "correct", self._file, str(number), *_assignments(new)])
        self.remarks.append(
            f"{row.where} is added as a repeat of the known result {number}, which has "
            f"{' '.join(_assignments(old))}. If that one was wrong, run: {command}"
        )


def _is_same(first: Any, second: Any) -> bool:
    if is_number(first) and is_number(second):
        return math.isclose(first, second, rel_tol=_SAME * isinstance(second, float))
    return first is second or str(first) == str(second)


def _assignments(values: Mapping[str, Any]) -> list[str]:
    return [f"{name}={as_cell(value)}" for name, value in values.items()]
