"""A CSV file of known results, as a spreadsheet or a program saves it."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from srde_asktell import Categorical
from srde_asktell.cli.notation import Parameter, find_choice, folded, parse_number
from srde_asktell.core.told.result_columns import value_columns

_PREFIX = "params_"
_SEPARATORS = ",;\t|"
_FAILURES = {"", "na", "n/a", "#n/a", "null", "none"}
_CONSTRAINT = re.compile(r"(constraint|equality)_\d+|system_attrs_constraints:.*")
# Columns of Optuna's `trials_dataframe()` that `add_many` takes as text.
_OPTUNA_TEXTS = "state", "system_attrs_constraints"

Row = tuple[int, list[str]]


class Table(NamedTuple):
    """The rows as records for `add_many`, and the names of the columns that they leave out."""

    records: list[dict[str, Any]]
    unused: list[str]


def read_table(path: str, space: Mapping[str, Parameter], objectives: int, decimal_comma: bool) -> Table:
    """Read a column for each parameter, one for each objective, and any of constraints."""
    # With their prefix, as in a history, parameters cannot be taken for other columns.
    parameters = {f"{_PREFIX}{name}": parameter for name, parameter in space.items()}
    needed = [*parameters, *value_columns(objectives)]
    header, rows = _split(path, _decode(Path(path).read_bytes()), needed)
    used = [name for name in header if name in needed or _CONSTRAINT.fullmatch(name)]
    is_study = "number" in header and "state" in header
    texts = [name for name in _OPTUNA_TEXTS if is_study and name in header]
    if repeated := [name for name in used if used.count(name) > 1]:
        raise ValueError(f"{path} has two columns named {_listed(repeated[:1])}: remove one")
    if not rows:
        raise ValueError(f"{path} has no results below its header")
    records = []
    for line, cells in rows:
        if len(cells) != len(header):
            raise ValueError(
                f"{path}, line {line} has {len(cells)} cells and the header has {len(header)}: give one for "
                "each column, and put quotes around any cell that holds a comma"
            )
        record = dict(zip(header, cells, strict=False))
        where = f"{path}, line {line}"
        records.append(
            {
                name: _parse(f"{where}: {_listed([name])}", record[name], parameters.get(name), decimal_comma)
                for name in used
            }
            | {name: record[name] or None for name in texts}
        )
    unused = [name for name in header if name and name not in (*used, *texts)]
    if is_study or ("trial" in header and "feasible" in header):  # a history has many other columns
        unused = [name for name in unused if "constraint" in name.casefold()]
    return Table(records, unused)


def _decode(content: bytes) -> str:
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # A stray byte matters only in a cell that is used, and is reported there.
    return content.decode("utf-16" if is_utf16 else "utf-8-sig", errors="replace")


def _split(path: str, text: str, needed: list[str]) -> tuple[list[str], list[Row]]:
    """The header is the first row with every needed name, whatever separator that takes."""
    fewest_missing = needed
    for separator in _SEPARATORS:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        for place, (_, cells) in enumerate(rows):
            header = _as_header(cells, needed)
            missing = [name for name in needed if name not in header]
            if not missing:
                return header, [row for row in rows[place + 1 :] if any(row[1])]
            fewest_missing = min(fewest_missing, missing, key=len)
    raise ValueError(
        f"{path} has no column named {_listed(fewest_missing)}: it must be a UTF-8 CSV file whose header "
        f"has {_listed(needed)}"
    )


def _as_header(cells: list[str], needed: list[str]) -> list[str]:
    """The cells, with each needed name in place of its closest spelling."""
    header = [
        folded(cell) if _is_reserved(folded(cell)) and not _is_reserved(cell) else cell for cell in cells
    ]
    header = [re.sub(r"^values(?=_\d+$)", "value", cell) for cell in header]  # as Optuna spells them
    for spelling in (str, folded):
        for prefix in ("", _PREFIX):
            missing = {spelling(name): name for name in needed if name not in header}
            header = [
                cell if cell in needed else missing.get(spelling(prefix + cell), cell) for cell in header
            ]
    return header


def _is_reserved(name: str) -> bool:
    return bool(_CONSTRAINT.fullmatch(name)) or name in ("number", *_OPTUNA_TEXTS)


def _listed(columns: list[str]) -> str:
    return ", ".join(name.removeprefix(_PREFIX) for name in columns)


def _parse(what: str, cell: str, parameter: Parameter | None, decimal_comma: bool) -> Any:
    if "\N{REPLACEMENT CHARACTER}" in cell:
        raise ValueError(f"{what} is not UTF-8 text: save the file as CSV UTF-8")
    if isinstance(parameter, Categorical):
        return find_choice(cell, parameter, decimal_comma)
    if cell.casefold() in _FAILURES:
        return float("nan")
    if ("." if decimal_comma else ",") in cell:
        option = "leave out" if decimal_comma else "add"
        raise ValueError(
            f"{what} is {cell!r}: {option} --decimal-comma if that is a decimal mark, or else remove the "
            "thousands separators"
        )
    return parse_number(what, cell.replace(",", "."))
