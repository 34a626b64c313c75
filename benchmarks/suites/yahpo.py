"""YAHPO Gym's models of real tuning runs (Pfisterer et al.): LCBench's networks, and XGBoost."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.parameters import Parameter, category, integer, logarithmic
from benchmarks.problem import Array, Fidelity, Level, Outcome, Problem, Training, params_at, tuning_problem
from benchmarks.suites.suite import Suite, data_file

# Tasks go by their codes in the models' encoding.json. Odd codes are kept unseen, as a test set.
NETWORK_TASKS = range(2, 35, 2)
PRUNED_TASKS = range(4, 35, 4)
XGBOOST_TASKS = range(2, 100, 6)
EPOCHS = 52
FULL_TRAININGS = 30
LEAST_SHARE_OF_DATA = 0.03


def _only_for(boosters: tuple[str, ...], **parameters: Parameter) -> dict[str, Parameter]:
    return {name: replace(each, only_if=("booster", boosters)) for name, each in parameters.items()}


# In the order of the model's inputs.
NETWORK = {
    "batch_size": integer(16, 512, log=True),
    "learning_rate": logarithmic(1e-4, 0.1),
    "momentum": Parameter(0.1, 0.99),
    "weight_decay": Parameter(1e-5, 0.1),
    "num_layers": integer(1, 5),
    "max_units": integer(64, 1024, log=True),
    "max_dropout": Parameter(0.0, 1.0),
}
# The choices are in the order of their codes, which start at 1.
XGBOOST = {
    "booster": category("dart", "gblinear", "gbtree"),
    "imputation": category("hist", "mean", "median"),
    "nrounds": integer(7, 2981, log=True),
    "lambda": logarithmic(math.exp(-7), math.exp(7)),
    "alpha": logarithmic(math.exp(-7), math.exp(7)),
    "subsample": Parameter(0.1, 1.0),
    **_only_for(
        ("dart", "gbtree"),
        eta=logarithmic(math.exp(-7), 1.0),
        gamma=logarithmic(math.exp(-10), math.exp(2)),
        max_depth=integer(1, 15),
        min_child_weight=logarithmic(math.e, math.exp(5)),
        colsample_bytree=Parameter(0.01, 1.0),
        colsample_bylevel=Parameter(0.01, 1.0),
    ),
    **_only_for(("dart",), rate_drop=Parameter(0.0, 1.0), skip_drop=Parameter(0.0, 1.0)),
}
_XGBOOST_INPUTS = (
    *("nrounds", "eta", "gamma", "lambda", "alpha", "subsample", "max_depth", "min_child_weight"),
    *("colsample_bytree", "colsample_bylevel", "rate_drop", "skip_drop"),
)
_WHOLE_TRAINING_SET, _LAST_FOLD, _TRAINING_SECONDS = 1.0, 10.0, 6


def suites() -> list[Suite]:
    """Whole trainings, learning curves under three pruners, and a choice of fidelity."""
    whole = [f"network-{task}" for task in NETWORK_TASKS] + [f"xgboost-{task}" for task in XGBOOST_TASKS]
    pruned = [f"{pruner}-{task}" for task in PRUNED_TASKS for pruner in ("median", "hyperband")]
    epochs = dict.fromkeys(pruned, FULL_TRAININGS * EPOCHS)
    under_asha = {f"asha-{task}": FULL_TRAININGS * EPOCHS for task in NETWORK_TASKS}
    return [
        Suite("yahpo", dict.fromkeys(whole, 60), 4, _build, tuning_runs=3, peers=("tpe",)),
        Suite("yahpo-40", dict.fromkeys(whole, 40), 4, _build, tuning_runs=3, peers=("tpe",)),
        Suite("lcbench-asha", under_asha, 6, _build, in_flight=4, tuning_runs=4, peers=("tpe",)),
        Suite("lcbench-pruned", epochs, 4, _build, tuning_runs=2, peers=("tpe",)),
        *(
            Suite(
                name,
                dict.fromkeys(whole, cost),
                6,
                build_with_fidelity,
                tuning_runs=3,
                peers=("srde-full", "dehb"),
            )
            for name, cost in (("yahpo-fidelity", 15), ("yahpo-fidelity-60", 60))
        ),
    ]


def network_outputs(data: Path | None, task: int, params: Mapping[str, Any], epochs: Sequence[int]) -> Array:
    """A row for each of the epochs: the validation error, and the seconds of training so far."""
    numbers = [[epoch, *(params[name] for name in NETWORK)] for epoch in epochs]
    outputs = _predict(data, "lcbench", [[task]] * len(numbers), numbers)
    return np.column_stack([1 - outputs[:, 1] / 100, outputs[:, 0]])


def xgboost_outputs(
    data: Path | None, task: int, params: Mapping[str, Any], share: float = _WHOLE_TRAINING_SET
) -> tuple[float, float]:
    """The share of cases classified wrongly after training on a share of the data, and the seconds."""
    codes = [task, *(1 + XGBOOST[name].coordinate(params[name]) for name in ("booster", "imputation"))]
    numbers = [*(params.get(name, 0.0) for name in _XGBOOST_INPUTS), share, _LAST_FOLD]
    outputs = _predict(data, "rbv2_xgboost", [codes], [numbers])[0]
    return 1 - outputs.item(0), outputs.item(_TRAINING_SECONDS)


def build_with_fidelity(name: str, run: int, data: Path | None) -> Problem:
    """A network that can train for fewer epochs, or XGBoost that can train on part of the data."""
    problem, (kind, code) = _build(name, run, data), name.split("-")

    def error(params: Mapping[str, Any], level: Level) -> float:
        if kind == "xgboost":
            return xgboost_outputs(data, int(code), params, float(level))[0]
        return float(network_outputs(data, int(code), params, [int(level)])[0, 0])

    def evaluate(points: Array, level: Level) -> Outcome:
        return Outcome(np.array([error(params_at(problem.parameters, point), level) for point in points]))

    levels = Parameter(LEAST_SHARE_OF_DATA, _WHOLE_TRAINING_SET) if kind == "xgboost" else integer(1, EPOCHS)
    return replace(problem, fidelity=Fidelity(levels, evaluate))


def _build(name: str, _run: int, data: Path | None) -> Problem:
    kind, code = name.split("-")
    task = int(code)
    if kind == "xgboost":
        return tuning_problem(XGBOOST, lambda params: xgboost_outputs(data, task, params)[0])

    def curve(point: Array) -> Array:
        return network_outputs(data, task, params_at(NETWORK, point), range(1, EPOCHS + 1))[:, 0]

    training = None if kind == "network" else Training(curve, EPOCHS, kind)
    return tuning_problem(
        NETWORK, lambda params: network_outputs(data, task, params, [EPOCHS])[0, 0], training=training
    )


def _predict(data: Path | None, model: str, codes: list[Any], numbers: list[Any]) -> Array:
    inputs = {"x_cat": np.array(codes, np.int32), "x_cont": np.array(numbers, np.float32)}
    return np.array(_session(data, model).run(None, inputs)[0], dtype=float)


@cache
def _session(data: Path | None, model: str) -> Any:
    path = data_file(data, f"yahpo/{model}/model.onnx")
    import onnxruntime

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    return onnxruntime.InferenceSession(str(path), options)
