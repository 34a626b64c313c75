"""The best results so far. They steer the window, and warm the core that follows its growth."""

from __future__ import annotations

from bisect import insort
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from srde_asktell import non_dominated
from srde_asktell.adapters import Floats
from srde_nevergrad.outcomes import Loss

_RECORD_SIZE = 200


class Observation(NamedTuple):
    """An evaluated point, with one loss or several. A NaN among them is a failure."""

    x: Floats
    value: Loss
    constraints: Floats | None = None

    @property
    def has_failed(self) -> bool:
        return bool(np.isnan(self.value).any())

    @property
    def violation(self) -> float:
        return 0.0 if self.constraints is None else float(self.constraints.clip(0).sum())


def enter(record: list[Observation], result: Observation) -> None:
    """Put a result in its place in the record, which is ordered best first."""
    if isinstance(result.value, float):
        insort(record, result, key=attrgetter("violation", "value"))
    else:
        record.insert(0, result)  # of equally good results, the oldest leaves first
        is_dominated = (~non_dominated([entry.value for entry in record])).tolist()
        leading = leaders(record)
        trails = [all(entry is not leader for leader in leading) for entry in record]
        order = np.lexsort((is_dominated, trails, [entry.violation for entry in record]))
        record[:] = [record[place] for place in order]
    del record[_RECORD_SIZE:]


def leaders(record: list[Observation]) -> list[Observation]:
    """The best result in each loss, feasible before infeasible."""
    if not record or isinstance(record[0].value, float):
        return record[:1]
    losses = np.array([entry.value for entry in record]).T
    violations = [entry.violation for entry in record]
    return [record[np.lexsort((*losses, column, violations))[0]] for column in losses]
