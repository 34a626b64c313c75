"""What the results of a fitted search mean."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from sklearn.utils.validation import check_is_fitted

import srde_asktell
from srde_sklearn.axes import parameter_of

if TYPE_CHECKING:
    from srde_asktell import Analysis


def analyze(search: Any, *, metric: str | None = None) -> Analysis:
    """Find out what a fitted search's scores mean, as `srde_asktell.analyze` does.

    Settings go by the estimator's own names and values. A candidate's result is its mean over the folds, so
    the intervals are for those folds, and say nothing of other data. With a list of dicts, when each
    parameter applies is learnt from the candidates.

    Args:
        search: An `SRDESearchCV`, or one of scikit-learn's grid, random or halving searches.
        metric: With several in `scoring`, the one to explain. By default it is the one that `refit` names, or
            else the first.

    Examples:
        >>> from scipy.stats import loguniform
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.svm import SVC
        >>> from srde_sklearn import SRDESearchCV
        >>> search = SRDESearchCV(SVC(), {"C": loguniform(1e-3, 1e3)}, n_iter=10, random_state=0)
        >>> analyze(search.fit(*load_iris(return_X_y=True))).predict({"C": 5}).value > 0.9
        True
    """
    given = getattr(search, "param_distributions", getattr(search, "param_grid", None))
    if given is None:
        raise TypeError(f"search is a {type(search).__name__}: pass a fitted SRDESearchCV, or another search")
    check_is_fitted(search, "cv_results_")
    results = search.cv_results_
    metrics = [label.removeprefix("mean_test_") for label in results if label.startswith("mean_test_")]
    metric = metric or (search.refit if search.refit in metrics else metrics[0])
    if metric not in metrics:
        raise ValueError(f"metric is {metric!r}: give one of {metrics}")
    dicts = [given] if isinstance(given, Mapping) else given
    space = {
        name: parameter_of(name, [each[name] for each in dicts if name in each], tried)
        for name in dict.fromkeys(name for each in dicts for name in each)
        if (tried := [params[name] for params in results["params"] if name in params])
    }
    others = {f"mean_test_{each}" for each in metrics if each != metric}
    table = {label: column for label, column in results.items() if label not in others}
    title = f"{type(search).__name__} of {type(search.estimator).__name__}"
    return srde_asktell.analyze(table, space, names=[metric], title=title)
