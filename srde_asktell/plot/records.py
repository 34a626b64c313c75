"""The history of a run, as the arrays that are drawn."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count, takewhile
from typing import Any, NamedTuple

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.experiment.api import Experiment
from srde_asktell.plot.style import literal
from srde_asktell.results.known_results import is_cheap
from srde_asktell.results.pareto import non_dominated
from srde_asktell.results.result_columns import value_columns
from srde_asktell.runner.result import Result
from srde_asktell.space.fidelity import FIDELITY_COST

Records = Sequence[Mapping[str, Any]]
Run = Result | Experiment | Records

_MOST_LIMITS_NAMED = 2


class Outcomes(NamedTuple):
    """A row of values for each result, and a sign for each objective that makes less better."""

    values: Floats
    signs: Floats
    feasible: Bools
    legal: Bools  # false for a known result that is no point of the space
    cheap: Bools  # below full fidelity, and so neither feasible nor infeasible

    @property
    def failed(self) -> Bools:
        return np.asarray(np.isnan(self.values).any(axis=1))

    @property
    def infeasible(self) -> Bools:
        return ~self.feasible & ~self.failed & ~self.cheap

    def nondominated(self) -> Floats:
        """The values of the feasible results that no other dominates, from best to worst in the first."""
        losses = np.unique(self.values[self.feasible & self.legal] * self.signs, axis=0)
        values: Floats = losses[non_dominated(losses)] * self.signs
        return values


def history_of(run: Run, with_known: bool = False) -> Records:
    if isinstance(run, Result | Experiment):
        run = [*(run.known if with_known else ()), *run.history]
    if not isinstance(run, Sequence) or isinstance(run, str):
        raise TypeError(
            f"run must be a Result, an Experiment or a list from read_history, got a {type(run).__name__}"
        )
    if not run:
        raise ValueError("run has no finished trial to plot yet")
    return run


def names_of(run: Run, count: int) -> list[str]:
    return [literal(name) for name in run.names] if isinstance(run, Experiment) else value_columns(count)


def infeasible_label(run: Run) -> str:
    limits = run.limits if isinstance(run, Experiment) else []
    return literal(f"breaks {' or '.join(limits)}") if 0 < len(limits) <= _MOST_LIMITS_NAMED else "infeasible"


def column(records: Records, key: str) -> Floats:
    return np.array([record[key] for record in records], dtype=float)


def spending(records: Records) -> tuple[Floats, str]:
    """What had been spent with each result, and the label of that axis."""
    costs = np.array([record[FIDELITY_COST] if is_cheap(record) else 1 for record in records], dtype=float)
    return costs.cumsum(), "Cost, in full evaluations" if (costs < 1).any() else "Evaluations"


def outcomes_of(records: Records) -> Outcomes:
    first = records[0]
    suffixes = [*takewhile(lambda suffix: f"value{suffix}" in first, (f"_{n}" for n in count()))] or [""]
    values = np.column_stack([column(records, f"value{suffix}") for suffix in suffixes])
    signs = np.array([-1.0 if first.get(f"maximize{suffix}") else 1.0 for suffix in suffixes])
    legal = np.array([record.get("legal", True) for record in records], dtype=bool)
    cheap = np.array([is_cheap(record) for record in records])
    return Outcomes(values, signs, (column(records, "feasible") > 0) & ~cheap, legal, cheap)
