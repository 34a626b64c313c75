"""Tells a finished trial from one that was cut short, which Ray does not say."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

ITERATION = "training_iteration"

Result = Mapping[str, Any]


@dataclass
class Endings:
    """Follows the trials' results.

    Attributes:
        max_t: The length of a full training in `time_attr`, if the user gave it.
        stop: Ray's stopping criteria: a trial has finished once one of these metrics reaches its value.
        latest: For each trial that has been let go on, the latest value of each metric.
        longest: The most time that any ended trial took.
    """

    time_attr: str
    max_t: float | None
    stop: Mapping[str, float] = field(default_factory=dict)
    latest: dict[str, dict[str, Any]] = field(default_factory=dict)
    longest: float = 0

    def note(self, trial_id: str, result: Result) -> None:
        """Take a result after which the trial was not stopped."""
        self.latest.setdefault(trial_id, {}).update(result)

    def new_step(self, trial_id: str, result: Result) -> int | None:
        """A result's place on the learning curve; None if it is no further than the one before."""
        name = self.time_attr if isinstance(result.get(self.time_attr), Integral) else ITERATION
        step = int(result.get(name, -1))
        return step if step > self.latest.get(trial_id, {}).get(name, -1) else None

    def end(self, trial_id: str, final: Result | None) -> tuple[Result, bool]:
        """A trial's last metrics, and whether it was cut short. Ray has no `final` for a paused trial."""
        before = self.latest.pop(trial_id, {})
        result = {**before, **(final or {})}
        # Ray withholds a result that stops a trial, but repeats the last one of a function that returns.
        if final and before and before.get(ITERATION) == final.get(ITERATION) and final.get("done", True):
            is_cut = False
        else:
            has_met_goal = any(name in result and result[name] >= goal for name, goal in self.stop.items())
            is_cut = not has_met_goal and self._is_early(result)
        self.longest = max(self.longest, self._time(result))
        return result, is_cut

    def _is_early(self, result: Result) -> bool:
        if self.time_attr not in result:
            if ITERATION in result:  # else it is the mean of a `Repeater`, which has no length
                warnings.warn(
                    f"time_attr is {self.time_attr!r}, which a stopped trial did not report, so the trial "
                    "counts as complete: give the scheduler's time_attr",
                    stacklevel=2,
                )
            return not result
        time = self._time(result)
        if self.max_t is not None:
            return time < self.max_t
        # A scheduler cuts a trial only where it has let a better one go on.
        return time < self.longest or any(time <= self._time(other) for other in self.latest.values())

    def _time(self, result: Result) -> float:
        return float(result.get(self.time_attr, 0))
