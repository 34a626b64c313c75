"""Writing trials to a sheet, and recording what comes back in it."""

from __future__ import annotations

import os
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.amendments import move, relevel
from srde_asktell.experiment.sheet_changes import Comparison, cells_of, read_trial_sheet
from srde_asktell.experiment.record import RecordedSearch
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.result_columns import NOTES
from srde_asktell.results.warnings import warn
from srde_asktell.sheets.cells import Cell, as_cell
from srde_asktell.sheets.header import level_headings, written_header
from srde_asktell.sheets.rounding import Rounding
from srde_asktell.sheets.table import Dialect, as_sheet_path, sheet_content, write_table
from srde_asktell.space.fidelity import FIDELITY_COST
from srde_asktell.storage.files import PathLike


class SheetSummary(NamedTuple):
    """What `Experiment.tell_sheet` did, as lists of ids.

    Attributes:
        told: The trials whose results it recorded.
        failed: Those of them that are failures.
        moved: Those of them whose settings or levels were edited.
        added: The known results that it made of rows with no id.
        pending: The trials that have no result in the sheet yet.
        changed: The results that differ from those told before, and were left as they are.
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

    def __init__(self, path: PathLike, search: RecordedSearch, file: str, dialect: Dialect) -> None:
        self._path, self._search, self._file = as_sheet_path(path), search, file
        self._dialect = dialect

    def check_writable(self) -> list[int]:
        """Refuse to lose anything by writing over it. Return the trials in it that are still pending."""
        sheet_content(self._path, [[""]], False)
        if not os.path.isfile(self._path) or not os.path.getsize(self._path):
            return []
        refusals = []
        for decimal_comma in (None, True, False):  # it may have been told with either mark
            try:
                return self._waiting(replace(self._dialect, decimal_comma=decimal_comma))
            except FileExistsError as error:
                refusals.append(error)
        raise refusals[0]

    def write_new(self, numbers: range, x: Floats, levels: Sequence[Any], pinned: Collection[str]) -> Floats:
        """Write trials that are about to be issued, and return their points as rounded."""
        search, waiting = self._search, self.check_writable()
        ledger, blueprint, given = search.ledger, search.blueprint, search.queue()
        rounding = Rounding(blueprint.space, blueprint.feasibility, pinned)
        points = np.array([*map(ledger.point, ledger.numbers()), *x])
        for row in range(first := len(points) - len(x), len(points)):
            if points[row].tolist() not in given:
                earlier = points[:row]
                if blueprint.fidelity:  # a promotion must keep its own point, and not take one beside it
                    is_other = ~np.isclose(earlier, points[row], rtol=1e-12, atol=0).all(axis=1)
                    earlier = earlier[np.argsort(is_other, kind="stable")]
                points[row] = rounding.of(points[row], earlier)
        self._write([*map(self._planned, waiting), *zip(numbers, points[first:], levels, strict=True)])
        return points[first:].copy()

    def write_all(self) -> None:
        self.check_writable()
        self._write(list(map(self._planned, self._search.ledger.numbers())), with_shares=True)

    def tell(self) -> SheetSummary:
        """Every row is read before anything is recorded."""
        search = self._search
        table = read_trial_sheet(self._path, search, self._dialect)
        found = Comparison(table, search, self._file)
        if unused := ", ".join(table.unused):
            warn(f"these columns of {self._path} are not used: {unused}{table.doubt_of(unused)}")
        table.warn_of_guesses(found.unsaved)
        for remark in found.remarks:
            warn(remark)
        space = search.blueprint.space
        far = [
            n
            for n, x in found.moved.items()
            if (abs(x - search.ledger.point(n)) > (space.high - space.low) / 10).any()
        ]
        if len(far) > max(2, len(found.results) / 2):
            warn(
                f"most settings in {self._path} are far from those of its ids. The results are recorded at "
                "the sheet's settings: check that it is from this experiment, and was sorted by whole rows"
            )
        move(search, found.moved)
        relevel(search, found.relevelled)
        for _, group in groupby(found.results, key=lambda number: found.results[number].widths):
            numbers = list(group)
            parts = zip(*map(found.results.__getitem__, numbers), strict=True)
            outputs = Outputs._make(None if each[0] is None else np.concatenate(each) for each in parts)
            search.tell_now(numbers, outputs)
        added = search.add(found.known, found.new_rows, found.owners)
        search.annotate(found.notes)
        failed = [number for number, outputs in found.results.items() if outputs.failed[0]]
        moved = [number for number in found.results if number in found.moved or number in found.relevelled]
        return SheetSummary([*found.results], failed, moved, [*added], found.waiting, found.changed)

    def _waiting(self, dialect: Dialect) -> list[int]:
        """Its pending trials, provided that it holds no unsaved work when it is read in this way."""
        try:
            table = read_trial_sheet(self._path, self._search, dialect)
            found = Comparison(table, self._search, self._file)
        except ValueError as error:
            raise FileExistsError(
                f"{self._path} exists and may hold unsaved work, so choose another name ({error})"
            ) from None
        rows = [f"row {number}" for number in sorted({row.number for row in found.unsaved})]
        if unsaved := [*rows[:5], *table.extras[:5]]:
            raise FileExistsError(
                f"{self._path} holds work that {self._file} lacks, in {', '.join(unsaved)}: "
                f"{'tell that sheet and settle what it warns of, or ' * bool(rows)}choose another name"
                f"{table.doubt_of(*(row.cells.get(NOTES, '') for row in found.unsaved))}"
            )
        return found.waiting

    def _planned(self, number: int) -> tuple[int, Floats, Any]:
        ledger = self._search.ledger
        cost = ledger.cost(number)
        return number, ledger.point(number), ledger.fidelity.level(cost) if ledger.fidelity and cost else None

    def _write(self, trials: Sequence[tuple[int, Floats, Any]], with_shares: bool = False) -> None:
        """A row for each number, with its point and any level. By the shares, others know its cheap rows."""
        search = self._search
        ledger, measures, naming = search.ledger, search.blueprint.measures, search.naming
        results = {n: cells_of(ledger.result(n)[1], search) for n, _, _ in trials if ledger.has_result(n)}
        n_constraints, n_equalities = search.history.noted().widths
        columns = [
            *measures.columns,
            *(f"constraint_{at}" for at in range(n_constraints * (not measures.limits))),
        ]
        columns += [f"equality_{at}" for at in range(n_equalities)]
        levels = list(level_headings(measures))[: 1 + with_shares]
        rows: list[Sequence[Cell]] = [written_header(search.blueprint.space, [*levels, *columns])]
        for number, x, level in trials:
            settings = [*naming.params(x).values(), *([] if level is None else [level])]
            settings += ledger.shares([number]).tolist() if FIDELITY_COST in levels else []
            result = results.get(number, {})
            readings = (as_cell(result[column]) if column in result else None for column in columns)
            rows.append([number, *map(as_cell, settings), *readings, ledger.notes.get(number)])
        write_table(self._path, rows, bool(self._dialect.decimal_comma))
