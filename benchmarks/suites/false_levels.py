"""Problems whose cheap levels are useless or worse. Only the full fidelity tells the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.problem import Array, Fidelity, Level, Outcome, Problem
from benchmarks.suites import meshes, yahpo
from benchmarks.suites.suite import Suite, paired_seed

# Each of these problems also appears with pure noise. None has constraints.
MISLEADING = {
    "negated": ("marimba", "horn", "network-4", "xgboost-8"),
    "mirrored": ("reactor", "golf", "controller", "network-12"),
    "shifted": ("board", "predators", "shop", "xgboost-20"),
}
SHIFT = 0.3
_SAMPLE_SIZE = 300


def suite() -> Suite:
    """Half the problems have noise, and half mislead. A name is the kind, then the true problem's name."""
    noise = [f"noise-{name}" for names in MISLEADING.values() for name in names]
    misleading = [f"{kind}-{name}" for kind, names in MISLEADING.items() for name in names]
    budgets = dict.fromkeys(noise + misleading, 15)
    return Suite("false-levels", budgets, 9, _build, tuning_runs=6, peers=("srde-full",))


def _build(name: str, run: int, data: Path | None) -> Problem:
    kind, _, true_name = name.partition("-")
    problem = _true_problem(true_name, data)
    mean, deviation = _moments(true_name, data)
    # A stream apart from the solver's, which has the same seed.
    random = np.random.default_rng([paired_seed(name, run), 1])
    shift = np.resize([SHIFT, -SHIFT], problem.dimension)
    lies: dict[str, Callable[[Array], Outcome]] = {
        "noise": lambda points: Outcome(random.normal(mean, deviation, len(points))),
        "negated": lambda points: Outcome(2 * mean - problem.evaluate(points).values),
        "mirrored": lambda points: problem.evaluate(_moved(problem, points, lambda unit: 1 - unit)),
        "shifted": lambda points: problem.evaluate(_moved(problem, points, lambda unit: unit + shift)),
    }
    assert problem.fidelity is not None
    full = problem.fidelity.full

    def evaluate(points: Array, level: Level) -> Outcome:
        return problem.evaluate(points) if level == full else lies[kind](points)

    return replace(problem, fidelity=Fidelity(problem.fidelity.levels, evaluate))


def _true_problem(name: str, data: Path | None) -> Problem:
    return (meshes.build if name in meshes.SIMULATIONS else yahpo.build_with_fidelity)(name, 0, data)


@cache
def _moments(name: str, data: Path | None) -> tuple[float, float]:
    """The objective's mean and standard deviation over the box."""
    problem, random = _true_problem(name, data), np.random.default_rng(0)
    points = [
        problem.point(
            {key: each.value(each.from_unit(random.random())) for key, each in problem.parameters.items()}
        )
        for _ in range(_SAMPLE_SIZE)
    ]
    values = problem.evaluate(np.array(points)).values
    return float(values.mean()), float(values.std())


def _moved(problem: Problem, points: Array, move: Callable[[Array], Array]) -> Array:
    """Move the points in the unit box, reflecting at its faces. Categories stay, and so what is active."""
    parameters = list(problem.parameters.values())
    units = np.array([[each.to_unit(at) for each, at in zip(parameters, row, strict=True)] for row in points])
    units = 1 - np.abs(1 - np.abs(move(units)))
    moved = [[each.from_unit(at) for each, at in zip(parameters, row, strict=True)] for row in units]
    return np.where([bool(each.choices) for each in parameters], points, moved)
