"""The user's function as a worker calls it: points in, an `Evaluation` out."""

from __future__ import annotations

import inspect
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.results.problem import Problem
from srde_asktell.results.reading.told import Told
from srde_asktell.runner.evaluation import Evaluation, Raised, failed
from srde_asktell.runner.returns import doubt_of, read_returned
from srde_asktell.space.parameters import Categorical, Int, Parameter
from srde_asktell.validation import as_flag, brief


class Objective:
    """`x` always has a row per trial, and one row unless the function is vectorized.

    With a fidelity, it has one more column for the cost of the level.

    Args:
        takes_names: Whether the function takes a dict, and not a vector.

    Attributes:
        subject: What messages call it.
        rounds_points: Whether a point that it has moved gives the same result again.
        record: What a checkpoint says of it, beside its fingerprint.
    """

    subject = "fun"
    how_to_fail = "have fun return NaN for them"
    how_to_start_afresh = "pass another checkpoint"
    how_to_vouch = "pass same_objective=True"
    rounds_points = False

    def __init__(
        self, fun: Callable[..., Any], problem: Problem, takes_names: bool, vectorized: bool
    ) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be a function of one point, got {brief(fun)}")
        self.fun, self._named, self.vectorized = fun, takes_names, as_flag("vectorized", vectorized)
        self.problem = problem.changed(known_constraint=None)  # which need not reach a worker
        self.space, self.fidelity = problem.space, problem.fidelity
        self.record: dict[str, Any] = {}

    def __call__(self, x: Floats) -> Evaluation:
        started = time.time()
        try:
            returned = self.call(x)
        except Exception as error:
            return failed("error", len(x), started, error)
        return self.read(returned, x, started)

    def check_signature(self) -> None:
        if self.fidelity is None:
            return
        try:  # a decorator may take other arguments than the function that it wraps
            signature = inspect.signature(self.fun, follow_wrapped=False)
        except (TypeError, ValueError):  # some built-ins have none
            return
        try:
            signature.bind(None, None)
        except TypeError:
            raise TypeError(
                f"with fidelity=, fun is called as fun(params, fidelity), but it takes {signature}: give it "
                "these two positional arguments"
            ) from None

    def call(self, x: Floats) -> Any:
        if self.fidelity is None:
            return self.fun(self._argument(x))
        levels = list(map(self.fidelity.level, x[:, -1].tolist()))
        if not self.vectorized:
            return self.fun(self._argument(x[:, :-1]), levels[0])
        given = self.fidelity.given
        has_text = isinstance(given, dict) and any(isinstance(level, str) for level in given)
        return self.fun(self._argument(x[:, :-1]), np.array(levels, dtype=object if has_text else None))

    def _argument(self, x: Floats) -> Any:
        """A fresh copy, which the function is free to change."""
        if not self._named:
            return x.copy() if self.vectorized else x[0].copy()
        if not self.vectorized:
            return self.space.params(x[0])
        columns = zip(self.space.parameters.items(), x.T, strict=True)
        return {name: _column(parameter, column) for (name, parameter), column in columns}

    def read(self, returned: Any, x: Floats, started: float) -> Evaluation:
        try:
            results = read_returned(self.problem, returned, x[:, : len(self.space.low)], self.vectorized)
        except Exception as error:
            return failed("error", len(x), started, error)
        evaluation = self.evaluation(results, started)
        doubt = None if self.vectorized or not evaluation.failed[0] else doubt_of(self.problem, returned)
        return evaluation._replace(raised=Raised(ValueError(doubt))) if doubt else evaluation

    def evaluation(self, results: list[Told], started: float) -> Evaluation:
        flags = [self.problem.has_failed(told.outputs) for told in results]
        return Evaluation(flags, results, started, time.time())


def _column(parameter: Parameter, column: Floats) -> Any:
    if isinstance(parameter, Categorical):
        return np.fromiter(parameter.choices, dtype=object)[column.astype(int)]
    return column.astype(np.int64 if isinstance(parameter, Int) else float)
