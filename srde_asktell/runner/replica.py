"""An optimizer whose trials go by their numbers in a ledger, and which can be rebuilt from the ledger."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.core.known_results import KnownResults
from srde_asktell.core.optimizer import Optimizer
from srde_asktell.core.trial import Trial
from srde_asktell.runner.events import Abandoned, Added, Finished, Issued, Planned, Step, ticket_list
from srde_asktell.runner.returns import Outputs

# SRDE's model learns once per call, at a cost of milliseconds. So a long replay tells its older results in
# groups, which are kept small so that restarts still come about where they came.
TOLD_SINGLY = 128
_GROUP_SIZE = 8


class Replica:
    """New trials come from the optimizer's random stream, or else are keyed by their numbers.

    The stream gives the points of a plain ask/tell loop, but a replay must ask again to move it on. A keyed
    search needs no ask to be repeated, so it replays quickly, and whoever recorded it. The stream is given up
    for keys at the first recorded point that it does not reproduce.
    """

    def __init__(self, optimizer: Optimizer, keyed: bool) -> None:
        self.optimizer = optimizer
        self._keyed = keyed
        # For each pending number: the trials that were issued with it, and the first of their numbers.
        self._pending: dict[int, tuple[Sequence[Trial], int]] = {}
        self._group: list[Finished] = []

    def ask(self, numbers: range, fixed: Mapping[str, Any] | None = None) -> Sequence[Trial]:
        if self._keyed:
            return self._keep(numbers, [self.optimizer.ask(key=number, fixed=fixed) for number in numbers])
        count = len(numbers)
        return self._keep(numbers, [self.optimizer.ask()] if count == 1 else self.optimizer.ask_many(count))

    def adopt(self, numbers: range, x: Floats, tickets: Sequence[list[float] | None]) -> Sequence[Trial]:
        return self._keep(numbers, [self._adopt(*pair) for pair in zip(x, tickets, strict=True)])

    def tell(self, numbers: Sequence[int], outputs: Outputs) -> None:
        trials = self._take(numbers)
        if len(trials) > 1:
            self.optimizer.tell_many(trials, *outputs)
        else:
            rows = (None if table is None else table[0] for table in outputs[1:])
            self.optimizer.tell(trials[0], outputs.values[0], *rows)

    def replay(self, steps: Sequence[Step]) -> None:
        results_left = sum(isinstance(step, Finished) for step in steps)
        for step in steps:
            if isinstance(step, Issued):
                self._reissue(step)
            elif isinstance(step, Finished) and self._keyed and results_left > TOLD_SINGLY:
                self._tell_in_group(step)
            else:
                self._tell_group()
                self._apply(step)
            results_left -= isinstance(step, Finished)

    def _apply(self, step: Planned | Finished | Abandoned | Added) -> None:
        if isinstance(step, Planned):
            self.optimizer.budget = step.budget
        elif isinstance(step, Finished):
            self.tell(step.numbers, step.evaluation.outputs)
        elif isinstance(step, Abandoned):
            self._abandon(step.numbers)
        else:
            self._add(step)

    def _reissue(self, step: Issued) -> None:
        if not self._keyed and not step.given:
            with contextlib.suppress(ValueError):  # a changed known constraint may allow no point
                if np.array_equal([trial.x for trial in self.ask(step.numbers)], step.x):
                    return
                self._abandon(step.numbers)
            self._keyed = True
        self.adopt(step.numbers, step.x, ticket_list(step.tickets))

    def _adopt(self, x: Floats, ticket: Sequence[float] | None) -> Trial:
        try:
            return self.optimizer.adopt(x, ticket)
        except ValueError:  # another release's ticket: the result is still good without it
            return self.optimizer.adopt(x)

    def _abandon(self, numbers: Sequence[int]) -> None:
        for trial in self._take(numbers):
            self.optimizer.abandon(trial)

    def _add(self, step: Added) -> None:
        """What broke the known constraint must never be best, even if that function is not at hand."""
        optimizer, rule = self.optimizer, self.optimizer.known_constraint
        for rows, allows in ((step.legal, rule), (~step.legal, lambda params: False)):
            outputs = step.outputs.take(rows)
            optimizer.known_constraint = allows
            optimizer.add_many(KnownResults(step.x[rows], outputs.columns, *outputs[1:]))
        optimizer.known_constraint = rule

    def _tell_in_group(self, step: Finished) -> None:
        if len({_widths(member) for member in [*self._group, step]} - {None}) > 1:
            self._tell_group()
        self._group.append(step)
        if sum(len(member.x) for member in self._group) >= _GROUP_SIZE:
            self._tell_group()

    def _tell_group(self) -> None:
        group, self._group = self._group, []
        if not group:
            return
        widths = next(filter(None, map(_widths, group)), (0, 0))
        parts = [step.evaluation.outputs for step in group]
        tables = (
            np.vstack([_padded(part[place], len(part.values), width) for part in parts]) if width else None
            for place, width in enumerate(widths, start=1)
        )
        values = np.concatenate([part.values for part in parts])
        self.tell([number for step in group for number in step.numbers], Outputs(values, *tables))

    def _keep(self, numbers: range, trials: Sequence[Trial]) -> Sequence[Trial]:
        self._pending.update(dict.fromkeys(numbers, (trials, numbers.start)))
        return trials

    def _take(self, numbers: Sequence[int]) -> Sequence[Trial]:
        issues = [self._pending.pop(number) for number in numbers]
        trials, first = issues[0]
        if list(numbers) == list(range(first, first + len(trials))):  # a whole batch is told much faster
            return trials
        return [trials[number - first] for number, (trials, first) in zip(numbers, issues, strict=True)]


def _widths(step: Finished) -> tuple[int, ...] | None:
    """How many constraints and equalities it has; None for failures that have none, which fit any group."""
    outputs = step.evaluation.outputs
    widths = tuple(0 if table is None else table.shape[1] for table in outputs[1:])
    return widths if any(widths) or not outputs.failed.all() else None


def _padded(table: Floats | None, rows: int, width: int) -> Floats:
    return np.full((rows, width), math.nan) if table is None else table
