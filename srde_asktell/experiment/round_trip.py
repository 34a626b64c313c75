"""Writing trials to a sheet, and recording what comes back in it."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.record import Record
from srde_asktell.experiment.sheet_changes import SheetChanges
from srde_asktell.experiment.trial_table import Entry
from srde_asktell.optimizer.trial import Trial
from srde_asktell.results.export import constraint_columns
from srde_asktell.results.labels import ID, NOTES
from srde_asktell.results.outputs import others
from srde_asktell.results.warnings import warn
from srde_asktell.sheets.cells import Cell, as_cell
from srde_asktell.sheets.header import level_headings, written_header
from srde_asktell.sheets.rounding import Rounding
from srde_asktell.sheets.rows import SheetReader
from srde_asktell.sheets.table import Dialect, as_sheet_path, check_space, sheet_content, write_table
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST
from srde_asktell.storage.files import PathLike, write_atomically


class SheetSummary(NamedTuple):
    """What `Experiment.tell_sheet` did, as lists of ids.

    Attributes:
        told: The trials whose results it recorded.
        failed: Those of them that are failures.
        moved: Those of them whose settings or levels were edited.
        added: The known results that it made of rows with no id.
        pending: The trials that have no result in the sheet yet.
        changed: The results that it corrected, as their rows had been edited since they were told.
    """

    told: list[int]
    failed: list[int]
    moved: list[int]
    added: list[int]
    pending: list[int]
    changed: list[int]


class Sheet:
    """A sheet of one search's trials, which may not exist yet.

    Args:
        file: What messages call the search's file.
    """

    def __init__(self, path: PathLike, record: Record, file: str, dialect: Dialect) -> None:
        self._path, self._record, self._file = as_sheet_path(path), record, file
        self._dialect = dialect

    def check_writable(self) -> list[int]:
        """Refuse to lose anything by writing over it. Return the trials in it that are still pending."""
        sheet_content(self._path, [[""]], False)
        check_space(self._record.problem.space)
        if not os.path.isfile(self._path) or not os.path.getsize(self._path):
            return []
        refusals = []
        for decimal_comma in (None, True, False):  # it may have been told with either mark
            try:
                return self._waiting(replace(self._dialect, decimal_comma=decimal_comma))
            except FileExistsError as error:
                refusals.append(error)
        raise refusals[0]

    @contextlib.contextmanager
    def written(self, ids: range, trials: Sequence[Trial], pinned: Collection[str]) -> Iterator[Floats]:
        """Write trials that are about to be issued, and give their points as rounded. An error undoes it."""
        record, waiting = self._record, self.check_writable()
        problem, given, rounding = record.problem, record.queue(), Rounding(record.problem, pinned)
        points = np.array([*(row.x for row in record.trials.listed()), *(trial.x for trial in trials)])
        for row in range(first := len(points) - len(trials), len(points)):
            if points[row].tolist() not in given:
                earlier = points[:row]
                if problem.fidelity:  # a promotion must keep its own point, and not take one beside it
                    is_other = ~np.isclose(earlier, points[row], rtol=1e-12, atol=0).all(axis=1)
                    earlier = earlier[np.argsort(is_other, kind="stable")]
                points[row] = rounding.of(points[row], earlier)
        costs = (problem.cost(trial.fidelity) for trial in trials)
        new = [Entry(x, {}, number, cost) for number, x, cost in zip(ids, points[first:], costs, strict=True)]
        before = Path(self._path).read_bytes() if os.path.isfile(self._path) else None
        self._write([*(record.trials.rows[number] for number in waiting), *new])
        try:
            yield points[first:].copy()
        except Exception:
            with contextlib.suppress(OSError):
                os.unlink(os.path.realpath(self._path))  # first, as the disk may be full
                if before is not None:
                    write_atomically(self._path, before)
            raise

    def write_all(self) -> None:
        self.check_writable()
        self._write(self._record.trials.listed(), with_shares=True)

    def tell(self) -> SheetSummary:
        """Every row is read before anything is recorded."""
        record, problem = self._record, self._record.problem
        reader = SheetReader(self._path, problem, self._dialect, is_of_trials=True)
        found = SheetChanges(reader, record.trials, self._file)
        changes, rows = found.changes, record.trials.rows
        reader.warn_of_unused()
        reader.table.warn_of_guesses(found.unsaved)
        gaps = [abs(told.x - rows[n].x) for n, told in changes.told.items() if told.x is not None]
        n_far = sum((gap > (problem.space.high - problem.space.low) / 10).any() for gap in gaps)
        if n_far > max(2, len(changes.told) / 2):
            warn(
                f"most settings in {self._path} are far from those of its ids. The results are recorded at "
                "the sheet's settings: check that it is from this experiment, and was sorted by whole rows"
            )
        moved = [n for n, told in changes.told.items() if told.x is not None or told.cost != rows[n].cost]
        added = record.apply(changes)
        failed = [number for number, told in changes.told.items() if problem.has_failed(told.outputs)]
        return SheetSummary([*changes.told], failed, moved, [*added], found.waiting, changes.corrected)

    def _waiting(self, dialect: Dialect) -> list[int]:
        """Its pending trials, provided that it holds no unsaved work when it is read in this way."""
        try:
            reader = SheetReader(self._path, self._record.problem, dialect, is_of_trials=True)
            table, first = reader.table, self._record.trials.next_id
            # A kill can leave the empty rows of trials that were never issued.
            unissued = {str(number) for number in range(first, first + len(table.rows))}
            filled = (*reader.numbers, *reader.others, NOTES)
            table.rows[:] = [
                r for r in table.rows if r.cells.get(ID) not in unissued or any(map(r.cells.get, filled))
            ]
            found = SheetChanges(reader, self._record.trials, self._file)
        except ValueError as error:
            raise FileExistsError(
                f"{self._path} exists and may hold unsaved work, so choose another name ({error})"
            ) from None
        rows = [f"row {number}" for number in sorted({row.number for row in found.unsaved})]
        extras = [each for each in table.extras if each.removeprefix("the column ") not in reader.others]
        if unsaved := [*rows[:5], *extras[:5]]:
            raise FileExistsError(
                f"{self._path} holds work that {self._file} lacks, in {', '.join(unsaved)}: "
                f"{'tell that sheet and settle what it warns of, or ' * bool(rows)}choose another name"
                f"{table.doubt_of(*(row.cells.get(NOTES, '') for row in found.unsaved))}"
            )
        return found.waiting

    def _write(self, entries: Sequence[Entry], with_shares: bool = False) -> None:
        """By the shares, others know its cheap rows."""
        trials, problem = self._record.trials, self._record.problem
        levels, table = list(level_headings(problem))[: 1 + with_shares], trials.table()
        constraints = constraint_columns(table, 0, with_limits=False)
        places = {row.id: place for place, row in enumerate(table.rows)}
        columns = [*problem.measured, *constraints, *trials.other_names]
        rows: list[Sequence[Cell]] = [written_header(problem.space, [*levels, *columns])]
        for entry in entries:
            cells: dict[str, Any] = entry.outputs | others(problem, entry.outputs)
            if entry.has_result:  # a gap stays blank, for the user to fill in
                cells |= {name: column[places[entry.id]] for name, column in constraints.items()}
                cells = {name: cell for name, cell in cells.items() if cell == cell or name in problem.names}
            if problem.fidelity and entry.cost:
                cells |= {
                    FIDELITY: problem.fidelity.level(entry.cost),
                    FIDELITY_COST: problem.share(entry.cost),
                }
            readings = (as_cell(cells[column]) if column in cells else None for column in (*levels, *columns))
            settings = map(as_cell, problem.naming.params(entry.x).values())
            rows.append([entry.id, *settings, *readings, entry.notes])
        write_table(self._path, rows, bool(self._dialect.decimal_comma))
