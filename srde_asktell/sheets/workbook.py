"""Rows of cells <-> an Excel workbook."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from srde_asktell.sheets.cells import Cell

# XML cannot hold these characters, so a workbook has codes for them.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
_CODE = re.compile(r"_x(00[01][0-9A-F])_")
_OTHER_CONTENT = re.compile("xl/(.*comments|charts/|media/)", re.IGNORECASE)
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_NARROWEST, _WIDEST = 10, 40


def unpacked_size(content: bytes) -> int:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return sum(part.file_size for part in archive.infolist())


def has_more_than_values(content: bytes) -> bool:
    """Whether it has comments, pictures, charts or formulas."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        tabs = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(map(_OTHER_CONTENT.match, archive.namelist())) or any(
            _FORMULA.search(archive.read(name)) for name in tabs
        )


def read_tabs(content: bytes, most_cells: int) -> dict[str, list[list[str]]]:
    """The cells of each tab as text, with the tab that was open first.

    Raises:
        OverflowError: There are more than so many cells.
    """
    load = _openpyxl().load_workbook
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
        values, formulas = (
            load(io.BytesIO(content), read_only=True, data_only=flag) for flag in (True, False)
        )
        tabs: dict[str, list[list[str]]] = {}
        for tab in sorted(values.worksheets, key=lambda tab: tab is not values.active):
            rows = tabs[tab.title] = []
            for cells, sources in zip(_rows(tab), _rows(formulas[tab.title]), strict=True):
                if (most_cells := most_cells - len(cells) - 1) < 0:
                    raise OverflowError
                rows.append([_text(*pair) for pair in zip(cells, sources, strict=True)])
    return tabs


def as_workbook(rows: Sequence[Sequence[Cell]]) -> bytes:
    openpyxl = _openpyxl()
    book, content = openpyxl.Workbook(), io.BytesIO()
    tab = book.active
    tab.title, tab.freeze_panes = "Trials", "A2"
    for column, cells in enumerate(zip(*rows, strict=True), start=1):
        for row, value in enumerate(cells, start=1):
            if isinstance(value, str) or (
                isinstance(value, int) and abs(value) >= 10**15
            ):  # it keeps 15 digits
                cell = tab.cell(
                    row, column, _CONTROL.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
                )
                cell.data_type, cell.quotePrefix = "s", True  # never a formula, even once it is edited
            elif value is not None:
                tab.cell(row, column, value)
        heading = tab.cell(1, column)
        heading.font = openpyxl.styles.Font(bold=True)
        width = max(len(str(value)) + 2 for value in cells)
        tab.column_dimensions[heading.column_letter].width = min(max(width, _NARROWEST), _WIDEST)
    book.save(content)
    return content.getvalue()


def _openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError as error:
        raise ImportError(
            "an Excel workbook needs openpyxl: install srde-asktell[xlsx], or use CSV"
        ) from error
    return openpyxl


def _rows(tab: Any) -> Iterator[Sequence[Any]]:
    tab.reset_dimensions()  # some programs state them wrongly, and rows past them would be lost
    yield from tab.iter_rows()


def _text(cell: Any, source: Any) -> str:
    value = cell.value
    if value is None:  # or a formula that was never worked out, which must not pass for a blank
        return "=" if source.data_type == "f" and cell.data_type == "n" else ""
    if isinstance(value, str):
        return _CODE.sub(lambda found: chr(int(found[1], 16)), value)
    return str(value)
