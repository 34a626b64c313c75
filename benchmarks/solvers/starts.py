"""Where the peers that need a starting point begin."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from benchmarks.problem import Array, Problem


def start_points(problem: Problem, seed: int) -> Iterator[Array]:
    """The centre of the box, and then a random point for each restart."""
    random = np.random.default_rng(seed)
    yield (problem.lower + problem.upper) / 2
    while True:
        yield random.uniform(problem.lower, problem.upper)
