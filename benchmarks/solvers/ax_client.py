"""Ax's client, with its default strategy: a Sobol design, then Bayesian optimization by BoTorch."""

from __future__ import annotations

import logging
import math
from typing import Any

import torch
from ax.api.client import Client
from ax.api.configs import ChoiceParameterConfig, RangeParameterConfig
from ax.utils.common.logger import set_ax_logger_levels

from benchmarks.objective import Objective
from benchmarks.parameters import Parameter


def solve(objective: Objective, seed: int, **options: Any) -> None:
    """Ask and tell one trial at a time. With noise, its answer is the trial that its model believes best."""
    set_ax_logger_levels(logging.ERROR)
    torch.manual_seed(seed)
    problem = objective.problem
    client = Client(random_seed=seed)
    client.configure_experiment([_config(*named) for named in problem.parameters.items()])
    client.configure_optimization(objective="-loss")
    client.configure_generation_strategy(initialization_random_seed=seed, **options)
    objective.recommend = lambda: problem.point(client.get_best_parameterization()[0])
    for _ in range(objective.budget):
        for index, params in client.get_next_trials(max_trials=1).items():
            if math.isfinite(value := objective(problem.point(params))):
                client.complete_trial(index, {"loss": value})
            else:
                client.mark_trial_failed(index)


def _config(name: str, parameter: Parameter) -> Any:
    """Conditions are left out, as Ax refuses a parameter that two choices share."""
    if parameter.choices:
        kind = type(parameter.choices[0]).__name__
        return ChoiceParameterConfig(name, list(parameter.choices), kind, is_ordered=False)
    kind, scaling = "int" if parameter.integer else "float", "log" if parameter.log else "linear"
    return RangeParameterConfig(name, (parameter.low, parameter.high), kind, scaling=scaling)
