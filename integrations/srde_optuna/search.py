"""The search of one study, as a function of its stored trials."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import replace
from random import Random
from typing import Any

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from srde_optuna.allocation import choose_branch
from srde_optuna.branch import Branch
from srde_optuna.distributions import Uniform, to_parameter, to_value
from srde_optuna.fork import Fork, ForkFinder
from srde_optuna.origin import StudyMarks
from srde_optuna.outcomes import OutcomeReader
from srde_optuna.record import read_record
from srde_optuna.results import Params, Point, Proposal, Result, read_params
from srde_optuna.settings import Settings
from srde_optuna.storage import TrialReader

_FORESEEN_TRIALS = 4


class StudySearch:
    """Reads a study's trials, deals them to the branches of its space, and has one of those propose."""

    def __init__(self, settings: Settings, directions: Sequence[StudyDirection]) -> None:
        self._settings = settings
        self._reader = TrialReader()
        self.marks = StudyMarks()
        self._outcomes = OutcomeReader(
            [-1.0 if each == StudyDirection.MAXIMIZE else 1.0 for each in directions]
        )
        self._finder = ForkFinder()
        self._fork: Fork | None = None
        self._branches = self._new_branches()
        self._results: list[Result] = []
        self._shapes: set[frozenset[str]] = set()
        self._running: dict[int, Params] = {}
        self._proposals: dict[int, Proposal] = {}
        self._spent = self._dealt = self._revision = 0

    def proposal(self, study: Study, trial: FrozenTrial) -> Proposal:
        """The trial's proposal, made at the first call. It is made again if it is empty, as no parameter was
        known then, or if the trial took another branch.
        """
        proposal = self._proposals.get(trial.number)
        if not (
            proposal and proposal.point and self._given_choice(trial) in (None, self._place(proposal.point))
        ):
            finished, running = self._reader.read(study, trial)
            for other in finished:
                self._finish(study, other)
            self._deal()
            self._note_running(running, trial.number)
            proposal = self._proposals[trial.number] = self._propose(trial)
        return proposal

    def value(self, number: int, proposal: Proposal, name: str, distribution: BaseDistribution) -> Any:
        """The proposed value, fitted to the distribution; a random one for a name never seen."""
        if name in proposal.point:
            return to_value(distribution, proposal.point[name])
        (drawn,) = Uniform({name: to_parameter(distribution)}, self._seed(name)).draw(number)
        return to_value(distribution, drawn)

    def _note_running(self, running: list[FrozenTrial], asking: int) -> None:
        """Complete the points of trials whose objectives have not made all their suggestions yet.

        Another process may be proposing for such a trial right now. Working out what it will get keeps the
        two apart, with no lock in the storage: the higher number gives way.
        """
        self._running, foreseen = {}, []
        for trial in running:
            point, distributions = read_params(trial)
            if frozenset(point) not in self._shapes:
                if trial.number in self._proposals:
                    point = self._proposals[trial.number].point | point
                elif 0 < asking - trial.number <= _FORESEEN_TRIALS:
                    foreseen.append(trial)
            if point:
                self._running[trial.number] = Params(point, distributions)
        for trial in foreseen:
            point, distributions = self._running.pop(trial.number, Params({}, {}))
            if point := self._propose(trial).point | point:
                self._running[trial.number] = Params(point, distributions)

    def _finish(self, study: Study, trial: FrozenTrial) -> None:
        self._proposals.pop(trial.number, None)
        (point, distributions), record = read_params(trial), read_record(trial)
        if record is not None and not self.marks.owns(study, record):
            record = None
        if point:
            complete, outcome = trial.state == TrialState.COMPLETE, self._outcomes.read(trial)
            self._spent += record is not None
            result = Result(trial.number, point, distributions, complete, outcome, record, self._spent)
            self._results.append(result)
            self._shapes.add(frozenset(point))
            self._finder.learn(result)
        if self._revision != self._outcomes.revision:
            self._revision, self._dealt = self._outcomes.revision, 0
            estimated = self._outcomes.estimated
            self._results = [each._replace(outcome=estimated(each.outcome)) for each in self._results]
            self._branches = self._new_branches()

    def _deal(self) -> None:
        """Pass new results to their branches, or all of them to new branches if the fork has changed."""
        if self._fork != self._finder.fork:
            self._fork, self._dealt = self._finder.fork, 0
            self._branches = self._new_branches()
        for result in self._results[self._dealt :]:
            if (place := self._place(result.point)) is not None:
                self._branches[place].learn(result)
        self._dealt = len(self._results)

    def _new_branches(self) -> list[Branch]:
        if self._fork is None:
            return [Branch(self._settings)]
        name, places = self._fork.name, range(len(self._fork.distribution.choices))
        return [Branch(replace(self._settings, seed=self._seed(name, place)), name) for place in places]

    def _propose(self, trial: FrozenTrial) -> Proposal:
        if self._fork is None:
            return self._branches[0].propose(trial.number, self._running)
        running: list[dict[int, Params]] = [{} for _ in self._branches]
        for number, other in self._running.items():
            if (place := self._place(other.point)) is not None:
                running[place][number] = other
        place = self._given_choice(trial)
        if place is None:
            draw = Random(self._seed(trial.number)).random()
            place = choose_branch(self._branches, [len(trials) for trials in running], draw)
        point, distributions, record = self._branches[place].propose(trial.number, running[place])
        name, distribution = self._fork.name, self._fork.distribution
        return Proposal(point | {name: place}, {**distributions, name: distribution}, record)

    def _place(self, point: Point) -> int | None:
        return 0 if self._fork is None else self._fork.place(point)

    def _given_choice(self, trial: FrozenTrial) -> int | None:
        """The branch that a trial is bound to already: by a suggestion, by `enqueue_trial` or as a retry."""
        if self._fork is None:
            return None
        name, distribution = self._fork.name, self._fork.distribution
        given = trial.system_attrs.get("fixed_params", {}) | trial.params
        try:
            return int(distribution.to_internal_repr(given[name]))
        except (KeyError, ValueError):  # a choice that does not exist is that trial's own error
            return None

    def _seed(self, *purpose: object) -> int:
        return (self._settings.seed or 0) << 32 | zlib.crc32(ascii(purpose).encode())
