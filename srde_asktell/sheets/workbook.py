"""Rows of cells <-> an Excel workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import repeat
from typing import Any
from xml.etree import ElementTree

from srde_asktell.results.outputs import Numeral
from srde_asktell.sheets.cells import Cell, escape, unescape

# What XML cannot hold, and the start of whatever a spreadsheet would take for the code of a character.
_BARRED = r"\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff"
_NEEDS_CODE = re.compile(rf"[{_BARRED}]|_(?=x[0-9A-Fa-f]{{4}}[_{_BARRED}])")
_OTHER_CONTENT = re.compile("xl/(.*comments|charts/|media/)", re.IGNORECASE)
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
# The marks of a program that leaves the calculation to a spreadsheet. The second is XlsxWriter's manual mode.
_NOT_CALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"|calcId="124519" calcMode="manual"')
_PERCENT_FORMAT = re.compile(r'("[^"]*"|\\.|[^"\\%])*%')
_DECIMALS = re.compile(r"0\.0+")
# Excel keeps 15 digits, and would make a number of the code 1E5.
_NO_NUMBER = re.compile(r"-?\d{16,}|\d+[eE]\d+")
# A cell holds 32,767 characters, and a code takes seven. A longer text is kept in pieces, in its own tab.
_LONGEST, _PIECE, _LONG_TEXTS = 32_767, 4_000, "srde_long_texts"
_NARROWEST, _WIDEST = 10, 40


def read_tabs(content: bytes, most_bytes: int, most_cells: int) -> tuple[dict[str, list[list[str]]], bool]:
    """The cells of each tab as text, with the open tab first, and whether it holds more than values.

    Raises:
        OverflowError: It has more than so many bytes when it is unpacked, or more than so many cells.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
        if sum(part.file_size for part in archive.infolist()) > most_bytes:
            raise OverflowError
        names = archive.namelist()
        xml = b"".join(archive.read(name) for name in names if name.startswith(("xl/work", "xl/shared")))
        if max(map(xml.count, (b"<c", b"<si"))) > most_cells:
            raise OverflowError
        values = _load(content, data_only=True)
        formulas = _FORMULA.search(xml) and _load(content, data_only=False)
        no_results = (None, 0) if _NOT_CALCULATED.search(xml) else (None,)
        tabs: dict[str, list[list[str]]] = {}
        for tab in sorted(values.worksheets, key=lambda tab: tab is not values.active):
            rows = tabs[tab.title] = []
            sources = _rows(formulas[tab.title]) if formulas else repeat(None)
            for cells, source in zip(_rows(tab), sources, strict=False):
                if (most_cells := most_cells - len(cells) - 1) < 0:
                    raise OverflowError
                rows.append([_text(*pair, no_results) for pair in zip(cells, source or cells, strict=True)])
    if whole := {row[0]: "".join(row[1:]) for row in tabs.pop(_LONG_TEXTS, ()) if any(row[:1])}:
        tabs = {tab: [[whole.get(cell, cell) for cell in row] for row in rows] for tab, rows in tabs.items()}
    return tabs, bool(formulas) or any(map(_OTHER_CONTENT.match, names))


def as_workbook(rows: Sequence[Sequence[Cell]]) -> bytes:
    openpyxl = _openpyxl()
    book, content = openpyxl.Workbook(), io.BytesIO()
    tab = book.active
    tab.title, tab.freeze_panes = "Trials", "A2"
    for column, cells in enumerate(zip(*rows, strict=True), start=1):
        for row, value in enumerate(cells, start=1):
            is_long = len(escape(str(value), _NEEDS_CODE).encode("utf-16-le")) > 2 * _LONGEST
            if value is not None:
                _fill(tab.cell(row, column), _abridged(book, str(value)) if is_long else value)
        heading = tab.cell(1, column)
        heading.font = openpyxl.styles.Font(bold=True)
        width = max(len(str(value)) + 2 for value in cells)
        tab.column_dimensions[heading.column_letter].width = min(max(width, _NARROWEST), _WIDEST)
    book.save(content)
    return content.getvalue()


def _fill(cell: Any, value: str | float) -> None:
    cell.value = escape(str(value), _NEEDS_CODE)  # given a float, openpyxl would write only 16 digits
    if isinstance(value, str) or _NO_NUMBER.fullmatch(str(value)):
        cell.data_type, cell.quotePrefix = "s", True  # never a formula, even once it is edited
    else:
        cell.data_type = "n"
        if isinstance(value, Numeral) and (decimals := str(value).partition(".")[2]).isdigit():
            cell.number_format = "0." + "0" * len(decimals)


def _abridged(book: Any, text: str) -> str:
    """Keep the text in pieces, beside the short form that stands for it."""
    tab = book[_LONG_TEXTS] if _LONG_TEXTS in book else book.create_sheet(_LONG_TEXTS)
    row = tab.max_row + 1
    short = f"{text[:_PIECE]} [all of it is in the tab {_LONG_TEXTS}, row {row}]"
    for column, piece in enumerate([short, *re.findall(f"(?s).{{1,{_PIECE}}}", text)], start=1):
        _fill(tab.cell(row, column), piece)
    return short


def _openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError(
            "an Excel workbook needs openpyxl: install srde-asktell[xlsx], or use CSV"
        ) from error
    return openpyxl


def _load(content: bytes, data_only: bool) -> Any:
    openpyxl = _openpyxl()
    reader = openpyxl.reader.excel.ExcelReader(io.BytesIO(content), read_only=True, data_only=data_only)
    reader.read()
    # openpyxl drops the code of an underscore, which is all that tells a text such as _x0007_ from a code.
    if (name := "xl/sharedStrings.xml") in reader.valid_files and b"x005F_" in reader.archive.read(name):
        texts = ElementTree.fromstring(reader.archive.read(name)).iterfind("{*}si")
        reader.shared_strings[:] = [openpyxl.cell.text.Text.from_tree(each).content for each in texts]
    return reader.wb


def _rows(tab: Any) -> Iterator[Sequence[Any]]:
    tab.reset_dimensions()  # some programs state them wrongly, and rows past them would be lost
    yield from tab.iter_rows()


def _text(cell: Any, source: Any, no_results: tuple[int | None, ...]) -> str:
    """A formula that was never calculated is given as such, lest it pass for a blank or for 0."""
    value = cell.value
    if source.data_type == "f" and cell.data_type == "n" and value in no_results:
        return source.value if isinstance(source.value, str) else "="
    if value is None:
        return ""
    if cell.data_type == "n" and _PERCENT_FORMAT.match(cell.number_format):
        return f"{Decimal(str(value)).scaleb(2):f}%"
    if value == "#VALUE!" and _openpyxl().styles.is_date_format(cell.number_format):
        return "a date"  # openpyxl gives that error for one out of range, and it would count as a failure
    if cell.data_type == "n" and _DECIMALS.fullmatch(cell.number_format):  # the lot 3.10 is not 3.1
        return shown if float(shown := f"{value:.{len(cell.number_format) - 2}f}") == value else str(value)
    return str(value).removesuffix(" 00:00:00") if cell.data_type == "d" else unescape(str(value))
