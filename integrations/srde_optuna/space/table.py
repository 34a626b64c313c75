"""Any trials as rows over one space, whichever parameters and ranges each had."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from optuna.distributions import BaseDistribution, CategoricalDistribution
from optuna.trial import FrozenTrial

from srde_asktell import Categorical, Float
from srde_optuna.space.distributions import Numeric, bounded


def tabulate(trials: Sequence[FrozenTrial]) -> tuple[dict[str, Float | Categorical], NDArray[np.float64]]:
    """A space that holds every trial, and a row for each. Its names are made up, and constants are left out.

    An absent number stands in the middle of its range, and an absent choice is one more choice.
    """
    columns: defaultdict[tuple[str, object], NDArray[np.float64]]
    columns = defaultdict(lambda: np.full(len(trials), np.nan))
    for row, trial in enumerate(trials):
        for name, value in trial.params.items():
            distribution = trial.distributions[name]
            number = distribution.to_internal_repr(value)
            is_log = isinstance(distribution, Numeric) and distribution.log
            columns[name, _kind(distribution)][row] = math.log(number) if is_log else bounded(number)
    space: dict[str, Float | Categorical] = {}
    kept = []
    for (_, kind), column in sorted(columns.items(), key=lambda item: item[0][0]):
        parameter: Float | Categorical
        if isinstance(kind, CategoricalDistribution):
            choices, indices = np.unique(np.nan_to_num(column, nan=-1), return_inverse=True)
            parameter, column = Categorical(range(len(choices))), indices.astype(float)
        else:
            parameter = Float(np.nanmin(column), np.nanmax(column))
            column = np.nan_to_num(column, nan=(parameter.low + parameter.high) / 2)
        if np.ptp(column):
            space[f"x{len(space)}"] = parameter
            kept.append(column)
    return space, np.array(kept, dtype=float).T


def _kind(distribution: BaseDistribution) -> object:
    """What distributions have in common whose values can share a column."""
    return distribution.log if isinstance(distribution, Numeric) else distribution
