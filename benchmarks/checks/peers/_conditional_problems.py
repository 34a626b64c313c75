"""Define-by-run objectives in which one parameter decides which others exist. All are minimised."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from optuna import Trial
from sklearn import config_context, datasets
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import ElasticNet
from sklearn.neighbors import KNeighborsRegressor
from sklearn.preprocessing import scale
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

from benchmarks.checks.peers._studies import Objective, Problem
from benchmarks.suites import find_suite


def _svr(trial: Trial) -> Any:
    return SVR(
        C=trial.suggest_float("svr_c", 1e-2, 1e3, log=True),
        gamma=trial.suggest_float("svr_gamma", 1e-4, 10, log=True),
        epsilon=trial.suggest_float("svr_epsilon", 1e-3, 1, log=True),
        max_iter=2000,
    )


def _elastic_net(trial: Trial) -> Any:
    alpha = trial.suggest_float("net_alpha", 1e-4, 10, log=True)
    return ElasticNet(alpha, l1_ratio=trial.suggest_float("net_l1_ratio", 0.01, 1))


def _tree(trial: Trial) -> Any:
    return DecisionTreeRegressor(
        max_depth=trial.suggest_int("tree_depth", 1, 12),
        min_samples_leaf=trial.suggest_int("tree_leaf", 1, 40, log=True),
        max_features=trial.suggest_float("tree_features", 0.1, 1),
        random_state=0,
    )


def _kernel_ridge(trial: Trial) -> Any:
    return KernelRidge(
        alpha=trial.suggest_float("ridge_alpha", 1e-6, 100, log=True),
        kernel=trial.suggest_categorical("ridge_kernel", ["rbf", "laplacian"]),
        gamma=trial.suggest_float("ridge_gamma", 1e-4, 10, log=True),
    )


def _neighbours(trial: Trial) -> Any:
    return KNeighborsRegressor(
        trial.suggest_int("neighbours", 1, 60, log=True),
        weights=trial.suggest_categorical("neighbour_weights", ["uniform", "distance"]),
        p=trial.suggest_int("neighbour_norm", 1, 2),
    )


def _real_models(load: Callable[[], Any], models: Sequence[Callable[[Trial], Any]], run: int) -> Objective:
    """The validation error of scikit-learn models; each run splits the data anew."""
    features, targets = (scale(np.asarray(part, dtype=float)) for part in load())
    rows = np.random.default_rng(run).permutation(len(targets))
    train, test = rows[:120], rows[120:320]

    def objective(trial: Trial) -> float:
        model = models[trial.suggest_categorical("model", range(len(models)))](trial)
        with config_context(assume_finite=True, skip_parameter_validation=True):
            predicted = model.fit(features[train], targets[train]).predict(features[test])
        return float(np.mean((predicted - targets[test]) ** 2))

    return objective


def _two_tables(names: Sequence[str], run: int) -> Objective:
    """Two tables of real tuning runs, each scaled to a median error of 1 and lifted by a random floor."""
    rng = np.random.default_rng(run)
    tables = {name: find_suite("tables").build(name, run, None) for name in names}
    floors = {name: rng.uniform(0, 0.1) for name in names}
    medians = {}
    for name, table in tables.items():
        points = np.floor(rng.random((101, len(table.upper))) * (table.upper + 1))
        medians[name] = np.median(table.evaluate(points).values) - (table.optimum or 0)

    def objective(trial: Trial) -> float:
        name = trial.suggest_categorical("model", names)
        table = tables[name]
        point = [
            trial.suggest_categorical(f"{name}_{key}", range(len(parameter.choices)))
            if parameter.choices
            else trial.suggest_int(f"{name}_{key}", 0, int(parameter.high))
            for key, parameter in table.parameters.items()
        ]
        error = table.evaluate(np.array([point], dtype=float)).values[0] - (table.optimum or 0)
        return float(floors[name] + error / medians[name])

    return objective


class Basin:
    """An error surface over the unit cube: a tilted, uneven bowl that levels off, as a model's error does."""

    def __init__(self, dimension: int, rng: np.random.Generator, steepness: float = 4.0) -> None:
        self.centre = rng.uniform(0.1, 0.9, dimension)
        tilt = np.eye(dimension) + rng.normal(0, 0.25, (dimension, dimension))
        self.shape = steepness * 10 ** rng.uniform(-0.7, 0, dimension)[:, None] * tilt

    def __call__(self, point: Sequence[float]) -> float:
        offsets = (np.array(point) - self.centre) @ self.shape
        squares = float(np.sum(offsets**2 * np.where(offsets > 0, 2.0, 0.5)))
        return squares / (1 + squares)


