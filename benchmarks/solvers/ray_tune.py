"""Searchers of Ray Tune under its ASHA scheduler."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import Any

import optuna
from ray import tune
from ray.tune.schedulers import ASHAScheduler
from ray.tune.search.optuna import OptunaSearch

from benchmarks.objective import Objective
from benchmarks.parameters import Parameter
from benchmarks.solvers.ray_controller import control

GRACE_PERIOD, REDUCTION_FACTOR = 1, 3


def run_sampler(objective: Objective, sampler: optuna.samplers.BaseSampler) -> None:
    """An Optuna sampler through Ray's own `OptunaSearch`."""
    run_searcher(objective, OptunaSearch(sampler=sampler))


def run_searcher(objective: Objective, searcher: Any) -> None:
    """Start trials until the epochs are spent. The searcher is told neither their number nor their length."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem = objective.problem
    assert problem.training is not None

    def train(config: dict[str, Any]) -> Iterator[dict[str, float]]:
        return ({"loss": value} for value in objective.train(problem.point(config)))

    searcher.set_search_properties(
        "loss", "min", {name: _domain(each) for name, each in problem.parameters.items()}
    )
    scheduler = ASHAScheduler(
        metric="loss",
        mode="min",
        max_t=problem.training.epochs,
        grace_period=GRACE_PERIOD,
        reduction_factor=REDUCTION_FACTOR,
    )
    control(searcher, train, count(), scheduler, objective.in_flight)


def _domain(parameter: Parameter) -> Any:
    if parameter.choices:
        return tune.choice(parameter.choices)
    if parameter.integer:
        return (tune.lograndint if parameter.log else tune.randint)(
            int(parameter.low), int(parameter.high) + 1
        )
    return (tune.loguniform if parameter.log else tune.uniform)(parameter.low, parameter.high)
