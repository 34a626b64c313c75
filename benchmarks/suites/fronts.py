"""Problems with two or three objectives, with and without constraints."""

from __future__ import annotations

from functools import cache
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from benchmarks.parameters import Parameter
from benchmarks.problem import Array, Constraints, FrontScale, Outcome, Problem, tuning_problem
from benchmarks.suites import bbob, tables, yahpo
from benchmarks.suites.suite import Suite, paired_seed

BBOB_DIMENSION = 5
SCALE_SAMPLE = 2000

# The numbers are functions, from among the ten that bbob-biobj pairs.
BBOB_GROUPS = (
    *(
        "bbob-1-2",
        "bbob-1-21",
        "bbob-2-13",
        "bbob-6-8",
        "bbob-8-14",
        "bbob-13-17",
        "bbob-14-15",
        "bbob-17-20",
    ),
    *("bbob-1-8-14", "bbob-2-17-21"),
)
TABLE_METRICS = {
    "naval_propulsion": ("val_loss", "model_size"),
    "parkinsons_telemonitoring": ("val_loss", "train_time"),
    "phoneme": ("val_acc", "train_time"),
    "cifar10": ("val_acc", "model_size", "latency"),
}
YAHPO_TASKS = ("network-6", "network-16", "xgboost-20")
# pymoo's name, its arguments, and about the ends of the true front.
# WFG, Kursawe, OSY and the car's side impact are kept unseen, as a test set.
CLASSICS: dict[str, tuple[dict[str, int], tuple[float, ...], tuple[float, ...]]] = {
    "zdt1": ({"n_var": 8}, (0, 0), (1, 1)),
    "zdt3": ({"n_var": 6}, (0, -0.78), (0.86, 1)),
    "dtlz2": ({"n_var": 7}, (0, 0, 0), (1, 1, 1)),
    "dtlz7": ({"n_var": 6}, (0, 0, 2.6), (0.86, 0.86, 6)),
    "mw2": ({"n_var": 4}, (0, 0), (1, 1)),
    "mw3": ({"n_var": 5}, (0, 0), (1, 1)),
    "mw7": ({"n_var": 5}, (0, 0), (1.16, 1.16)),
    "welded_beam": ({}, (2.3, 0.0004), (36.5, 0.016)),
    "c2dtlz2": ({"n_var": 6}, (0, 0, 0), (1, 1, 1)),
    "mw14": ({"n_var": 5}, (0, 0, 0), (1.5, 1.5, 5)),
}
LONG_RUN_PROBLEMS = (
    *("bbob-1-21", "bbob-2-13", "bbob-6-8", "bbob-14-15", "bbob-1-8-14"),
    *("zdt3", "dtlz2", "mw3", "welded_beam", "c2dtlz2"),
)


def suites() -> list[Suite]:
    """All the problems at 150 trials, and ten of the continuous ones at 2,000."""
    budgets = dict.fromkeys([*BBOB_GROUPS, *TABLE_METRICS, *YAHPO_TASKS, *CLASSICS], 150)
    long_budgets = dict.fromkeys(LONG_RUN_PROBLEMS, 2000)
    return [
        Suite("fronts", budgets, 3, _build, tuning_runs=2, peers=("tpe",), redrawn=BBOB_GROUPS),
        Suite("fronts-2000", long_budgets, 3, _build, peers=("pymoo-sms-emoa", "pymoo-nsga2")),
    ]


def _build(name: str, run: int, data: Path | None) -> Problem:
    if name in BBOB_GROUPS:
        return _bbob(name, run)
    if name in CLASSICS:
        return _classic(name)
    return _table(name) if name in TABLE_METRICS else _yahpo(name, data)


def _bbob(name: str, run: int) -> Problem:
    """Functions on different instances, in a shifted box that holds all their optima."""
    numbers = name.split("-")[1:]
    functions = [
        bbob.function_of(BBOB_DIMENSION, f"F{number}", run + 5 * i) for i, number in enumerate(numbers)
    ]
    optima = np.array([function.optimum.x for function in functions])
    lower, upper = bbob.box_around(optima, paired_seed(name, run))

    def values(points: Array) -> Array:
        return np.column_stack([function(points.tolist()) for function in functions])

    scale = FrontScale(values(optima).min(axis=0), values(optima).max(axis=0))
    return Problem(lower, upper, lambda points: Outcome(values(points)), front_scale=scale)


def _classic(name: str) -> Problem:
    from pymoo.problems import get_problem

    arguments, ideal, nadir = CLASSICS[name]
    problem = get_problem(name, **arguments)
    constrained = problem.n_ieq_constr > 0

    def evaluate(points: Array) -> Outcome:
        values, excess = problem.evaluate(points, return_values_of=["F", "G"])
        return Outcome(values, Constraints(excess, np.empty((len(points), 0))) if constrained else None)

    scale = FrontScale(np.array(ideal, dtype=float), np.array(nadir, dtype=float))
    return Problem(problem.xl, problem.xu, evaluate, constrained=constrained, front_scale=scale)


@cache
def _table(name: str) -> Problem:
    """Each entry is the mean of its repeats. The scale is that of the true front."""
    table = tables.load(name)

    def means(key: str) -> list[float]:
        return [fmean(table.repeats(key, metric)) for metric in TABLE_METRICS[name]]

    scale = _scale_of([means(key) for key in table.entries])
    return tuning_problem(table.parameters, lambda params: means(table.key(params)), front_scale=scale)


@cache
def _yahpo(name: str, data: Path | None) -> Problem:
    """Error against a network's training time or a booster's size, scaled by a random sample's front."""
    kind, task = name.split("-")
    parameters = yahpo.NETWORK if kind == "network" else yahpo.XGBOOST

    def outputs(params: dict[str, Any]) -> Any:
        if kind == "network":
            return yahpo.network_outputs(data, int(task), params, [yahpo.EPOCHS])[0]
        return yahpo.xgboost_outputs(data, int(task), params)[0], params["nrounds"] * params.get(
            "max_depth", 1
        )

    random = np.random.default_rng(0)
    scale = _scale_of([outputs(_draw(parameters, random)) for _ in range(SCALE_SAMPLE)])
    return tuning_problem(parameters, outputs, front_scale=scale)


def _draw(parameters: dict[str, Parameter], random: np.random.Generator) -> dict[str, Any]:
    params: dict[str, Any] = {}
    for name, each in parameters.items():
        if each.is_active(params):
            low, high = np.log([each.low, each.high]) if each.log else (each.low, each.high)
            at = random.uniform(low, high)
            params[name] = each.value(np.exp(at) if each.log else at)
    return params


def _scale_of(values: list[Any]) -> FrontScale:
    import moocore

    front = moocore.filter_dominated(np.array(values))
    return FrontScale(front.min(axis=0), front.max(axis=0))
