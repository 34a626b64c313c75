"""What `minimize` returns."""

from __future__ import annotations

import math
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.experiment.lines import lines_of, read_lines
from srde_asktell.experiment.trial_table import TrialTable
from srde_asktell.optimizer.base import Optimizer
from srde_asktell.optimizer.recommendation import recommended
from srde_asktell.results.answers import Best, FrontPoint, best_of
from srde_asktell.results.export import Flat
from srde_asktell.results.table import ResultTable
from srde_asktell.space.parameters import Parameter
from srde_asktell.space.space import Space
from srde_asktell.state import FORMAT, refuse_newer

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
        self,
        trials: TrialTable,
        stop_reason: StopReason | None,
        n_calls: int,
        optimizer: Optimizer | None = None,
    ) -> None:
        """While the run goes on, its `optimizer` answers at once what the table would have to look for."""
        is_single = trials.problem.objectives == 1
        optimizer = optimizer if stop_reason is None or not is_single else None
        if is_single:
            best = optimizer.best if optimizer else best_of(trials.table())
            self.x: Floats = np.full(len(trials.problem.space.low), np.nan) if best is None else best.x.copy()
            self.params: dict[str, Any] = {} if best is None else best.params
            self.value = math.nan if best is None else best.value
        as_told = optimizer.front if optimizer else None
        self.front: tuple[FrontPoint, ...] = (
            trials.front(as_told) if as_told is None or stop_reason else as_told
        )
        self.feasible = bool(self.front)
        self.stop_reason = stop_reason
        self.n_evaluations, self.spent, self.n_failed = trials.n_told, trials.spent, trials.n_failed
        self.n_calls = n_calls
        self.seed: int = trials.header["seed"]
        self._trials = trials

    @property
    def outputs(self) -> dict[str, Any]:
        """Whatever else the function returned with the best value, by name."""
        return best.outputs if (best := best_of(self._table())) else {}

    @property
    def history(self) -> list[Flat]:
        """A flat dict per trial, in the order they finished, ready for `pandas.DataFrame`.

        Keys:
            - `trial` is its number, in the order issued, and `params_<name>` are the parameters.
            - `value`, `maximize` and `best_value` are the result, its direction, and the best feasible value
                so far. With several objectives, `value_<i>` and `maximize_<i>` replace them.
            - `constraint_<i>` and `equality_<i>` are the constraints, and `feasible` says whether they are
                met. One that was given a name has it in place of the number. A result that lacks a constraint
                has NaN, and one to which none applies has 0. An experiment's `limits` are stated under that
                key, and are the first of the constraints.
            - Any other output has its own name, and is None where a result lacks it. A name that is in this
                list gets the prefix `measured_`.
            - `fidelity` and `fidelity_cost` are the level and its share of a full evaluation, if there is a
                fidelity. `best_value` goes by the results whose share is 1.
            - `legal` is false if the point is off the grid, out of bounds or against the known constraint, so
                that it cannot be the best. Only known results and such trials have this key.
            - `status` is "ok", "nan", "error", "timeout" or "crash", and `message` says what went wrong.
            - `worker` is a number from 0 to `workers` - 1, and `started` and `finished` are Unix times.
            - `population_size`, `success_rate` and `scale_factor` are as in `Optimizer.status`, after this
                result.
        """
        shared = self._trials.exported(are_known=False)
        return list(map(dict, shared)) if self.stop_reason else shared  # a callback may ask after each trial

    @property
    def known(self) -> list[Flat]:
        """A flat dict for each result that was given as `known`. These are not in `history`."""
        return list(map(dict, self._trials.exported(are_known=True)))

    @property
    def space(self) -> dict[str, Parameter]:
        """The parameters by name."""
        return dict(self._trials.problem.space.parameters)

    def recommend(self) -> Best | None:
        """Return the evaluated point that is believed best, allowing for noise, with its estimated value.

        With a noisy function the best value is usually a lucky one. If replicates agree, this is the best
        point. `Analysis.recommend` has the other cases.
        """
        return recommended(self._table())

    def _table(self) -> ResultTable:
        return self._trials.table()

    def __getstate__(self) -> dict[str, Any]:
        """It pickles as the lines of a checkpoint, beside the user's own choices."""
        lines = b"".join(lines_of(self._trials))
        ending = {"stop_reason": self.stop_reason, "n_calls": self.n_calls}
        return {"format": FORMAT, "lines": lines, "space": self.space, **ending}

    def __setstate__(self, state: dict[str, Any]) -> None:
        refuse_newer(state.get("format", 0))
        if "format" not in state:
            state = import_module("srde_asktell.storage.old_runs").migrated_result(state)
        trials, _ = read_lines(state["lines"], None, "a pickled Result")
        assert trials is not None
        trials.use(trials.problem.changed(space=Space(state["space"])))
        Result.__init__(self, trials, state["stop_reason"], state["n_calls"])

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
