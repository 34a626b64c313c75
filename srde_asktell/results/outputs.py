"""What users tell, checked and turned into arrays with a row per result."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.results.labelled import unlabelled_result, unlabelled_results
from srde_asktell.results.objectives import Objectives
from srde_asktell.space.labels import refuse_labels
from srde_asktell.space.space import Space
from srde_asktell.validation import as_list, as_results, is_single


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
    def has_constraints(self) -> bool:
        """Whether either table was told."""
        return self.constraints is not None or self.equalities is not None

    @property
    def widths(self) -> tuple[int | None, ...]:
        """How many constraints and equalities were told."""
        _, constraints, equalities = self
        return (
            None if constraints is None else constraints.shape[1],
            None if equalities is None else equalities.shape[1],
        )

    def take(self, rows: Any) -> Outputs:
        return Outputs(self.values[rows], *(None if table is None else table[rows] for table in self[1:]))


def read_result(objectives: Objectives, space: Space, *parts: Any) -> Outputs:
    """One result from its value, constraints and equalities, given as to `Optimizer.tell`."""
    value, constraints, equalities = unlabelled_result(parts, objectives.count, space.parameters)
    values = objectives.read_one("value", value)
    return Outputs(
        values if objectives.count == 1 else values[None],
        as_constraint_row("constraints", constraints),
        as_constraint_row("equalities", equalities),
    )


def read_results(objectives: Objectives, space: Space, ids: Sequence[int] | int, *parts: Any) -> Outputs:
    """The results of the trials with these ids, or of so many points, given as to `Optimizer.tell_many`."""
    count, order = (ids, None) if isinstance(ids, int) else (len(ids), ids)
    values, constraints, equalities = unlabelled_results(parts, objectives.count, space.parameters, order)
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
    if is_single(given) and not isinstance(given, str):
        return as_results(name, [given])[None]
    refuse_labels(name, given)
    return as_results(name, given)[None]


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
