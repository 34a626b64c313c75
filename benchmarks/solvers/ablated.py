"""SRDE with one of its ideas taken out: `srde-ablated:without=trend`."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.errors import UsageError
from benchmarks.objective import Objective
from benchmarks.solvers import ours
from srde_asktell.de.two_populations.mixed import MixedPopulations

_PROPOSER = "srde_asktell.srde.one_objective"
_SETTINGS = "srde_asktell.srde.settings"
_GP = "srde_asktell.gp.quick"
_DE = "srde_asktell.de"
_breed = MixedPopulations.breed

# The library has no switches for these, so its constants and methods are replaced for one run.
ABLATIONS: dict[str, dict[str, Any]] = {
    # F and the pbest share stay where a success rate of 0.2 would put them.
    "success-rate-rule": {
        f"{_DE}.control.adaptation.SuccessRateTanh.centres": lambda *_: 0.59,
        f"{_DE}.control.schedule.SuccessRateShare.at": lambda *_: 0.17,
    },
    # One is left, for its ticket.
    "bred-candidates": {
        f"{_DE}.two_populations.mixed.MixedPopulations.breed": lambda self, _, rng: _breed(self, 1, rng)
    },
    "local-trials": {
        f"{_PROPOSER}.OneObjective._share_out": lambda self, *_: setattr(self, "_local_share", 0.0)
    },
    "global-trials": {f"{_SETTINGS}.LOCAL_FLOOR": 1e9, f"{_SETTINGS}.NOISY_LOCAL_SHARE": 1.0},
    "filling": {f"{_SETTINGS}.FILL_DIMENSION": 0.0},
    "trend": {
        f"{_GP}.gaussian_process.Kernel.trend": lambda _, sites: np.zeros((len(sites), sites.shape[1] + 1))
    },
    "drift": {f"{_DE}.two_populations.mixed.DRIFT_GAIN": 0.0},
    "replicates": {f"{_PROPOSER}.OneObjective.replicate": lambda *_: None},
}


def solve(objective: Objective, seed: int, without: str = "", **options: Any) -> None:
    """Run SRDE without one of `ABLATIONS`."""
    if without not in ABLATIONS:
        raise UsageError(f"srde-ablated needs without= one of {', '.join(ABLATIONS)}")
    with ExitStack() as stack:
        for target, replacement in ABLATIONS[without].items():
            stack.enter_context(patch(target, replacement))
        ours.solve(objective, seed, "srde", **options)
