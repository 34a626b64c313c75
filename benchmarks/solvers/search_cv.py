"""scikit-learn's `RandomizedSearchCV` and our `SRDESearchCV`, given the same distributions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.model_selection import RandomizedSearchCV

from benchmarks.objective import Objective
from benchmarks.parameters import Parameter
from benchmarks.problem import Problem
from srde_sklearn import SRDESearchCV

_SEARCHES = {search.__name__: search for search in (RandomizedSearchCV, SRDESearchCV)}
_ROWS, _ONE_SPLIT = np.zeros((2, 1)), [([0], [1])]


class _Setting(BaseEstimator):  # type: ignore[misc]
    """Holds any parameters and fits nothing, since the problem does its own validation."""

    def set_params(self, **params: Any) -> _Setting:
        self.params = params
        return self

    def fit(self, rows: Any) -> _Setting:
        return self


def solve(objective: Objective, seed: int, search: str) -> None:
    """Run the class of that name, and score each candidate by the problem."""
    problem = objective.problem

    def score(setting: _Setting, rows: Any) -> float:
        return -objective(problem.point(setting.params))

    estimator = _SEARCHES[search](
        _Setting(),
        _dicts(problem),
        n_iter=objective.budget,
        scoring=score,
        refit=False,
        cv=_ONE_SPLIT,
        random_state=seed,
        error_score="raise",  # which lets the end of the run through
    )
    estimator.fit(_ROWS)


def _dicts(problem: Problem) -> list[dict[str, Any]]:
    """One dict, or one for each value of the parameter that others depend on."""
    parameters = problem.parameters
    parent = next((each.only_if[0] for each in parameters.values() if each.only_if), None)
    branches = [{parent: choice} for choice in parameters[parent].choices] if parent else [{}]
    return [
        {name: _distribution(each) for name, each in parameters.items() if each.is_active(branch)}
        | {name: [choice] for name, choice in branch.items()}
        for branch in branches
    ]


def _distribution(parameter: Parameter) -> Any:
    low, high = parameter.low, parameter.high
    if parameter.choices:
        return list(parameter.choices)
    if not parameter.integer:
        return stats.loguniform(low, high) if parameter.log else stats.uniform(low, high - low)
    if parameter.log:  # SciPy has no such distribution, so people list the values
        return sorted({round(value) for value in np.geomspace(low, high, round(4 * math.log2(high / low)))})
    return stats.randint(int(low), int(high) + 1)
