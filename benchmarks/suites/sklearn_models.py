"""Small scikit-learn models and data, bundled or generated, each fitted in a few milliseconds."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from sklearn import config_context, datasets
from sklearn.base import is_classifier
from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.kernel_approximation import RBFSampler
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import ElasticNet, RidgeClassifier, SGDRegressor
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import scale
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

from benchmarks.problem import Array

TRAINING_ROWS = 150
TEST_ROWS = 150
MOST_SVM_STEPS = 5000


def _standardised(features: Array, targets: Array) -> tuple[Array, Array]:
    return scale(features), targets


def _sparse() -> tuple[Array, Array]:
    features, targets = datasets.make_regression(1000, 80, n_informative=8, noise=60, random_state=0)
    return features, targets / 10


DATA: dict[str, Callable[[], tuple[Array, Array]]] = {
    "digits": partial(datasets.load_digits, return_X_y=True),
    "cancer": lambda: _standardised(*datasets.load_breast_cancer(return_X_y=True)),
    "diabetes": partial(datasets.load_diabetes, return_X_y=True),
    "clusters": partial(
        datasets.make_classification, 1000, 10, n_informative=6, n_classes=3, class_sep=1.5, random_state=0
    ),
    "friedman": lambda: _standardised(*datasets.make_friedman1(1000, 6, noise=1.0, random_state=0)),
    "moons": partial(datasets.make_moons, 1000, noise=0.25, random_state=0),
    "sparse": _sparse,
}


def _neighbours(n_components: int, whiten: bool, **params: Any) -> Any:
    return make_pipeline(PCA(n_components, whiten=whiten), KNeighborsClassifier(algorithm="brute", **params))


def _mlp(units: int, **params: Any) -> Any:
    return MLPRegressor(hidden_layer_sizes=(units,), max_iter=25, random_state=0, **params)


def _fourier_features(alpha: float, **params: Any) -> Any:
    return make_pipeline(RBFSampler(random_state=0, **params), RidgeClassifier(alpha))


MODELS: dict[str, Callable[..., Any]] = {
    "svc": partial(SVC, max_iter=MOST_SVM_STEPS),
    "svr": partial(SVR, max_iter=MOST_SVM_STEPS),
    "kernel_ridge": KernelRidge,
    "elastic_net": partial(ElasticNet, max_iter=200),
    "sgd": partial(SGDRegressor, max_iter=20, random_state=0),
    "tree": partial(DecisionTreeClassifier, random_state=0),
    "neighbours": _neighbours,
    "mlp": _mlp,
    "boosting": partial(GradientBoostingRegressor, random_state=0),
    "fourier_features": _fourier_features,
}


@cache
def _load(data: str) -> tuple[Array, Array]:
    return DATA[data]()


def split_error(model: str, data: str, params: dict[str, Any], random: np.random.Generator) -> float:
    """Fit on some random rows and test on others.

    Returns:
        The share classified wrongly, or the mean squared error over the targets' variance. NaN if the
        fit diverged.
    """
    features, targets = _load(data)
    rows = random.choice(len(targets), TRAINING_ROWS + TEST_ROWS, replace=False)
    train, test = rows[:TRAINING_ROWS], rows[TRAINING_ROWS:]
    estimator = MODELS[model](**params)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        try:
            predicted = estimator.fit(features[train], targets[train]).predict(features[test])
        except ValueError as error:
            if "finite" in str(error) or "overflow" in str(error):
                return math.nan
            raise
    if is_classifier(estimator):
        return float(np.mean(predicted != targets[test]))
    return float(np.mean((predicted - targets[test]) ** 2) / targets.var())
