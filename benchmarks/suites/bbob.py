"""The 24 BBOB functions, from `ioh`, in boxes moved off centre, and harder settings made from them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.problem import Array, Outcome, Problem
from benchmarks.suites.suite import Suite, function_number, paired_seed

DEVELOPMENT_INSTANCES = 15  # later ones are kept unseen, as a test set
HALF_WIDTH = 5.0
LARGEST_SHIFT = 3.0
MARGIN = 0.2
FACE_SHARE = 0.4  # of the coordinates, in which the optimum lies near a face
FACE_DISTANCE = 0.05  # at most, as a share of the box
NOISE = 0.25  # of the deviation of the values over the box
SPREAD_SAMPLE = 500

Builder = Callable[[str, int, Path | None], Problem]
FUNCTIONS = [f"F{number}" for number in range(1, 25)]
LOCAL_PEERS = ("cobyqa", "ngopt")


def suites() -> list[Suite]:
    """Each has all 24 functions, and each run its own instance and box."""

    def suite(name: str, build: Builder, budget: int, runs: int, tuning_runs: int, **fields: Any) -> Suite:
        fields = {"peers": LOCAL_PEERS, "tuning_runs": tuning_runs, "redrawn": FUNCTIONS, **fields}
        return Suite(name, dict.fromkeys(FUNCTIONS, budget), runs, build, **fields)

    five, ten = partial(shifted, 5), partial(shifted, 10)
    return [
        suite("bbob-5d-30", five, 30, 5, 5),
        suite("bbob-5d", five, 100, 3, 3),
        suite("bbob-5d-faces", partial(_near_faces, 5), 100, 3, 2),
        suite("bbob-5d-noisy", partial(_noisy, 5), 200, 3, 2, peers=("tpe",)),
        suite("bbob-10d", ten, 300, 3, 1),
        suite("bbob-10d-parallel", ten, 300, 2, 1, in_flight=32, peers=("ngopt",)),
        suite("bbob-10d-long", ten, 3000, 3, 1, peers=("pycma",)),
        suite("bbob-10d-30000", ten, 30_000, 1, 1, peers=()),
        suite("bbob-40d", partial(shifted, 40), 400, 1, 1),
        suite("bbob-5-of-50", partial(_padded, 5, 50), 150, 2, 1, peers=("cobyqa",)),
    ]


def function_of(dimension: int, name: str, run: int) -> Any:
    """The `ioh` function of a run."""
    import ioh

    return ioh.get_problem(function_number(name), 1 + run % DEVELOPMENT_INSTANCES, dimension)


def box_around(optima: Array, seed: int) -> tuple[Array, Array]:
    """The corners of a randomly moved box that holds each row of optima."""
    # BBOB's optima cluster around the origin, which flatters solvers that start at the centre.
    reach = HALF_WIDTH - MARGIN
    centre = np.random.default_rng([seed, optima.shape[1]]).uniform(
        np.maximum(-LARGEST_SHIFT, optima.max(axis=0) - reach),
        np.minimum(LARGEST_SHIFT, optima.min(axis=0) + reach),
    )
    return centre - HALF_WIDTH, centre + HALF_WIDTH


def shifted(dimension: int, name: str, run: int, _data: Path | None = None) -> Problem:
    """A function in a box that is off centre and holds its optimum."""
    function = function_of(dimension, name, run)
    return Problem(
        *box_around(np.array([function.optimum.x]), paired_seed(name, run)),
        lambda points: Outcome(np.array(function(points.tolist()))),
        function.optimum.y,
    )


def _near_faces(dimension: int, name: str, run: int, _data: Path | None) -> Problem:
    """The box is moved on until the optimum is just inside some of its faces."""
    problem, width = shifted(dimension, name, run), 2 * HALF_WIDTH
    random = np.random.default_rng([paired_seed(name, run), dimension, 1])
    axes = random.choice(dimension, round(FACE_SHARE * dimension), replace=False)
    gaps = random.uniform(0, FACE_DISTANCE, len(axes))
    optimum = np.array(function_of(dimension, name, run).optimum.x)[axes]
    lower = problem.lower.copy()
    # The face is on the optimum's outer side, so that the box stays where BBOB adds no penalty.
    lower[axes] = optimum - width * np.where(optimum < 0, gaps, 1 - gaps)
    return replace(problem, lower=lower, upper=lower + width)


def _noisy(dimension: int, name: str, run: int, _data: Path | None) -> Problem:
    """log(1 + error), plus normal noise."""
    problem = shifted(dimension, name, run)
    random = np.random.default_rng([paired_seed(name, run), dimension, 2])

    def exact(points: Array) -> Array:
        return np.log1p(problem.evaluate(points).values - (problem.optimum or 0.0))

    noise = NOISE * exact(random.uniform(problem.lower, problem.upper, (SPREAD_SAMPLE, dimension))).std()
    return Problem(
        problem.lower,
        problem.upper,
        lambda points: Outcome(exact(points) + noise * random.normal(size=len(points))),
        true_value=lambda point: float(exact(point[None])[0]),
    )


def _padded(used: int, dimension: int, name: str, run: int, _data: Path | None) -> Problem:
    """A function of a few coordinates, hidden among others that do nothing."""
    problem = shifted(used, name, run)
    axes = np.random.default_rng([paired_seed(name, run), dimension]).choice(dimension, used, replace=False)
    lower = np.full(dimension, -HALF_WIDTH)
    lower[axes] = problem.lower
    return Problem(
        lower, lower + 2 * HALF_WIDTH, lambda points: problem.evaluate(points[:, axes]), problem.optimum
    )
