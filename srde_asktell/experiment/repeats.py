"""Whether a row without an id is a result that the record has already, or one with a slip mended."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from srde_asktell.experiment.trial_table import Entry
from srde_asktell.results.labels import KINDS
from srde_asktell.results.limits import NUMBER
from srde_asktell.results.outputs import Outputs
from srde_asktell.results.problem import Problem
from srde_asktell.results.residuals import RESIDUALS
from srde_asktell.results.table import Row
from srde_asktell.space.ordinal_scale import is_number

# A spreadsheet may keep no more than nine digits.
_SAME = 1e-8


def matches(problem: Problem, rows: Sequence[Row], entries: Iterable[Entry]) -> list[Entry | None]:
    """For each row, a result of its own that is or once was the same."""
    present, relabelled, former = (defaultdict[Any, list[tuple[Entry, Entry]]](list) for _ in range(3))
    for entry in entries:
        (present if entry.has_result else former)[key_of(problem, entry)].append((entry, entry))
        for version in entry.earlier:
            if version.outputs and (key_of(problem, version) != key_of(problem, entry)):
                former[key_of(problem, version)].append((entry, version))
            elif version.outputs:
                relabelled[key_of(problem, version)].append((entry, version))
    found: list[Entry | None] = [None] * len(rows)
    keys, taken = [key_of(problem, row) for row in rows], set[Entry]()
    # Equal readings may be told apart by their notes.
    for by_key, needs_notes in ((present, True), (present, False), (relabelled, False), (former, False)):
        for place, row in enumerate(rows):
            alike = by_key.get(keys[place], []) if found[place] is None else []
            for at, (entry, version) in enumerate(alike):
                is_free = entry not in taken and not (
                    needs_notes and (row.notes or "") != (entry.notes or "")
                )
                # A slip stays one, whatever else has been edited in its row.
                if is_free and (by_key is former or agree(problem, row.outputs, version.outputs)):
                    found[place] = entry
                    taken.add(alike.pop(at)[0])
                    break
    return found


def slips(problem: Problem, rows: list[Row], gone: list[Entry]) -> list[tuple[Entry, Row]]:
    """Pair results that are gone from a table with new rows that differ in their readings, or in one setting.

    Where a label such as the well differs too, it is another measurement.
    """
    if not (rows and gone):
        return []
    pairs: dict[Entry, Row] = {}
    for part in (slice(None), slice(0, 2), slice(2, None)):  # of the key: all, the point, and the values
        free, paired = defaultdict[Any, list[Entry]](list), set(pairs.values())
        for entry in (each for each in gone if each not in pairs):
            # A slip that was corrected or removed is known by its values.
            versions = (entry, *entry.earlier) if part == slice(2, None) else (entry,) * entry.has_result
            for key in {key_of(problem, each)[part] for each in versions if each.outputs}:
                free[key].append(entry)
        for row in rows:
            alike = [] if row in paired else free.get(key_of(problem, row)[part], [])
            labels = {name: cell for name, cell in row.outputs.items() if isinstance(cell, str)}
            for entry in (each for each in alike if each not in pairs):
                is_labelled_alike = all(
                    is_same(cell, entry.outputs.get(n, cell)) for n, cell in labels.items()
                )
                if part == slice(None) or (is_labelled_alike and np.count_nonzero(entry.x != row.x) <= 1):
                    pairs[entry] = row
                    alike.remove(entry)
                    break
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
    shared = (name for name in first if not is_blank(first[name]) and not is_blank(second.get(name)))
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
    for text, number in ((first, second), (second, first)):  # pandas reads the lot 007 as 7
        if isinstance(text, str) and is_number(number) and NUMBER.fullmatch(text):
            return bool(float(text) == number)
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
    return " ".join(f"{name}={text}" for name, text in texts.items() if name != RESIDUALS)


def key_of(problem: Problem, row: Row) -> tuple[Any, ...]:
    values = [] if problem.has_failed(row.outputs) else [row.outputs[name] for name in problem.names]
    return (row.x + 0.0).tobytes(), problem.share(row.cost), *values


def _numbers(cell: Any) -> list[float] | None:
    if isinstance(cell, list | dict):
        return [float(each) for each in (cell.values() if isinstance(cell, dict) else cell)]
    return [float(cell)] if is_number(cell) else None


def is_blank(cell: Any) -> bool:
    if isinstance(cell, list | dict):
        return bool(cell) and all(map(math.isnan, _numbers(cell) or ()))
    return cell is None or cell != cell
