"""A core optimizer over axes that may lack bounds."""

from __future__ import annotations

import copy
import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from srde_asktell import NoAllowedPointError, Optimizer, SmallBudgetWarning, create
from srde_asktell.adapters import ConstraintPlaces, Floats, is_met
from srde_nevergrad.axes import Axes
from srde_nevergrad.cheap import Margins
from srde_nevergrad.outcomes import Loss
from srde_nevergrad.record import Observation, enter, leaders
from srde_nevergrad.window import Window

# Once a side has grown by this factor, most results are a speck in the window, and no use as a population.
_LEAP = 4
_RESULTS_KEPT_AFTER_LEAP = 3
_MOST_RESULTS_TO_SETTLE = 20
# How many widths further out a point is sought, when none in the window meets the cheap constraints.
_WIDENINGS = 10.0, 1e3, 1e6


class Pending(NamedTuple):
    """A point being evaluated. Outside the window it is no trial of the core's."""

    x: Floats
    ticket: tuple[float, ...] | None = None
    trial_id: int | None = None


@dataclass
class _CheapRule:
    """The cheap constraints as the core takes them. It holds a closure, so dumps leave it out."""

    margins: Margins

    def __call__(self, params: dict[str, Any]) -> list[float | bool]:
        return self.margins(np.array([*params.values()], float))


