"""Numbers and choices as people type them, in a cell or on a command line."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from srde_asktell.results.labels import folded
from srde_asktell.results.outputs import Numeral
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.validation import brief

Cell = str | float | None

FAILED = "failed"
# A character that a file cannot hold is written as a code, such as _x0007_. These are all that need one.
CODES = "(?i:00[01][0-9A-F]|005F|D[89A-F][0-9A-F]{2}|FFF[EF])"

# Fortran writes its exponents with a D.
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf|infinity|nan)", re.ASCII | re.IGNORECASE)
# The last two are a formula's errors, in any language, in Excel and in LibreOffice.
_FAILURE = re.compile(rf"{FAILED}|fail|n/?a|null|none|#[^\s\d#]\S*|err:\d+", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"-?((0|[1-9]\d{0,14})(\.\d+)?(e[-+]?\d+)?|inf|nan)", re.ASCII | re.IGNORECASE)
_CODE = re.compile(f"_x({CODES})_")
_TRUTH = {"wahr": True, "falsch": False, "vrai": True, "faux": False, "verdadero": True, "falso": False}
# Only the full-width forms: Unicode's own folding would make 102 of ten squared.
_AS_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | {ord("\N{MINUS SIGN}"): ord("-")}


def parse_number(what: str, text: str) -> float:
    """A number with a decimal point, nan or inf. `what` names it in an error."""
    if _NUMBER.fullmatch(plain := _plain(text)):
        return float(plain)
    if not plain:
        raise ValueError(f"{what} is empty: give a number")
    if "," in plain and re.fullmatch(r"[-+\d.,e ]+", plain):
        raise ValueError(
            f"{what} is {text.strip()!r}, which has a comma: write each number by itself, with a decimal "
            "point and no thousands separator"
        )
    raise ValueError(f"{what} is {text.strip()[:100]!r}, which is not a number")


def parse_whole(what: str, text: str) -> int:
    """An integer, which may be written as 12.0 or 1e3."""
    if not parse_number(what, text).is_integer():
        raise ValueError(f"{what} is {text.strip()!r}, which is not a whole number")
    return int(Decimal(_plain(text)))  # a float would round a long seed


def parse_reading(what: str, text: str) -> float:
    """A number, or NaN for a word that stands for a failure."""
    return math.nan if _FAILURE.fullmatch(text.strip()) else parse_number(what, text)


def parse_cell(what: str, cell: str) -> float:
    """`parse_reading` for a cell, in which a blank is NaN too."""
    if not cell or _FAILURE.fullmatch(cell):
        return math.nan
    if cell.startswith("="):
        raise ValueError(
            f"{what} is a formula with no result: open the sheet in a spreadsheet, recalculate it (in "
            "LibreOffice, with Ctrl+Shift+F9) and save it"
        )
    return parse_number(what, cell)


def parse_output(text: str) -> Any:
    """Any other output: a number where the text is one, or else the text. A code such as 007 stays text."""
    if not _PLAIN_NUMBER.fullmatch(text := text.strip()):
        return None if text.startswith("=") else text
    if text.lstrip("-").isdecimal():
        return int(text)
    return number if repr(number := float(text)) == text else Numeral(text)


def find_choice(cell: str, choices: Sequence[Any], as_plain: Callable[[str], str] = str) -> Any:
    """The choice that a cell names, or else its number or its text, which the library will judge.

    Args:
        as_plain: Rewrites a number with a decimal point and no thousands separators.
    """
    named = _by_text(choices)
    _refuse_alike(named.get(cell, ()))
    words = {text: alike[0] for text, alike in named.items() if not is_number(alike[0])}
    if cell in words:
        return words[cell]
    if len(alike := [each for text in words if folded(text) == folded(cell) for each in named[text]]) == 1:
        return alike[0]
    if not cell and any(choice is None for choice in choices):
        return None
    plain = _plain(as_plain(cell))
    if not _NUMBER.fullmatch(plain) or not math.isfinite(number := float(plain)):
        return _TRUTH.get(cell.lower(), cell) if any(isinstance(each, bool) for each in choices) else cell
    exact = int(Decimal(plain)) if number.is_integer() and abs(number) < 1e30 else number
    # A spreadsheet cuts a number to 15 digits, and makes a number of a code such as 007.
    near = [each for each in choices if is_number(each) and math.isclose(each, number, rel_tol=1e-14)]
    near = near or [
        words[text] for text in words if _NUMBER.fullmatch(text) and float(_plain(text)) == number
    ]
    return near[0] if len(near) == 1 else exact


def check_choices(choices: Sequence[Any]) -> None:
    """Refuse choices that would look the same in a cell, such as 1 and "1", or "a" and "a "."""
    for alike in _by_text(choices).values():
        _refuse_alike(alike)


def as_cell(value: Any) -> Cell:
    """A parameter's value, or a reading."""
    if isinstance(value, float) and not math.isfinite(value):
        return FAILED if math.isnan(value) else str(value)
    return value if is_number(value) else str(value)


def escape(text: str, needs_code: re.Pattern[str]) -> str:
    return needs_code.sub(lambda found: f"_x{ord(found[0]):04X}_", text)


def unescape(text: str) -> str:
    return _CODE.sub(lambda found: chr(int(found[1], 16)), text) if "_x" in text else text


def _by_text(choices: Sequence[Any]) -> dict[str, list[Any]]:
    named: dict[str, list[Any]] = {}
    for choice in {repr(choice): choice for choice in choices}.values():  # one may be listed twice
        named.setdefault(str(choice).strip(), []).append(choice)
    return named


def _refuse_alike(alike: Sequence[Any]) -> None:
    if len(alike) > 1:
        raise ValueError(
            f"the choices {brief(alike[0])} and {brief(alike[1])} cannot be told apart in a sheet or on a "
            "command line: rename one, or ask and tell by id"
        )


def _plain(text: str) -> str:
    return text.strip().translate(_AS_ASCII).lower().replace("d", "e")
