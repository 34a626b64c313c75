"""Which rows of a table the record has already, and which are new or corrected.

Rows without ids are known by their content, so that running a script again doubles none.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from srde_asktell.experiment.trial_table import Entry, TrialTable
from srde_asktell.results.labels import KINDS
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.told import Told
from srde_asktell.results.table import Row
from srde_asktell.space.ordinal_scale import is_number
from srde_asktell.validation import brief

# A spreadsheet may keep no more than nine digits.
_SAME = 1e-8
# A table corrects an earlier one if so many of its rows are unchanged for each that is not.
_UNCHANGED_PER_CORRECTION = 3


@dataclass
class Changes:
    """What a table or a sheet holds that the record does not.

    Attributes:
        told: The results of pending trials, by id.
        amended: What is new of other rows, by id.
        corrected: Those of them in which something else is replaced.
        added: Known results. The `id` of one is that of the abandoned trial whose late result it is, or None.
        remarks: What the user should know.
    """

    told: dict[int, Told] = field(default_factory=dict)
    amended: dict[int, Told] = field(default_factory=dict)
    corrected: list[int] = field(default_factory=list)
    added: list[Row] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.told or self.amended or self.added)

    def supply(self, entry: Entry, row: Row, may_revert: bool = False) -> bool:
        """Take the outputs and the notes that a result lacks from a row that is the same. True if any.

        Args:
            may_revert: Whether a note that has been replaced since may come back.
        """
        given = ((name, cell) for name, cell in row.outputs.items() if not _is_blank(cell))
        outputs = {name: cell for name, cell in given if _is_blank(entry.outputs.get(name))}
        versions = (entry,) if may_revert else (entry, *entry.earlier)
        is_new = row.notes and all(row.notes != (each.notes or "").strip() for each in versions)
        if entry.state != "removed" and (outputs or is_new):
            self.amended[entry.id] = Told(outputs, notes=row.notes if is_new else None)
        return entry.id in self.amended

    def correct(self, problem: Problem, entry: Entry, row: Row, where: str) -> None:
        """Have a row replace what differs in a result."""
        was, now = differences(problem, entry, row)
        x = None if np.array_equal(row.x, entry.x) else row.x
        outputs = {name: cell for name, cell in row.outputs.items() if name in now}
        self.amended[entry.id] = Told(outputs, x, row.cost, row.notes or None)
        self.corrected.append(entry.id)
        said = f"{where} has {assignments(now)}, which replaces {assignments(was)} in result {entry.id}"
        self.remarks.append(said)

    def take_table(self, trials: TrialTable, rows: list[Row]) -> Changes:
        """For known results. A table that is an earlier one but for a few rows corrects those."""
        problem = trials.problem
        found = (
            matches(problem, rows, (each for each in trials.rows.values() if each.outputs)) if rows else []
        )
        new = [row for row, entry in zip(rows, found, strict=True) if entry is None]
        left: list[int] = []
        for row, entry in zip(rows, found, strict=True):
            if entry and entry.has_result and is_version(problem, row, entry):
                self.supply(entry, row)
            elif entry:
                left.append(entry.id)
        if left:
            self.remarks.append(f"the results {brief(left)} were corrected or removed since, and stay so")
        unchanged, taken = Counter(entry.told for entry in found if entry and entry.is_known), set(found)
        for place, count in unchanged.items() if new else ():
            pairs = slips(problem, new, [entry for entry in trials.steps[place].rows if entry not in taken])
            if not pairs or count < len(pairs):  # another table, of which a few rows agree by chance
                continue
            if count < 2 or (len(pairs) > 1 and count < _UNCHANGED_PER_CORRECTION * len(pairs)):
                was, now = differences(problem, *pairs[0])
                raise ValueError(
                    f"the table is like an earlier one, but has {assignments(now)} where result "
                    f"{pairs[0][0].id} has {assignments(was)}. If that was a slip, use correct. If both were "
                    "measured, add the new one by itself first"
                )
            for entry, row in pairs:
                self.correct(problem, entry, row, "the table")
                new.remove(row)
        self.added += new
        return self


def matches(problem: Problem, rows: Sequence[Row], entries: Iterable[Entry]) -> list[Entry | None]:
    """For each row, a result of its own that is or once was the same."""
    present, former = (defaultdict[Any, list[tuple[Entry, Row]]](list) for _ in range(2))
    for entry in entries:
        (present if entry.has_result else former)[_key(problem, entry)].append((entry, entry))
        for version in entry.earlier:
            if version.outputs:
                former[_key(problem, version)].append((entry, version))
    found: list[Entry | None] = [None] * len(rows)
    keys, taken = [_key(problem, row) for row in rows], set[Entry]()
    # Equal readings may be told apart by their notes.
    for by_key, needs_notes in ((present, True), (present, False), (former, False)):
        for place, row in enumerate(rows):
            alike = by_key.get(keys[place], []) if found[place] is None else []
            for at, (entry, version) in enumerate(alike):
                is_free = entry not in taken and not (
                    needs_notes and (row.notes or "") != (entry.notes or "")
                )
                if is_free and agree(problem, row.outputs, version.outputs):
                    found[place] = entry
                    taken.add(alike.pop(at)[0])
                    break
    return found


def slips(problem: Problem, rows: list[Row], gone: list[Entry]) -> list[tuple[Entry, Row]]:
    """Pair results that are gone from a table with new rows: at their settings, or but for one setting."""
    pairs: dict[Entry, Row] = {}
    for part in (slice(0, 2), slice(2, None)):  # of the key: where it was measured, and then its values
        free, paired = defaultdict[Any, list[Entry]](list), set(pairs.values())
        for entry in gone:
            if entry not in pairs and entry.has_result:
                free[_key(problem, entry)[part]].append(entry)
        for row in rows:
            alike = [] if row in paired else free.get(_key(problem, row)[part], [])
            if near := next((entry for entry in alike if np.count_nonzero(entry.x != row.x) <= 1), None):
                pairs[near] = row
                alike.remove(near)
    return list(pairs.items())


def is_version(problem: Problem, row: Row, version: Row) -> bool:
    """Whether a row says nothing against a result, or against what that once was."""
    is_there = problem.share(row.cost) == problem.share(version.cost) and all(
        map(is_same, row.x.tolist(), version.x.tolist())
    )
    return is_there and bool(version.outputs) and agree(problem, row.outputs, version.outputs)


def agree(problem: Problem, first: Outputs, second: Outputs) -> bool:
    """Whether nothing that both have differs. A failure is the same whatever else it has."""
    if problem.has_failed(first) or problem.has_failed(second):
        return problem.has_failed(first) == problem.has_failed(second)
    shared = (name for name in first if not _is_blank(first[name]) and not _is_blank(second.get(name)))
    return all(is_same(first[name], second[name]) for name in shared)


def is_same(first: Any, second: Any) -> bool:
    """For settings and outputs, as a table or a spreadsheet gives them back."""
    if isinstance(first, list | dict) or isinstance(second, list | dict):
        one, other = (_numbers(each) for each in (first, second))
        if one is not None and other is not None:  # a table has zeros where no constraint applies
            one, other = one or [0.0] * len(other), other or [0.0] * len(one)
            rest = *one[len(other) :], *other[len(one) :]
            return all(map(is_same, one, other)) and all(map(math.isnan, rest))
    if is_number(first) and is_number(second):
        return math.isclose(first, second, rel_tol=_SAME * isinstance(second, float))
    return first is second or str(first) == str(second)


def differences(problem: Problem, old: Row, new: Row) -> tuple[dict[str, Any], dict[str, Any]]:
    """What differs, by name: as it was, and as it is."""
    was, now = (
        problem.naming.params(row.x)
        | ({"fidelity": problem.fidelity.level(row.cost)} if problem.fidelity and row.cost else {})
        | row.outputs
        for row in (old, new)
    )
    names = [name for name in now if not is_same(now[name], was.get(name, math.nan))]
    return {name: was.get(name, math.nan) for name in names}, {name: now[name] for name in names}


def assignments(values: dict[str, Any]) -> str:
    texts = {n: cell[0] if n not in KINDS and type(cell) is list else cell for n, cell in values.items()}
    return " ".join(f"{name}={text}" for name, text in texts.items())


def _key(problem: Problem, row: Row) -> tuple[Any, ...]:
    values = [] if problem.has_failed(row.outputs) else [row.outputs[name] for name in problem.names]
    return (row.x + 0.0).tobytes(), problem.share(row.cost), *values


def _numbers(cell: Any) -> list[float] | None:
    if isinstance(cell, list | dict):
        return [float(each) for each in (cell.values() if isinstance(cell, dict) else cell)]
    return [float(cell)] if is_number(cell) else None


def _is_blank(cell: Any) -> bool:
    if isinstance(cell, list | dict):
        return bool(cell) and all(map(math.isnan, _numbers(cell) or ()))
    return cell is None or cell != cell
