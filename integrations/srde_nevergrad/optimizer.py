"""The Nevergrad optimizer that drives a core optimizer."""

from __future__ import annotations

import copy
import math
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization import base

from srde_nevergrad import dumps
from srde_nevergrad.cheap import Proposer, margins
from srde_nevergrad.layout import Layout
from srde_nevergrad.outcomes import SEVERAL_OBJECTIVES, as_loss, as_violations
from srde_nevergrad.search import Pending, Result, Search

_STATE = "srde_asktell"
# Above any real loss, with room for a factor that grows with the violation.
_INFEASIBLE_LOSS = 1e200


# Dumps name this class, so it keeps its name and module.
class SRDEOptimizer(base.Optimizer):
    """Any algorithm of the core. `ParametrizedSRDE` and the registry's names make these."""

    _is_asking = False

    def __init__(
        self,
        parametrization: int | ng.p.Parameter,
        budget: int | None = None,
        num_workers: int = 1,
        *,
        config: base.ConfiguredOptimizer,
    ) -> None:
        _checked(budget)
        super().__init__(parametrization, budget=budget, num_workers=num_workers)
        self._config = config.config()
        self._best: tuple[tuple[float, ...], ng.p.Parameter] | None = None
        # These last for one ask.
        self._offer: tuple[str, Pending] | None = None
        self._attempts = 0

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.parametrization)

    @cached_property
    def _search(self) -> Search:
        # Not before the first ask or tell, because users seed after construction.
        seed = int(self._rng.randint(2**63, dtype=np.int64))
        return Search(self._layout.axes, self._config, _checked(self.budget), seed)

    def ask(self) -> ng.p.Parameter:
        search = self._search
        search.replan(_checked(self.budget))
        self.skip_constraints = False  # or Nevergrad ignores a constraint registered after the first ask
        self._is_asking = True
        try:
            candidate = super().ask()
            x = self._layout.read(candidate)
            if self._offer is not None and self._offer[0] == candidate.uid:
                search.pending[candidate.uid] = search.move(self._offer[1], x)
                self._offer = None
            else:  # suggested, or repaired by Nevergrad
                search.pending[candidate.uid] = search.adopt(x)
        finally:
            self._withdraw_offer()
            self._attempts = 0
            self._is_asking = False
        return candidate

    def tell(
        self,
        candidate: ng.p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        """As in Nevergrad, but the algorithm gets loss and violations apart, so `penalty_style` is idle."""
        value, violations = as_loss(loss), as_violations(constraint_violation)
        if not isinstance(candidate, ng.p.Parameter):
            return super().tell(candidate, value)  # which explains the mistake
        point = self._search.pending.get(candidate.uid)
        x = self._layout.read(candidate) if point is None else point.x
        allowed = candidate.satisfies_constraints()
        constraints = as_violations([*violations, *(margins(candidate) if allowed else [])])
        result = Result(x, value, constraints if constraints.size else None)
        super().tell(candidate, value, violations if violations.size else None, penalty_style)
        rank = (float(not allowed), *result.rank)
        if not math.isnan(value) and (self._best is None or rank < self._best[0]):
            self._best = rank, candidate
        return self._search.tell(candidate.uid, result if allowed else Result(x, math.nan))

    def recommend(self) -> ng.p.Parameter:
        """The best feasible candidate told. Without one, the least violating, with a warning."""
        if self._best is None:
            fallback = super().recommend()
            return _with_loss(fallback, math.inf) if self._is_asking and self.num_tell else fallback
        rank, candidate = self._best
        if any(rank[:-1]):
            if self._is_asking:
                # Early stopping reads this loss, and would take a low infeasible one as the record to beat.
                return _with_loss(candidate, _INFEASIBLE_LOSS * (1 + sum(rank[:-1])))
            self._warn(
                "No candidate has met the constraints yet: recommending the one that violates them least.",
                ng.errors.FailedConstraintWarning,
            )
        elif not self.parametrization.function.deterministic:
            return super().recommend()  # which allows for noise
        return candidate

    def dump(self, filepath: str | Path) -> None:
        """Pickle the optimizer. A failure or a crash leaves the previous file whole."""
        dumps.write_dump(self, filepath)

    @classmethod
    def load(cls, filepath: str | Path) -> SRDEOptimizer:
        """Read a dump. This unpickles, which can run code: load only files you trust."""
        loaded = dumps.read_dump(filepath)
        if not isinstance(loaded, cls):
            raise ValueError(f"{str(filepath)!r} holds a {type(loaded).__name__}: use that class's load()")
        return loaded

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        state.pop("_layout", None)
        state.pop("_is_asking", None)
        search = state.pop("_search", None)
        state[_STATE] = {"format": dumps.FORMAT, "search": None if search is None else search.state()}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        stored = vars(self).pop(_STATE)
        dumps.check_format(stored["format"])
        if stored["search"] is not None:
            self._search = Search.restore(stored["search"])

    def _internal_ask_candidate(self) -> ng.p.Parameter:
        self._withdraw_offer()  # Nevergrad asks again when it has rejected one
        candidate, point = Proposer(self._search, self._layout, self._rng).propose(self._attempts)
        self._offer = candidate.uid, point
        self._attempts += 1
        return candidate

    def _internal_tell_candidate(self, candidate: ng.p.Parameter, loss: float) -> None:
        """This loss has penalties folded in, so `tell` does the learning."""

    def _num_objectives_set_callback(self) -> None:
        if self._num_objectives > 1:
            self._num_objectives = 0
            raise ValueError(SEVERAL_OBJECTIVES)

    def _withdraw_offer(self) -> None:
        if self._offer is not None:
            self._search.abandon(self._offer[1])
            self._offer = None


def _with_loss(candidate: ng.p.Parameter, loss: float) -> ng.p.Parameter:
    twin = copy.copy(candidate)  # Nevergrad's own copy would draw each Choice afresh
    twin.loss = loss
    return twin


def _checked(budget: Any) -> int | None:
    if budget is not None and not (isinstance(budget, Real) and 1 <= float(budget) < math.inf):
        raise ValueError(f"budget must be at least 1, or None if it is unknown; got {budget!r}")
    return None if budget is None else int(float(budget))
