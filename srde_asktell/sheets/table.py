"""The table in a file, as a person or a program saved it."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from srde_asktell.results.labels import NOTES, PARAMS_PREFIX
from srde_asktell.results.warnings import warn
from srde_asktell.sheets import csv_file, workbook
from srde_asktell.sheets.cells import Cell, check_choices
from srde_asktell.sheets.decimal_marks import DecimalMarks
from srde_asktell.sheets.header import Headings, RepeatedColumnError, find_columns
from srde_asktell.space.parameters import Float
from srde_asktell.space.space import Space
from srde_asktell.storage.files import PathLike, write_atomically
from srde_asktell.validation import as_flag, brief

MOST_MEGABYTES, MOST_CELLS = 100, 5_000_000
# Before the name of a column of measurements, which may be any name that has a meaning in a sheet of trials.
SERIES_PREFIX = "series: "
# For a table that has no column of a known parameter.
NO_SPACE = Space([(0, 1)])

_MOST_ROWS_ABOVE_HEADER, _MOST_OTHER_COLUMNS = 1_000, 20_000
_ZIP = b"PK\x03\x04"
_DIGIT = re.compile(r"\s*[-+]?[.,]?\d[\d.,eE+-]*\s*")
_PERCENTAGE = re.compile(r"-?\d+(\.\d+)?%")


@dataclass(frozen=True)
class Dialect:
    """What the user says of a sheet. Whatever is None is found from the file."""

    decimal_comma: bool | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        if self.decimal_comma is not None:
            as_flag("decimal_comma", self.decimal_comma)
        if self.encoding is not None:
            csv_file.check_encoding(self.encoding)

    @property
    def mark(self) -> str | None:
        return None if self.decimal_comma is None else "," if self.decimal_comma else "."


class SheetRow(NamedTuple):
    """Attributes: cells: By column, and the unused ones by heading. A short row lacks the last ones."""

    number: int
    where: str
    cells: dict[str, str]
    length: int


class Table(NamedTuple):
    """The rows below the header that have any content.

    Attributes:
        unused: The headings of the other columns.
        extras: Words for each piece of content that the rows leave out, such as "a title".
        doubt: If its code page was guessed, a sentence to add to a message about text that is not ASCII.
        first_row: The number of the row below the header.
    """

    header: list[str]
    columns: list[str]
    rows: list[SheetRow]
    unused: list[str]
    extras: list[str]
    marks: DecimalMarks
    doubt: str
    first_row: int
    is_spaced: bool

    def doubt_of(self, *texts: str) -> str:
        return "" if all(map(str.isascii, texts)) else self.doubt

    def warn_of_guesses(self, rows: Iterable[SheetRow]) -> None:
        """Of what is taken from these rows and may be misread. Nothing else would show it in a note."""
        for remark in self.marks.remarks:
            warn(remark)
        if row := next((row for row in rows if self.doubt_of(row.cells.get(NOTES, ""))), None):
            warn(f"{row.where} has the note {brief(row.cells[NOTES])}{self.doubt}")


class _Grid(NamedTuple):
    """One way to read a file: a tab of a workbook, or text that is split at a separator."""

    rows: Iterator[list[str]]
    tab: str | None = None
    separator: str | None = None
    doubt: str = ""


def as_sheet_path(path: PathLike) -> str:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be the name of a .csv or .xlsx file, got {brief(path)}")
    return os.path.expanduser(path)


def sheet_content(path: str, rows: Sequence[Sequence[Cell]], decimal_comma: bool) -> bytes:
    if path.lower().endswith(".xlsx"):
        return workbook.as_workbook(rows)
    if not path.lower().endswith(".csv"):
        raise ValueError(f"cannot write a sheet to {path}: give a name that ends in .csv or .xlsx")
    text = csv_file.as_csv(rows, decimal_comma)
    # Without a byte order mark, Excel takes UTF-8 for a code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def write_table(path: str, rows: Sequence[Sequence[Cell]], decimal_comma: bool) -> None:
    write_atomically(path, sheet_content(path, rows, decimal_comma))


def check_space(space: Space) -> None:
    """Refuse one whose trials could not be read back from a sheet."""
    for name in space.parameters:
        check_choices(_choices(space, name))


def read_table(
    path: str,
    space: Space,
    needed: Headings,
    optional: Headings,
    dialect: Dialect,
    may_be_spaced: bool = False,
) -> Table:
    """The header is the first row with every needed column, whatever separator or tab that takes.

    Args:
        may_be_spaced: Whether spaces alone may lie between the cells, as in what a program writes.
    """
    check_space(space)
    choices = (str(each) for name in space.parameters for each in _choices(space, name))
    words = {*(name for names in needed.values() for name in names), *islice(choices, 1_000)}
    grids, extras = _grids(path, dialect.encoding, may_be_spaced)
    if dialect.decimal_comma:  # a table of one column fits every separator
        grids.sort(key=lambda grid: grid.separator == ",")
    fewest_missing = list(needed)
    for place, grid in enumerate(grids):
        above, found = _find_header(path, grid, needed, optional)
        if (missing := [column for column in needed if column not in found]) == []:
            _check_above(path, above[:-1], [found[column] for column in needed], words)
            if rivals := [each.tab for each in grids[place + 1 :] if each.tab and _fits(path, each, needed)]:
                warn(f"only the tab {grid.tab} of {path} is read, and not {', '.join(rivals)}")
            table = _table(path, grid, above, found, space, dialect.mark)
            table.extras.extend([*extras, *(f"the tab {each.tab}" for each in grids if each.tab != grid.tab)])
            return table
        fewest_missing = min(fewest_missing, missing, key=len)
    doubt = ". Check --encoding too" if dialect.encoding else grids[0].doubt if grids else ""
    raise ValueError(
        f"{path} has no column named {_listed(fewest_missing)}: it must be a CSV file or an Excel workbook "
        f"whose header has {_listed(needed)}{doubt}"
    )


def _grids(path: str, encoding: str | None, may_be_spaced: bool) -> tuple[list[_Grid], list[str]]:
    """The ways to read the file, and words for any content that none of them has."""
    most = MOST_MEGABYTES * 10**6
    too_large = ValueError(f"{path} has over {MOST_MEGABYTES} MB or {MOST_CELLS:,} cells: split it up")
    foreign = ValueError(
        f"{path} is neither CSV nor an .xlsx workbook, or it is empty, damaged or locked by a password: "
        "save the table as CSV or as .xlsx"
    )
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size > most:
            raise too_large
        if not ((start := file.read(2048)).startswith(_ZIP) or csv_file.is_text(start)):
            raise foreign
        if len(content := start + file.read(most)) > most:  # a pipe has no size
            raise too_large
    if not content.startswith(_ZIP):
        if sum(map(content.count, f"\n{csv_file.SEPARATORS}".encode())) > MOST_CELLS:
            raise too_large
        text, used = csv_file.decode(path, content, encoding)
        is_sure = encoding or text.isascii() or used.lower().startswith("utf")
        doubt = (
            "" if is_sure else f". The file was read as {used}: if that is wrong, {csv_file.ENCODING_ADVICE}"
        )
        grids = [_Grid(csv_file.read_rows(text, each), None, each, doubt) for each in csv_file.SEPARATORS]
        return grids + [_Grid(csv_file.read_spaced(text), None, " ", doubt)] * may_be_spaced, []
    try:
        tabs, has_more = workbook.read_tabs(content, most, MOST_CELLS)
    except OverflowError:
        raise too_large from None
    except ImportError:
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise foreign from error
    filled = [tab for tab, rows in tabs.items() if any(map(any, rows))]
    return [_Grid(iter(tabs[tab]), tab) for tab in filled], ["comments, pictures or formulas"] * has_more


def _find_header(
    path: str, grid: _Grid, needed: Headings, optional: Headings
) -> tuple[list[list[str]], dict[str, int]]:
    """The rows up to the header, and its columns. If there is none, the columns of the nearest miss."""
    above: list[list[str]] = []
    nearest: dict[str, int] = {}
    try:
        for cells in islice(grid.rows, _MOST_ROWS_ABOVE_HEADER + 1):
            if len(cells) > len(needed) + _MOST_OTHER_COLUMNS:  # such as JSON, on one line
                break
            above.append([cell.strip() for cell in cells])
            nearest = max(
                nearest, find_columns(above[-1], needed, {}), key=lambda found: len(found.keys() & needed)
            )
            if nearest.keys() >= needed.keys():
                return above, find_columns(above[-1], needed, optional)
    except RepeatedColumnError as error:
        raise ValueError(f"{path} has two columns named {_listed([str(error)])}: remove one") from None
    except csv.Error:
        pass  # this is not its separator
    return above, nearest


def _check_above(path: str, rows: list[list[str]], places: list[int], words: set[str]) -> None:
    """Sorting a sheet with its header leaves results where a title would be."""
    for number, row in enumerate(rows, start=1):
        cells = [row[place] for place in places if place < len(row) and row[place]]
        numbers = [cell for cell in cells if _DIGIT.fullmatch(cell)]
        if len(cells) > 1 and numbers and words.union(numbers).issuperset(cells):
            raise ValueError(
                f"{path}, row {number} looks like a result, but is above the header: move it below"
            )


def _fits(path: str, grid: _Grid, needed: Headings) -> bool:
    return _find_header(path, grid, needed, {})[1].keys() >= needed.keys()


def _table(
    path: str, grid: _Grid, above: list[list[str]], places: dict[str, int], space: Space, mark: str | None
) -> Table:
    header, rows, filled = above[-1], [], set[int]()
    unused = {name: place for place, name in enumerate(header) if name and place not in places.values()}
    kept = unused | places
    word, number = "line" if grid.separator else "row", len(above)
    try:
        for number, cells in enumerate(grid.rows, len(above) + 1):
            where, stripped = f"{path}, {word} {number}", [cell.strip() for cell in cells]
            if not any(stripped) or stripped == header:
                continue
            if grid.separator and _check_row(where, cells, len(header), grid.separator):
                word = "row"  # from here on, the lines of the text are not the rows of the sheet
            filled.update(place for place, cell in enumerate(stripped) if cell)
            by_column = {column: stripped[place] for column, place in kept.items() if place < len(cells)}
            if grid.tab:
                by_column = dict.fromkeys(kept, "") | by_column
            rows.append(SheetRow(number, where, by_column, len(cells)))
    except csv.Error:
        raise ValueError(
            f"{path}, {word} {number + 1} has a quote that is not closed, or a huge cell"
        ) from None
    if grid.separator == "," and mark != "." and NOTES in places:
        wholes = {PARAMS_PREFIX + n for n, each in space.parameters.items() if not isinstance(each, Float)}
        _check_notes(rows, [name for name in places.keys() - wholes if places[name] == places[NOTES] - 1])
    extras = [
        f"the column {''.join(header[at : at + 1]) or at + 1}" for at in sorted(filled - {*places.values()})
    ]
    extras += ["a title"] * any(any(cells) and not cells[0].startswith("sep=") for cells in above[:-1])
    refusals: dict[str, str] = {}
    for column in kept if grid.tab else ():
        if column != NOTES and "%" not in str(_choices(space, column.removeprefix(PARAMS_PREFIX))):
            refusals |= _read_percentages(rows, column)
    columns = {column: {row.cells.get(column, "") for row in rows} for column in places}
    marks = DecimalMarks(columns, space, grid.separator, mark, refusals)
    return Table(
        header,
        list(places),
        rows,
        list(unused),
        extras,
        marks,
        grid.doubt,
        len(above) + 1,
        grid.separator == " ",
    )


def _read_percentages(rows: list[SheetRow], column: str) -> dict[str, str]:
    """Turn them into fractions. If there are plain numbers too, leave them and return why each is refused."""
    percentages = [row.cells for row in rows if _PERCENTAGE.fullmatch(row.cells[column])]
    if plain := next((row for row in rows if _DIGIT.fullmatch(row.cells[column])), None):
        why = (
            f"but row {plain.number} has {plain.cells[column]}, and 1% is stored as 0.01: give all of the "
            "column's numbers a percent sign, or none"
        )
        return {cells[column]: why for cells in percentages}
    for cells in percentages:
        cells[column] = str(float(cells[column].replace("%", "e-2")))
    return {}


def _check_notes(rows: list[SheetRow], before: list[str]) -> None:
    """An unquoted 0,61 spills into the notes, and leaves the row with the right number of cells."""
    noted = [row for row in rows if row.cells.get(NOTES, "").isdecimal()]
    for column in before:
        if noted and all(re.fullmatch(r"[-+]?\d+", row.cells[column]) for row in noted):
            whole, note = noted[0].cells[column], noted[0].cells[NOTES]
            raise ValueError(
                f"{noted[0].where} has {whole},{note}, which may be one number, or {whole} with the note "
                f"{note}: write {whole}.{note}, or add --decimal-point if it is a note"
            )


def _check_row(where: str, cells: list[str], width: int, separator: str) -> bool:
    """Refuse a row of text that was split wrongly. Return whether it takes several lines."""
    lines = [line for cell in cells if "\n" in cell or "\r" in cell for line in cell.splitlines()[1:]]
    for line in lines:
        pieces = line.split(separator)
        if len(pieces) >= max(2, (width + 1) // 2) and any(map(_DIGIT.fullmatch, pieces)):
            raise ValueError(f"{where} has a quote that takes in the rows below it: remove that quote")
    if len(cells) > width:
        raise wrong_length(where, len(cells), width)
    return bool(lines)


def wrong_length(where: str, length: int, width: int) -> ValueError:
    marks = ". Decimal commas need --decimal-comma, and a program must write points instead" * (width == 1)
    return ValueError(
        f"{where} has {length} cells and the header has {width}: give one for each column, and put quotes "
        f"around any cell that holds a comma{marks}"
    )


def _choices(space: Space, name: str) -> Sequence[object]:
    return getattr(space.parameters.get(name), "choices", ())


def _listed(columns: Iterable[str]) -> str:
    return ", ".join(name.removeprefix(PARAMS_PREFIX).removeprefix(SERIES_PREFIX) for name in columns)
