"""What a user changes in a recorded search, other than by results: its space, its points and start points."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.events import Moved, Queued, Redefined, Relevelled, without
from srde_asktell.experiment.recorded_search import RecordedSearch
from srde_asktell.experiment.settings import Blueprint
from srde_asktell.results.result_columns import as_notes
from srde_asktell.space.redefinition import converted


def redefine(search: RecordedSearch, blueprint: Blueprint) -> None:
    """Change the space to that of a blueprint."""
    ledger = search.ledger
    if blueprint.identity.space == ledger.identity.space:
        return
    search.require_rule("to change the space")
    blueprint.check_rules()
    numbers, space = ledger.numbers(), blueprint.identity.rebuild_space()
    ledger.points_in(space)  # to refuse now what reading the file would
    x, _ = converted(ledger.point_table(numbers), ledger.identity.rebuild_space(), ledger.retired, space)
    changed = (legal := blueprint.feasibility.legal(x)) != ledger.legal(numbers)
    search.record(Redefined(blueprint.identity.space, list(compress(numbers, changed)), legal[changed]))
    search.blueprint = blueprint


def enqueue(search: RecordedSearch, points: list[list[float]]) -> None:
    if points:
        search.record(Queued(np.array(points)))


def unqueued(search: RecordedSearch, points: list[list[float]]) -> list[list[float]]:
    """Those of the start points that were not given before."""
    events = search.ledger.events if points else ()
    return without(points, (x for each in events if isinstance(each, Queued) for x in each.x.tolist()))


def amend(
    search: RecordedSearch,
    number: int,
    params: Mapping[str, Any] | None,
    notes: str | None,
    cost: float | None,
) -> None:
    """Record the values and the level that were really used for a trial or an added result, and notes."""
    notes = as_notes(notes)
    if params is not None:
        x = search.blueprint.space.edited("params", planned := search.ledger.point(number), params)
        move(search, {} if np.array_equal(x, planned) else {number: x})
    relevel(search, {} if cost is None else {number: cost})
    search.annotate({} if notes is None else {number: notes})


def relevel(search: RecordedSearch, costs: Mapping[int, float]) -> None:
    """Record at which levels these trials or added results were really measured."""
    if new := {number: cost for number, cost in costs.items() if cost != search.ledger.cost(number)}:
        search.record(Relevelled(list(new), np.array(list(new.values()))))


def move(search: RecordedSearch, points: Mapping[int, Floats]) -> None:
    """Record where these trials or added results were really measured."""
    if points:
        x = np.array(list(points.values()))
        search.record(Moved(list(points), x, search.judged(search.blueprint.feasibility.legal(x))))
