"""Rows of cells <-> CSV, in the encodings and with the separators that spreadsheets use."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from srde_asktell.sheets.cells import CODES, Cell, escape, unescape
from srde_asktell.validation import brief

SEPARATORS = ",;\t|"
ENCODING_ADVICE = "name its encoding with --encoding, or save it as CSV UTF-8"

# A spreadsheet would run such text as a formula, unless it has an apostrophe before it.
_FORMULA = re.compile(r"'*(\s*[-=+@]|[\t\r])")
# What no text file has, and the start of a text that looks like the code for such a character.
_BARRED = r"\x00-\x08\x0e-\x1f\ud800-\udfff"
_NEEDS_CODE = re.compile(rf"[{_BARRED}]|_(?=x{CODES}[_{_BARRED}])")
_ODD = re.compile(rf"[{_BARRED}\ufffd]")


def check_encoding(encoding: str) -> None:
    if not isinstance(encoding, str):
        raise TypeError(f"encoding must be a name, such as 'cp1252', got {brief(encoding)}")
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise ValueError(
            f"there is no encoding {brief(encoding)}: give one such as utf-8 or cp1252, or leave it out"
        ) from None


def is_text(start: bytes) -> bool:
    """Whether a file that starts so may be CSV: it has separators, and few control characters."""
    encodings = ("latin-1", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
    texts = (start.decode(encoding, "replace").rstrip("\0") for encoding in encodings)
    return not start.startswith(b"%PDF") and any(
        re.search(f"[{SEPARATORS}\r\n]", text) and len(_ODD.findall(text)) <= 2 + len(text) // 100
        for text in texts
    )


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
        texts = map(unescape, cells)
        yield [text[1:] if text.startswith("'") and _FORMULA.match(text) else text for text in texts]


def read_spaced(text: str) -> Iterator[list[str]]:
    """Cells with spaces between them. A header may be a comment, and a rule beneath it is no row."""
    for line in text.rstrip("\x1a\0").splitlines():
        yield line.lstrip("#% \t").replace('"', "").split() if line.strip("-= \t") else []


def as_csv(rows: Iterable[Sequence[Cell]], decimal_comma: bool = False) -> str:
    separator = ";" if decimal_comma else ","
    return "".join(separator.join(_field(cell, separator) for cell in row) + "\n" for row in rows)


def _field(cell: Cell, separator: str) -> str:
    if not isinstance(cell, str):
        text = "" if cell is None else str(cell)
        return text.replace(".", ",") if separator == ";" else text
    text = escape(f"'{cell}" if _FORMULA.match(cell) and cell != "-inf" else cell, _NEEDS_CODE)
    # A spreadsheet may be set to split at any of the separators, and run what comes after one.
    return '"{}"'.format(text.replace('"', '""')) if re.search(rf'[{SEPARATORS}"\r\n]|^ ', text) else text
