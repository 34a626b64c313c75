"""SRDESearchCV behaves as RandomizedSearchCV does, but for its choice of candidates."""

import doctest
import inspect
import pickle
import subprocess
import sys
import warnings

import joblib
import numpy as np
import pytest
import sklearn
from scipy import stats
from sklearn.base import clone, is_classifier
from sklearn.datasets import load_iris
from sklearn.exceptions import FitFailedWarning
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    KFold,
    LeaveOneGroupOut,
    RandomizedSearchCV,
    cross_val_score,
    cross_validate,
)
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.estimator_checks import check_estimator
from toy_estimator import Toy, fit_toy, tried

from srde_sklearn import SRDESearchCV

X, y = load_iris(return_X_y=True)
SPACE = {"C": stats.loguniform(1e-3, 1e3), "gamma": stats.loguniform(1e-4, 10), "kernel": ["rbf", "sigmoid"]}
UNIT = {"x": stats.uniform(0, 1)}


def search(space=SPACE, estimator=None, **options):
    return SRDESearchCV(estimator or SVC(), space, **{"n_iter": 8, "cv": 3, "random_state": 0, **options})


def assert_same_results(ours, theirs):
    assert list(ours.cv_results_) == list(theirs.cv_results_)
    for name, column in theirs.cv_results_.items():
        if not name.endswith("_time"):
            np.testing.assert_equal(list(ours.cv_results_[name]), list(column), err_msg=name)


def as_grid(fitted, **options):
    """scikit-learn's own search of the same candidates."""
    grid = [{name: [value] for name, value in params.items()} for params in fitted.cv_results_["params"]]
    shared = {
        name: getattr(fitted, name)
        for name in ("scoring", "refit", "cv", "error_score", "return_train_score")
    }
    return GridSearchCV(fitted.estimator, grid, **{**shared, **options})


def test_it_has_the_arguments_of_randomized_search():
    ours, theirs = (
        [str(each.replace(annotation=each.empty)) for each in inspect.signature(kind).parameters.values()]
        for kind in (SRDESearchCV, RandomizedSearchCV)
    )
    assert ours[: len(theirs)] == theirs


def test_it_needs_no_optuna():
    code = "import sys, srde_sklearn; sys.exit('optuna' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_example_in_the_docstring_runs():
    (example,) = doctest.DocTestFinder(recurse=False).find(SRDESearchCV, globs={"SRDESearchCV": SRDESearchCV})
    assert doctest.DocTestRunner().run(example) == (0, 5)


@pytest.mark.parametrize(
    "options",
    [{}, {"return_train_score": True, "scoring": ["f1_macro", "accuracy"], "refit": "accuracy"}],
    ids=["plain", "several metrics"],
)
def test_the_results_are_those_of_a_grid_of_its_candidates(options):
    ours = search(**options).fit(X, y)
    theirs = as_grid(ours).fit(X, y)
    assert_same_results(ours, theirs)
    assert len(ours.cv_results_["params"]) == 8
    assert (ours.best_params_, ours.best_score_) == (theirs.best_params_, theirs.best_score_)
    assert ours.predict(X).tolist() == theirs.predict(X).tolist()


@pytest.mark.hosts
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("estimator", "space"),
    [(LogisticRegression(), {"C": [0.1, 1.0]}), (Ridge(), {"alpha": stats.uniform(0.1, 1)})],
)
def test_the_estimator_checks_pass_as_for_randomized_search(estimator, space):
    def failed(kind):
        outcomes = check_estimator(kind(estimator, space, n_iter=2, cv=2, random_state=0), on_fail=None)
        assert len(outcomes) > 40
        return {outcome["check_name"] for outcome in outcomes if outcome["status"] == "failed"}

    assert failed(SRDESearchCV) <= failed(RandomizedSearchCV)


def test_a_second_fit_starts_afresh():
    shuffled = np.random.default_rng(0).permutation(y)
    again = search().fit(X, y).fit(X, shuffled)
    assert_same_results(again, search().fit(X, shuffled))
    assert again.best_score_ < 0.5


