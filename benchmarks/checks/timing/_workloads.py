"""Our optimizers on an objective that costs next to nothing."""

from __future__ import annotations

import numpy as np

from benchmarks.problem import Array
from srde_asktell import Optimizer, create

LOW, HIGH = -5.0, 5.0
CENTRE = 1.0


def sphere(point: Array) -> float:
    """One point's value."""
    offset = point - CENTRE
    return float(offset.dot(offset))


def spheres(points: Array) -> Array:
    """Each row's value."""
    offsets = points - CENTRE
    values: Array = np.einsum("ij,ij->i", offsets, offsets)
    return values


def new_optimizer(algorithm: str, dimension: int, budget: int) -> Optimizer:
    """An optimizer at its defaults."""
    return create(algorithm, [(LOW, HIGH)] * dimension, budget=budget, seed=0)


def step_singly(optimizer: Optimizer, evaluations: int) -> None:
    """Ask and tell one trial at a time."""
    for _ in range(evaluations):
        trial = optimizer.ask()
        optimizer.tell(trial, sphere(trial.x))


def step_in_batches(optimizer: Optimizer, evaluations: int, size: int | None) -> None:
    """Ask and tell batches of a size, or whole generations, until that many results are in."""
    while optimizer.n_told < evaluations:
        trials = optimizer.ask_many(size)
        optimizer.tell_many(trials, spheres(trials.x))
