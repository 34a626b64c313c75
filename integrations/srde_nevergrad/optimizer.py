"""The Nevergrad optimizer that drives a core optimizer."""

from __future__ import annotations

import copy
import math
import pickle
import warnings
from functools import cached_property
from itertools import compress
from numbers import Real
from pathlib import Path
from typing import Any

import nevergrad as ng
import numpy as np
from nevergrad.optimization import base

from srde_asktell import non_dominated
from srde_asktell.adapters import Floats, check_format, write_atomically
from srde_nevergrad.cheap import cheap_margins
from srde_nevergrad.front import Front, subset_of
from srde_nevergrad.layout import Layout
from srde_nevergrad.outcomes import Loss, as_loss, as_violations
from srde_nevergrad.record import Observation
from srde_nevergrad.search import Pending, WindowedSearch

FORMAT = 2
_STATE = "srde_asktell"
# Above any real loss, with room for a factor that grows with the violation.
_INFEASIBLE_LOSS = 1e200


# Dumps name this class, so it keeps its name and module.
class SRDEOptimizer(base.Optimizer):
    """Any algorithm of the core. `ParametrizedSRDE` and the registry's names make these."""

    _is_asking = False
    _last_resort: ng.p.Parameter | None = None  # lasts for one ask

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
        self._front: Front = []
        self._upper_bounds: Floats | None = None
        self._offer: tuple[str, Pending] | None = None  # lasts for one ask

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self.parametrization)

    @cached_property
    def _search(self) -> WindowedSearch:
        # Not before the first ask or tell, because users seed after construction.
        seed = int(self._rng.randint(2**63, dtype=np.int64))
        return WindowedSearch(self._layout.axes, self._config, _checked(self.budget), seed)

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
            self._is_asking, self._last_resort = False, None
        return candidate

    def tell(
        self,
        candidate: ng.p.Parameter,
        loss: Any,
        constraint_violation: Any = None,
        penalty_style: Any = None,
    ) -> None:
        """As in Nevergrad, but the algorithm gets loss and violations apart, so `penalty_style` is idle."""
        value, violations = as_loss(loss, self.num_objectives), as_violations(constraint_violation)
        if not isinstance(candidate, ng.p.Parameter):
            return super().tell(candidate, loss)  # which explains the mistake
        if isinstance(candidate, ng.p.MultiobjectiveReference):
            return self._tell_upper_bounds(candidate, value, violations)
        point = self._search.pending.get(candidate.uid)
        x = self._layout.read(candidate) if point is None else point.x
        allowed = candidate.satisfies_constraints()
        self._count_objectives(value)
        # Nevergrad overwrites the losses of a candidate that is told twice.
        self._front = [copy.copy(member) if member is candidate else member for member in self._front]
        super().tell(candidate, value, violations if violations.size else None, penalty_style)
        result = Observation(x, value, violations)
        if not result.has_failed:
            self._note(candidate, result, allowed)
        if not allowed:
            return self._search.tell(candidate.uid, x, as_loss(None, self.num_objectives), {})
        constraints = {str(place): each for place, each in enumerate(violations.tolist())}
        if self._upper_bounds is not None:
            bounded = np.isfinite(self._upper_bounds)
            excesses = as_violations(np.array(value)[bounded] - self._upper_bounds[bounded])
            constraints |= {f"bound {place}": each for place, each in enumerate(excesses.tolist())}
        return self._search.tell(candidate.uid, x, value, constraints)

    def recommend(self) -> ng.p.Parameter:
        """The best feasible candidate told. Without one, the least violating, with a warning.

        For a function declared noisy, it is the candidate believed best, and its `loss` is the estimate.
        """
        if self._best is None:
            candidate = super().recommend()  # which refuses several losses
            if self._is_asking:
                return _with_loss(candidate, math.inf) if self.num_tell else candidate
            if candidate.satisfies_constraints(no_tabu=True):
                return candidate
        else:
            rank, candidate = self._best
            if not any(rank[:-1]):
                return candidate if self.parametrization.function.deterministic else self._believed(candidate)
            if self._is_asking:
                # Early stopping reads this loss, and would take a low infeasible one as the record to beat.
                return _with_loss(candidate, _INFEASIBLE_LOSS * (1 + sum(rank[:-1])))
        warnings.warn(  # `_warn` would keep silent after a warning from `ask`
            "No candidate has met the constraints yet: recommending the one that violates them least.",
            ng.errors.FailedConstraintWarning,
            stacklevel=2,
        )
        return candidate

    def pareto_front(
        self, size: int | None = None, subset: str = "random", subset_tentatives: int = 12
    ) -> list[ng.p.Parameter]:
        """The feasible candidates that no other beats in every loss; empty while there is none.

        Args:
            size: Return at most so many, all different.
            subset: How to choose them: "random", "loss-covering", "domain-covering", "hypervolume" or "EPS".
            subset_tentatives: The number of random subsets to compare.
        """
        if self.num_objectives < 2:
            return super().pareto_front(size, subset, subset_tentatives)
        seed = self._search.core.seed
        return subset_of(self._front, size, subset, subset_tentatives, self._upper_bounds, seed)

    def dump(self, filepath: str | Path) -> None:
        """Pickle the optimizer. A failure or a crash leaves the previous file whole."""
        write_atomically(filepath, pickle.dumps(self, protocol=4))

    @classmethod
    def load(cls, filepath: str | Path) -> SRDEOptimizer:
        """Read a dump. This unpickles, which can run code: load only files you trust."""
        try:
            loaded = pickle.loads(Path(filepath).read_bytes())
        except (EOFError, pickle.UnpicklingError) as error:
            raise ValueError(f"{str(filepath)!r} is truncated or is no dump: pass one from dump()") from error
        if not isinstance(loaded, cls):
            raise ValueError(f"{str(filepath)!r} holds a {type(loaded).__name__}: use that class's load()")
        return loaded

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        state.pop("_layout", None)
        state.pop("_is_asking", None)
        search = state.pop("_search", None)
        state[_STATE] = {"format": FORMAT, "search": None if search is None else search.state()}
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_front": [], "_upper_bounds": None, **state})  # format 1 had neither
        stored = vars(self).pop(_STATE)
        check_format("this dump", stored["format"], FORMAT)
        if stored["search"] is not None:
            self._search = WindowedSearch.restore(stored["search"])

    def _internal_ask_candidate(self) -> ng.p.Parameter:
        if self._last_resort is not None:  # Nevergrad asks hundreds of times before it sends one anyway
            return self._last_resort
        self._withdraw_offer()  # Nevergrad asks again when it has rejected one
        allowed = self._search.propose(cheap_margins(self.parametrization, self._layout))
        point = allowed or self._search.ask_core(None)
        candidate = self._layout.candidate(point.x)
        self._offer = candidate.uid, point
        if allowed is None:
            self._last_resort = candidate
            self._warn(
                "No point was found that meets the cheap constraints, so candidates may break them. Each "
                "must return True, or a float of 0 or more, for an allowed point. If few points are allowed, "
                "return a float that rises towards them, or start from one.",
                ng.errors.FailedConstraintWarning,
            )
        return candidate

    def _internal_tell_candidate(self, candidate: ng.p.Parameter, loss: float) -> None:
        """This loss has penalties folded in, so `tell` does the learning."""

    def _preprocess_multiobjective(self, candidate: ng.p.Parameter) -> float:
        """Nevergrad would compute a hypervolume here, to serve as a single loss. The core needs none."""
        return 0.0

    def _num_objectives_set_callback(self) -> None:
        count, self._num_objectives = self._num_objectives, 0  # unknown again if the algorithm refuses
        if count > 1:
            self._set_several_objectives(count)
        self._num_objectives = count

    def _count_objectives(self, value: Loss) -> None:
        # Bare failures may come before the first list of losses, and say nothing of its length.
        only_failures = self.num_objectives == 1 and (self._best is None or self._best[0][-1] == math.inf)
        if only_failures and isinstance(value, tuple):
            self._set_several_objectives(len(value))
        self.num_objectives = np.size(value)

    def _set_several_objectives(self, count: int) -> None:
        self._search.set_objectives(count)
        self._num_objectives, self._best, self._no_hypervolume = count, None, True

    def _tell_upper_bounds(self, reference: ng.p.Parameter, bounds: Loss, violations: Floats) -> None:
        """The search treats these as constraints on the losses, and so keeps to the region of interest."""
        if isinstance(bounds, float):
            raise RuntimeError("MultiobjectiveReference needs a list, with an upper bound for each loss")
        if self._upper_bounds is not None or (self.num_tell and self.num_objectives > 1):
            raise RuntimeError("MultiobjectiveReference can be told only once, before any other result")
        if np.isnan(bounds).any():
            raise ValueError(f"MultiobjectiveReference got {list(bounds)}: use inf for a loss with no bound")
        if reference.value is not None:
            self._layout.read(reference.value)  # a foreign candidate is refused before anything changes
        self._count_objectives(bounds)
        self._upper_bounds = np.array(bounds)
        if reference.value is not None:
            self.tell(reference.value, bounds, violations)

    def _note(self, candidate: ng.p.Parameter, result: Observation, allowed: bool) -> None:
        if isinstance(result.value, float):
            rank = (float(not allowed), result.violation, result.value)
            if self._best is None or rank < self._best[0]:
                self._best = rank, candidate
        elif allowed and not result.violation:
            rivals = [*self._front, candidate]
            kept = non_dominated([rival.losses for rival in rivals], settled=len(self._front))
            self._front = list(compress(rivals, kept))

    def _believed(self, best: ng.p.Parameter) -> ng.p.Parameter:
        search, average = self._search, self.current_bests["average"]
        # Early stopping wants a recommendation at every ask, and a model may take seconds.
        believed = None if self._is_asking else search.core.recommend()
        if believed is not None and believed != search.core.best and search.window.holds(search.record[0].x):
            candidate = self._layout.candidate(believed.x)
            told = self.archive.get(candidate.get_standardized_data(reference=self.parametrization))
            if told is not average or average.count == 1:
                return _with_loss(candidate if told is None else told.parameter, believed.value)
        # No noise was found, or the model agrees with Nevergrad's own average of repeated evaluations.
        # Without a budget, Nevergrad averages candidates that break a cheap constraint too.
        is_allowed = average.parameter.satisfies_constraints()
        return _with_loss(average.parameter, average.mean) if is_allowed else best

    def _withdraw_offer(self) -> None:
        if self._offer is not None:
            self._search.abandon(self._offer[1])
            self._offer = None


def _with_loss(candidate: ng.p.Parameter, loss: float) -> ng.p.Parameter:
    if candidate.loss == loss:
        return candidate
    twin = copy.copy(candidate)  # Nevergrad's own copy would draw each Choice afresh
    twin.loss = loss
    return twin


def _checked(budget: Any) -> int | None:
    if budget is not None and not (isinstance(budget, Real) and 1 <= float(budget) < math.inf):
        raise ValueError(f"budget must be at least 1, or None if it is unknown; got {budget!r}")
    return None if budget is None else int(float(budget))