def test_the_seed_alone_decides_the_candidates():
    first = search().fit(X, y)
    assert_same_results(clone(first).fit(X, y), first)
    assert_same_results(search(dict(reversed(SPACE.items()))).fit(X, y), first)
    assert search(random_state=1).fit(X, y).cv_results_["params"] != first.cv_results_["params"]


def test_a_fitted_search_pickles():
    fitted = search().fit(X, y)
    assert b"srde_sklearn." not in pickle.dumps(fitted)  # nothing that could move
    assert pickle.loads(pickle.dumps(fitted)).predict(X).tolist() == fitted.predict(X).tolist()


@pytest.mark.parametrize("make", [lambda: KFold(3, shuffle=True), lambda: KFold(3, shuffle=True).split(X)])
def test_all_candidates_meet_the_same_folds(make):
    fitted = search(UNIT, Toy(), cv=make(), scoring=lambda toy, rows, y: rows.sum()).fit(X, y)
    assert len(set(fitted.cv_results_["split0_test_score"])) == 1


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("cv", [GroupKFold(3), LeaveOneGroupOut()])
def test_groups_reach_the_splitter(cv, routing):
    groups = np.arange(len(y)) % 4
    with sklearn.config_context(enable_metadata_routing=routing):
        ours = search(cv=cv, n_iter=3).fit(X, y, groups=groups)
        assert_same_results(ours, as_grid(ours).fit(X, y, groups=groups))


def test_sample_weights_reach_the_fits():
    weights = np.where(y == 2, 1e-6, 1.0)
    fitted = search({"C": stats.uniform(0.5, 1)}, n_iter=3).fit(X, y, sample_weight=weights)
    assert 2 not in fitted.predict(X)


def test_a_pipeline_can_choose_its_model():
    tree, svc = DecisionTreeClassifier(random_state=0), SVC()
    space = [
        {"model": [svc], "model__C": stats.loguniform(0.1, 10), "scale": [StandardScaler(), "passthrough"]},
        {"model": [tree], "model__max_depth": [1, 2, 3, None]},
    ]
    ours = search(space, Pipeline([("scale", StandardScaler()), ("model", svc)])).fit(X, y)
    assert {type(params["model"]) for params in ours.cv_results_["params"]} == {SVC, DecisionTreeClassifier}
    assert ours.cv_results_["param_model__C"].mask.any()
    assert ours.best_score_ > 0.9
    assert tree.max_depth is None and not hasattr(svc, "support_")


def test_nested_cross_validation_is_stratified_and_leaks_nothing():
    assert is_classifier(search())
    assert cross_val_score(search(), X, y, cv=3).min() > 0.85  # the rows are sorted by class
    outer = cross_validate(search(), X, np.random.default_rng(0).permutation(y), cv=3, return_estimator=True)
    assert [len(inner.cv_results_["params"]) for inner in outer["estimator"]] == [8] * 3
    assert outer["test_score"].mean() < 0.5


@pytest.mark.slow
def test_a_few_jobs_change_nothing():
    assert_same_results(search(n_jobs=2).fit(X, y), search().fit(X, y))


def test_many_jobs_try_several_candidates_together(capsys):
    with joblib.parallel_config("threading"):
        fitted = fit_toy(UNIT, n_iter=14, n_jobs=64, verbose=1)
    counts = [line.split()[1] for line in capsys.readouterr().out.splitlines()[1:]]
    assert counts == ["3", "6", "9", "12", "14"]
    assert len(set(tried(fitted))) == 14


@pytest.mark.parametrize("verbose", [1, 2])
def test_verbose_states_the_size_of_the_search_and_its_progress(verbose, capsys):
    fitted = fit_toy(UNIT, n_iter=3, verbose=verbose)
    first, *lines = capsys.readouterr().out.splitlines()
    assert first == "Fitting 2 folds for each of 3 candidates, totalling 6 fits"
    assert lines[-1] == f"Tried 3 of 3 candidates; best score {fitted.best_score_:.6g}"
    assert len(lines) == (3 if verbose == 1 else 9) and fitted.verbose == verbose


