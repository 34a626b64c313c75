"""The Nevergrad adapter bears failures, many workers and resumes, and loses nothing to the bare core."""

from __future__ import annotations

import tempfile
from pathlib import Path

import nevergrad as ng
import numpy as np

from benchmarks.checks import Verdict
from benchmarks.checks.peers._adapters import check_adapter
from benchmarks.problem import Array
from benchmarks.runner import Bench
from srde_nevergrad import ParametrizedSRDE


class NevergradHost:
    """SRDE on a bounded array, resumed by `dump` and `load`."""

    def __init__(self, bounds: list[tuple[float, float]], budget: int, seed: int) -> None:
        lower, upper = np.array(bounds).T
        self._optimizer = ParametrizedSRDE()(ng.p.Array(shape=lower.shape, lower=lower, upper=upper), budget)
        self._optimizer.parametrization.random_state.seed(seed)

    def ask(self) -> tuple[ng.p.Parameter, Array]:
        candidate = self._optimizer.ask()
        return candidate, candidate.value

    def tell(self, trial: ng.p.Parameter, value: float) -> None:
        self._optimizer.tell(trial, value)

    def resume(self) -> None:
        with tempfile.TemporaryDirectory() as folder:
            self._optimizer.dump(Path(folder, "dump"))
            self._optimizer = self._optimizer.load(Path(folder, "dump"))


def run(bench: Bench) -> Verdict:
    """The measurements that every adapter is held to."""
    return check_adapter(bench, NevergradHost)
