"""Results from elsewhere, read by name from a table."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.results.objectives import Objectives
from srde_asktell.results.outputs import Outputs, as_constraint_row, stacked
from srde_asktell.results.result_columns import (
    HISTORY_PREFIX,
    NOTES,
    ResultColumns,
    Row,
    is_id,
    is_result_column,
    stated_directions,
)
from srde_asktell.results.warnings import warn, warn_of_unused_results
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST, Fidelity
from srde_asktell.space.labels import as_record, as_rows
from srde_asktell.space.naming import name_mismatch
from srde_asktell.space.space import Space
from srde_asktell.validation import brief, is_missing

# What a history, ours or Optuna's, calls a trial that has no final result.
_UNFINISHED = {"pending", "abandoned", "running", "waiting", "pruned"}


@dataclass
class KnownResults:
    """The usable rows of a table. `Optimizer.add_many` takes these in place of the table.

    Attributes:
        x: A row for each result, like `Trial.x`, but perhaps off the grid or somewhat out of bounds.
        legal: Which of them may be reported, if that has been judged.
        records: The rows that they were read from.
        costs: Of the levels that they were measured at, if there is a fidelity. None is the full one.
    """

    x: Floats
    outputs: Outputs
    legal: Bools | None = None
    records: Sequence[Row] = ()
    costs: Floats | None = None


class SheetRows(list[Row]):
    """Rows from a file, which messages call by its name and by their numbers there."""

    def __init__(self, rows: Iterable[Row], source: str, numbers: list[int]) -> None:
        super().__init__(rows)
        self.source, self.numbers = source, numbers


class _UnusableError(Exception):
    """A row cannot be used; the message says why, in words that hold for other such rows too."""


def read_known(
    name: str,
    table: Any,
    space: Space,
    objectives: Objectives,
    may_have_gaps: bool = False,
    relabel: Callable[[Row], Row] | None = None,
    fidelity: Fidelity | None = None,
) -> KnownResults:
    """Read a table as `Optimizer.add_many` describes, with one warning for all the rows that are left out.

    Args:
        name: What errors call the table.
        may_have_gaps: Whether a parameter that is missing from a row does not apply to it, and is NaN in `x`.
        relabel: What each row is put through first.
        fidelity: The levels that rows may name. Without it, a history's cheap results are left out.
    """
    if isinstance(table, KnownResults):
        return table
    name = table.source if isinstance(table, SheetRows) else name
    records = as_records(name, table)
    if not records:
        return KnownResults(np.zeros((0, len(space.low))), Outputs.failures(0, objectives.count))
    records = records if relabel is None else list(map(relabel, records))
    labels = list({label: None for record in records for label in record})
    reader = _RowReader(name, labels, space, objectives, may_have_gaps, fidelity)
    unused: dict[str, list[int]] = defaultdict(list)
    rows = {}
    for place, record in enumerate(records):
        try:
            rows[place] = reader.read(record)
        except _UnusableError as reason:
            unused[str(reason)].append(place)
    x = np.array([row[0] for row in rows.values()], dtype=float).reshape(len(rows), len(space.low))
    too_far = space.too_far(x) & ~np.isnan(x)
    for place, axes in zip(list(rows), too_far, strict=True):
        if axes.any():
            unused[f"{space.naming.names[axes.argmax()]} is too far outside its range"].append(place)
            del rows[place]
    _, values, constraints, equalities, costs = zip(*rows.values(), strict=True) if rows else ((),) * 5
    outputs = Outputs.of(
        np.array(values).reshape(len(rows), objectives.count), stacked(constraints), stacked(equalities)
    )
    if isinstance(table, SheetRows):
        numbered = {reason: [table.numbers[place] for place in places] for reason, places in unused.items()}
        warn_of_unused_results(name, len(records), numbered, note="")
    elif all("trial" in record and "feasible" in record for record in records):  # one of our histories
        numbered = {
            reason: [records[place]["trial"] for place in places] for reason, places in unused.items()
        }
        warn_of_unused_results(name, len(records), numbered, note=". Rows go by the ids of their trials")
    else:
        warn_of_unused_results(name, len(records), unused)
    if not may_have_gaps:  # an analysis reads the directions itself
        _warn_of_other_directions(name, records[0], objectives)
    kept = [records[place] for place in rows]
    return KnownResults(x[~too_far.any(axis=1)], outputs, None, kept, np.array(costs) if fidelity else None)


def as_records(name: str, table: Any) -> list[Row]:
    records = []
    for place, row in enumerate(as_rows(name, table, "a list of dicts, a DataFrame or a dict of columns")):
        if (record := as_record(f"{name}[{place}]", row)) is None:
            raise TypeError(f"{name}[{place}] must name its parameters and its 'value', got {brief(row)}")
        records.append(record)
    return records


def is_unfinished(record: Row) -> bool:
    """For a row of a history, in which the parameters' columns have a prefix."""
    return any(str(record.get(label)).lower() in _UNFINISHED for label in ("status", "state"))


