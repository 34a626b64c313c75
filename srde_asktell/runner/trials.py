"""An optimizer's trials under lasting numbers: asked, told, and rebuilt from a record."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.optimizer import Optimizer
from srde_asktell.core.trial import Trial
from srde_asktell.runner.events import Event, Issued, Planned
from srde_asktell.runner.returns import Outputs


class Task(NamedTuple):
    """The trials of one call of the objective."""

    numbers: Sequence[int]
    trials: Sequence[Trial]
    x: Floats


class Trials:
    """Hands out the trials that an earlier run left unfinished, then start points, then new ones."""

    def __init__(self, optimizer: Optimizer, start_points: Iterable[Floats]) -> None:
        self.optimizer = optimizer
        self._start_points = deque(x.tolist() for x in start_points)
        self._unfinished: dict[int, Trial] = {}
        self._next_number = 0

    def take(self, most: int) -> tuple[Task, Issued | None]:
        """Up to `most` trials, and the event to record if they are new."""
        if self._unfinished:
            return self._take_unfinished(list(self._unfinished)[:most]), None
        trials: Sequence[Trial]
        given = bool(self._start_points)
        if given:
            count = min(most, len(self._start_points))
            trials = [self.optimizer.adopt(self._start_points.popleft()) for _ in range(count)]
            x = np.array([trial.x for trial in trials])
        else:
            trials, x = self._ask(most)
        numbers = range(self._next_number, self._next_number + len(x))
        self._next_number = numbers.stop
        return Task(numbers, trials, x), Issued(numbers, x, (trial.ticket for trial in trials), given)

    def tell(self, task: Task, outputs: Outputs) -> None:
        if len(task.x) > 1:
            self.optimizer.tell_many(task.trials, *outputs)
        else:
            rows = (None if table is None else table[0] for table in outputs[1:])
            self.optimizer.tell(task.trials[0], outputs.values.item(), *rows)

    def replay(self, event: Event) -> None:
        if isinstance(event, Planned):
            self.optimizer.budget = event.budget
        elif isinstance(event, Issued):
            self._unfinished.update(zip(event.numbers, self._recover(event), strict=True))
            self._next_number = max(self._next_number, max(event.numbers) + 1)
        else:
            self.tell(self._take_unfinished(event.numbers), event.evaluation.outputs)

    def _ask(self, count: int) -> tuple[Sequence[Trial], Floats]:
        if count == 1:
            trial = self.optimizer.ask()
            return [trial], trial.x[None]
        batch = self.optimizer.ask_many(count)
        return batch, batch.x

    def _take_unfinished(self, numbers: Sequence[int]) -> Task:
        trials = [self._unfinished.pop(number) for number in numbers]
        return Task(numbers, trials, np.array([trial.x for trial in trials]))

    def _recover(self, event: Issued) -> Sequence[Trial]:
        """Asking again moves the random stream on as it moved then; the record has the last word."""
        points = event.x.tolist()
        if event.given:
            for point in points:
                if point in self._start_points:
                    self._start_points.remove(point)
        else:
            trials, x = self._ask(len(points))
            if np.array_equal(x, event.x):
                return trials
            for trial in trials:
                self.optimizer.abandon(trial)
        return [self._adopt(point, ticket) for point, ticket in zip(points, event.tickets, strict=True)]

    def _adopt(self, point: Sequence[float], ticket: Sequence[float] | None) -> Trial:
        try:
            return self.optimizer.adopt(point, ticket)
        except ValueError:  # another release's ticket: the result is still good without it
            return self.optimizer.adopt(point)
