"""Values, constraints and equalities that come with labels, put in the order that their labels give."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.results.result_columns import HISTORY_PREFIX, ResultColumns, Row, is_id, is_result_column
from srde_asktell.space.labels import as_record, as_rows, is_table
from srde_asktell.validation import as_list, brief, is_missing

_PARTS = "values", "constraints", "equalities"
_PLAIN = frozenset({float, int, list, tuple, type(None), np.float64})


def unlabelled_result(parts: Sequence[Any], objectives: int, parameters: Collection[str]) -> Sequence[Any]:
    """The three parts of one result, without labels."""
    if _PLAIN.issuperset(map(type, parts)):
        return parts
    tables = [_records(name, [part]) for name, part in zip(_PARTS, parts, strict=True)]
    found = _by_name(tables, objectives, parameters)
    return [part if cells is None else cells[0] for part, cells in zip(parts, found, strict=True)]


def unlabelled_results(
    parts: Sequence[Any], objectives: int, parameters: Collection[str], ids: Sequence[int] | None
) -> Sequence[Any]:
    """The same for several results. Rows that name their trials are put in the order of `ids`."""
    if all(part is None or (type(part) is np.ndarray and part.dtype.names is None) for part in parts):
        return parts
    parts = [
        as_list(name, part, "a row for each trial") if isinstance(part, Iterator) else part
        for name, part in zip(_PARTS, parts, strict=True)
    ]
    tables = [_rows(name, part) for name, part in zip(_PARTS, parts, strict=True)]
    order = None if ids is None else _order(parts, tables, ids)
    found = _by_name(tables, objectives, parameters)
    plain = [part if cells is None else cells for part, cells in zip(parts, found, strict=True)]
    if order is None:
        return plain
    listed = (None if part is None else list(np.asarray(part) if is_table(part) else part) for part in plain)
    return [rows and [rows[row] for row in order] for rows in listed]


def ids_of_rows(table: Any, ids: Sequence[int]) -> list[Any]:
    """The ids in the order of the table's index, if that holds them."""
    index: Any = getattr(table, "index", None)
    is_by_id = is_id(getattr(index, "name", None)) and len(index) == len(ids) and set(index) == set(ids)
    return list(index if is_by_id else ids)


def as_result_record(name: str, given: Any) -> Row | None:
    """`as_record`, but a number of the user's own class is no record, even if that is a dataclass."""
    record = as_record(name, given)
    is_number = dataclasses.is_dataclass(given) and hasattr(given, "__float__")
    return None if is_number and not any(map(is_result_column, record or ())) else record


def _rows(name: str, given: Any) -> list[Row]:
    has_rows = isinstance(given, list | tuple | Mapping) or is_table(given)
    return _records(name, as_rows(name, given, "a table")) if has_rows else []


def _records(name: str, rows: list[Any]) -> list[Row]:
    """The rows by label, or none unless all have labels. A failure among them needs none."""
    if _PLAIN.issuperset(map(type, rows)):
        return []
    read = ({} if is_missing(row) else as_result_record(name, row) for row in rows)
    records = [record for record in read if record is not None]
    return records if any(records) and len(records) == len(rows) else []


def _order(parts: Sequence[Any], tables: list[list[Row]], ids: Sequence[int]) -> list[int] | None:
    """For each trial its row, unless the rows are in order as far as they tell."""
    named = {}
    for name, part, rows in zip(_PARTS, parts, tables, strict=True):
        if (label := next((label for row in rows for label in row if is_id(label)), None)) is not None:
            named[name] = [row.get(label) for row in rows]
            if len(rows) != len(ids) or set(named[name]) != set(ids):
                raise ValueError(
                    f"{name} has the ids {brief(named[name])}: give one row for each of the trials "
                    f"{brief(list(ids))}"
                )
        elif part is not None:
            named[name] = ids_of_rows(part, ids)
    first = named.get("values", list(ids))
    if others := [name for name, listed in named.items() if listed != first]:
        raise ValueError(
            f"values and {others[0]} may have their rows in different orders: give both the same id column, "
            "or put both in the order of the trials"
        )
    rows_by_id = {number: row for row, number in enumerate(first)}
    return None if first == list(ids) else [rows_by_id[number] for number in ids]


def _by_name(tables: list[list[Row]], objectives: int, parameters: Collection[str]) -> list[list[Any] | None]:
    """The cells of each part that the tables hold. One table may hold the later parts too."""
    found: list[list[Any] | None] = [None, None, None]
    for first, rows in enumerate(tables):
        if not rows:
            continue
        columns = _result_columns(_PARTS[first], rows, parameters)
        if first:
            columns.check_constraints(_PARTS[first])
            # A column of blanks is still a constraint, which nothing meets.
            found[first] = found[first] or [math.nan] * len(rows)
        else:
            hint = "; a parameter is called value, so pass plain numbers" if "value" in parameters else ""
            columns.check_objectives("values", objectives, hint)
            found[0] = list(map(columns.value, rows))
        for part, read in enumerate((columns.constraints, columns.equalities), start=1):
            if any(cell is not None for cell in map(read, rows)):
                found[part] = list(map(read, rows))
    return found


def _result_columns(name: str, rows: list[Row], parameters: Collection[str]) -> ResultColumns:
    labels = list({label: None for row in rows for label in row if label not in parameters})
    is_history = any(str(label).startswith(HISTORY_PREFIX) for label in labels)
    unknown = [label for label in labels if not (is_result_column(label) or is_id(label))]
    if unknown and not is_history:
        raise ValueError(
            f"{name} has the unknown labels {brief(unknown)}: remove them, pass plain numbers, or use "
            "value (value_0, value_1, ... for several objectives), constraint_<name> and equality_<name>"
        )
    return ResultColumns(labels)
