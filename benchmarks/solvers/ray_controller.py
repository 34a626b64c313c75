"""Calls a Ray Tune searcher and scheduler in the order of Ray's controller, with simulated workers.

Ray itself is never started, since on starting it contacts cloud metadata addresses.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

Metrics = dict[str, Any]


@dataclass
class Run:
    """One trial.

    Attributes:
        result: Its last report; empty before the first.
        was_stopped: Whether the scheduler ended it.
        has_raised: Whether its training ended in an `ArithmeticError`.
    """

    trial_id: str
    config: dict[str, Any]
    result: Metrics = field(default_factory=dict)
    was_stopped: bool = False
    has_raised: bool = False


def control(
    searcher: Any,
    train: Callable[[dict[str, Any]], Iterable[Metrics]],
    trials: Iterable[int],
    scheduler: Any,
    workers: int = 1,
) -> list[Run]:
    """Run the trials with these numbers. Every report takes the same time, so the workers take turns."""
    runs: list[Run] = []
    running: deque[tuple[Run, Iterator[Metrics]]] = deque()
    numbers = iter(trials)
    while True:
        while len(running) < workers and (number := next(numbers, None)) is not None:
            runs.append(run := Run(f"trial-{number}", searcher.suggest(f"trial-{number}")))
            scheduler.on_trial_add(None, run)
            running.append((run, iter(train(run.config))))
        if not running:
            return runs
        run, reports = running.popleft()
        if _advance(searcher, scheduler, run, reports):
            running.append((run, reports))


def _advance(searcher: Any, scheduler: Any, run: Run, reports: Iterator[Metrics]) -> bool:
    """Handle a trial's next report, and say whether it goes on."""
    try:
        report = next(reports, None)
    except ArithmeticError:
        run.has_raised = True
        searcher.on_trial_complete(run.trial_id, error=True)
        scheduler.on_trial_error(None, run)
        return False
    if report is not None:  # else the function has returned, and Ray repeats its last result
        run.result = {
            **report,
            "training_iteration": run.result.get("training_iteration", 0) + 1,
            "done": False,
        }
        run.was_stopped = scheduler.on_trial_result(None, run, run.result) == "STOP"
        if not run.was_stopped:
            searcher.on_trial_result(run.trial_id, run.result)
            return True
    run.result = {**run.result, "done": True}
    scheduler.on_trial_complete(None, run, run.result)
    searcher.on_trial_complete(run.trial_id, result=run.result)
    return False
