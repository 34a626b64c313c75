"""A fitted search, and its `cv_results_`, can be analyzed in the estimator's own terms."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.model_selection import GridSearchCV, HalvingGridSearchCV, RandomizedSearchCV

import srde_asktell
from srde_asktell import Categorical, Float
from srde_sklearn import SRDESearchCV, analyze

X, Y = np.zeros((60, 1)), np.zeros(60)


class Known(BaseEstimator):
    def __init__(self, rate=1.0, depth=None, kind="a", idle=0):
        self.rate, self.depth, self.kind, self.idle = rate, depth, kind, idle

    def fit(self, x, y):
        if self.rate < 0:
            raise ValueError("rate is negative")
        return self

    def score(self, x, y):
        return -(np.log10(self.rate) ** 2) + (self.depth or 9) / 10 + (self.kind == "b")


def test_distributions_and_lists_go_by_the_estimators_values():
    space = {"rate": stats.loguniform(1e-3, 1e3), "depth": [2, 4, 8, None], "idle": stats.randint(0, 10**6)}
    search = RandomizedSearchCV(Known(), space, n_iter=30, cv=2, random_state=0).fit(X, Y)
    found = analyze(search)
    assert found.recommend().params == search.best_params_ and found.importance["rate"].low > 0.8
    assert found.predict({"rate": 0.1, "depth": 4, "idle": 5}).value == pytest.approx(-0.6, abs=0.1)


def test_with_several_dicts_a_parameter_is_needed_only_where_it_applies():
    grid = [{"kind": ["a"], "rate": [0.01, 0.1, 1, 10]}, {"kind": ["b"], "depth": range(1, 6)}]
    found = analyze(GridSearchCV(Known(), grid, cv=2).fit(X, Y))
    assert found.recommend().params == {"kind": "b", "depth": 5}
    assert found.predict({"kind": "a", "rate": 0.1}).value == pytest.approx(-0.1, abs=0.01)


def test_of_several_metrics_it_explains_the_one_that_is_refitted():
    scoring = {"worse": lambda model, x, y: -model.score(x, y), "better": Known.score}
    search = SRDESearchCV(
        Known(), {"rate": Float(0.01, 100, log=True)}, n_iter=6, cv=2, scoring=scoring, refit="better"
    )
    assert analyze(search.fit(X, Y)).recommend().value == search.best_score_
    assert analyze(search, metric="worse").recommend().value == search.cv_results_["mean_test_worse"].max()
    with pytest.raises(ValueError, match=r"one of \['worse', 'better'"):
        analyze(search, metric="f1")
    with pytest.raises(ValueError, match="several scores"):
        srde_asktell.analyze(search.cv_results_, search.param_distributions)


def test_cv_results_are_a_table_in_which_higher_is_better():
    space = {"rate": Float(0.01, 100, log=True), "kind": Categorical(["a", "b"])}
    search = SRDESearchCV(Known(), space, n_iter=8, cv=2, random_state=0).fit(X, Y)
    frame = pd.DataFrame(search.cv_results_)
    for table in search.cv_results_, frame, pd.read_csv(io.StringIO(frame.to_csv())):
        assert srde_asktell.analyze(table, space).recommend().params == pytest.approx(search.best_params_)
    optimizer = srde_asktell.SRDE(space, maximize=True)
    optimizer.add_many(search.cv_results_)
    assert optimizer.best.value == search.best_score_


def test_the_early_rounds_of_a_halving_search_are_cheap_results():
    search = HalvingGridSearchCV(Known(), {"rate": np.geomspace(0.01, 100, 9)}, cv=2).fit(X, Y)
    found = analyze(search)
    assert found.recommend().params == search.best_params_ and "lower fidelity" in found._repr_html_()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.FitFailedWarning")
def test_a_failed_fit_is_no_score_and_an_object_goes_by_its_looks():
    grid = {"rate": [-1, 0.1, 0.5, 3, 10], "idle": [Known(), Known(depth=1)]}
    found = analyze(GridSearchCV(Known(), grid, cv=2, error_score=99, refit=False).fit(X, Y))
    assert found.recommend().params["rate"] == 0.5
    assert found.predict({"rate": 10, "idle": Known(depth=1)}).value == pytest.approx(-0.1)


def test_what_is_no_fitted_search_is_refused():
    with pytest.raises(NotFittedError):
        analyze(SRDESearchCV(Known(), {"rate": [1]}))
    with pytest.raises(TypeError, match="search is a Known"):
        analyze(Known())
    with pytest.raises(TypeError, match=r"srde_sklearn\.analyze"):
        srde_asktell.analyze(SRDESearchCV(Known(), {"rate": [1]}))