def is_cheap(record: Row) -> bool:
    """Whether a row of a history was measured below full fidelity."""
    try:
        return float(record.get(FIDELITY_COST, 1)) < 1
    except (TypeError, ValueError):
        return False


def _warn_of_other_directions(name: str, record: Row, objectives: Objectives) -> None:
    is_history = any(str(label).startswith(HISTORY_PREFIX) for label in record)
    stated = stated_directions(record, objectives.count) if is_history else None
    if stated not in (None, own := [sign < 0 for sign in objectives.signs]):
        theirs, ours = (",".join("max" if flag else "min" for flag in flags or ()) for flags in (stated, own))
        warn(
            f"{name} comes from a search that sought {theirs}, and this one seeks {ours}. If that is a "
            "mistake, start again with the same directions"
        )


class _RowReader:
    def __init__(
        self,
        name: str,
        labels: list[Any],
        space: Space,
        objectives: Objectives,
        may_have_gaps: bool,
        fidelity: Fidelity | None,
    ) -> None:
        self._space, self._objectives, self._may_have_gaps = space, objectives, may_have_gaps
        self._fidelity = fidelity
        own = set(space.naming.names)
        prefixed = [label for label in labels if str(label).startswith(HISTORY_PREFIX) and label not in own]
        self._prefix = HISTORY_PREFIX if prefixed else ""
        others = labels if prefixed else [label for label in labels if label not in own]
        if prefixed:  # a history has many other columns
            given = [label.removeprefix(HISTORY_PREFIX) for label in prefixed]
        else:
            spare = {label for label in others if is_result_column(label) or is_id(label) or label == NOTES}
            spare.update((FIDELITY, FIDELITY_COST) if fidelity else ())
            given = [label for label in labels if label not in spare or label in own]
        if mismatch := name_mismatch(space.naming.names, given):
            raise ValueError(
                f"{name} must have a column for each parameter, and one named 'value': {mismatch}"
            )
        self._columns = ResultColumns(others)
        hint = f"; name the parameters' columns {HISTORY_PREFIX}..." if "value" in own else ""
        self._columns.check_objectives(name, objectives.count, hint)

    def read(self, record: Row) -> tuple[list[float], Floats, Floats | None, Floats | None, float]:
        """A row's x, values, constraints and equalities, and the cost of its level."""
        if self._prefix and is_unfinished(record):
            raise _UnusableError("the trial did not finish")
        x, values = [self._parameter(name, record) for name in self._space.parameters], self._values(record)
        try:
            constraints = as_constraint_row("constraints", self._columns.constraints(record))
            equalities = as_constraint_row("equalities", self._columns.equalities(record))
        except (TypeError, ValueError):
            raise _UnusableError("constraints are not numbers") from None
        return x, values, constraints, equalities, self._cost(record)

    def _cost(self, record: Row) -> float:
        level = None if is_missing(level := record.get(FIDELITY)) or level == "" else level
        passes_for_full = level is None if self._fidelity else bool(self._prefix)
        if passes_for_full and is_cheap(record):
            raise _UnusableError("it was measured below full fidelity")
        try:
            return self._fidelity.cost(FIDELITY, level) if self._fidelity else math.nan
        except (TypeError, ValueError):
            raise _UnusableError("fidelity is not one of its levels") from None

    def _parameter(self, name: str, record: Row) -> float:
        number = math.nan
        if (label := self._prefix + name) in record:
            try:
                number = self._space.measured("table", name, record[label])
            except (TypeError, ValueError) as error:
                if not is_missing(record[label]):
                    fault = "is not a number" if isinstance(error, TypeError) else "is not one of its choices"
                    raise _UnusableError(f"{name} {fault}") from None
        if number != number and not self._may_have_gaps:
            raise _UnusableError(f"{name} is missing")
        return number

    def _values(self, record: Row) -> Floats:
        count = self._objectives.count
        if not any(label in record for label in self._columns.value_labels):
            raise _UnusableError("value is missing")
        try:
            return self._objectives.read_one("value", self._columns.value(record))
        except (TypeError, ValueError):
            raise _UnusableError(f"value is not {'a number' if count == 1 else f'{count} numbers'}") from None
