"""What users tell, checked and turned into arrays with a row per result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.core.told.objectives import Objectives
from srde_asktell.core.told.result_columns import ResultColumns, is_result_column
from srde_asktell.space.labels import as_record, as_rows, is_table
from srde_asktell.validation import as_list, as_results, brief, is_single

_UNLABELLED = frozenset({float, int, list, tuple, type(None), np.float64})


class Outputs(NamedTuple):
    """The results of some trials. `values` has a number for each or, with several objectives, a row.

    A table of None was not told. One with no columns says that no constraint applies.
    """

    values: Floats
    constraints: Floats | None = None
    equalities: Floats | None = None

    @classmethod
    def of(cls, values: Floats, constraints: Floats | None, equalities: Floats | None) -> Outputs:
        """From values with a column for each objective."""
        return cls(values[:, 0] if values.shape[1] == 1 else values, constraints, equalities)

    @classmethod
    def failures(cls, count: int, objectives: int) -> Outputs:
        return cls.of(np.full((count, objectives), np.nan), None, None)

    @property
    def columns(self) -> Floats:
        """The values with a column for each objective, even if there is one."""
        return self.values if self.values.ndim == 2 else self.values[:, None]

    @property
    def failed(self) -> Bools:
        missing: Bools = np.isnan(self.values)
        return missing if missing.ndim == 1 else np.logical_or.reduce(missing, axis=1)

    @property
    def widths(self) -> tuple[int | None, ...]:
        """How many constraints and equalities were told."""
        return tuple(None if table is None else table.shape[1] for table in self[1:])

    def take(self, rows: Any) -> Outputs:
        return Outputs(self.values[rows], *(None if table is None else table[rows] for table in self[1:]))


def read_result(objectives: Objectives, value: Any, constraints: Any, equalities: Any) -> Outputs:
    """One result, given as to `Optimizer.tell`."""
    if not _UNLABELLED.issuperset((type(value), type(constraints), type(equalities))):
        given = {"value": value, "constraints": constraints, "equalities": equalities}
        rows = {name: _result_rows(name, part, is_one=True) for name, part in given.items()}
        found = _by_name(objectives, *rows.values())
        value, constraints, equalities = (
            part if cells is None else cells[0] for part, cells in zip(given.values(), found, strict=True)
        )
    return Outputs.of(
        objectives.read_one("value", value)[None],
        as_constraint_row("constraints", constraints),
        as_constraint_row("equalities", equalities),
    )


def read_results(
    objectives: Objectives, ids: Sequence[int] | int, values: Any, constraints: Any, equalities: Any
) -> Outputs:
    """The results of the trials with these ids, or of so many points, given as to `Optimizer.tell_many`."""
    count = ids if isinstance(ids, int) else len(ids)
    given = {"values": values, "constraints": constraints, "equalities": equalities}
    if any(rows := [_in_order(name, _result_rows(name, part), ids) for name, part in given.items()]):
        values, constraints, equalities = (
            part if cells is None else cells
            for part, cells in zip(given.values(), _by_name(objectives, *rows), strict=True)
        )
    table = objectives.read_many("values", values)
    if len(table) != count:
        raise ValueError(f"values has length {len(table)}: give one for each of the {count} trials")
    return Outputs.of(
        table,
        as_constraint_table("constraints", constraints, count),
        as_constraint_table("equalities", equalities, count),
    )


def as_constraint_row(name: str, given: Any) -> Floats | None:
    """One trial's constraints as a table of one row. A bare number is one constraint."""
    if given is None:
        return None
    return as_results(name, [given] if is_single(given) and not isinstance(given, str) else given)[None]


def as_constraint_table(name: str, given: Any, count: int) -> Floats | None:
    """A row of constraints per trial. Among others, a row of None, as a failed trial has, becomes NaN."""
    if given is None:
        return None
    if type(given) is np.ndarray and given.ndim == 2 and given.dtype.kind in "biuf":
        rows: Any = given
    else:
        listed = as_list(name, given, "one row of numbers per trial")
        rows = [as_constraint_row(f"{name}[{place}]", row) for place, row in enumerate(listed)]
        if len(widths := {row.size for row in rows if row is not None}) > 1:
            raise ValueError(f"{name} has rows of lengths {sorted(widths)}: give every trial the same number")
    if len(rows) != count:
        raise ValueError(f"{name} has {len(rows)} rows: give one for each of the {count} trials")
    return stacked(rows) if isinstance(rows, list) else np.array(rows, dtype=float)


def stacked(rows: Sequence[Floats | None]) -> Floats | None:
    """Tables of one row as one table, with NaN for None, and 0 after a row that is short."""
    width = max((row.size for row in rows if row is not None), default=None)
    if width is None:
        return None
    table = np.zeros((len(rows), width))
    for place, row in enumerate(rows):
        table[place, : width if row is None else row.size] = np.nan if row is None else row[0]
    return table


def _result_rows(name: str, given: Any, is_one: bool = False) -> list[Any]:
    """The rows of what carries labels, if these name results; else none, and it is read by position."""
    if given is None or (type(given) is np.ndarray and given.dtype.names is None):
        return []
    if is_one:
        rows = [given]
    elif is_table(given) or (isinstance(given, Mapping) and any(map(is_result_column, given))):
        rows = as_rows(name, given, "a table")
    else:
        rows = given if type(given) is list else []
    if not rows or _UNLABELLED.issuperset(map(type, rows)):
        return []
    records = [as_record(name, row) if row is not None else {} for row in rows]
    if any(record is None for record in records):
        return []
    return records if any(is_result_column(label) for record in records for label in record or ()) else []


def _in_order(name: str, rows: list[Any], ids: Sequence[int] | int) -> list[Any]:
    """Rows that name their trials need not come in the trials' order."""
    label = next((label for label in ("id", "trial") if rows and all(label in row for row in rows)), None)
    if label is None or isinstance(ids, int):
        return rows
    by_id = {row[label]: row for row in rows}
    if len(rows) != len(ids) or by_id.keys() != set(ids):
        raise ValueError(
            f"{name} has the {label}s {brief([row[label] for row in rows])}: give one row for each of the "
            f"trials {brief(list(ids))}"
        )
    return [by_id[number] for number in ids]


def _by_name(objectives: Objectives, *tables: list[Any]) -> list[list[Any] | None]:
    """The values, constraints and equalities that labels point to. The values' table may hold all three."""
    found: list[list[Any] | None] = [None, None, None]
    for argument, rows in enumerate(tables):
        labels = {label: None for row in rows for label in row}
        columns = ResultColumns(labels)
        if rows and not argument:
            if objectives.count == len(labels) > 1 and list(filter(is_result_column, labels)) == ["value"]:
                continue  # the user's own names for the objectives, such as value and cost
            columns.check_objectives("values", objectives.count)
        for part, read in enumerate((columns.value, columns.constraints, columns.equalities)):
            cells = [read(row) for row in rows]
            if rows and argument in (0, part) and (part == 0 or any(cell is not None for cell in cells)):
                found[part] = cells
    return found
