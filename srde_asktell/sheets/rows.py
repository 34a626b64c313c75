"""A sheet of known results."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

from srde_asktell.results.known_results import SheetRows
from srde_asktell.results.measures import Measures
from srde_asktell.results.result_columns import HISTORY_PREFIX, NOTES, direction_columns
from srde_asktell.results.warnings import warn
from srde_asktell.sheets.cells import find_choice, parse_cell
from srde_asktell.sheets.header import ID, find_columns, parameter_headings, result_headings
from srde_asktell.sheets.table import Dialect, SheetRow, Table, as_sheet_path, read_table, wrong_length
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST, Fidelity
from srde_asktell.space.parameters import Categorical, Parameter
from srde_asktell.space.space import Space
from srde_asktell.storage.files import PathLike
from srde_asktell.validation import brief

# Columns of Optuna's `trials_dataframe()`.
_OF_A_STUDY = "number", "state", "system_attrs_constraints"
_OF_A_HISTORY = "trial", "feasible"


def read_known_sheet(
    path: PathLike,
    space: Space,
    measures: Measures,
    dialect: Dialect,
    planned: Mapping[str, Mapping[str, Any]] | None = None,
) -> SheetRows:
    """Its rows as `add_many` takes them. A blank value is a failure, except in a sheet of trials.

    Args:
        planned: By id, the settings of the trials that have no result. Their rows are refused.
    """
    path, results = as_sheet_path(path), result_headings(measures)
    needed = {**parameter_headings(space), **{name: results[name] for name in measures.names}}
    directions = direction_columns(len(measures.names))
    levels = [name for name in (FIDELITY, FIDELITY_COST) if name not in results]
    texts = (ID, NOTES, *_OF_A_STUDY, *_OF_A_HISTORY, *directions, *levels)
    optional = {name: (name,) for name in texts} | {n: results[n] for n in results if n not in needed}
    table = read_table(path, space, needed, optional, dialect)
    is_study, is_history = (set(table.columns) >= {*labels[:2]} for labels in (_OF_A_STUDY, _OF_A_HISTORY))
    as_text = [NOTES, *directions, *(_OF_A_STUDY[1:] if is_study else ())]
    as_numbers = [column for column in table.columns if column not in texts or column in results]
    levels = [name for name in levels if name in table.columns]
    if levels == [FIDELITY] and not measures.fidelity:
        table.unused.append(table.header[find_columns(table.header, needed, optional)[FIDELITY]])
    rows = table.rows
    if {ID, NOTES} <= set(table.columns):  # one of ours, in which a pending trial has blanks
        rows = [row for row in rows if not row.cells.get(ID) or any(map(row.cells.get, measures.names))]
    if not rows:
        raise ValueError(f"{path} has no results below its header")
    records = []
    for row in rows:
        if not all(column in row.cells for column in as_numbers):
            raise wrong_length(row.where, row.length, len(table.header))
        record = {column: row.cells.get(column) or None for column in as_text if column in table.columns}
        if measures.fidelity:
            record[FIDELITY] = read_level(table, row, measures.fidelity)
        if FIDELITY_COST in levels:
            record[FIDELITY_COST] = read_cell(table, row, FIDELITY_COST, space)
        records.append(record | {name: read_cell(table, row, name, space) for name in as_numbers})
    for row, record in zip(rows, records, strict=True):
        params = planned and planned.get(row.cells.get(ID, ""))
        if params and all(record[HISTORY_PREFIX + name] == value for name, value in params.items()):
            raise ValueError(f"{row.where} is trial {row.cells[ID]}: tell this sheet, and do not add it")
    # A history has many other columns.
    if unused := [
        name for name in table.unused if "constraint" in name.casefold() or not (is_study or is_history)
    ]:
        warn(f"these columns of {path} are not used: {', '.join(unused)}{table.doubt_of(*unused)}")
    table.warn_of_guesses(rows)
    return SheetRows(records, path, [row.number for row in rows])


def read_level(table: Table, row: SheetRow, fidelity: Fidelity) -> Any:
    """What the row has for its level, which is None for a blank."""
    if not (cell := row.cells.get(FIDELITY)):
        return None
    what = f"{row.where}: {FIDELITY}"
    if isinstance(fidelity.given, dict):
        return _read_choice(table, what, cell, list(fidelity.given))
    number = _read_number(table, what, cell)
    return cell if math.isnan(number) else number  # a word such as "failed" is no blank


def read_cell(table: Table, row: SheetRow, column: str, space: Space) -> Any:
    """A number, or the choice in the column of a parameter that has choices."""
    name, cell = column.removeprefix(HISTORY_PREFIX), row.cells.get(column, "")
    if "\N{REPLACEMENT CHARACTER}" in cell:
        raise ValueError(
            f"{row.where}: {name} has a character that cannot be read: save the file as CSV UTF-8"
        )
    parameter: Parameter | None = space.parameters.get(name) if name != column else None
    if isinstance(parameter, Categorical):
        return _read_choice(table, f"{row.where}: {name}", cell, parameter.choices)
    return _read_number(table, f"{row.where}: {name}", cell)


def _read_number(table: Table, what: str, cell: str) -> float:
    try:
        return parse_cell(what, table.marks.plain(what, cell))
    except ValueError as error:
        raise ValueError(f"{error}{table.doubt_of(cell)}") from None


def _read_choice(table: Table, what: str, cell: str, choices: Sequence[Any]) -> Any:
    choice = find_choice(cell, choices, lambda text: table.marks.plain(what, text))
    if table.doubt_of(cell) and isinstance(choice, str) and choice not in choices:
        raise ValueError(f"{what} is {brief(cell)}, which is not one of {brief(choices)}{table.doubt}")
    return choice
