"""Tells a finished trial from one that was cut short, which Ray does not say."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import Any, NamedTuple

ITERATION = "training_iteration"
# A trainable that stops for want of progress has waited at least so many reports.
_PATIENCE = 2

Result = Mapping[str, Any]


class Report(NamedTuple):
    """A point of a learning curve, with a loss for each objective."""

    time: float
    losses: Sequence[float]

    def beats(self, other: Report) -> bool:
        """In any objective, since a scheduler may go by any."""
        return any(own < others for own, others in zip(self.losses, other.losses, strict=True))


@dataclass
class Endings:
    """Follows the trials' results.

    A trainable that says `done` and a trial that a scheduler stops end in the very same call. So a trial
    counts as cut short only if nothing else explains its end, and a scheduler had a reason.

    Attributes:
        max_t: The length of a full training in `time_attr`, if the user gave it.
        stop: Ray's stopping criteria: a trial has finished once one of these metrics reaches its value.
        latest: For each trial that has been let go on, the latest value of each metric.
        curves: For each trial, the reports after which it was not stopped.
        longest: The most time that any ended trial took.
        outlasted: The parameters that set no length, since a trial went on past its value of them.
        pauses: Whether the scheduler has ended a paused trial, as HyperBand does.
    """

    time_attr: str
    max_t: float | None
    stop: Mapping[str, float] = field(default_factory=dict)
    latest: dict[str, dict[str, Any]] = field(default_factory=dict)
    curves: dict[str, list[Report]] = field(default_factory=dict)
    longest: float = 0
    outlasted: set[str] = field(default_factory=set)
    pauses: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Format 1 lacks some fields."""
        vars(self).update(vars(Endings(state["time_attr"], state["max_t"])) | state)

    def note(self, trial_id: str, result: Result, losses: Sequence[float], params: Result) -> None:
        """Take a result after which the trial was not stopped."""
        self.latest.setdefault(trial_id, {}).update(result)
        time = self.time(result)
        self.curves.setdefault(trial_id, []).append(Report(time, losses))
        self.outlasted.update(
            name for name, each in params.items() if isinstance(each, Real) and each <= time
        )

    def new_step(self, trial_id: str, result: Result) -> int | None:
        """A result's place on the learning curve; None if it is no further than the one before."""
        name = self.time_attr if isinstance(result.get(self.time_attr), Integral) else ITERATION
        step = int(result.get(name, -1))
        return step if step > self.latest.get(trial_id, {}).get(name, -1) else None

    def end(self, trial_id: str, final: Result | None, losses: Sequence[float], params: Result) -> bool:
        """Whether a trial that did not fail was cut short. Ray has no `final` for a paused trial."""
        before = self.latest.get(trial_id, {})
        result = {**before, **(final or {})}
        last = Report(self.time(result), losses)
        self.pauses |= bool(before) and not final
        self.longest = max(self.longest, last.time)
        # Ray withholds a result that stops a trial, but repeats the last one of a function that returns.
        if final and before and before.get(ITERATION) == final.get(ITERATION) and final.get("done", True):
            return False
        if any(name in result and result[name] >= goal for name, goal in self.stop.items()):
            return False
        if self.time_attr not in result:
            if ITERATION in result:  # else it is the mean of a `Repeater`, which has no length
                warnings.warn(
                    f"time_attr is {self.time_attr!r}, which a stopped trial did not report, so the trial "
                    "counts as complete: give the scheduler's time_attr",
                    stacklevel=2,
                )
            return not result
        if not self._is_short(last.time):
            return False
        if not final or not final.get("done", True):  # Ray shows that it did not end itself
            return True
        has_own_length = any(each == last.time for name, each in params.items() if name not in self.outlasted)
        return (
            not has_own_length and not self._has_stalled(trial_id, last) and self._is_outrun(trial_id, last)
        )

    def time(self, result: Result) -> float:
        return float(result.get(self.time_attr, 0))

    def _is_short(self, time: float) -> bool:
        reached = max((curve[-1].time for curve in self.curves.values()), default=0)
        full = self.max_t or max(self.longest, reached)
        if self.pauses:  # HyperBand cuts at half of max_t at most, and ends its winners anywhere past that
            return 2 * time <= full
        return time < full or (self.max_t is None and time == reached)

    def _has_stalled(self, trial_id: str, last: Report) -> bool:
        """With no `max_t` to say that there is a scheduler, this looks like a trainable's early stopping."""
        curve = [*self.curves.get(trial_id, ()), last]
        earlier, recent = curve[:-_PATIENCE], curve[-_PATIENCE:]
        return self.max_t is None and any(not any(each.beats(old) for each in recent) for old in earlier)

    def _is_outrun(self, trial_id: str, last: Report) -> bool:
        """Whether a trial was let go on that was better at this time, and is still."""
        return any(
            next(each for each in curve if each.time >= last.time).beats(last)
            for other, curve in self.curves.items()
            if other != trial_id and curve[-1].time >= last.time and curve[-1].beats(last)
        )
