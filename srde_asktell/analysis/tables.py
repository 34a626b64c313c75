"""The results to analyze: those of a run, or a user's table."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from srde_asktell.analysis.conditions import Dependencies
from srde_asktell.analysis.evidence import Evidence, Readings, Unfinished
from srde_asktell.analysis.rules import Rules
from srde_asktell.results.labels import VALUE, per_objective
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.columns import Columns, is_of_a_study, stated_directions
from srde_asktell.results.reading.known import HostRows, KnownTable, is_unfinished
from srde_asktell.results.residuals import Observations
from srde_asktell.results.table import ResultTable
from srde_asktell.space.space import Space
from srde_asktell.validation import as_list, is_single


def evidence_of_run(table: ResultTable, names: Sequence[str] | None, needs_rule: bool) -> Evidence:
    """The known results come first."""
    problem, order = table.problem, np.argsort(~table.is_known, kind="stable")
    listed = problem.names if names is None else _names(names, problem.objectives)
    return Evidence(table.take(order), listed, Rules(problem, is_needed=needs_rule), Unfinished())


def evidence_of_table(given: Any, space: Space, maximize: Any, names: Sequence[str] | None) -> Evidence:
    source = KnownTable("table", given)
    listed = [] if names is None else as_list("names", names, "a list with a name for each objective")
    labels = [label for label in source.labels if label not in space.parameters]
    if listed and set(listed) <= set(labels) and not any(VALUE.fullmatch(str(each)) for each in labels):
        renamed = dict(zip(listed, per_objective("value", len(listed)), strict=True))
        records = [
            {renamed.get(label, label): cell for label, cell in each.items()} for each in source.records
        ]
        source = KnownTable("table", records)
    columns = Columns(Problem(space), source.labels)
    host = given if isinstance(given, HostRows) else HostRows([])
    count = 1 if host.is_fit else _count(source, columns, maximize, listed)
    if maximize is None and is_of_a_study(labels):
        raise ValueError(
            "Optuna's table does not say which values are better: pass maximize=True or maximize=False, or "
            "give the study to srde_optuna.analyze"
        )
    if maximize is None:
        first = source.records[0] if source.records else {}
        maximize = stated_directions({label: first.get(label) for label in labels}, count) or False
    table = source.as_it_is(Problem(space, count, maximize, fit=Observations() if host.is_fit else None))
    table = table if columns.is_history else _without_forgotten(table, source)
    called = table.problem.names if names is None else _names(listed, count)
    n_unfinished = sum(map(is_unfinished, source.records)) if columns.is_history else 0
    unfinished = Unfinished(n_unfinished, _estimates(host, table.problem))
    return Evidence(table, called, Rules(table.problem, host.rule), unfinished)


def _estimates(host: HostRows, problem: Problem) -> Readings | None:
    if not host.estimates:
        return None
    table, sign = KnownTable("table", host.estimates).as_it_is(problem), problem.signs[0]
    errors = np.column_stack([table.column("better_by"), table.column("worse_by")])
    return Readings(table.x, table.scores[:, 0], errors, np.zeros(len(table), dtype=bool), sign)


def _count(source: KnownTable, columns: Columns, maximize: Any, names: list[Any]) -> int:
    """Of the objectives: as many as the table has values."""
    if not source.records:
        return len(maximize) if maximize is not None and not is_single(maximize) else len(names) or 1
    if len(columns.values) != 1:
        return len(columns.values) or 1
    cells = (record.get(columns.values[0]) for record in source.records)
    return max(1 if is_single(cell) else len(cell) for cell in cells)  # type: ignore[arg-type]


def _without_forgotten(table: ResultTable, source: KnownTable) -> ResultTable:
    """Leave out the rows with a blank that no other parameter explains."""
    space, succeeded, unused = table.problem.space, ~table.failed, {}
    for place in sorted(Dependencies(space, table.x[succeeded]).optional):
        if rows := table.take(lacking := succeeded & np.isnan(table.x[:, place])).rows:
            unused[f"{space.naming.names[place]} is missing"] = [row.details["place"] for row in rows]
        succeeded &= ~lacking
    source.warn_of_unused(unused)
    return table.take(succeeded | table.failed)


def _names(names: Any, count: int) -> list[str]:
    listed = [str(name) for name in as_list("names", names, "a list with a name for each objective")]
    if len(set(listed)) != len(listed) or len(listed) != count:
        raise ValueError(f"names is {listed}: give a different name to each of the {count} objectives")
    return listed
