"""Rows of cells <-> CSV, in the encodings and with the separators that spreadsheets use."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from srde_asktell.sheets.cells import Cell
from srde_asktell.validation import brief

SEPARATORS = ",;\t|"
ENCODING_ADVICE = "name its encoding with --encoding, or save it as CSV UTF-8"

# A spreadsheet would run such text as a formula, unless it has an apostrophe before it.
_FORMULA = re.compile(r"'*(\s*[-=+@]|[\t\r])")


def check_encoding(encoding: str) -> None:
    if not isinstance(encoding, str):
        raise TypeError(f"encoding must be a name, such as 'cp1252', got {brief(encoding)}")
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise ValueError(
            f"there is no encoding {brief(encoding)}: give one such as utf-8 or cp1252, or leave it out"
        ) from None


def decode(path: str, content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the encoding that it was read in."""
    # Our own sheets have this mark, and one --encoding must serve before and after they are saved again.
    if content.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    elif encoding is None:
        import chardet  # which is slow to import

        found = chardet.detect(
            content, encoding_era=chardet.EncodingEra.MODERN_WEB, max_bytes=len(content) + 1
        )
        encoding = found["encoding"] or "utf-8"  # it names none if there are control characters
    try:
        return content.decode(encoding).removeprefix("\N{BYTE ORDER MARK}"), encoding
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{path}, line {line} has bytes that are not {encoding}: {ENCODING_ADVICE}"
        ) from None


def read_rows(text: str, separator: str) -> Iterator[list[str]]:
    # DOS ends a file with Ctrl-Z, and Python 3.10 cannot read a NUL.
    text = text.rstrip("\x1a\0").replace("\0", "\N{REPLACEMENT CHARACTER}")
    for cells in csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True):
        yield [cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell for cell in cells]


def as_csv(rows: Iterable[Sequence[Cell]], decimal_comma: bool = False) -> str:
    separator = ";" if decimal_comma else ","
    return "".join(separator.join(_field(cell, separator) for cell in row) + "\n" for row in rows)


def _field(cell: Cell, separator: str) -> str:
    if not isinstance(cell, str):
        text = "" if cell is None else str(cell)
        return text.replace(".", ",") if separator == ";" else text
    text = f"'{cell}" if _FORMULA.match(cell) and cell != "-inf" else cell
    # A spreadsheet may be set to split at any of the separators, and run what comes after one.
    return '"{}"'.format(text.replace('"', '""')) if re.search(rf'[{SEPARATORS}"\r\n]|^ ', text) else text
