"""Results from elsewhere, read by name from a table."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.objectives import Objectives
from srde_asktell.core.outcomes import as_constraint_row, as_constraint_table
from srde_asktell.core.warnings import warn_of_unused_results
from srde_asktell.space.labels import as_record, as_rows
from srde_asktell.space.naming import name_mismatch
from srde_asktell.space.space import Space
from srde_asktell.validation import as_result, brief, is_missing

Record = Mapping[Any, Any]

_HISTORY_PREFIX = "params_"
_RESULT_COLUMN = re.compile(r"(values?|constraint|equality)_\d+|values?|constraints|equalities|trial|id")
# What a history, ours or Optuna's, calls a trial that has no final result.
_UNFINISHED = {"pending", "abandoned", "running", "waiting", "pruned"}


@dataclass
class KnownResults:
    """The usable rows of a table. `Optimizer.add_many` takes these in place of the table.

    Attributes:
        x: A row for each result, like `Trial.x`, but perhaps off the grid or somewhat out of bounds.
        values: A row for each, with a column for each objective, as told.
        constraints: A row for each, or None.
        equalities: Likewise.
    """

    x: Floats
    values: Floats
    constraints: Floats | None = None
    equalities: Floats | None = None


class _UnusableError(Exception):
    """A row cannot be used; the message says why, in words that hold for other such rows too."""


def read_known(name: str, table: Any, space: Space, objectives: int = 1) -> KnownResults:
    """Read a table as `Optimizer.add_many` describes, with one warning for all the rows that are left out.

    Args:
        name: What errors call the table.
    """
    if isinstance(table, KnownResults):
        return table
    records = _as_records(name, table)
    if not records:
        return KnownResults(np.zeros((0, len(space.low))), np.zeros((0, objectives)))
    columns = _Columns(name, list({label: None for record in records for label in record}), space, objectives)
    unused: dict[str, list[int]] = defaultdict(list)
    rows = {}
    for place, record in enumerate(records):
        try:
            rows[place] = columns.read(record)
        except _UnusableError as reason:
            unused[str(reason)].append(place)
    x = np.array([row[0] for row in rows.values()]).reshape(len(rows), len(space.low))
    too_far = space.too_far(x)
    for place, axes in zip(list(rows), too_far, strict=True):
        if axes.any():
            unused[f"{space.naming.names[axes.argmax()]} is too far outside its range"].append(place)
            del rows[place]
    values, constraints, equalities = ([row[part] for row in rows.values()] for part in (1, 2, 3))
    known = KnownResults(
        x[~too_far.any(axis=1)],
        np.array(values).reshape(len(rows), objectives),
        as_constraint_table(f"{name}['constraints']", constraints, len(rows)),
        as_constraint_table(f"{name}['equalities']", equalities, len(rows)),
    )
    warn_of_unused_results(name, len(records), unused)
    return known


def _as_records(name: str, table: Any) -> list[Record]:
    records = []
    for place, row in enumerate(as_rows(name, table, "a list of dicts, a DataFrame or a dict of columns")):
        if (record := as_record(f"{name}[{place}]", row)) is None:
            raise TypeError(f"{name}[{place}] must name its parameters and its 'value', got {brief(row)}")
        records.append(record)
    return records


class _Columns:
    """Which columns of a table hold what."""

    def __init__(self, name: str, labels: list[Any], space: Space, objectives: int) -> None:
        self._naming, self._objectives = space.naming, Objectives(objectives)
        names = space.naming.names
        own = set(names)
        prefixed = [label for label in labels if str(label).startswith(_HISTORY_PREFIX) and label not in own]
        self._prefix = _HISTORY_PREFIX if prefixed else ""
        if prefixed:  # a history has many other columns
            given = [str(label).removeprefix(_HISTORY_PREFIX) for label in labels if label in prefixed]
            self._others = set(labels)
        else:
            given = [label for label in labels if label in own or not _RESULT_COLUMN.fullmatch(str(label))]
            self._others = set(labels) - own
        if mismatch := name_mismatch(names, given):
            raise ValueError(
                f"{name} must have a column for each parameter, and one named 'value': {mismatch}"
            )
        self._values = self._numbered("value") or self._numbered("values")
        self._value = next((label for label in ("values", "value") if label in self._others), "")
        if len(self._values) != objectives and (self._values or not self._value):
            wanted = ["value"] if objectives == 1 else [f"value_{place}" for place in range(objectives)]
            hint = f"; name the parameters' columns {_HISTORY_PREFIX}..." if "value" in own else ""
            raise ValueError(
                f"{name} must have its results in the columns {wanted}, as objectives is {objectives}{hint}"
            )
        self._constraints, self._equalities = self._numbered("constraint"), self._numbered("equality")

    def read(self, record: Record) -> tuple[list[float], Floats, Floats | None, Floats | None]:
        """A row's x, values, constraints and equalities."""
        for label in ("status", "state") if self._prefix else ():
            if str(record.get(label)).lower() in _UNFINISHED:
                raise _UnusableError("the trial did not finish")
        return (
            [self._parameter(name, record) for name in self._naming.names],
            self._read_values(record),
            self._read_constraints(record, self._constraints, "constraints"),
            self._read_constraints(record, self._equalities, "equalities"),
        )

    def _numbered(self, stem: str) -> list[str]:
        labels = [label for label in self._others if re.fullmatch(rf"{stem}_\d+", str(label))]
        return sorted(labels, key=lambda label: int(label.rpartition("_")[2]))

    def _parameter(self, name: str, record: Record) -> float:
        if (label := self._prefix + name) not in record:
            raise _UnusableError(f"{name} is missing")
        try:
            number = self._naming.number("table", name, record[label])
        except (TypeError, ValueError) as error:
            fault = "is not a number" if isinstance(error, TypeError) else "is not one of its choices"
            raise _UnusableError(f"{name} {'is missing' if is_missing(record[label]) else fault}") from None
        if number != number:
            raise _UnusableError(f"{name} is missing")
        return number

    def _read_values(self, record: Record) -> Floats:
        count = self._objectives.count
        if not any(label in record for label in self._values or [self._value]):
            raise _UnusableError("value is missing")
        try:
            if self._values:
                return np.array([as_result(label, record.get(label)) for label in self._values])
            value = record[self._value]
            if count == 1 and isinstance(value, list | tuple) and len(value) == 1:
                value = value[0]
            return self._objectives.read_one("value", value)
        except (TypeError, ValueError):
            raise _UnusableError(f"value is not {'a number' if count == 1 else f'{count} numbers'}") from None

    def _read_constraints(self, record: Record, numbered: list[str], listed: str) -> Floats | None:
        given = [record.get(label) for label in numbered] or (
            record.get(listed) if listed in self._others else None
        )
        try:
            row = None if is_missing(given) else as_constraint_row(listed, given)
        except TypeError:
            raise _UnusableError(f"{listed} are not numbers") from None
        return None if row is None else row[0]
