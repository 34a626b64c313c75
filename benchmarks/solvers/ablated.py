"""SRDE with one of its ideas taken out: `srde-ablated:without=rotation`."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.errors import UsageError
from benchmarks.objective import Objective
from benchmarks.solvers import ours

_PLAN = "srde_asktell.algorithms.srde"
_SCREENING = "srde_asktell.parts.screening"
_SURROGATE = "srde_asktell.surrogate"

# The library has no switches for these, so its constants and methods are replaced for one run.
ABLATIONS: dict[str, dict[str, Any]] = {
    "refinement": {f"{_PLAN}.GREEDY_ROUNDS": 0},
    "descents": {f"{_SCREENING}.model.Fit.descents": lambda _fit, point: np.empty((0, len(point)))},
    "metric": {
        f"{_SURROGATE}.hyperparameters.ROTATION_STEP": 0.0,
        f"{_SURROGATE}.hyperparameters.SCALE_STEP": 0.0,
    },
    "rotation": {f"{_SURROGATE}.hyperparameters.ROTATION_STEP": 0.0},
    "warping": {f"{_SURROGATE}.warping.BENDS": np.array([1e4])},
    "optimism": {f"{_PLAN}.FIRST_EXPLORATION": 0.0, f"{_PLAN}.LAST_EXPLORATION": (0.0, 0.0)},
    "gentle-start": {f"{_PLAN}.GENTLE_UNTIL": (0.0, 0.0)},
    "central-design": {"srde_asktell.parts.restarts.design.DESIGN_WIDTH": 1.0},
}


def solve(objective: Objective, seed: int, without: str = "", **options: Any) -> None:
    """Run SRDE without one of `ABLATIONS`."""
    if without not in ABLATIONS:
        raise UsageError(f"srde-ablated needs without= one of {', '.join(ABLATIONS)}")
    with ExitStack() as stack:
        for target, replacement in ABLATIONS[without].items():
            stack.enter_context(patch(target, replacement))
        ours.solve(objective, seed, "srde", **options)
