"""Tuning scikit-learn models over wide ranges."""

from __future__ import annotations

import math
import warnings
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.parameters import Parameter, category, integer, logarithmic
from benchmarks.problem import Array, Problem, params_at, tuning_problem
from benchmarks.suites.suite import Suite, paired_seed

FRESH_SPLITS, SHARED_SPLITS = 16, 3

# The ranges are what people type when they do not know the answer: most of each box is poor or flat.
# Each name is a model of `sklearn_models` and its data.
SPACES: dict[str, dict[str, Parameter]] = {
    "svc-digits": {"C": logarithmic(1e-3, 1e3), "gamma": logarithmic(1e-3, 1e3)},
    "svc-cancer": {"C": Parameter(0.01, 100.0), "gamma": Parameter(1e-4, 1.0)},
    "svc-clusters": {
        "kernel": category("rbf", "poly", "sigmoid"),
        "C": logarithmic(1e-5, 1e5),
        "gamma": logarithmic(1e-6, 1e2),
        "coef0": Parameter(-1.0, 1.0),
    },
    "svr-diabetes": {
        "C": logarithmic(1e-3, 1e4),
        "gamma": logarithmic(1e-5, 1e3),
        "epsilon": logarithmic(1e-3, 1e2),
    },
    "kernel_ridge-friedman": {
        "kernel": category("rbf", "laplacian"),
        "alpha": logarithmic(1e-6, 1e4),
        "gamma": logarithmic(1e-4, 1e4),
    },
    "elastic_net-sparse": {"alpha": logarithmic(1e-6, 1e3), "l1_ratio": Parameter(0.0, 1.0)},
    "sgd-sparse": {
        "loss": category("squared_error", "huber", "epsilon_insensitive"),
        "penalty": category("l2", "l1", "elasticnet"),
        "alpha": logarithmic(1e-8, 1e2),
        "eta0": logarithmic(1e-6, 1.0),
        "power_t": Parameter(0.0, 1.0),
    },
    "tree-digits": {
        "criterion": category("gini", "entropy"),
        "max_depth": integer(1, 50),
        "min_samples_split": integer(2, 100),
        "min_samples_leaf": integer(1, 50),
        "max_features": Parameter(0.05, 1.0),
        "ccp_alpha": logarithmic(1e-6, 1.0),
    },
    "neighbours-digits": {
        "n_components": integer(1, 50),
        "whiten": category(False, True),
        "n_neighbors": integer(1, 100),
        "weights": category("uniform", "distance"),
    },
    "mlp-friedman": {
        "activation": category("relu", "tanh", "logistic"),
        "units": integer(2, 64, log=True),
        "learning_rate_init": logarithmic(1e-5, 1.0),
        "alpha": logarithmic(1e-6, 1e3),
    },
    "boosting-friedman": {
        "learning_rate": logarithmic(1e-4, 1.0),
        "n_estimators": integer(1, 20),
        "max_depth": integer(1, 10),
        "min_samples_leaf": integer(1, 100, log=True),
        "subsample": Parameter(0.1, 1.0),
    },
    "fourier_features-moons": {
        "gamma": logarithmic(1e-5, 1e5),
        "n_components": integer(2, 200, log=True),
        "alpha": logarithmic(1e-6, 1e6),
    },
}


def suites() -> list[Suite]:
    """Twelve problems, with a new split of the data in every trial, or the same few splits in all."""
    validated = partial(_build, is_cross_validated=True)
    return [
        Suite("wide-ranges", dict.fromkeys(SPACES, 50), 9, _build, tuning_runs=6, peers=("tpe",)),
        Suite("cross-validated", dict.fromkeys(SPACES, 40), 9, validated, tuning_runs=6, peers=("tpe",)),
    ]


def _build(name: str, run: int, _data: Path | None, is_cross_validated: bool = False) -> Problem:
    from benchmarks.suites.sklearn_models import split_error

    model, data = name.split("-")
    trial_splits, fresh_splits = np.random.SeedSequence(paired_seed(name, run)).spawn(2)
    random = np.random.default_rng(trial_splits)

    def error(params: dict[str, Any], splits: np.random.Generator) -> float:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return split_error(model, data, params, splits)

    def mean_error(params: dict[str, Any], seed: np.random.SeedSequence, count: int) -> float:
        splits = np.random.default_rng(seed)
        return fmean(error(params, splits) for _ in range(count))

    def value(params: dict[str, Any]) -> float:
        return (
            mean_error(params, trial_splits, SHARED_SPLITS) if is_cross_validated else error(params, random)
        )

    def true_value(point: Array) -> float:
        mean = mean_error(params_at(SPACES[name], point), fresh_splits, FRESH_SPLITS)
        return math.inf if math.isnan(mean) else mean

    return tuning_problem(SPACES[name], value, true_value=true_value)
