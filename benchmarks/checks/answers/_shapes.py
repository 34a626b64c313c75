"""Problems with the shapes that tuning and simulation have, on the unit box. Their true values are known."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from sklearn import datasets, ensemble, kernel_ridge, metrics, svm, tree

from benchmarks.problem import Array


class Shape(NamedTuple):
    """A loss, and the deviation of the noise in its readings."""

    dimension: int
    trials: int
    truth: Callable[[Array], float]
    noise: float = 0.0
    is_dear: bool = False


def _log(share: float, low: float, high: float) -> float:
    return float(low * (high / low) ** share)


def _weight_decay(x: Array) -> float:
    return float(0.05 + 0.16 * (x[0] - 0.5) ** 2 + 0.8 / (1 + (0.1 / _log(x[1], 1e-6, 1)) ** 3))


def _cliff(x: Array) -> float:
    return float(0.3 * (x[0] - 0.6) ** 2 + 0.1 * (x[1] - 0.3) ** 2 + 4 * (x[2] > 0.85))


def _slanted_cliff(x: Array) -> float:
    """The loss falls with the learning rate, until training diverges at one that the momentum sets."""
    return float(2.3 if x[0] + 0.4 * x[1] > 1.05 else 0.1 + 0.6 * (0.9 - x[0]) ** 2 + 0.1 * (x[2] - 0.4) ** 2)


def _diverging_corner(x: Array) -> float:
    return float(np.square(x[:3] - 0.35).sum() + math.exp(9 * (x[0] + x[1] - 1.5)))


def _plateau(x: Array) -> float:
    return float(0.9 - 0.8 * math.exp(-12 * (x[0] - 0.3) ** 2 - 5 * (x[1] - 0.6) ** 2))


def _floor(x: Array) -> float:
    return float(max(0.0, 0.5 - x[0]) + 0.5 * max(0.0, x[1] - 0.7))


def _valley(x: Array) -> float:
    return float(60 * (x[1] - 0.2 - x[0] ** 2) ** 2 + (x[0] - 0.6) ** 2 + 0.3 * (x[2] - 0.5) ** 2)


def _decay_fit(x: Array) -> float:
    times = np.linspace(0, 10, 30)

    def curve(p: Array) -> Array:
        fast, slow = np.exp(-(0.5 + 4.5 * p[1]) * times), np.exp(-(0.01 + 0.5 * p[3]) * times)
        return np.asarray(10 * p[0] * fast + 10 * p[2] * slow + 2 * p[4])

    readings = curve(np.array([0.5, 0.25, 0.2, 0.6, 0.25])) + 0.05 * np.sin(np.arange(30) ** 2)
    return float(np.square((curve(x) - readings) / 0.05).sum())


def _parabola(x: Array) -> float:
    return float(100 * (x[0] - 0.35) ** 2)


def _peak(x: Array) -> float:
    return float(1 - math.exp(-6 * np.square(x - [0.3, 0.7, 0.55, 0.4]).sum()))


def _steps(x: Array) -> float:
    return float(abs(math.floor(6 * x[0]) - 2) / 4 + (math.floor(4 * x[1]) - 1) ** 2 / 10 + 0.1 * x[2])


def _graded(x: Array) -> float:
    return float(np.square(x - 0.4) @ 0.4 ** np.arange(len(x)))


@cache
def _data(is_regression: bool) -> tuple[Any, ...]:
    if is_regression:
        features, targets = datasets.make_friedman1(400, noise=1.0, random_state=0)
    else:
        features, targets = datasets.make_classification(400, 8, n_informative=5, flip_y=0.15, random_state=0)
    return features[:200], targets[:200], features[200:], targets[200:]


def _squared_error(model: Any) -> float:
    features, targets, held_out, answers = _data(True)
    return float(np.square(model.fit(features, targets).predict(held_out) - answers).mean())


def _svm(x: Array) -> float:
    features, targets, held_out, answers = _data(False)
    model = svm.SVC(C=_log(x[0], 1e-2, 1e3), gamma=_log(x[1], 1e-4, 10), tol=_log(x[2], 1e-4, 1e-2))
    return 1 - float(model.fit(features, targets).score(held_out, answers))


def _ridge(x: Array) -> float:
    alpha, gamma = _log(x[0], 1e-6, 1e2), _log(x[1], 1e-3, 1e2)
    return _squared_error(kernel_ridge.KernelRidge(alpha, kernel="rbf", gamma=gamma))


def _tree(x: Array) -> float:
    sizes = {"max_depth": 1 + int(11.99 * x[0]), "min_samples_leaf": round(_log(x[1], 1, 80))}
    model = tree.DecisionTreeRegressor(**sizes, max_features=0.2 + 0.8 * x[2], random_state=0)
    return _squared_error(model.set_params(ccp_alpha=_log(x[3], 1e-4, 3)))


def _boosting(x: Array) -> float:
    features, targets, held_out, answers = _data(False)
    model = ensemble.GradientBoostingClassifier(
        n_estimators=round(_log(x[0], 3, 30)),
        learning_rate=_log(x[1], 3e-3, 1.5),
        max_depth=1 + int(5.99 * x[2]),
        min_samples_leaf=round(_log(x[3], 1, 50)),
        subsample=0.4 + 0.6 * x[4],
        random_state=0,
    )
    return float(metrics.log_loss(answers, model.fit(features, targets).predict_proba(held_out)))


SHAPES = {
    "weight-decay": Shape(3, 50, _weight_decay),
    "cliff": Shape(4, 50, _cliff),
    "noisy-cliff": Shape(4, 50, _slanted_cliff, 0.02),
    "diverging-corner": Shape(4, 50, _diverging_corner),
    "plateau": Shape(4, 50, _plateau, 0.01),
    "floor": Shape(4, 40, _floor, 0.01),
    "valley": Shape(4, 60, _valley),
    "decay-fit": Shape(5, 100, _decay_fit),
    "one-of-four": Shape(4, 30, _parabola, 0.5),
    "noisy-peak": Shape(4, 30, _peak, 0.1),
    "steps": Shape(4, 40, _steps),
    "graded": Shape(8, 60, _graded, 0.005),
    "svm": Shape(3, 40, _svm, is_dear=True),
    "kernel-ridge": Shape(2, 30, _ridge, is_dear=True),
    "tree": Shape(4, 40, _tree, is_dear=True),
    "boosting": Shape(5, 30, _boosting, is_dear=True),
    "pure-noise": Shape(4, 40, lambda x: 0.0, 1.0),
}
