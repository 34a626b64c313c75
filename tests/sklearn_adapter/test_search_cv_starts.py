"""What SRDESearchCV tries first, and when it stops."""

import pickle

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.model_selection import cross_val_score
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from toy_estimator import Toy, fit_toy, tried

from srde_asktell import Categorical, Float, Int, Ordinal
from srde_sklearn import SRDESearchCV

X, y = load_iris(return_X_y=True)
UNIT = {"x": stats.uniform(0, 1)}


def candidates(estimator, space, n_iter=1, **options):
    search = SRDESearchCV(estimator, space, n_iter=n_iter, cv=2, refit=False, random_state=0, **options)
    return search.fit(X, y).cv_results_["params"]


@pytest.mark.parametrize(
    ("given", "own", "first"),
    [
        (stats.loguniform(1e-3, 7), 0.1, 0.1),
        (stats.loguniform(0.1, 10), 1, 1.0),
        (stats.uniform(0, 1), 0.0, 0.0),
        (stats.uniform(0.6, 0.3), 0.9, 0.9),
        (stats.norm(), 5.0, 5.0),
        (stats.randint(2, 50), 31, 31),
        (stats.poisson(4), 6, 6),
        (Float(1e-3, 7, log=True), 0.1, 0.1),
        (Float(0.1, 0.9, step=0.1), 0.3, 0.3),
        (Int(1, 500, log=True), 100, 100),
        (np.linspace(0, 1, 11), 0.3, 0.3),
        (np.array(["a", "b", "c"]), "c", np.str_("c")),
        ([1, 10, 100], 1.0, 1),
        ([True, 1, 1.0], 1.0, 1.0),
        ([2, 4, 8, None], None, None),
        ([(50,), (100,), (50, 50)], (100,), (100,)),
        (Categorical(["a", None, "b"]), "b", "b"),
        (Ordinal([1, 2, 5]), 5, 5),
        # The nearest.
        (Float(1, 2), 0, 1.0),
        (Int(1, 9), np.inf, 9),
        (Int(0, 11, step=4), 11, 8),
        (range(100, 0, -10), 33, 30),
        ([0.01, 10, None], 1.0, 10),
        ([0, 5, 20], 9, 5),
    ],
)
def test_the_first_candidate_has_the_estimator_s_own_value_or_the_nearest(given, own, first):
    (found,) = tried(fit_toy({"other": given}, Toy(other=own), n_iter=1), "other")
    assert found == first and type(found) is type(first)


def test_a_default_below_a_distribution_gives_way_to_its_lowest_value():
    assert tried(fit_toy({"x": stats.loguniform(1e-3, 1)}, n_iter=1)) == [pytest.approx(1e-3, rel=1e-4)]


@pytest.mark.parametrize("own", [None, "scale", -1, True])
def test_a_default_with_no_nearest_value_is_chosen_and_the_others_are_kept(own):
    best = fit_toy({**UNIT, "other": Int(1, 99)}, Toy(0.7, own), n_iter=1).best_params_
    assert best["x"] == 0.7 and 1 < best["other"] < 99


def test_a_share_is_not_taken_for_a_count():
    tree = DecisionTreeClassifier(max_features=1.0)
    (first,) = candidates(tree, {"max_features": Int(1, 4), "min_samples_leaf": Float(0.01, 0.99)})
    assert first["max_features"] > 1 and first["min_samples_leaf"] < 0.9


def test_the_search_scores_no_less_than_the_untuned_model():
    space = {"C": stats.loguniform(1e-9, 10), "gamma": ["auto", "scale", 1e3]}
    search = SRDESearchCV(SVC(), space, n_iter=2, cv=2).fit(X, y)
    assert search.cv_results_["mean_test_score"][0] == cross_val_score(SVC(), X, y, cv=2).mean()


def test_each_dict_of_a_pipeline_begins_with_the_settings_of_its_own_step():
    pipeline = Pipeline([("scale", StandardScaler()), ("model", SVC(C=3))])
    scalers, neighbours = [MinMaxScaler(), "passthrough", StandardScaler()], KNeighborsClassifier(7)
    space = [
        {"model": [neighbours], "model__n_neighbors": Int(1, 30)},
        {"scale": scalers, "model__C": stats.loguniform(0.1, 100)},
    ]
    assert candidates(pipeline, space, 2) == [
        {"scale": scalers[2], "model__C": 3},
        {"model": neighbours, "model__n_neighbors": 7},
    ]
    models = [neighbours, SVC(C=5)]
    assert candidates(pipeline, {"model": models}) == [{"model": models[1]}]


def test_start_points_come_first_once_each_and_are_completed_by_the_defaults():
    space = [{"x": stats.loguniform(0.01, 1), "other": ["a", "b"]}, {"x": [5, 6]}]
    points = [{"x": 6}, {"x": 0.7, "other": "a"}, {"x": 0.1}, {"x": 6}]
    found = fit_toy(space, Toy(0.1, "b"), n_iter=6, start_points=points).cv_results_["params"]
    assert found[:4] == [{"x": 6}, {"x": 0.7, "other": "a"}, {"x": 0.1, "other": "b"}, {"x": 5}]
    assert len({str(each) for each in found}) == 6


def test_the_best_params_of_a_search_can_start_another():
    space = {"x": stats.loguniform(0.01, 1), "other": [SVC(), SVC(C=2)]}
    first = fit_toy(space, n_iter=4)
    again = clone(first).set_params(n_iter=1, start_points=[first.best_params_]).fit(X)
    assert again.best_score_ == first.best_score_


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start_points": {"x": 0.5}}, "'start_points' parameter .* 'list'"),
        ({"start_points": [0.5]}, r"start_points\[0\] is 0.5: give a dict"),
        ({"start_points": [{}, {"z": 1}]}, r"start_points\[1\] names \['z'\].*\['other', 'x'\]"),
        ({"start_points": [{"x": 2}]}, "x=2, which param_distributions does not hold"),
        ({"start_points": [{"x": np.nan}]}, "x=nan, which"),
        ({"start_points": [{"other": 7}]}, "other=7, .* such as 8"),
        ({"start_points": [{"other": "auto"}]}, "other='auto', which"),
        ({"start_points": [{}] * 11}, "raise n_iter"),
        ({"time_limit": 0}, "'time_limit' parameter"),
        ({"time_limit": np.nan}, "'time_limit' parameter"),
        ({"time_limit": "1h"}, "'time_limit' parameter"),
    ],
)
def test_bad_arguments_are_refused_by_fit(options, message):
    search = SRDESearchCV(Toy(), {**UNIT, "other": [2, 4, 8]}, **options)
    with pytest.raises((TypeError, ValueError), match=message):
        search.fit(X)


def test_a_search_that_is_out_of_time_ends_in_full_after_one_candidate():
    fitted = fit_toy(UNIT, Toy(0.5), n_iter=10**6, time_limit=1e-9)
    assert {len(column) for column in fitted.cv_results_.values()} == {1}
    assert fitted.best_estimator_.x == 0.5 and fitted.best_score_ == -0.2
    assert len(tried(fit_toy(UNIT, n_iter=3, time_limit=1e6))) == 3


def test_a_search_pickled_without_the_newer_arguments_works():
    fitted = fit_toy(UNIT, n_iter=2)
    for name in ("start_points", "time_limit", "checkpoint"):
        delattr(fitted, name)
    opened = pickle.loads(pickle.dumps(fitted))
    assert "time_limit" not in repr(opened)
    assert tried(clone(opened).fit(X)) == tried(opened.fit(X)) == tried(fitted)