def mixed_fractions(trial: Trial, prefix: str, count: int) -> list[float]:
    """Fractions of their ranges, for parameters of which every third is an integer."""
    return [
        trial.suggest_int(f"{prefix}{place}", 0, 12) / 12
        if place % 3 == 2
        else trial.suggest_float(f"{prefix}{place}", 0, 1)
        for place in range(count)
    ]


def _basins(sizes: Sequence[int], shared: int, noise: float, run: int) -> Objective:
    """A basin for each model, with random floors. The best shared values depend on the model."""
    rng = np.random.default_rng([run, shared, *sizes])
    basins = [Basin(size + shared, rng) for size in sizes]
    floors = rng.uniform(0, 0.15, len(sizes))

    def objective(trial: Trial) -> float:
        common = mixed_fractions(trial, "shared", shared)
        model = trial.suggest_categorical("model", range(len(sizes)))
        error = basins[model](common + mixed_fractions(trial, f"model{model}_", sizes[model]))
        return float(floors[model] + error + noise * rng.normal())

    return objective


def _hard_one_is_better(run: int) -> Objective:
    """A model that is decent at any setting, and a better one that is poor until tuned."""
    rng = np.random.default_rng([run, 1])
    easy, hard = Basin(2, rng), Basin(5, rng)

    def objective(trial: Trial) -> float:
        if trial.suggest_categorical("model", ["easy", "hard"]) == "easy":
            return 0.15 + 0.2 * easy(mixed_fractions(trial, "easy", 2))
        return 0.05 + hard(mixed_fractions(trial, "hard", 5))

    return objective


def _network(run: int) -> Objective:
    """One to four layers with two parameters each, and a solver with its own: eight shapes in all."""
    rng = np.random.default_rng([run, 2])
    training, layers = Basin(4, rng), [Basin(2, rng) for _ in range(4)]
    solvers = {"sgd": Basin(2, rng), "adam": Basin(3, rng)}
    depth_floors, solver_floors = rng.uniform(0, 0.1, 4), rng.uniform(0, 0.05, 2)

    def objective(trial: Trial) -> float:
        common = mixed_fractions(trial, "training", 4)
        depth = trial.suggest_int("depth", 1, 4)
        in_layers = np.mean(
            [layers[layer](mixed_fractions(trial, f"layer{layer}_", 2)) for layer in range(depth)]
        )
        solver = trial.suggest_categorical("solver", list(solvers))
        in_solver = solvers[solver]([common[0], *mixed_fractions(trial, solver, 1 + (solver == "adam"))])
        floor = depth_floors[depth - 1] + solver_floors[int(solver == "adam")]
        return float(floor + training(common) + 0.3 * in_layers + 0.3 * in_solver)

    return objective


_diabetes = partial(datasets.load_diabetes, return_X_y=True)
_cancer = partial(datasets.load_breast_cancer, return_X_y=True)
_friedman = partial(datasets.make_friedman1, 320, noise=1.0, random_state=0)

TWO_BRANCHES: Mapping[str, Problem] = {
    "SVR or elastic net, diabetes data": partial(_real_models, _diabetes, [_svr, _elastic_net]),
    "Kernel ridge or neighbours, cancer data": partial(_real_models, _cancer, [_kernel_ridge, _neighbours]),
    "SVR or tree, Friedman's data": partial(_real_models, _friedman, [_svr, _tree]),
    "Two tuning tables": partial(_two_tables, ["phoneme", "vehicle"]),
    "Basins of 3 and 5 parameters": partial(_basins, [3, 5], 0, 0.0),
    "Noisy basins of 3 and 4, 2 shared": partial(_basins, [3, 4], 2, 0.005),
    "Basins of 1 and 2, 5 shared": partial(_basins, [1, 2], 5, 0.0),
    "The harder model is better": _hard_one_is_better,
}
MORE_BRANCHES: Mapping[str, Problem] = {
    "Five models, 1 shared": partial(_basins, [2, 3, 3, 4, 5], 1, 0.0),
    "Network: depth and solver": _network,
}
