"""Results from elsewhere, read by name from any table."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import compress
from typing import Any

import numpy as np

from srde_asktell.arrays import HUGE, Bools
from srde_asktell.results.labels import CONSTRAINTS, DETAILS, KINDS, LIMITS, LIMITS_JOINT
from srde_asktell.results.outputs import list_if_numbered, reading
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.columns import Columns, Record, stated_directions
from srde_asktell.results.reading.cv_results import from_cv_results
from srde_asktell.results.table import ResultTable, Row
from srde_asktell.results.warnings import log_warning, warn, warn_and_go_on, warn_of_unused_results
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST
from srde_asktell.space.labels import as_record, as_rows
from srde_asktell.space.naming import name_mismatch
from srde_asktell.space.region import Rule, rule_name
from srde_asktell.validation import brief, is_missing

# What a history, ours or Optuna's, calls a trial that has no final result.
_UNFINISHED = {"pending", "abandoned", "running", "waiting", "pruned"}
_IDS_SHOWN = 12
# So many rows far outside the ranges may be slips of the hand, or totals.
_MOST_SLIPS = 3


class SheetRows(list[Record]):
    """Rows from a file, which messages call by its name and by their numbers there."""

    def __init__(self, rows: Iterable[Record], source: str, name: str, numbers: list[int]) -> None:
        super().__init__(rows)
        self.source, self.name, self.numbers = source, name, numbers


class HostRows(list[Record]):
    """A host's history, and what else it knows.

    Attributes:
        estimates: Rows for pruned trials, with an estimated value and its `better_by` and `worse_by`.
        rule: The known constraint, if there is one.
        is_fit: Whether some values are arrays of residuals.
    """

    is_fit = False

    def __init__(
        self, rows: Iterable[Record], estimates: Sequence[Record] = (), rule: Rule | None = None
    ) -> None:
        super().__init__(rows)
        self.estimates, self.rule = estimates, rule


class _UnusableError(Exception):
    """A row cannot be used; the message says why, in words that hold for other such rows too."""


class KnownTable:
    """A table as `Optimizer.add_many` describes it, which is ready to be read for a problem."""

    def __init__(self, name: str, table: Any) -> None:
        self.name, self._table = table.source if isinstance(table, SheetRows) else name, table
        self.records: list[Record] = []
        rows = as_rows(name, table, "a list of dicts, a DataFrame or a dict of columns")
        for place, row in enumerate(rows):
            if (record := as_record(f"{name}[{place}]", row)) is None:
                raise TypeError(f"{name}[{place}] must name its parameters and its 'value', got {brief(row)}")
            self.records.append(record)
        self.records = from_cv_results(self.records)
        self.labels = list({label: None for record in self.records for label in record})

    def to_learn_from(self, problem: Problem, keeps_others: bool) -> list[Row]:
        """The rows that a search can use, with one warning for all that are left out."""
        if not self.records:
            return []
        columns = self._columns(problem, keeps_others)
        rows = self._read(problem, columns, is_whole=False)
        if columns.is_history and keeps_others:
            self._drop_limits(problem, rows)
        stated = stated_directions(self.records[0], problem.objectives) if columns.is_history else None
        if stated not in (None, own := [sign < 0 for sign in problem.signs]):
            theirs, ours = (",".join("max" if up else "min" for up in each or ()) for each in (stated, own))
            warn(
                f"{self.name} comes from a search that sought {theirs}, and this one seeks {ours}. If that "
                "is a mistake, start again with the same directions"
            )
        return list(rows.values())

    def as_it_is(self, problem: Problem) -> ResultTable:
        """For an analysis: with the cheap results, NaN for a blank setting, and its own verdicts."""
        by_place = self._read(problem, self._columns(problem, True), is_whole=True) if self.records else {}
        if problem.limits:
            self._drop_limits(problem, by_place)
        rows = list(by_place.values())
        judge(problem, rows)
        return ResultTable.of(problem, rows)

    def _columns(self, problem: Problem, keeps_others: bool) -> Columns:
        name, columns = self.name, Columns(problem, self.labels)
        strays = [] if columns.is_history or keeps_others else columns.strays
        if columns.level and not problem.fidelity and FIDELITY_COST not in self.labels:
            raise ValueError(
                f"{name} has a column '{FIDELITY}', and does not say which level is the full one: add "
                f"'{FIDELITY_COST}' with each row's share of a full evaluation, or keep only the full "
                f"results and remove ['{FIDELITY}']"
            )
        if mismatch := name_mismatch(problem.space.parameters, [*columns.parameters, *strays]):
            mismatch += f"; it has {brief(list(columns.others))}" * bool(columns.others and not strays)
            raise ValueError(
                f"{name} must have a column for each parameter, and one named 'value': {mismatch}"
            )
        columns.check_objectives(name)
        columns.refuse_slips(name, ())
        return columns

    def _drop_limits(self, problem: Problem, rows: dict[int, Row]) -> None:
        """A history has its limits as its first constraints too. Only those of the problem may count."""
        unheeded, unstated = dict[str, None](), 0
        if problem.limits and LIMITS not in self.labels:
            unstated = _count_limits(list(rows.values()))
        for place, row in rows.items():
            stated, cell = self.records[place].get(LIMITS), row.outputs.get(CONSTRAINTS) or []
            named = cell if isinstance(cell, dict) else {str(at): each for at, each in enumerate(cell)}
            limits = stated.split(LIMITS_JOINT) if stated and isinstance(stated, str) else []
            unheeded |= dict.fromkeys([] if problem.limits else limits)
            count = len(limits) or unstated
            if count and named:
                rest = {
                    str(int(name) - count) if name.isdigit() else name: each
                    for name, each in named.items()
                    if not name.isdigit() or int(name) >= count
                }
                del row.outputs[CONSTRAINTS]
                row.outputs |= {CONSTRAINTS: list_if_numbered(rest)} if rest else {}
        if unheeded:
            warn(
                f"{self.name} comes from a search with the limits {', '.join(unheeded)}, and this one has "
                f"none. Give it those limits or, to keep them as constraints, drop the column {LIMITS}"
            )

    def _read(self, problem: Problem, columns: Columns, is_whole: bool) -> dict[int, Row]:
        space, rows, unused = problem.space, {}, defaultdict[str, list[int]](list)
        for place, record in enumerate(self.records):
            try:
                if columns.is_history and is_unfinished(record):
                    if is_whole:
                        continue
                    raise _UnusableError("the trial did not finish")
                rows[place] = _row(problem, columns, record, place, is_whole)
            except _UnusableError as reason:
                unused[str(reason)].append(place)
        x = np.array([row.x for row in rows.values()]).reshape(len(rows), len(space.low))
        too_far = space.too_far(x) & ~np.isnan(x)
        if is_whole and (columns.is_history or np.count_nonzero(too_far.any(axis=1)) > _MOST_SLIPS):
            too_far &= np.abs(x) >= HUGE  # the ranges were narrowed, so an analysis can learn from the rest
        for place, axes in compress(zip(list(rows), too_far, strict=True), too_far.any(axis=1)):
            unused[f"{space.naming.names[axes.argmax()]} is too far outside its range"].append(place)
            del rows[place]
        self.warn_of_unused(unused)
        return rows

    def warn_of_unused(self, unused: dict[str, list[int]]) -> None:
        """By the reason, the places of the rows that are left out."""
        numbers: Sequence[Any] = range(len(self.records))
        note = ". Rows are counted from 0"
        if isinstance(self._table, SheetRows):
            note, numbers = "", self._table.numbers
        elif {"trial", "feasible"} <= set(self.labels):
            note = ". Rows go by the ids of their trials"
            numbers = [record.get("trial") for record in self.records]
        numbered = {reason: [numbers[place] for place in places] for reason, places in unused.items()}
        warn_of_unused_results(self.name, len(self.records), numbered, note)


def _count_limits(rows: list[Row]) -> int:
    """For a history of release 0.3, in which they are the first constraints that follow some reading."""
    rows = [row for row in rows if type(row.outputs.get(CONSTRAINTS)) is list]
    names = {name for row in rows for name in row.outputs if name not in KINDS}
    readings = [np.array([reading(row.outputs, name) for row in rows]) for name in names]
    columns = np.array(list(zip(*(row.outputs[CONSTRAINTS] for row in rows), strict=False)))
    for count, excess in enumerate(columns):
        is_given = np.isfinite(excess)
        bounds = [(excess + sign * each)[is_given] for each in readings for sign in (1, -1)]
        scale = 1e-9 * np.abs(excess[is_given]).max(initial=0)
        if not any(np.allclose(each, each[:1], rtol=1e-9, atol=scale) for each in bounds):
            return count
    return len(columns)


def judge(problem: Problem, rows: Sequence[Row]) -> None:
    """Mark the rows that do not lie where the best may. A blank setting is no fault."""
    x = np.array([row.x for row in rows]).reshape(len(rows), len(low := problem.space.low))
    for row, is_allowed in zip(rows, problem.allowed(np.where(np.isnan(x), low, x)).tolist(), strict=True):
        row.allowed &= is_allowed


def is_unfinished(record: Record) -> bool:
    """For a row of a history."""
    return any(str(record.get(label)).lower() in _UNFINISHED for label in ("status", "state"))


def warn_of_shut_out(problem: Problem, rows: Sequence[Row]) -> None:
    """Say at once how many new results can never be the best, and why."""
    if not (shut_out := [row for row in rows if not row.allowed]):
        return
    in_space = Problem(problem.space).allowed(np.array([row.x for row in shut_out]))

    def said(flags: Bools, why: str) -> str:
        ids = [str(row.id) for row in compress(shut_out, flags) if row.id is not None]
        listed = (
            f": id{'s' * (len(ids) > 1)} {', '.join(ids[:_IDS_SHOWN])}{', ...' * (len(ids) > _IDS_SHOWN)}"
        )
        share = f"{np.count_nonzero(flags):,} of {len(rows):,} results" if len(rows) > 1 else "this result"
        return f"{share} will be learnt from but cannot be the best, for {why}{listed * bool(ids)}"

    if in_space.any():
        warn_and_go_on(said(in_space, f"breaking {rule_name(problem.rule())}"))
    if not in_space.all():  # as is usual for results from elsewhere
        log_warning(said(~in_space, "lying off the steps or outside the space"))


def _row(problem: Problem, columns: Columns, record: Record, place: int, is_whole: bool) -> Row:
    x = [
        _setting(problem, name, record, columns.parameters[name], is_whole)
        for name in problem.space.parameters
    ]
    if not any(label in record for label in (*columns.values, *columns.measured.values())):
        raise _UnusableError("value is missing")
    try:
        outputs = columns.read_values(record)
    except (TypeError, ValueError):
        count = problem.objectives
        fault = f"value is not {'a number' if count == 1 else f'{count} numbers'}"
        raise _UnusableError("a result is not a number" if problem.is_named else fault) from None
    try:
        outputs |= columns.read_constraints(record)
    except (TypeError, ValueError):
        raise _UnusableError("constraints are not numbers") from None
    outputs |= columns.read_others(record, is_strict=False)
    row = Row(np.array(x) + 0.0, outputs, is_known=True, notes=columns.read_notes(record))
    level, share = columns.read_level(record), columns.read_share(record)
    if is_whole:
        names = (columns.id, *(["number"] if columns.is_history else []))
        row.id = next((record[name] for name in names if name and name in record), place)
        row.cost = None if math.isnan(share) and not columns.level else share if share < 1 else 1.0
        row.details = {name: record.get(name) for name in DETAILS if columns.is_history or name == "message"}
        row.details |= {FIDELITY: level if columns.level else share, "place": place}
        row.allowed = not (columns.is_history and record.get("legal") in (False, "False"))
    elif share < 1 and (level is None or not problem.fidelity):
        raise _UnusableError("it was measured below full fidelity")
    elif problem.fidelity:
        try:
            row.cost = problem.fidelity.cost(FIDELITY, level)
        except (TypeError, ValueError):
            raise _UnusableError("fidelity is not one of its levels") from None
    return row


def _setting(problem: Problem, name: str, record: Record, label: Any, may_be_blank: bool) -> float:
    number = math.nan
    if label in record:
        try:
            number = problem.space.measured("table", name, record[label])
        except (TypeError, ValueError) as error:
            if not is_missing(record[label]):
                fault = "is not a number" if isinstance(error, TypeError) else "is not one of its choices"
                raise _UnusableError(f"{name} {fault}") from None
    if number != number and not may_be_blank:
        raise _UnusableError(f"{name} is missing")
    return number
