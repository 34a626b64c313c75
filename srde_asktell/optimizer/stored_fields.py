"""What is saved of an optimizer: a stable part in named fields and, for SRDE, a snapshot of its search.

The names of the fields are the format, which docs/contributing/formats.md specifies.
"""

from __future__ import annotations

from functools import reduce
from typing import TYPE_CHECKING, Any

from srde_asktell.optimizer.engine import Engine
from srde_asktell.results.problem import Problem
from srde_asktell.srde.fidelities.spending import Spending
from srde_asktell.state import Fields, Snapshot

if TYPE_CHECKING:
    from srde_asktell.optimizer.base import Optimizer

_BUILT = "_engine", "_spending"
# Where an engine keeps each field. One that a state lacks stays as it is in a new engine.
_PLACES = {
    "n_told": "n_told",
    "spent": "spending._total",
    "owner": "pending._owner",
    "next_id": "pending._next_id",
    "trials": "pending._trials",
    "batches": "pending._batches",
    "queue": "queue",
    "shut_out": "shut_out",
    "adopted": "adoptions._checksums",
    "labels": "feasibility.labels",
    "n_exposed": "feasibility.n_exposed",
    "best": "reports.best",
    "best_point": "reports._best_point",
    "sample": "reports.sample._rows",
    "sample_size": "reports.sample._count",
    "sample_lots": "reports.sample._lots",
    "sample_thinnings": "reports.sample._n_thinnings",
    "front": "reports._front._members",
    "front_scores": "reports._front._scores",
    "front_gaps": "reports._front._gaps",
    "front_scales": "reports._front._scales",
    "front_dropped": "reports._front._dropped",
    "front_n_dropped": "reports._front._n_dropped",
    "runs": "runs",
    "archive": "archive",
}


def fields_of(optimizer: Optimizer) -> Fields:
    engine, problem = optimizer._engine, optimizer._engine.problem
    fields = {
        "attributes": {name: each for name, each in vars(optimizer).items() if name not in _BUILT},
        "space": problem.space,
        "maximize": [sign < 0 for sign in problem.signs],
        "fidelity": problem.fidelity,
        "known_constraint": problem.known_constraint,
        "budget": engine.budget,
        "seed": engine.seed,
    }
    for name, place in _PLACES.items():
        holder, attribute = _locate(engine, place)
        if holder is not None:
            fields[name] = getattr(holder, attribute)
    if (held := engine.search.held()) is None:
        return fields | {"search": engine.search}
    snapshot = Snapshot((engine.search, engine.spending))
    return fields | {"held": held, "age": engine.search.clock.used, "snapshot": snapshot}


def set_fields(optimizer: Optimizer, fields: Fields) -> None:
    """Fill an optimizer that has no attributes yet."""
    vars(optimizer).update(fields["attributes"])
    maximize, fidelity = fields["maximize"], fields.get("fidelity")
    problem = Problem(fields["space"], len(maximize), maximize, fidelity=fidelity, fit=optimizer._fit)
    problem.known_constraint = fields.get("known_constraint")
    optimizer._spending = fidelity and Spending(fidelity)
    engine = optimizer._engine = Engine(optimizer, problem, fields.get("budget"), fields["seed"])
    for name, place in _PLACES.items():
        if name in fields:
            setattr(*_locate(engine, place), fields[name])
    if "search" in fields:
        engine.search = fields["search"]
    elif snapshot := fields.get("snapshot"):
        engine.search, engine.spending = snapshot
        optimizer._spending = engine.spending
    else:
        _rebuild_search(engine, fields["held"], fields["age"])
    engine.equip()


def _rebuild_search(engine: Engine, held: Fields, age: int) -> None:
    """Begin the current run again as it began `age` evaluations ago, and give it what it has found since."""
    spent = engine.used - age
    left = engine.budget - spent if engine.budget and engine.budget > spent else None
    previous = engine.search if engine.runs.number else None  # a new engine's first run stands in for it
    engine.runs.number -= previous is not None
    search = engine.search = engine.runs.begin(engine.algorithm._build_search, spent, left, previous)
    search.clock.used = age
    for point, ticket in engine._reservations():
        search.reserve(point, ticket)
    search.take_back(held)


def _locate(engine: Engine, place: str) -> tuple[Any, str]:
    *path, attribute = place.split(".")
    return reduce(getattr, path, engine), attribute
