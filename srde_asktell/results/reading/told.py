"""The results of trials, read from whatever is told or returned."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Container, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.results.labels import KINDS, STEMS, is_result_column
from srde_asktell.results.outputs import Outputs, read_constraints, read_values
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading import matching
from srde_asktell.results.reading.columns import Columns, Record
from srde_asktell.space.fidelity import FIDELITY
from srde_asktell.space.labels import as_record, as_rows
from srde_asktell.validation import brief, is_missing

_PLAIN = frozenset({float, int, list, tuple, type(None), np.float64})


class Told(NamedTuple):
    """A trial's result. Its `x` and the `cost` of its level are None if they were as planned."""

    outputs: Outputs
    x: Floats | None = None
    cost: float | None = None
    notes: str | None = None


class ResultReader:
    """Reads results whose value, constraints and equalities each come with labels, or by position.

    Args:
        keeps_others: Whether there is a record to keep other outputs in. If not, they are refused.
        pending: The ids of the trials that await results.
    """

    def __init__(self, problem: Problem, keeps_others: bool, pending: Container[int] = ()) -> None:
        self._problem, self._keeps_others, self._pending = problem, keeps_others, pending
        self._columns: dict[tuple[Any, ...], Columns] = {}

    def read(
        self,
        planned: Floats,
        value: Any,
        constraints: Any = None,
        equalities: Any = None,
        *,
        params: Any = None,
        notes: Any = None,
        fidelity: Any = None,
        is_partial: bool = False,
    ) -> Told:
        """One result, as `Experiment.tell` takes it. A correction `is_partial`: it may leave anything out."""
        problem = self._problem
        if not isinstance(notes, str | None):
            raise TypeError(f"notes must be text, got {brief(notes)}")
        if (record := as_result_record("value", value, problem)) is None or not (record or is_partial):
            told = Told(read_values(problem, "value", value))
        else:
            columns = self._columns_of("value", list(record), is_one_result=True, is_partial=is_partial)
            told = self._labelled(columns, record)
            if not params and columns.parameters:
                cells = {name: [record[label]] for name, label in columns.parameters.items()}
                (given,) = matching.settings_of(problem, "value", cells, 1)
                told = self._moved(told, "value", given, planned)
        for kind, part in zip(KINDS, (constraints, equalities), strict=True):
            if part is not None:
                _join(told.outputs, self._constraints(kind, kind, part))
        x = planned if params is None else problem.space.edited("params", planned, params)
        if x is not planned and not np.array_equal(x, planned):
            told = told._replace(x=x)
        if fidelity is not None and (cost := self.cost(fidelity)) is not None:
            if told.cost not in (None, cost):
                raise ValueError("fidelity is given twice, with different levels: give one")
            told = told._replace(cost=cost)
        if not is_partial:
            self._check_whole(told.outputs)
        return told if notes is None else told._replace(notes=notes)

    def read_many(
        self, trials: Any, ids: Sequence[int], planned: Floats, values: Any, *constraints: Any
    ) -> list[Told]:
        """The values, constraints and equalities that `tell_many` takes, in the order of the trials."""
        results, order = self._read_part("values", values, trials, ids, planned)
        orders = {"values": order}
        for kind, part in zip(KINDS, constraints, strict=True):
            if part is not None:
                found, orders[kind] = self._read_part(kind, part, trials, ids, planned)
                widths = {
                    len(cell) for told in found if type(cell := told.outputs.get(kind)) is list and cell
                }
                if len(widths) > 1:
                    raise ValueError(
                        f"{kind} has rows of lengths {sorted(widths)}: give every trial the same number"
                    )
                for told, more in zip(results, found, strict=True):
                    _join(told.outputs, more.outputs)
        moved = [name for name, order in orders.items() if order not in (None, list(range(len(ids))))]
        if moved and (unlabelled := [name for name, order in orders.items() if order is None]):
            raise ValueError(
                f"{moved[0]} and {unlabelled[0]} may have their rows in different orders: give both the same "
                "id column, or put both in the order of the trials"
            )
        for told in results if self._problem.is_named else ():
            self._check_whole(told.outputs)
        return results

    def _read_part(
        self, name: str, part: Any, trials: Any, ids: Sequence[int], planned: Floats
    ) -> tuple[list[Told], list[int] | None]:
        """What one argument has for each trial, and which row that is, if its labels say."""
        if type(part) is np.ndarray and part.ndim and part.dtype.kind in "biuf" and not self._problem.fit:
            part = part.tolist()
        rows = as_rows(name, part, "a sequence of numbers, with a row for each trial")
        results: list[Told] = []
        keys: dict[str, list[Any]] = {}
        for place, row in enumerate(rows):
            if record := as_result_record(what := f"{name}[{place}]", row, self._problem):
                columns = self._columns_of(name, list(record))
                for key, label in columns.keys.items():
                    keys.setdefault(key, [None] * len(rows))[place] = record[label]
            if name in KINDS:
                results.append(Told({} if row is None else self._constraints(name, what, row)))
            elif record:
                results.append(self._labelled(columns, record))
            else:
                results.append(Told(read_values(self._problem, what, row)))
        if len(rows) != len(ids):
            size = f"{len(rows)} rows" if name in KINDS else f"length {len(rows)}"
            raise ValueError(f"{name} has {size}: give one for each of the {len(ids)} trials")
        order, given = matching.match(self._problem, name, part, keys, trials, ids, planned, self._pending)
        results = results if order is None else [results[row] for row in order]
        if given is not None:
            for place in np.flatnonzero(~matching.is_same(given, planned).all(axis=1)).tolist():
                results[place] = self._moved(results[place], name, given[place], planned[place])
        return results, order

    def _columns_of(
        self, name: str, labels: list[Any], is_one_result: bool = False, is_partial: bool = False
    ) -> Columns:
        """Checked once for each set of labels."""
        if (key := (name, is_partial, *labels)) in self._columns:
            return self._columns[key]
        columns = Columns(self._problem, labels, is_one_result)
        if name in KINDS or not self._keeps_others:
            columns.refuse_others(name)
        if name in KINDS and not columns.constraints[name]:
            raise ValueError(
                f"{name} has labels, but none such as {STEMS[name]}_0: add one, or pass plain numbers"
            )
        if name not in KINDS and not is_partial and not self._problem.is_named:
            columns.check_objectives(name)
        columns.refuse_slips(name, self._problem.space.parameters)
        self._columns[key] = columns
        return columns

    def _labelled(self, columns: Columns, record: Record) -> Told:
        outputs = columns.read(record, is_strict=not (self._problem.is_named or columns.is_history))
        return Told(outputs, None, self.cost(columns.read_level(record)), columns.read_notes(record))

    def _constraints(self, kind: str, name: str, given: Any) -> Outputs:
        if (record := as_result_record(name, given)) is None:
            return {kind: read_constraints(name, given)}
        if not record:
            return {kind: []}
        # A labelled cell that is blank is still a constraint, which nothing meets.
        return {kind: [math.nan]} | self._columns_of(kind, list(record)).read_constraints(record)

    def _moved(self, told: Told, name: str, given: Floats, planned: Floats) -> Told:
        if (is_same := matching.is_same(given, planned)).all():
            return told
        space = self._problem.space
        params = space.params(np.where(is_same, planned, given))
        return told._replace(x=space.edited(name, planned, params))

    def cost(self, level: Any) -> float | None:
        """Of a level that the user names; None for a blank."""
        if is_missing(level):
            return None
        if self._problem.fidelity is None:
            raise ValueError(f"fidelity is {brief(level)}, but this search has no fidelity: leave it out")
        return self._problem.fidelity.cost(FIDELITY, level)

    def _check_whole(self, outputs: Outputs) -> None:
        """A failure needs no other readings."""
        problem = self._problem
        if not (missing := [name for name in problem.measured if name not in outputs]):
            return
        if not any(math.isnan(outputs.get(name, 0.0)) for name in problem.names):
            raise ValueError(
                f"the result lacks {', '.join(missing)}: give the result by name, with a number for each of "
                f"{', '.join(problem.measured)}"
            )
        outputs.update((name, math.nan) for name in problem.names if name in missing)


def as_result_record(name: str, given: Any, problem: Problem | None = None) -> Record | None:
    """`as_record`, but a number of the user's own class is no record, even if that is a dataclass."""
    # A model's values may have any labels, such as dates.
    if type(given) in _PLAIN or (problem and problem.fit and not isinstance(given, Mapping)):
        return None
    record = as_record(name, given)
    is_number = dataclasses.is_dataclass(given) and hasattr(given, "__float__")
    return None if is_number and not any(map(is_result_column, record or ())) else record


def _join(outputs: Outputs, constraints: Outputs) -> None:
    if twice := [kind for kind in constraints if kind in outputs]:
        raise ValueError(f"the {twice[0]} are given twice, in a table and apart from it: give them once")
    outputs.update(constraints)
