"""The results of a run, as they are drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.experiment.api import Experiment
from srde_asktell.plot.style import literal
from srde_asktell.results.labels import PARAMS_PREFIX, VALUE
from srde_asktell.results.pareto import non_dominated
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.columns import stated_directions
from srde_asktell.results.reading.known import KnownTable
from srde_asktell.results.table import ResultTable
from srde_asktell.runner.result import Result
from srde_asktell.space.space import Space

Run = Result | Experiment | Sequence[Mapping[str, Any]]

_MOST_LIMITS_NAMED = 2


def table_of(run: Run, with_known: bool = False) -> tuple[ResultTable, Floats]:
    """The results to draw, and the best value after each, which allows for the known results in any case."""
    if isinstance(run, Result | Experiment):
        table = run._table()
        shown = ~table.is_known | with_known
    elif isinstance(run, Sequence) and not isinstance(run, str):
        shown = np.ones(len(table := _read_history(run)), dtype=bool)
    else:
        raise TypeError(
            f"run must be a Result, an Experiment or a list from read_history, got a {type(run).__name__}"
        )
    if not shown.any():
        raise ValueError("run has no finished trial to plot yet")
    return table.take(shown), table.best_so_far()[shown]


def feasible(table: ResultTable) -> Bools:
    """A result below full fidelity is neither feasible nor infeasible."""
    return np.asarray((table.violations == 0) & (table.shares == 1))


def infeasible(table: ResultTable) -> Bools:
    return np.asarray((table.violations > 0) & (table.shares == 1) & ~table.failed)


def nondominated(table: ResultTable) -> Floats:
    """The values of the feasible results that no other dominates, from best to worst in the first."""
    losses = np.unique(table.scores[feasible(table) & table.eligible], axis=0)
    return np.asarray(losses[non_dominated(losses)] * table.problem.signs)


def names_of(table: ResultTable) -> list[str]:
    return list(map(literal, table.problem.names))


def infeasible_label(table: ResultTable) -> str:
    limits = list(map(str, table.problem.limits))
    return literal(f"breaks {' or '.join(limits)}") if 0 < len(limits) <= _MOST_LIMITS_NAMED else "infeasible"


def column(table: ResultTable, name: str) -> Floats:
    return np.array(table.column(name), dtype=float)


def spending(table: ResultTable) -> tuple[Floats, str]:
    """What had been spent with each result, and the label of that axis."""
    return table.shares.cumsum(), "Cost, in full evaluations" if (table.shares < 1).any() else "Evaluations"


def _read_history(history: Sequence[Mapping[str, Any]]) -> ResultTable:
    """It does not say what its space was, and no plot shows the settings. So one constant stands for them."""
    rows = [
        {label: cell for label, cell in row.items() if not label.startswith(PARAMS_PREFIX)}
        | {PARAMS_PREFIX: 0}
        for row in history
    ]
    first = rows[0] if rows else {}
    count = sum(bool(VALUE.fullmatch(label)) for label in first) or 1
    problem = Problem(Space({"": (0, 0)}), count, stated_directions(first, count) or False)
    return KnownTable("run", rows).as_it_is(problem)
