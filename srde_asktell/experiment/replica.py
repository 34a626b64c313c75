"""An optimizer that follows a ledger, and whose trials go by their numbers there."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np

from srde_asktell.arrays import Bools, Floats
from srde_asktell.experiment.events import (
    Abandoned,
    Added,
    Finished,
    Issued,
    Planned,
    Step,
    costs_at,
    ticket_list,
    without,
)
from srde_asktell.experiment.settings import Blueprint
from srde_asktell.optimizer.base import charge, follow_record
from srde_asktell.optimizer.trial import Trial
from srde_asktell.results.known_results import KnownResults
from srde_asktell.results.outputs import Outputs

# SRDE's model learns once per call, at a cost of milliseconds. So a long replay tells its older results in
# groups. Those of trials are kept small, so that restarts still come about where they came.
TOLD_SINGLY = 128
_GROUP_SIZE = 8


class Replica:
    """It learns from steps alone, from its own process's steps as from those of any other.

    Attributes:
        is_keyed: Whether new trials are keyed by their numbers. If not, they come from the optimizer's random
            stream, which gives the points of a plain ask/tell loop. To move that on, each recorded trial is
            asked again, until the first that comes out differently.
    """

    def __init__(self, blueprint: Blueprint, budget: int | None, is_keyed: bool) -> None:
        self.optimizer = blueprint.create(budget)
        self._space, self._fidelity = blueprint.space, blueprint.fidelity
        self.is_keyed = is_keyed
        self._feasibility = follow_record(self.optimizer)
        # For each pending number: the trials that were issued with it, and their numbers.
        self._pending: dict[int, tuple[Sequence[Trial], range]] = {}
        # The points of the pending trials that it cannot adopt: they were moved, or the space has changed.
        self._outside: dict[int, Floats] = {}

    def propose(self, numbers: range) -> Sequence[Trial]:
        """Trials for the next step to issue. Unless they are keyed, this follows that step too."""
        if self.is_keyed:
            return list(self.draft(numbers, {}))
        trials = [self.optimizer.ask()] if len(numbers) == 1 else self.optimizer.ask_many(len(numbers))
        self._keep(numbers, trials)
        return trials

    def draft(
        self,
        numbers: range,
        drafted: Mapping[int, Trial],
        fixed: Mapping[str, Any] | None = None,
        queue: Sequence[list[float]] = (),
    ) -> Generator[Trial, None, None]:
        """Keyed trials for the numbers that have none yet. The optimizer is as it was once this is closed."""
        waiting = without(queue, (trial.x.tolist() for trial in drafted.values()))
        with contextlib.ExitStack() as undo:
            for trial in drafted.values():
                undo.callback(self.optimizer.abandon, self._adopt(trial.x, trial.ticket, trial.fidelity))
            for number in [number for number in numbers if number not in drafted]:
                optimizer = self.optimizer
                trial = optimizer.adopt(waiting.pop(0)) if waiting else optimizer.ask(key=number, fixed=fixed)
                undo.callback(optimizer.abandon, trial)
                yield trial

    def follow(self, steps: Sequence[Step]) -> None:
        for step in _grouped(steps) if self.is_keyed and len(steps) > TOLD_SINGLY else steps:
            if isinstance(step, Issued):
                self._issue(step)
            elif isinstance(step, Finished):
                self.tell(step.numbers, step.outputs, step.legal, step.costs)
            elif isinstance(step, Added):
                self._add(step.x, step.outputs, step.legal, step.costs)
            elif isinstance(step, Abandoned):
                self._abandon(step.numbers)
            else:
                self.optimizer.budget = step.budget

    def tell(
        self, numbers: Sequence[int], outputs: Outputs, legal: Bools | None, costs: Floats | None
    ) -> None:
        """Follow a `Finished` step, which cannot be made until the optimizer has its results."""
        if self._outside and (is_outside := np.array([n in self._outside for n in numbers])).any():
            x = np.array([self._outside.pop(number) for number in numbers if number in self._outside])
            charge(self.optimizer, len(x), costs := costs_at(costs, is_outside))
            self._add(x, outputs.take(is_outside), np.zeros(len(x), dtype=bool), costs)
            numbers, outputs = list(compress(numbers, ~is_outside)), outputs.take(~is_outside)
            legal = None if legal is None else legal[~is_outside]
            if not numbers:
                return
        trials, (values, constraints, equalities) = self._take(numbers), outputs
        if legal is not None:
            self._feasibility.forbidden.update(trials[row].id for row in np.flatnonzero(~legal).tolist())
        if len(trials) > 1:
            self.optimizer.tell_many(trials, values, constraints, equalities)
        else:
            self.optimizer.tell(
                trials[0],
                values.tolist()[0],
                None if constraints is None else constraints[0],
                None if equalities is None else equalities[0],
            )

    def _add(self, x: Floats, outputs: Outputs, legal: Bools, costs: Floats | None) -> None:
        near = ~legal & ~self._space.too_far(x).any(axis=1)
        for rows in (legal, near):  # in this order, on which the points depend
            known = KnownResults(x[rows], outputs.take(rows), legal[rows], costs=costs_at(costs, rows))
            self.optimizer.add_many(known)

    def _issue(self, step: Issued) -> None:
        levels = [None] * len(step.x)
        if self._fidelity and step.costs is not None:
            levels = list(map(self._fidelity.level, step.costs.tolist()))
        if not self.is_keyed and not step.given:
            with contextlib.suppress(ValueError):  # a changed known constraint may allow no point
                trials = list(self.propose(step.numbers))
                if np.array_equal([t.x for t in trials], step.x) and [t.fidelity for t in trials] == levels:
                    return
                self._abandon(step.numbers)
            self.is_keyed = True
        for number, x, ticket, level in zip(
            step.numbers, step.x, ticket_list(step.tickets), levels, strict=True
        ):
            try:
                self._keep(range(number, number + 1), [self._adopt(x, ticket, level)])
            except ValueError:
                self._outside[number] = x

    def _adopt(self, x: Floats, ticket: Sequence[float] | None, level: Any) -> Trial:
        try:
            return self.optimizer.adopt(x, ticket, fidelity=level)
        except ValueError:  # another release's ticket: the result is still good without it
            return self.optimizer.adopt(x, fidelity=level)

    def _abandon(self, numbers: Sequence[int]) -> None:
        inside = [number for number in numbers if self._outside.pop(number, None) is None]
        for trial in self._take(inside) if inside else ():
            self.optimizer.abandon(trial)

    def _keep(self, numbers: range, trials: Sequence[Trial]) -> None:
        issue = trials, numbers
        for number in numbers:
            self._pending[number] = issue

    def _take(self, numbers: Sequence[int]) -> Sequence[Trial]:
        trials, issued = self._pending[numbers[0]]
        if numbers != issued and list(numbers) != list(issued):  # a whole batch is told much faster as it is
            trials = list(map(self._trial, numbers))
        for number in numbers:
            del self._pending[number]
        return trials

    def _trial(self, number: int) -> Trial:
        trials, issued = self._pending[number]
        return trials[number - issued.start]


def _grouped(steps: Sequence[Step]) -> Iterator[Step]:
    """The steps, with neighbouring results of one form joined, but for the latest."""
    results_left = sum(isinstance(step, Finished | Added) for step in steps)
    group: list[Finished | Added] = []
    for step in steps:
        if isinstance(step, Issued):
            yield step
            continue
        joins = isinstance(step, Finished | Added) and results_left > TOLD_SINGLY
        if group and not (joins and _fits(step, group)):
            yield _joined(group)
            group = []
        if isinstance(step, Planned | Abandoned) or not joins:
            yield step
        else:
            group.append(step)
            if isinstance(step, Finished) and sum(len(member.x) for member in group) >= _GROUP_SIZE:
                yield _joined(group)
                group = []
        results_left -= isinstance(step, Finished | Added)


def _fits(step: Step, group: list[Finished | Added]) -> bool:
    if not isinstance(step, Finished | Added) or type(step) is not type(group[0]):
        return False
    latest = next(filter(None, (_form(member.outputs) for member in reversed(group))), None)
    return latest is None or _form(step.outputs) in (None, latest)


def _form(outputs: Outputs) -> tuple[int | None, ...] | None:
    """None for failures without constraints, which fit any group."""
    return None if outputs.widths == (None, None) and outputs.failed.all() else outputs.widths


def _joined(group: list[Finished | Added]) -> Step:
    parts = [step.outputs for step in group]
    widths = next(filter(None, map(_form, parts)), (None, None))
    tables = (
        None if width is None else np.vstack([_filled(part[kind], len(part.values), width) for part in parts])
        for kind, width in enumerate(widths, start=1)
    )
    outputs = Outputs(np.concatenate([part.values for part in parts]), *tables)
    numbers, x = [number for step in group for number in step.numbers], np.vstack([step.x for step in group])
    legal = np.concatenate(
        [np.ones(len(step.x), bool) if step.legal is None else step.legal for step in group]
    )
    paid = [step.costs for step in group if step.costs is not None]
    costs = np.concatenate(paid) if paid else None
    if isinstance(first := group[0], Added):
        return Added(numbers, x, outputs, legal, (), costs)
    evaluation = first.evaluation._replace(outputs=outputs)
    return first._replace(numbers=numbers, x=x, evaluation=evaluation, legal=legal, costs=costs)


def _filled(table: Floats | None, rows: int, width: int) -> Floats:
    return np.full((rows, width), np.nan) if table is None else table