class WindowedSearch:
    """Rebuilds the core, warm, when the window or the constraints grow. Pending points keep their keys."""

    def __init__(self, axes: Axes, config: dict[str, Any], budget: int | None, seed: int) -> None:
        self.axes = axes
        self.config = config
        self.budget = budget
        self.spent = 0
        self.window = Window.first(axes)
        self.pending: dict[str, Pending] = {}
        self.record: list[Observation] = []
        self.places = ConstraintPlaces()
        self.has_started = False
        self.has_scouted = False
        self.core = self._new_core(seed, config)

    def propose(self, margins: Margins | None) -> Pending | None:
        """A point within the cheap constraints, if one is found, to keep in `pending` or abandon."""

        def allows(x: Floats) -> bool:
            return margins is None or is_met(margins(x))

        if not self.has_started:
            self.has_started = True
            if allows(start := self.axes.legal(self.axes.start)):
                return self.adopt(start)
        if (best := self._pressing_best()) is not None:
            # While scouts succeed, each triples the distance covered, and the core need not be rebuilt.
            if not self.has_scouted:
                self.has_scouted = True
                if not np.array_equal(scout := self.window.scout(best), best) and allows(scout):
                    return self.adopt(scout)
            self._rebuild(self.window.grown(best))
        with suppress(NoAllowedPointError):
            return self.ask_core(margins)
        for factor in _WIDENINGS if self.axes.open.any() else ():
            wider = copy.copy(self)
            wider._rebuild(self.window.widened(factor))
            with suppress(NoAllowedPointError):
                point = wider.ask_core(margins)
                vars(self).update(vars(wider))
                return point
        return None

    def ask_core(self, margins: Margins | None) -> Pending:
        # A constraint may be registered at any time. Assigning a new rule would check every pending trial.
        if margins is not None and isinstance(rule := self.core.known_constraint, _CheapRule):
            rule.margins = margins
        else:
            self.core.known_constraint = margins and _CheapRule(margins)
        trial = self.core.ask()
        return Pending(trial.x, trial.ticket, trial.id)

    def adopt(self, x: Floats, ticket: tuple[float, ...] | None = None) -> Pending:
        return Pending(x, ticket, self.core.adopt(x, ticket).id if self.window.holds(x) else None)

    def abandon(self, point: Pending) -> None:
        if point.trial_id is not None:
            self.core.abandon(point.trial_id)

    def move(self, point: Pending, x: Floats) -> Pending:
        """Have x evaluated in place of the point."""
        if point.trial_id is not None and np.allclose(x, point.x, rtol=1e-12, atol=0):
            return point
        self.abandon(point)
        return self.adopt(x, point.ticket)

    def tell(self, key: str, x: Floats, value: Loss, constraints: dict[str, float]) -> None:
        """Learn from a result. It spends budget only if its key is pending."""
        if not np.isnan(value).any() and self.places.admit(constraints):
            self._rebuild(self.window)
        result = Observation(x, value, np.array(self.places.row(constraints)) if constraints else None)
        point = self.pending.pop(key, None)
        self.spent += point is not None
        self._teach(result, None if point is None else point.trial_id)
        self.has_started = self.has_started or np.array_equal(result.x, self.axes.start)
        if not result.has_failed:
            enter(self.record, result)
            self.has_scouted &= all(leader is not result for leader in leaders(self.record))

    def replan(self, budget: int | None) -> None:
        if budget != self.budget:
            left = _left(budget, self.spent)
            self.core.budget = None if left is None else self.core.n_told + left
            self.budget = budget

    def set_objectives(self, count: int) -> None:
        """Begin again with so many losses. Nevergrad learns their number only from the first result."""
        config = {**self.config, "objectives": count}
        self.core = self._new_core(self.core.seed + 1, config)
        self.config, self.record = config, []
        self.pending = {key: self.adopt(point.x) for key, point in self.pending.items()}

    def state(self) -> dict[str, Any]:
        """The whole state, with none of this package's classes."""
        return vars(self) | {
            "axes": self.axes._asdict(),
            "places": vars(self.places),
            "window": (self.window.low, self.window.high),
            "pending": {key: tuple(point) for key, point in self.pending.items()},
            "record": [tuple(result) for result in self.record],
        }

    @classmethod
    def restore(cls, state: dict[str, Any]) -> WindowedSearch:
        search = object.__new__(cls)
        vars(search).update(state)
        search.axes = Axes(**state["axes"])
        search.places = ConstraintPlaces(**state.get("places", {}))  # older dumps have none
        search.window = Window(search.axes, *state["window"])
        search.pending = {key: Pending(*point) for key, point in state["pending"].items()}
        search.record = [Observation(*result) for result in state["record"]]
        return search

    def _teach(self, result: Observation, trial_id: int | None = None) -> None:
        """Show the core a result. Nevergrad takes a constraint that it lacks as met."""
        constraints = [] if result.constraints is None else result.constraints.tolist()
        if constraints:
            constraints += [0.0] * (self.places.width - len(constraints))
        if trial_id is not None:
            self.core.tell(trial_id, result.value, constraints)
        elif self.window.holds(result.x):
            self.core.add(result.x, result.value, constraints)

    def _pressing_best(self) -> Floats | None:
        if not self.axes.open.any():
            return None
        # The best of a few random points is often near a side by chance.
        is_settled = len(self.record) >= min(2 * len(self.axes.low) + 2, _MOST_RESULTS_TO_SETTLE)
        for best in leaders(self.record):
            if (is_settled or not self.window.holds(best.x)) and self.window.is_pressed_by(best.x):
                return best.x
        return None

    def _rebuild(self, window: Window) -> None:
        has_leapt = (window.widths() > _LEAP * self.window.widths()).any()
        self.window = window
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SmallBudgetWarning)
            self.core = self._new_core(self.core.seed + 1, self.config)
        for result in self.record[
            : max(_RESULTS_KEPT_AFTER_LEAP, self.core.objectives) if has_leapt else None
        ]:
            self._teach(result)
        self.pending = {key: self.adopt(point.x, point.ticket) for key, point in self.pending.items()}

    def _new_core(self, seed: int, config: dict[str, Any]) -> Optimizer:
        options = dict(config)
        space = self.axes.space(self.window.low, self.window.high)
        return create(options.pop("algorithm"), space, _left(self.budget, self.spent), seed, **options)


def _left(budget: int | None, spent: int) -> int | None:
    return None if budget is None or spent >= budget else budget - spent
