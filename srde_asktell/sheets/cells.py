"""Numbers and choices as people type them, in a cell or on a command line."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

from srde_asktell.results.measures import folded
from srde_asktell.space.ordinal_scale import is_number

Cell = str | float | None

FAILED = "failed"

# Fortran writes its exponents with a D.
_NUMBER = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)([ed][-+]?\d+)?|inf|infinity|nan)", re.ASCII | re.IGNORECASE)
# The last two are a formula's errors, in any language, in Excel and in LibreOffice.
_FAILURE = re.compile(rf"{FAILED}|fail|n/?a|null|none|#[^\s\d#]\S*|err:\d+", re.IGNORECASE)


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
        raise ValueError(f"{what} is a formula with no result: open the sheet in a spreadsheet and save it")
    return parse_number(what, cell)


def parse_choice(text: str) -> Any:
    """A number or truth value where the text is one, or else the text. A code such as 007 stays text."""
    text = text.strip()
    try:
        choice = json.loads(text)
    except (ValueError, RecursionError):
        return text
    return choice if isinstance(choice, bool) or is_number(choice) else text


def find_choice(cell: str, choices: Sequence[Any], as_plain: Callable[[str], str] = str) -> Any:
    """The choice that a cell names, or else its number or its text, which the library will judge.

    Args:
        as_plain: Rewrites a number with a decimal point and no thousands separators.
    """
    texts = {place: str(choice) for place, choice in enumerate(choices) if not is_number(choice)}
    for spelling in (str, str.strip, folded):
        if len(alike := [place for place, text in texts.items() if spelling(text) == spelling(cell)]) == 1:
            return choices[alike[0]]
    if not cell and any(choice is None for choice in choices):
        return None
    plain = _plain(as_plain(cell))
    if not _NUMBER.fullmatch(plain) or not math.isfinite(number := float(plain)):
        return cell
    # A spreadsheet makes a number of a code such as 007.
    codes = [at for at, text in texts.items() if _NUMBER.fullmatch(text) and float(_plain(text)) == number]
    if len(codes) == 1 and not any(is_number(choice) and choice == number for choice in choices):
        return choices[codes[0]]
    return int(Decimal(plain)) if number.is_integer() and abs(number) < 1e30 else number


def as_cell(value: Any) -> Cell:
    """A parameter's value, or a reading."""
    if isinstance(value, float) and not math.isfinite(value):
        return FAILED if math.isnan(value) else str(value)
    return value if is_number(value) else str(value)


def _plain(text: str) -> str:
    return text.strip().lower().replace("\N{MINUS SIGN}", "-").replace("d", "e")
