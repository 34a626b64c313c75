"""What a sheet of trials holds that the experiment does not."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.changes import Changes
from srde_asktell.experiment.repeats import assignments, differences, is_same, is_version, matches, slips
from srde_asktell.experiment.trial_table import Entry, TrialTable
from srde_asktell.results.labels import ID, KINDS, NOTES, PARAMS_PREFIX
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.reading.columns import Columns
from srde_asktell.results.reading.told import Told
from srde_asktell.results.table import Row
from srde_asktell.sheets.cells import as_cell
from srde_asktell.sheets.csv_file import ENCODING_ADVICE
from srde_asktell.sheets.rows import SheetReader
from srde_asktell.sheets.table import SheetRow
from srde_asktell.space.fidelity import FIDELITY
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.validation import brief


class SheetChanges:
    """Reads every row, and changes nothing. A row that cannot be read is an error.

    Args:
        file: What messages call the experiment's file.

    Attributes:
        changes: What telling it would record.
        waiting: The pending trials that it has no whole result for.
        unsaved: The rows that hold anything that the experiment lacks.
    """

    def __init__(self, reader: SheetReader, trials: TrialTable, file: str) -> None:
        self._reader, self._trials, self._problem, self._file = reader, trials, trials.problem, file
        labels = PARAMS_PREFIX, *reader.numbers.values(), *reader.others.values(), NOTES
        self._columns = Columns(self._problem, labels)
        self.waiting, self.unsaved = list[int](), list[SheetRow]()
        self.changes = Changes(trials, file=file)
        self._loose: dict[Row, SheetRow] = {}
        self._told: list[Row] = []
        by_id = self._rows_by_id()
        last = max((number for number in by_id if number >= 0), default=None)
        self._name = Path(reader.path).stem
        self.changes.sheet = (reader.name, None) if last is None else (self._name, last)
        for number, row in by_id.items():
            self._read_trial(row, trials.rows[trials.late.get(number, number)])
        rewritten = {*self._problem.measured, *KINDS}
        amended = (self.changes.amended[number] for number in self.changes.corrected)
        count = sum(told.x is not None or not rewritten.isdisjoint(told.outputs) for told in amended)
        if count > max(2, sum(trials.rows[number].has_result for number in by_id) / 2):
            raise ValueError(
                f"{count} results in {reader.path} differ from those that were told, which is most "
                "of them: check that the sheet is from this experiment, and was sorted by whole rows. To "
                "replace them all the same, use correct"
            )
        if last is not None:
            self._read_loose({*by_id, *(trials.late.get(number, number) for number in by_id)}, last)
        elif self._loose and self.changes.take_table(list(self._loose), reader.path):
            self.unsaved += self._loose.values()

    def _rows_by_id(self) -> dict[int, SheetRow]:
        by_id: dict[int, SheetRow] = {}
        for row in self._reader.table.rows:
            if not (cell := row.cells.get(ID)):
                if (outputs := self._outputs(row)) is None:
                    self.unsaved.append(row)
                else:
                    self._loose[self._result(row, self._point(row), outputs, None)] = row
            elif (number := self._reader.number(row, ID)) not in self._trials.rows:
                raise ValueError(
                    f"{row.where} has the id {cell}, which {self._file} never gave out: check that the sheet "
                    "is from this experiment, and leave the id of a row of your own empty"
                )
            elif (first := by_id.setdefault(int(number), row)) is not row:
                raise ValueError(
                    f"{row.where} has the id {int(number)}, as row {first.number} has: if it is a repeat of "
                    "that trial, leave its id empty"
                )
        return by_id

    def _read_trial(self, row: SheetRow, entry: Entry) -> None:
        outputs, planned = self._outputs(row), self._problem.naming.params(entry.x)
        self._check_intact(row, planned)
        self._check_note(row, entry)
        edits = self._edits(row, planned)
        x = self._problem.space.edited(row.where, entry.x, edits) if edits and outputs else entry.x
        found = self._result(row, x, outputs or {}, entry.cost)
        if outputs is None:
            self.waiting += [entry.id] * (entry.state == "pending")
            has_readings = any(map(row.cells.get, (*self._reader.numbers, *self._reader.others)))
            is_begun = edits or found.cost != entry.cost or has_readings
            self.unsaved += [row] * bool(self.changes.supply(entry, found) or is_begun)
            if entry.has_result and self.changes.wrote(entry):
                self.changes.remarks.append(
                    f"{row.where} is blank, but trial {entry.id} keeps its result: put that back, or write "
                    "failed if it was wrong"
                )
        elif entry.state == "pending":
            self.changes.told[entry.id] = Told(outputs, x if edits else None, found.cost, found.notes)
            found.id = entry.id
            self._told.append(found)
            self.unsaved.append(row)
        elif entry.state == "abandoned":
            found.id = entry.id
            self.changes.added.append(found)
            self.unsaved.append(row)
        elif entry.state != "removed":
            _, now = differences(self._problem, entry, found)
            is_foreign = now.keys() & self._problem.space.parameters and now.keys() & self._problem.names
            has_been = any(is_version(self._problem, found, each) for each in entry.earlier)
            if is_foreign and not (has_been or self.changes.sheet in entry.sheets):
                raise ValueError(
                    f"{row.where} has other settings and another result than trial {entry.id}: check that "
                    "the sheet is from this experiment. To replace that result all the same, use correct"
                )
            self.unsaved += [row] * self.changes.update(entry, found, row.where)

    def _read_loose(self, taken: set[int], last: int) -> None:
        """Rows with no id are known by their content, and by the sheet that they came in."""
        rows, problem, entries = list(self._loose), self._problem, self._trials.rows
        if not rows and self._trials.next_known_id == -1:
            return
        others = [entry for entry in entries.values() if entry.outputs and entry.id not in taken]
        own = [entry for entry in others if entry.is_known and self._is_own(entry, last)]
        # A sheet of several rounds may hold the rows of their sheets, and any sheet what was added by hand.
        listed, newest = [entries[number] for number in taken if number >= 0], entries[last].issued
        has_rounds = any(entry.has_result and entry.told < newest for entry in listed)
        since = min(entry.issued for entry in listed) if has_rounds else newest
        recent = [e for e in others if not e.is_known or (e.told > since and (has_rounds or not e.sheet))]
        found = dict(zip(rows, matches(problem, rows, dict.fromkeys([*own, *recent])), strict=True))
        new, matched = [row for row, entry in found.items() if entry is None], set(found.values())
        found.update((row, entry) for entry, row in slips(problem, new, [e for e in own if e not in matched]))
        for row, entry in found.items():
            if entry is None:
                self.changes.added.append(row)
                self.unsaved.append(self._loose[row])
            elif entry.has_result:
                self._check_note(source := self._loose[row], entry)
                self.unsaved += [source] * self.changes.update(entry, row, source.where)
        matched = set(found.values())
        left = [entry for entry in others if entry.state == "known" and entry not in matched]
        # A row may have been told without its id at first.
        named = [
            entry
            for entry in left
            if any(name == self._name and highest is not None for name, highest in entry.sheets)
        ]
        for entry, row in slips(problem, self._told, named):
            if entry.told > entries[row.id].issued and np.array_equal(entry.x, row.x):
                self.changes.removed.append(entry.id)
                said = f"result {entry.id}, {assignments(entry.outputs)}, is no longer in the sheet"
                self.changes.remarks.append(f"{said}. It is taken for that of trial {row.id}, and removed")
                left.remove(entry)
        first = min((entries[row.id].issued for row in self._told), default=math.inf)
        suspects = [entry for entry in named if entry in left and entry.told > first]
        if new := [row for row in new if not found[row]]:
            unmarked = [entry for entry in left if not entry.sheets and entry.told > since]
            suspects += [entry for entry in left if self._is_own(entry, last) and entry not in suspects]
            suspects += dict(slips(problem, new, unmarked))
        self.changes.doubt(suspects, self._reader.path)

    def _is_own(self, entry: Entry, last: int) -> bool:
        """Whether a result came in this sheet, which may since have a new name, or lack its last rows."""
        marks = ((name, highest) for name, highest in entry.sheets if highest is not None)
        return any(highest == last or (name == self._name and highest > last) for name, highest in marks)

    def _result(self, row: SheetRow, x: Floats, outputs: Outputs, planned: float | None) -> Row:
        """A blank level is the planned one or, if there is none, the full one."""
        cost = planned
        if (fidelity := self._problem.fidelity) is not None:
            level = self._reader.level(row)
            if planned is None or not (level is None or is_same(level, fidelity.level(planned))):
                cost = fidelity.cost(f"{row.where}: {FIDELITY}", level)
        return Row(x, outputs, None, cost, is_known=True, notes=row.cells.get(NOTES) or None)

    def _point(self, row: SheetRow) -> Floats:
        space, naming = self._problem.space, self._problem.naming
        try:
            return space.edited(row.where, space.low, self._edits(row, {}))
        except ValueError:  # it may have been told before the space changed
            for entry in self._trials.rows.values():
                if entry.is_known and not self._edits(row, naming.params(entry.x)):
                    return entry.x
            raise

    def _outputs(self, row: SheetRow) -> Outputs | None:
        """None unless the row has a whole result, or a failure."""
        reader, columns = self._reader, self._columns
        record = reader.results(row)
        blanks = [column for column in reader.numbers if not row.cells.get(column)]
        values = (record[reader.numbers[name]] for name in self._problem.names if name not in blanks)
        if blanks and not any(map(math.isnan, values)):
            if len(blanks) == len(reader.numbers):
                return None
            entry = self._trials.rows.get(int(reader.number(row, ID))) if row.cells.get(ID) else None
            if not (entry and entry.has_result and set(blanks).isdisjoint(self._problem.names)):
                said = f"{row.where} has no {', '.join(blanks)} yet, so it is left for later"
                self.changes.remarks.append(said)
                return None
        return columns.read(record, is_strict=False)

    def _edits(self, row: SheetRow, planned: Mapping[str, Any]) -> dict[str, Any]:
        """The values in the row that are not the planned ones."""
        edits = {}
        for name in self._problem.space.parameters:
            if name not in planned or not _is_written(row.cells.get(PARAMS_PREFIX + name, ""), planned[name]):
                value = self._reader.setting(row, name)
                if name not in planned or not is_same(value, planned[name]):
                    edits[name] = value
        return edits

    def _check_intact(self, row: SheetRow, planned: Mapping[str, Any]) -> None:
        """A setting that a spreadsheet has changed must not pass for one that the user edited."""
        for name, value in planned.items():
            cell = row.cells.get(PARAMS_PREFIX + name, "")
            if cell != (written := str(value)) and self._reader.table.marks.is_garbled(written, cell):
                raise ValueError(
                    f"{row.where}: {name} is {cell!r}, which is what a spreadsheet with decimal commas makes "
                    f"of the trial's {value}: put back {str(value).replace('.', ',')}, and ask for sheets "
                    "with --decimal-comma. If you did change it, record that result without the sheet"
                )

    def _check_note(self, row: SheetRow, entry: Entry) -> None:
        """A new note may be the old one, misread this time."""
        note, letters = row.cells.get(NOTES, ""), {each for each in entry.notes or "" if not each.isascii()}
        is_known = any(note == each.notes for each in entry.earlier)
        if self._reader.table.doubt_of(note) and letters and letters.isdisjoint(note) and not is_known:
            raise ValueError(
                f"{row.where} has the note {brief(note)} in place of {brief(entry.notes)}. Its encoding was "
                f"guessed, so {ENCODING_ADVICE}"
            )


def _is_written(cell: str, value: Any) -> bool:
    """Whether the cell has that value as we write it, with either decimal mark or with thousands marked."""
    written = str(as_cell(value)).strip()
    if cell == written or not is_number(value):
        return cell == written
    return cell.replace(",", ".") in (written, f"{value:_}".removesuffix(".0").replace("_", "."))
