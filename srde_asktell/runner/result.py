"""What `minimize` returns."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.results.export import History, Record
from srde_asktell.optimizer.base import Optimizer
from srde_asktell.optimizer.trial import Best, FrontPoint
from srde_asktell.space.parameters import Parameter
from srde_asktell.storage.old_runs import migrated_result

StopReason = Literal[
    "budget", "patience", "target", "time_limit", "callback", "outage"
]  # the last only for SciPy

_OF_THE_BEST = "value", "params", "x"


class Result:
    """The state of a run, at its end or in a callback. Counts and history include what it resumed from.

    With several objectives there is no best point, so `x`, `params` and `value` raise: use `front`.

    Attributes:
        x: The best point as a vector, feasible before infeasible; all NaN if no evaluation succeeded.
        params: The same point by name; empty if no evaluation succeeded.
        value: Its value, or NaN.
        feasible: Whether any result meets every constraint.
        front: The feasible results that no other beats in one objective without losing in another, each
            with `x`, `params` and `values`. With one objective, it holds the best result if that is feasible.
        stop_reason: "budget", "patience", "target", "time_limit" or "callback"; None while the run goes on.
        n_evaluations: Trials finished, failures included.
        spent: Their cost in full evaluations, which is their number unless there is a fidelity.
        n_calls: Points given to the function: those trials, and this run's retries, lost jobs and tests for
            an outage.
        n_failed: The trials that gave no value.
        seed: The seed given, or the one picked.
    """

    def __init__(
        self, optimizer: Optimizer, history: History, stop_reason: StopReason | None, n_calls: int
    ) -> None:
        if optimizer.objectives == 1:
            best = optimizer.best
            self.x: Floats = np.full(len(history.space.low), np.nan) if best is None else best.x.copy()
            self.params: dict[str, Any] = {} if best is None else best.params
            self.value = math.nan if best is None else best.value
        self.front: tuple[FrontPoint, ...] = optimizer.front
        self.feasible = bool(self.front)
        self.stop_reason = stop_reason
        self.n_evaluations = history.n_finished
        self.spent = history.spent
        self.n_calls = n_calls
        self.n_failed = history.n_failed
        self.seed = optimizer.seed
        self._history = history
        self._optimizer = optimizer

    @property
    def history(self) -> list[Record]:
        """A flat dict per trial, in the order they finished, ready for `pandas.DataFrame`.

        Keys:
            - `trial` is its number, in the order issued, and `params_<name>` are the parameters.
            - `value`, `maximize` and `best_value` are the result, its direction, and the best feasible value
                so far. With several objectives, `value_<i>` and `maximize_<i>` replace them.
            - `constraint_<i>` and `equality_<i>` are the constraints, and `feasible` says whether they are
                met. A result that lacks its constraints has NaN, and one to which a constraint does not apply
                has 0.
            - `fidelity` and `fidelity_cost` are the level and its share of a full evaluation, if there is a
                fidelity. `best_value` goes by the results whose share is 1.
            - `legal` is false if the point is off the grid, out of bounds or against the known constraint, so
                that it cannot be the best. Only known results and such trials have this key.
            - `status` is "ok", "nan", "error", "timeout" or "crash", and `message` says what went wrong.
            - `worker` is a number from 0 to `workers` - 1, and `started` and `finished` are Unix times.
            - `population_size`, `success_rate` and `scale_factor` are as in `Optimizer.status`, after this
                result.
        """
        return self._history.records()

    @property
    def known(self) -> list[Record]:
        """A flat dict for each result that was given as `known`. These are not in `history`."""
        return self._history.known()

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return self._optimizer.space

    def recommend(self) -> Best | None:
        """Return the evaluated point that is believed best, allowing for noise, with its estimated value.

        With a noisy function the best value is usually a lucky one. If replicates agree, this is the best
        point. `Analysis.recommend` has the other cases.
        """
        return (self._history if self._history.has_all_steps else self._optimizer).recommend()

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(migrated_result(state))

    def __repr__(self) -> str:
        shown: tuple[str, ...] = ("value", "params", "feasible", "stop_reason", "n_evaluations", "n_failed")
        if self.spent != self.n_evaluations:
            shown += ("spent",)
        parts = [f"{name}={getattr(self, name)!r}" for name in shown if name in vars(self)]
        front = "" if "value" in vars(self) else f"front of {len(self.front)}, "
        return f"Result({front}{', '.join(parts)})"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in _OF_THE_BEST:
                raise _NoSingleBestError(f"{name} needs a single objective: use front, the best trade-offs")
            raise AttributeError(f"a Result has no attribute {name!r}")


class _NoSingleBestError(ValueError, AttributeError):
    """A `ValueError`, as from `Optimizer.best`, that `hasattr` understands."""
