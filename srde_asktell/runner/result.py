"""What `minimize` returns."""

from __future__ import annotations

import math
from typing import Any, Literal

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.optimizer import Optimizer
from srde_asktell.runner.history import History, Record

StopReason = Literal["budget", "target", "time_limit", "callback"]


class Result:
    """The state of a run, at its end or in a callback. Counts and history include what it resumed from.

    Attributes:
        x: The best point as a vector, feasible before infeasible; all NaN if no evaluation succeeded.
        params: The same point by name; empty if no evaluation succeeded.
        value: Its value, or NaN.
        feasible: Whether it meets every constraint.
        stop_reason: "budget", "target", "time_limit" or "callback"; None while the run goes on.
        n_evaluations: Trials finished, failures included.
        n_failed: Those that gave no value.
        seed: The seed given, or the one picked.
    """

    def __init__(self, optimizer: Optimizer, history: History, stop_reason: StopReason | None) -> None:
        best = optimizer.best
        self.x: Floats = np.full(len(history.space.low), np.nan) if best is None else best.x.copy()
        self.params: dict[str, Any] = {} if best is None else best.params
        self.value = math.nan if best is None else best.value
        self.feasible = best is not None and best.feasible
        self.stop_reason = stop_reason
        self.n_evaluations = history.n_finished
        self.n_failed = history.n_failed
        self.seed = optimizer.seed
        self._history = history

    @property
    def history(self) -> list[Record]:
        """A flat dict per trial, in the order they finished, ready for `pandas.DataFrame`."""
        return self._history.records()

    def __repr__(self) -> str:
        shown = ("value", "params", "feasible", "stop_reason", "n_evaluations", "n_failed")
        return f"Result({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"
