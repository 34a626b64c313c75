"""Results as flat dicts, for `pandas.DataFrame` and for files. `Result.history` describes the keys."""

from __future__ import annotations

import itertools
import math
from typing import Any

from srde_asktell.results.labels import (
    DETAILS,
    KINDS,
    LIMITS,
    LIMITS_JOINT,
    MEASURED_PREFIX,
    NOTES,
    PARAMS_PREFIX,
    STEMS,
    is_of_a_history,
    is_result_column,
    per_objective,
)
from srde_asktell.results.table import ResultTable
from srde_asktell.space.fidelity import FIDELITY, FIDELITY_COST

Flat = dict[str, Any]


def flat_rows(table: ResultTable, other_names: list[str], has_notes: bool, start: int = 0) -> list[Flat]:
    """A dict for each result from a place on. So that they are judged alike, each has every constraint."""
    problem, fidelity, stems = table.problem, table.problem.fidelity, ("value", "maximize")
    value_keys, direction_keys = (per_objective(stem, problem.objectives) for stem in stems)
    aims: Flat = {key: sign < 0 for key, sign in zip(direction_keys, problem.signs, strict=True)}
    keys = {
        name: MEASURED_PREFIX + name if is_of_a_history(name) or name.startswith(MEASURED_PREFIX) else name
        for name in (*problem.measured, *other_names)
        if not is_result_column(name)
    }
    constraints = constraint_columns(table, start, with_limits=True)
    if problem.limits or (keys and constraints):  # a constraint might pass for a limit on an output
        aims[LIMITS] = LIMITS_JOINT.join(map(str, problem.limits))
    feasible, best = (table.violations[start:] == 0).tolist(), table.best_so_far()[start:].tolist()
    workers, flats = workers_of(table, start), []
    for place, row in enumerate(table.rows[start:]):
        values = {key: row.outputs[name] for key, name in zip(value_keys, problem.names, strict=True)}
        flat = {"trial": row.id, **values, "feasible": feasible[place]}
        if row.is_known or not row.allowed:
            flat["legal"] = row.allowed
        if not row.is_known:
            flat |= {"best_value": best[place]} if problem.objectives == 1 else {}
            flat |= {name: row.details[name] for name in DETAILS} | {"worker": workers[place]}
        flat |= aims
        flat.update((PARAMS_PREFIX + name, value) for name, value in problem.naming.params(row.x).items())
        if fidelity and row.cost:
            flat |= {FIDELITY: fidelity.level(row.cost), FIDELITY_COST: problem.share(row.cost)}
        flat.update((key, column[place]) for key, column in constraints.items())
        if keys:
            outputs = dict.fromkeys(problem.measured, math.nan) | row.outputs | table.others(start + place)
            flat.update((key, outputs.get(name)) for name, key in keys.items())
        if has_notes:
            flat[NOTES] = row.notes or ""
        flats.append(flat)
    return flats


def constraint_columns(table: ResultTable, start: int, with_limits: bool) -> dict[str, list[float]]:
    """By their labels. Those without a name are numbered, after any limits."""
    columns = {}
    blocks = table.constraints, table.equalities
    for kind, block, names, n_limits in zip(
        KINDS, blocks, table.labels, (len(table.problem.limits), 0), strict=True
    ):
        first = 0 if with_limits else n_limits
        for place in range(first, 0 if block is None else block.shape[1]):
            name = names[place - n_limits] if 0 <= place - n_limits < len(names) else "0"
            assert block is not None
            columns[f"{STEMS[kind]}_{place - first if name.isdigit() else name}"] = block[
                start:, place
            ].tolist()
    return columns


def workers_of(table: ResultTable, start: int = 0) -> list[int]:
    """Results told from outside name no worker, so those that overlap in time get different ones."""
    workers = [row.details.get("worker", 0) for row in table.rows[start:]]
    if None not in workers:
        return workers
    workers, busy_until = [], dict[int, float]()
    for details in (row.details for row in table.rows):
        if (worker := details.get("worker", 0)) is None:
            since = details["started"]
            worker = next(each for each in itertools.count() if busy_until.get(each, since) <= since)
        if details:
            busy_until[worker] = details["finished"]
        workers.append(worker)
    return workers[start:]
