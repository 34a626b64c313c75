"""The record of trials that were asked and not yet told."""

from __future__ import annotations

import os
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.de.search import Ticket
from srde_asktell.optimizer.trial import Batch, Trial
from srde_asktell.space.naming import Naming
from srde_asktell.state import Stored
from srde_asktell.validation import as_list, brief


class PendingTrials(Stored):
    """Pending trials by id. A batch stays whole, with no object per trial, until part of it is settled.

    Finding trials changes nothing, so a call can check all its arguments before it removes any.
    """

    def __init__(self, naming: Naming) -> None:
        self._naming = naming
        # Tells apart optimizers that share a seed; it never influences a point.
        self._owner = os.urandom(8).hex()
        self._next_id = 0
        self._trials: dict[int, Trial] = {}
        self._batches: dict[int, Batch] = {}

    def issue(self, x: Floats, point: Floats, ticket: Ticket) -> Trial:
        number = self._next_id
        self._next_id = number + 1
        trial = self._trials[number] = Trial(number, x, point, ticket, self._naming, self._owner)
        return trial

    def issue_batch(self, x: Floats, points: Floats, tickets: Floats) -> Batch:
        batch = Batch(self._next_id, x, points, tickets, self._naming, self._owner)
        if len(x):
            self._batches[self._next_id] = batch
            self._next_id += len(x)
        return batch

    def find(self, trial: Any) -> Trial:
        """The pending trial that a trial or an id stands for."""
        if type(trial) is Trial and self._trials.get(trial._id) is trial:
            return trial
        return self.find_all([trial])[0]

    def find_all(self, trials: Any) -> list[Trial]:
        given = as_list("trials", trials, "a sequence of trials, or use tell() for one")
        numbers = [_id_of(trial) for trial in given]
        batched = {} if all(number in self._trials for number in numbers) else self._batched()
        found = [
            self._checked(trial, number, self._trials.get(number) or batched.get(number))
            for trial, number in zip(given, numbers, strict=True)
        ]
        if len(set(numbers)) < len(numbers):
            raise ValueError("trials holds the same trial twice: tell each once")
        return found

    def find_many(self, trials: Any) -> Sequence[Trial]:
        """`find_all`, but a batch that is still whole stays as it is."""
        is_whole = type(trials) is Batch and self._batches.get(trials._first_id) is trials
        return trials if is_whole else self.find_all(trials)

    def remove(self, trial: Trial) -> None:
        if trial._id not in self._trials:
            self._trials.update(self._batched())
            self._batches.clear()
        del self._trials[trial._id]

    def take(self, trials: Sequence[Trial]) -> tuple[Sequence[int], Floats, Floats, Floats]:
        """Remove what `find_many` gave, and return its `columns`."""
        if type(trials) is not Batch or self._batches.pop(trials._first_id, None) is None:
            for trial in trials:
                self.remove(trial)
        return columns(trials)

    def __contains__(self, number: object) -> bool:
        in_batches = (range(first, first + len(batch)) for first, batch in self._batches.items())
        return number in self._trials or any(number in ids for ids in in_batches)

    def listed(self) -> tuple[Trial, ...]:
        trials = self._trials | self._batched()
        return tuple(trials[number] for number in sorted(trials))

    def latest_points(self, most: int) -> list[Floats]:
        """The points of the latest trials, in the order asked, however they were grouped."""
        numbered = [(trial._id, trial._point) for trial in islice(reversed(self._trials.values()), most)]
        for batch in islice(reversed(self._batches.values()), most):
            first = max(0, len(batch) - most)
            numbered.extend(enumerate(batch._points[first:], batch._first_id + first))
        return [point for _, point in sorted(numbered, key=lambda pair: pair[0])[-most:]]

    def _batched(self) -> dict[int, Trial]:
        return {trial.id: trial for batch in self._batches.values() for trial in batch}

    def _checked(self, given: Trial | int, number: int, known: Trial | None) -> Trial:
        issued = 0 <= number < self._next_id
        if isinstance(given, Trial) and not (
            issued and given._owner == self._owner and known in (None, given)
        ):
            raise ValueError(
                f"trial {number} belongs to another optimizer, or was asked after this one was saved: "
                "pass its result with add(trial.x, value)"
            )
        if not issued:
            raise ValueError(f"trial {number} was never asked: pass a trial from ask(), or use add()")
        if known is None:
            raise ValueError(f"trial {number} was already told or abandoned: use add() for another result")
        return known


def columns(trials: Sequence[Trial]) -> tuple[Sequence[int], Floats, Floats, Floats]:
    """The ids, `x`, points and tickets of some trials."""
    if type(trials) is Batch:
        return trials._ids, trials._x, trials._points, trials._tickets
    x, points = np.array([trial._x for trial in trials]), np.array([trial._point for trial in trials])
    return [trial._id for trial in trials], x, points, np.array([trial._ticket for trial in trials])


def _id_of(trial: Any) -> int:
    if isinstance(trial, Trial):
        return trial.id
    if isinstance(trial, int | np.integer) and not isinstance(trial, bool):
        return int(trial)
    if isinstance(trial, float | np.floating) and float(trial).is_integer():  # as read back from a table
        return int(trial)
    hint = ": use tell_many() for a batch" if isinstance(trial, Batch) else ""
    raise TypeError(f"trial must be a Trial from ask() or its id, got {brief(trial)}{hint}")
