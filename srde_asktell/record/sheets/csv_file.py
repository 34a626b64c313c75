"""Rows of cells <-> CSV, in the encodings and with the separators that spreadsheets use."""

from __future__ import annotations

import codecs
import csv
import io
import locale
import re
from collections.abc import Iterable, Iterator, Sequence

from srde_asktell.core.told.measures import folded
from srde_asktell.record.sheets.cells import Cell

SEPARATORS = ",;\t|"

# Those of Windows, with the Western one first, and then those of old Macs and of DOS.
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)
_BYTES_TO_JUDGE_BY = 200_000
# A spreadsheet would run such text as a formula, unless it has an apostrophe before it.
_FORMULA = re.compile(r"'*(\s*[-=+@]|[\t\r])")


def decode(content: bytes, expected: Iterable[str]) -> str:
    """Unless the text says how it is encoded, take the code page in which most expected words appear."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if (start := content[:100]).count(0) > len(start) // 4:
        return content.decode("utf-16-be" if start[0] == 0 else "utf-16-le", errors="replace")
    text = content.decode("utf-8-sig", errors="replace")
    n_stray = text.count("\N{REPLACEMENT CHARACTER}")
    if not n_stray or content.startswith(codecs.BOM_UTF8):
        return text
    is_mostly_utf8 = len(text) - len(text.encode("ascii", "ignore")) >= 2 * n_stray
    own = [locale.getpreferredencoding(False)] * locale.getpreferredencoding(False).startswith("cp")
    encodings = [*(["utf-8"] if is_mostly_utf8 else []), *own, *_CODE_PAGES, "utf-8"]
    words = [folded(word) for word in expected if not word.isascii()]

    def words_found(encoding: str) -> int:
        sample = folded(content[:_BYTES_TO_JUDGE_BY].decode(encoding, errors="replace"))
        return sum(word in sample for word in words)

    return content.decode(max(encodings, key=words_found), errors="replace")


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
