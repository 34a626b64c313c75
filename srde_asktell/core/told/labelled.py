"""Values, constraints and equalities that come with labels, put in the order that their labels give."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.core.told.result_columns import HISTORY_PREFIX, ResultColumns, Row, is_id, is_result_column
from srde_asktell.space.labels import as_record, as_rows, is_table
from srde_asktell.validation import brief

_PARTS = "values", "constraints", "equalities"
_PLAIN = frozenset({float, int, list, tuple, type(None), np.float64})


def unlabelled_result(parts: Sequence[Any], objectives: int, parameters: Collection[str]) -> Sequence[Any]:
    """The three parts of one result, which are left as they are unless their labels name results."""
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


def _rows(name: str, given: Any) -> list[Row]:
    if is_table(given) or (isinstance(given, Mapping) and any(map(is_result_column, given))):
        return _records(name, as_rows(name, given, "a table"))
    return _records(name, given) if type(given) is list else []


def _records(name: str, rows: list[Any]) -> list[Row]:
    """The rows by label, if any label names a result or a trial; else none."""
    if _PLAIN.issuperset(map(type, rows)):
        return []
    records = [record for row in rows if (record := {} if row is None else as_record(name, row)) is not None]
    labels = {label for record in records for label in record}
    is_named = any(is_result_column(label) or is_id(label) for label in labels)
    return records if is_named and len(records) == len(rows) else []


def _order(parts: Sequence[Any], tables: list[list[Row]], ids: Sequence[int]) -> list[int] | None:
    """For each trial its row, unless the rows are in order as far as they tell."""
    named = {}
    for name, part, rows in zip(_PARTS, parts, tables, strict=True):
        if (label := next(filter(is_id, rows[0] if rows else ()), None)) is not None:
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
        labels = list({label: None for row in rows for label in row if not is_id(label)})
        if not labels:
            continue
        results = [label for label in labels if is_result_column(label) and label not in parameters]
        is_history = any(str(label).startswith(HISTORY_PREFIX) for label in labels)
        others = [] if is_history else [name for name in labels if name not in (*results, *parameters)]
        if not results or (others and (first or (results == ["value"] and len(labels) == objectives))):
            cells = [
                [row.get(label) for label in labels] if row else None for row in rows
            ]  # the user's names
            found[first] = cells if first or objectives > 1 else [row and _only(row) for row in cells]
            continue
        if others:
            raise ValueError(
                f"values has the columns {brief(others)}, which are no parameters: remove them, or name them "
                "constraint_0, constraint_1, ..."
            )
        columns = ResultColumns(results)
        if not first:
            columns.check_objectives("values", objectives)
            found[0] = list(map(columns.value, rows))
        for part, read in enumerate((columns.constraints, columns.equalities), start=1):
            if any(cell is not None for cell in map(read, rows)):
                found[part] = list(map(read, rows))
    return found


def _only(cells: list[Any]) -> Any:
    return cells[0] if len(cells) == 1 else cells
