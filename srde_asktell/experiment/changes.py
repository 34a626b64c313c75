"""What a table or a sheet brings: new results, and mends of those that the record has.

Rows without ids are known by their content, so that running a script again doubles none. A row replaces a
result only where the rest of its table shows that it is the same row. In doubt nothing is lost: both are kept
with a warning, or an error asks.
"""

from __future__ import annotations

import shlex
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from srde_asktell.experiment.repeats import (
    assignments,
    differences,
    is_blank,
    is_version,
    key_of,
    matches,
    slips,
)
from srde_asktell.experiment.trial_table import Entry, TrialTable
from srde_asktell.results.labels import KINDS
from srde_asktell.results.reading.told import Told
from srde_asktell.results.table import Row
from srde_asktell.validation import brief

# A table corrects an earlier one if so many different readings are unchanged for each that is not.
_UNCHANGED_PER_CORRECTION = 3


@dataclass
class Changes:
    """What a table or a sheet holds that the record does not.

    Attributes:
        sheet: As in `Entry`; None for a table that is no file.
        file: What a command calls the experiment's file.
        told: The results of pending trials, by id.
        amended: What is new of other rows, by id.
        corrected: Those of them in which something else is replaced.
        added: Known results. The `id` of one is that of the abandoned trial whose late result it is, or None.
        removed: The ids of known results that have turned out to be those of trials.
        remarks: What the user should know.
    """

    trials: TrialTable
    sheet: Sequence[Any] | None = None
    file: str = ""
    told: dict[int, Told] = field(default_factory=dict)
    amended: dict[int, Told] = field(default_factory=dict)
    corrected: list[int] = field(default_factory=list)
    added: list[Row] = field(default_factory=list)
    removed: list[int] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.told or self.amended or self.added)

    def supply(self, entry: Entry, row: Row) -> bool:
        """Take the outputs and the notes that a result lacks from a row that is the same. True if any."""
        given = ((name, cell) for name, cell in row.outputs.items() if not is_blank(cell))
        outputs = {name: cell for name, cell in given if is_blank(entry.outputs.get(name))}
        versions = (entry,) if self.wrote(entry) else (entry, *entry.earlier)
        is_new = row.notes and all(row.notes != (each.notes or "").strip() for each in versions)
        if entry.state != "removed" and (outputs or is_new):
            self.amended[entry.id] = Told(outputs, notes=row.notes if is_new else None)
        return entry.id in self.amended

    def wrote(self, entry: Entry) -> bool:
        """Whether it was last changed from this sheet, which alone may then undo that."""
        return self.sheet is not None and entry.sheet == self.sheet

    def update(self, entry: Entry, row: Row, where: str) -> bool:
        """Have a row replace what differs in its result, unless that undoes a correction. True if it does."""
        problem = self.trials.problem
        if is_version(problem, row, entry):
            return self.supply(entry, row)
        was, now = differences(problem, entry, row)
        said = f"{where} has {assignments(now)}"
        versions = (differences(problem, each, row)[1] for each in entry.earlier if each.outputs)
        if not self.wrote(entry) and any(now.keys() - each.keys() for each in versions):
            words = [assignments({name: now[name]}) for name in now if name not in KINDS]
            for kind, cell in ((kind, now[kind]) for kind in KINDS if now.get(kind)):
                words += [f"--{kind}", *map(str, cell.values() if isinstance(cell, dict) else cell)]
            self.remarks.append(
                f"{said}, but {'result' if entry.is_known else 'trial'} {entry.id} was corrected to "
                f"{assignments(was)}. If the {'sheet' if self.sheet else 'table'} is right, "
                f"{self._advice('correct', entry.id, *words)}"
            )
            return False
        x = None if np.array_equal(row.x, entry.x) else row.x
        outputs = {name: cell for name, cell in row.outputs.items() if name in now}
        self.amended[entry.id] = Told(outputs, x, row.cost, row.notes or None)
        self.corrected.append(entry.id)
        self.remarks.append(f"{said}, which replaces {assignments(was)} in result {entry.id}")
        return True

    def doubt(self, entries: Sequence[Entry], where: str) -> None:
        """Warn that new rows may be meant to replace these known results."""
        if entries := [entry for entry in entries if entry.has_result]:
            advice = self._advice("remove", *(entry.id for entry in entries))
            said = f"{where} has new rows, and lacks some that it had"
            self.remarks.append(f"{said}. If those were slips, {advice}")

    def take_table(self, rows: list[Row], where: str = "the table") -> Changes:
        """For known results. A table that is an earlier one but for a few rows corrects those."""
        if not rows:
            return self
        problem, entries = self.trials.problem, [each for each in self.trials.rows.values() if each.outputs]
        found = dict(zip(rows, matches(problem, rows, entries), strict=True))
        suspects = self._compare_with_file(entries, found)
        tables = defaultdict[int, list[Entry]](list)
        for each in entries:
            tables[each.told].append(each)
        earlier = Counter(entry.told for entry in found.values() if entry and entry.is_known)
        for place, count in earlier.most_common():
            if count < len(tables[place]) and None in found.values():
                self._compare_with(tables[place], found)
        for row, entry in found.items():
            if entry is None:
                self.added.append(row)
            elif entry.has_result:
                self.update(entry, row, where)
        if removed := [entry.id for entry in found.values() if entry and not entry.has_result]:
            self.remarks.append(f"the results {brief(removed)} were removed since, and stay so")
        if self.added:
            taken = set(found.values())
            self.doubt([entry for entry in suspects if entry not in taken], where)
        return self

    def _compare_with_file(self, entries: list[Entry], found: dict[Row, Entry | None]) -> list[Entry]:
        """Settle whether a sheet mends what came from the same file. Return what may have been slips."""
        problem, taken = self.trials.problem, set(found.values())
        own = [each for each in entries if self.sheet and self.sheet in each.sheets and each.has_result]
        gone = [entry for entry in own if entry not in taken]
        pairs = slips(problem, [row for row in found if not found[row]], gone)
        relabelled = {entry for entry, row in pairs if key_of(problem, entry) == key_of(problem, row)}
        kept = Counter(key_of(problem, each)[2:] for each in own if each in taken or each in relabelled)
        # Readings that recur, such as zeros, would also agree if the file's name was used for new results.
        if list(kept.values()).count(1) >= max(1, len(gone) - len(relabelled)):
            found.update((row, entry) for entry, row in pairs)
        return gone if len(gone) < len(own) else [entry for entry, _ in pairs if entry not in relabelled]

    def _compare_with(self, earlier: list[Entry], found: dict[Row, Entry | None]) -> None:
        """Settle whether a table that shares rows with an earlier one mends that, or repeats it."""
        problem, members, taken = self.trials.problem, set(earlier), set(found.values())
        kept = {row: entry for row, entry in found.items() if entry and entry in members}
        pairs = slips(
            problem, [row for row in found if not found[row]], [e for e in earlier if e not in taken]
        )
        # A mended row has the same rows above it as before, unlike one that was added below.
        ids = np.array([kept[row].id if row in kept else 0 for row in found])
        above = dict(zip(found, np.cumsum(ids < 0).tolist(), strict=True))
        in_place = [(e, row) for e, row in pairs if above[row] == np.count_nonzero((ids < 0) & (ids > e.id))]
        replaced = [(entry, row) for entry, row in in_place if not problem.has_failed(entry.outputs)]
        n_readings = len({key_of(problem, row)[2:] for row in kept})
        if n_readings < len(replaced):  # it holds repeats, of which a few agree by chance
            found.update(dict.fromkeys(kept))
        elif n_readings >= _UNCHANGED_PER_CORRECTION * len(replaced):
            found.update((row, entry) for entry, row in in_place)
            self.doubt([e for e, row in pairs if not found[row] and (e.x == row.x).all()], "the table")
        else:
            was, now = differences(problem, *replaced[0])
            raise ValueError(
                f"the table is like an earlier one, but has {assignments(now)} where result "
                f"{replaced[0][0].id} has {assignments(was)}. If that was a slip, use correct. If the table "
                "holds repeats, add them one at a time"
            )

    def _advice(self, command: str, *words: Any) -> str:
        if self.file:
            return f"run: {shlex.join(['srde', command, self.file, *map(str, words)])}"
        return f"use {command} for {brief([word for word in words if isinstance(word, int)])}"
