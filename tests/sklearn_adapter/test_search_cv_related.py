"""Searches of scikit-learn that earlier ones guide."""

import pandas as pd
import pytest
from scipy.stats import loguniform
from sklearn.base import clone
from sklearn.datasets import load_wine
from sklearn.preprocessing import scale
from sklearn.svm import SVC

from srde_asktell import SRDE, Float, analyze
from srde_sklearn import SRDESearchCV

X, y = load_wine(return_X_y=True)
SPACE = {"C": loguniform(1e-12, 10), "gamma": loguniform(1e-3, 1e12), "kernel": ["rbf", "sigmoid"]}


def search(n_iter, space=SPACE, **options):
    return SRDESearchCV(SVC(C=1e-9), space, n_iter=n_iter, cv=2, random_state=0, **options)


def test_an_earlier_search_guides_a_clone_and_a_resumed_search(tmp_path):
    earlier = search(25, start_points=[{"C": 1.0, "gamma": 0.1}]).fit(scale(X)[::2], y[::2])
    guided = clone(search(4, related=[earlier])).fit(scale(X), y)
    assert guided.best_score_ > 0.9 > search(4).fit(scale(X), y).best_score_
    assert len(guided.cv_results_["params"]) == 4
    search(1, related=[earlier], checkpoint=tmp_path / "s").fit(scale(X), y)
    assert search(4, checkpoint=tmp_path / "s").fit(scale(X), y).best_score_ > 0.9
    with pytest.raises(ValueError, match="shares no parameter"):
        search(2, {"tol": [1e-3, 1e-2]}, related=[earlier]).fit(X, y)


def test_a_checkpoint_and_a_saved_table_guide_as_the_search_does(tmp_path):
    start, file, sheet = [{"C": 1.0, "gamma": 0.1}], tmp_path / "old.jsonl", tmp_path / "old.csv"
    earlier = search(8, start_points=start, checkpoint=file).fit(scale(X), y)
    pd.DataFrame(earlier.cv_results_).to_csv(sheet)
    wanted, *others = (search(3, related=[each]).fit(scale(X), y) for each in (earlier, file, sheet))
    assert [each.cv_results_["params"] for each in others] == [wanted.cv_results_["params"]] * 2
    trials = [
        SRDE({"C": Float(1e-12, 10, log=True)}, seed=0, related=[each]).ask() for each in (earlier, file)
    ]
    assert trials[0].params == trials[1].params
    with pytest.raises(ValueError, match="is a checkpoint of SRDESearchCV"):
        analyze(file)