@pytest.mark.parametrize(("refit", "goal"), [("far", 0.9), (False, 0.2), (lambda results: 0, 0.2)])
@pytest.mark.parametrize("is_one_function", [False, True])
def test_it_pursues_the_metric_of_refit_or_else_the_first(refit, goal, is_one_function):
    metrics = {"near": lambda toy, *_: -abs(toy.x - 0.2), "far": lambda toy, *_: -abs(toy.x - 0.9)}

    def both(toy, *_):
        return {name: metric(toy) for name, metric in metrics.items()}

    fitted = fit_toy(UNIT, n_iter=20, scoring=both if is_one_function else metrics, refit=refit)
    assert np.median(tried(fitted)[10:]) == pytest.approx(goal, abs=0.1)


def test_a_wrong_refit_is_refused_before_the_budget_is_spent():
    calls = []
    with pytest.raises(ValueError, match="refit must be set"):
        fit_toy(UNIT, scoring=lambda toy, *_: calls.append(toy) or {"a": 1, "b": 2})
    assert len(calls) == 2


@pytest.mark.parametrize("error_score", [np.nan, -1, 5])
@pytest.mark.parametrize("scoring", [None, lambda toy, *data: {"own": toy.score(*data)}], ids=["one", "dict"])
def test_failed_candidates_are_recorded_warned_of_once_and_avoided(error_score, scoring):
    ours = search(
        UNIT, Toy(0.5, fails_above=0.4), n_iter=25, error_score=error_score, scoring=scoring, refit=False
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ours.fit(X, y)
        count = len(caught)
        assert_same_results(ours, as_grid(ours).fit(X, y))
    assert [each.category for each in caught[:count]] == [each.category for each in caught[count:]]
    failures = sum(x > 0.4 for x in tried(ours))
    assert tried(ours)[0] > 0.4 and failures < 12
    assert caught[0].category is FitFailedWarning
    assert f"{3 * failures} fits failed out of a total of 75" in str(caught[0].message)
    assert min(abs(x - 0.3) for x in tried(ours)) < 0.01


def zero_when_near(toy, rows):
    if toy.x > 0.7:
        raise ValueError("cannot score")
    return min(0, 0.1 - abs(toy.x - 0.3))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("scoring", [zero_when_near, {"own": zero_when_near}], ids=["one", "dict"])
def test_error_score_neither_hides_a_scorer_s_error_nor_makes_one_of_a_true_score(scoring):
    usual, with_zero = (
        fit_toy(UNIT, n_iter=12, scoring=scoring, refit=False, error_score=each) for each in (np.nan, 0)
    )
    assert tried(usual) == tried(with_zero)
    assert max(tried(usual)) > 0.7 and any(0.2 < x < 0.4 for x in tried(usual))
    assert type(with_zero.error_score) is int


@pytest.mark.filterwarnings("ignore")
def test_a_last_candidate_that_fails_is_recorded():
    ends = set()
    for first in (0.1, 0.9):
        fitted = fit_toy({"x": [0.1, 0.9]}, Toy(first, fails_above=0.5), n_iter=2)
        assert fitted.best_params_ == {"x": 0.1} and len(fitted.cv_results_["mean_fit_time"]) == 2
        ends.add(tried(fitted)[-1])
    assert ends == {0.1, 0.9}


def test_it_raises_if_every_fit_fails():
    with pytest.raises(ValueError, match="All the 20 fits failed"):
        fit_toy(UNIT, Toy(fails_above=-1))


def test_errors_that_scikit_learn_raises_are_raised():
    with pytest.raises(ValueError, match="diverged"):
        fit_toy(UNIT, Toy(fails_above=0.4), error_score="raise")
    with pytest.raises(ValueError, match="Invalid parameter 'typo'"):
        fit_toy({"typo": [1, 2]}, n_iter=2)


class Recorder:
    def __init__(self):
        self.ended = []

    def setup(self, estimator, context): ...

    def teardown(self, estimator, context): ...

    def on_fit_task_begin(self, estimator, context): ...

    def on_fit_task_end(self, estimator, context):
        self.ended.append(context.task_name)


def test_callbacks_see_every_fit():
    pytest.importorskip("sklearn.callback")
    recorder = Recorder()
    search(n_iter=2).set_callbacks(recorder).fit(X, y)
    one_round = ["candidate-split-evaluation"] * 3 + ["round"]
    assert recorder.ended == [*one_round, *one_round, "search", "refit-with-best-params", "fit"]
