"""Nevergrad's physical simulators: mirrors, an anti-reflective coating and a cycling team's pacing."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.problem import Array, Outcome, Problem
from benchmarks.suites.suite import Suite

# A name is the simulator and its number of parameters.
PROBLEMS = ("bragg-20", "bragg-40", "chirped-20", "coating-10", "coating-20", "cycling-23", "cycling-31")


def suite() -> Suite:
    """Seven simulators at 200 evaluations. They are the same in every run; only the seed differs."""
    return Suite(
        "simulators", dict.fromkeys(PROBLEMS, 200), 3, _build, tuning_runs=2, peers=("cobyqa", "ngopt")
    )


def _simulator(kind: str, dimension: int) -> Any:
    from nevergrad.functions import arcoating, cycling, photonics

    if kind == "coating":
        return arcoating.ARCoating(dimension)
    return cycling.Cycling(dimension) if kind == "cycling" else photonics.Photonics(kind, dimension)


def _build(name: str, _run: int, _data: Path | None) -> Problem:
    kind, dimension = name.split("-")
    simulator = _simulator(kind, int(dimension))
    shape = simulator.parametrization.value.shape
    lower, upper = (
        np.broadcast_to(end, shape).astype(float).ravel() for end in simulator.parametrization.bounds
    )
    if kind == "cycling":
        # Nearly all of Nevergrad's box exhausts the riders, so the box is centred on its starting pace.
        upper = 2 * simulator.parametrization.value - lower

    def evaluate(points: Array) -> Outcome:
        return Outcome(np.array([simulator(point.reshape(shape).copy()) for point in points], dtype=float))

    return Problem(lower, upper, evaluate)
