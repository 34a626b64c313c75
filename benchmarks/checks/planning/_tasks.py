"""Tuning tasks that come in families, and say how long each trial took."""

from __future__ import annotations

import time
import warnings
from collections.abc import Mapping
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn import datasets, ensemble, neural_network, svm
from sklearn.metrics import log_loss
from sklearn.preprocessing import scale

from benchmarks.parameters import Parameter, category, integer, logarithmic
from benchmarks.problem import Array
from benchmarks.runner import Bench
from benchmarks.suites import yahpo

TRAINING_ROWS, TEST_ROWS, DATA_SETS = 300, 600, 6
SPACES = {
    "network": yahpo.NETWORK,
    "xgboost": yahpo.XGBOOST,
    "svc": {
        "C": logarithmic(1e-2, 1e4),
        "gamma": logarithmic(1e-5, 10),
        "kernel": category("rbf", "sigmoid"),
    },
    "boosting": {
        "max_iter": integer(2, 100, log=True),
        "learning_rate": logarithmic(3e-3, 1),
        "max_leaf_nodes": integer(2, 32, log=True),
        "min_samples_leaf": integer(2, 100, log=True),
        "l2_regularization": logarithmic(1e-3, 100),
        "max_features": Parameter(0.1, 1),
    },
    "mlp": {
        "hidden_layer_sizes": integer(4, 256, log=True),
        "max_iter": integer(3, 60, log=True),
        "learning_rate_init": logarithmic(1e-4, 1),
        "alpha": logarithmic(1e-5, 100),
        "activation": category("relu", "tanh", "logistic"),
    },
}
CODES = {"network": yahpo.NETWORK_TASKS, "xgboost": yahpo.XGBOOST_TASKS}
_MODELS = {
    "svc": svm.SVC,
    "boosting": ensemble.HistGradientBoostingClassifier,
    "mlp": neural_network.MLPClassifier,
}


class Task(NamedTuple):
    """Attributes: share: Of the rows or the epochs that it trains on."""

    kind: str
    code: int
    data: Path | None
    share: float = 1.0

    def __str__(self) -> str:
        return f"{self.kind}-{self.code}" + f" at {self.share}" * (self.share < 1)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return SPACES[self.kind]

    def others(self, count: int, run: int) -> list[Task]:
        """The same model on other data sets."""
        codes = [code for code in CODES.get(self.kind, range(DATA_SETS)) if code != self.code]
        drawn = np.random.default_rng([self.code, run]).choice(codes, count, replace=False)
        return [self._replace(code=code) for code in drawn.tolist()]

    def evaluate(self, params: Mapping[str, Any]) -> tuple[float, float]:
        """The error, and the seconds. A parameter that does not apply is ignored."""
        params = {name: params[name] for name, each in self.parameters.items() if each.is_active(params)}
        if self.kind == "network":
            epochs = [round(self.share * yahpo.EPOCHS)]
            error, seconds = yahpo.network_outputs(self.data, self.code, params, epochs)[0].tolist()
            return error, seconds
        if self.kind == "xgboost":
            return yahpo.xgboost_outputs(self.data, self.code, params, self.share)
        (features, labels), rows = _data(self.code), round(self.share * TRAINING_ROWS)
        model, started = _MODELS[self.kind](random_state=0, **params), time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            model.fit(features[:rows], labels[:rows])
            if self.kind == "svc":
                error = 1 - model.score(features[-TEST_ROWS:], labels[-TEST_ROWS:])
            else:
                error = log_loss(labels[-TEST_ROWS:], model.predict_proba(features[-TEST_ROWS:]))
        return float(error), time.process_time() - started


def groups(bench: Bench, real: tuple[str, ...]) -> dict[str, list[Task]]:
    """The tasks that `--problems` selects. YAHPO's need `--data`."""
    found = {
        "YAHPO": [Task(kind, code, bench.data) for kind in CODES for code in CODES[kind] if bench.data],
        "Real models": [Task(kind, code, None) for kind in real for code in range(DATA_SETS)],
    }
    patterns = bench.problems or ["*"]
    for tasks in found.values():
        tasks[:] = [task for task in tasks if any(fnmatchcase(str(task), each) for each in patterns)]
    return {name: tasks for name, tasks in found.items() if tasks}


@cache
def _data(code: int) -> tuple[Array, Array]:
    """The bundled digits, and generated data of several widths. Each has two classes."""
    rng, rows = np.random.default_rng(code), TRAINING_ROWS + TEST_ROWS
    if code == 0:
        features, digits = datasets.load_digits(return_X_y=True)
        labels = digits < 5
    elif code == 1:
        features, targets = datasets.make_friedman1(rows, 10, noise=1.0, random_state=0)
        labels = targets > np.median(targets)
    else:
        width = int(rng.integers(6, 40))
        features, labels = datasets.make_classification(
            rows,
            width,
            n_informative=max(4, width // 3),
            n_clusters_per_class=int(rng.integers(2, 6)),
            flip_y=rng.uniform(0, 0.15),
            random_state=code,
        )
    order = rng.permutation(len(labels))[:rows]
    return scale(features[order]), labels[order]
