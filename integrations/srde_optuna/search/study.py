"""The search of one study, as a function of its stored trials."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from random import Random
from typing import Any

from optuna import Study, TrialPruned
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from srde_asktell import NoAllowedPointError, UnusedResultsWarning
from srde_asktell.adapters import Uniform
from srde_optuna.outcomes.reader import OutcomeReader, seconds_of
from srde_optuna.search.branches import Branches
from srde_optuna.search.exchange import FinishedTrial, Proposal, TrialRequest
from srde_optuna.search.fork import ForkFinder
from srde_optuna.search.settings import SamplerSettings
from srde_optuna.space.distributions import (
    Numeric,
    Params,
    Point,
    count_values,
    read_params,
    to_nearest,
    to_parameter,
    to_value,
)
from srde_optuna.space.known_constraint import TrialRule
from srde_optuna.storage.access import TrialReader, is_optimizing, read_presets, watch_params, write_parameter
from srde_optuna.storage.record import ProposalRecord, StudyMarks, read_record
from srde_optuna.storage.residuals import has_residuals

_FORESEEN_TRIALS = 4
_STEPS_ASIDE = 32
_TRIALS_TO_SHARE = 8
_DRAWS_FOR_AN_ALLOWED_VALUE = 4096


class StudySearch:
    """Reads a study's trials, deals them to the branches of its space, and has one of those propose."""

    def __init__(self, settings: SamplerSettings, signs: Sequence[float]) -> None:
        self.marks = StudyMarks()
        self._settings = settings
        self._rule = None if settings.known_constraint is None else TrialRule(settings.known_constraint)
        self._reader = TrialReader()
        self._outcomes = OutcomeReader(signs)
        self._revision = self._outcomes.revision
        self._finder = ForkFinder()
        self._branches = Branches(settings, None)
        self._results: list[FinishedTrial] = []
        self._shapes: set[frozenset[str]] = set()
        self._names: set[str] = set()
        self._running: dict[int, Params] = {}
        self._proposals: dict[int, Proposal] = {}
        self._spent, self._seconds = 0, 0.0
        self._has_warned = False

    def proposal(self, study: Study, trial: FrozenTrial) -> Proposal:
        """The trial's proposal, made at the first call. It is made again if it is empty, as no parameter was
        known then, or if the trial took another branch.
        """
        given = read_presets(study, trial) | trial.params
        proposal = self._proposals.get(trial.number)
        if not (proposal and proposal.point and self._branches.agree(given, proposal.point)):
            finished, running = self._reader.read(study, trial)
            for other in finished:
                self._finish(study, other)
            if self._branches.fork != self._finder.fork:
                self._branches = Branches(self._settings, self._finder.fork)
            self._check_related()
            self._branches.catch_up(self._results)
            self._note_running(study, running, trial.number)
            proposal = self._proposals[trial.number] = self._propose(trial, given)
        return proposal

    def guarded_proposal(self, study: Study, trial: FrozenTrial) -> Proposal:
        """The proposal to hand out, with a guard against values that Optuna sets without the sampler.

        It sets that of a single-valued range so, which no proposal foresees if the range is new or changed.
        """
        if (rule := self._rule) is None:
            return self.proposal(study, trial)
        presets, earlier = read_presets(study, trial), self._proposals.get(trial.number)
        if earlier and trial.params and rule.is_broken_by(earlier.params() | presets | trial.params):
            del self._proposals[trial.number]  # Optuna 4 has it made before the objective starts
        proposal = self.proposal(study, trial)
        planned = proposal.params() | presets

        def guard(params: Mapping[str, Any]) -> None:
            if rule.is_broken_by({**planned, **params}) and rule.forbids(params):
                raise TrialPruned(f"known_constraint forbids {params}, so this trial must not be evaluated")

        if is_optimizing(study):  # a caller of `study.ask` may not be ready for the exception
            watch_params(trial, guard)
        return proposal

    def value(self, number: int, proposal: Proposal, name: str, distribution: BaseDistribution) -> Any:
        """The proposed value, fitted to its range; for a new name, a related winner's or a random one."""
        if name in proposal.point:
            return to_value(distribution, proposal.point[name])
        for study in self._settings.related[number : number + 1]:  # before the space is known
            with suppress(KeyError, TypeError, ValueError):
                return to_value(distribution, to_nearest(distribution, study["params"][name][0]))
        drawn = Uniform({name: to_parameter(distribution)}, self._settings.seed_for(name)).draw(number)
        return to_value(distribution, drawn.item())

    def allowed_value(
        self, study: Study, trial: FrozenTrial, name: str, distribution: BaseDistribution
    ) -> Any:
        """A value that the proposal does not settle, and that the known constraint allows with the others."""
        proposal = self.proposal(study, trial)
        value = self.value(trial.number, proposal, name, distribution)
        if self._rule is None and count_values(distribution) == math.inf:
            return value
        if name in proposal.point and self._settings.avoids_repeats:
            value = self._untried_value(proposal.point | read_params(trial).point, name, value, distribution)
        if self._rule is None:
            return value
        params = proposal.params() | read_presets(study, trial) | trial.params
        if name in proposal.point and not self._rule.is_broken_by(params | {name: value}):
            return value
        seed = self._settings.seed_for(name, trial.number)
        drawn = Uniform({name: to_parameter(distribution)}, seed).draw_many(_DRAWS_FOR_AN_ALLOWED_VALUE)
        candidates = [
            value,
            *(to_value(distribution, number) for number in dict.fromkeys(drawn[:, 0].tolist())),
        ]
        if (index := self._rule.choose(params, name, candidates, Random(seed))) is not None:
            return candidates[index]
        write_parameter(study, trial, name, value, distribution)  # so that the next trial knows its range
        raise TrialPruned(
            f"known_constraint allows no value of {name!r} with {trial.params}, so trial {trial.number} must "
            "not be evaluated. If you call study.ask yourself, tell this trial as pruned and ask again"
        )

    def _untried_value(self, point: Point, name: str, value: Any, own: BaseDistribution) -> Any:
        """Fitted to a grid of the trial's own, a proposal can land on an earlier trial. Then step aside."""
        if not isinstance(own, Numeric) or own.step is None:
            return value
        nearby = (value + side * steps * own.step for steps in range(_STEPS_ASIDE) for side in (1, -1))
        options = (to_value(own, each) for each in nearby if own.low <= each <= own.high)
        return next((each for each in options if not self._branches.has_tried(point | {name: each})), value)

    def _note_running(self, study: Study, running: list[FrozenTrial], asking: int) -> None:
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
            given = read_presets(study, trial) | self._branches.choice_among(trial.params)
            if point := self._propose(trial, given).point | point:
                self._running[trial.number] = Params(point, distributions)

    def _finish(self, study: Study, trial: FrozenTrial) -> None:
        self._proposals.pop(trial.number, None)
        (point, distributions), record = read_params(trial), read_record(trial)
        is_allowed = self._rule is None or not self._rule.is_broken_by(trial.params)
        outcome = self._outcomes.read(trial, is_allowed)
        if outcome.residuals is None and has_residuals(trial):
            warnings.warn(
                "an objective did not return what set_residuals gave it, so its residuals are not used. "
                "Return that value, and put any weights or penalties into the residuals",
                UnusedResultsWarning,
                stacklevel=2,
            )
        if point:
            if record is not None and not self.marks.owns(study, record):
                record = None
            if record is not None:  # a value pinned off its range or grid was searched as the nearest one
                point = {name: float(to_nearest(distributions[name], trial.params[name])) for name in point}
            self._spent += record is not None
            self._seconds += (seconds := seconds_of(trial)) * (record is not None)
            complete = trial.state == TrialState.COMPLETE
            result = FinishedTrial(
                trial.number,
                point,
                distributions,
                complete,
                outcome,
                record,
                self._spent,
                seconds,
                self._seconds,
            )
            self._keep(result)
            self._shapes.add(frozenset(point))
            self._names.update(point)
            self._finder.learn(result)
            if self._rule is not None and trial.state != TrialState.FAIL:
                self._rule.has_seen_whole_trial = True
        if self._revision != self._outcomes.revision:
            self._revision, earlier, self._results = self._outcomes.revision, self._results, []
            for result in earlier:
                self._keep(result._replace(outcome=self._outcomes.estimated(result.outcome)))
            self._branches = Branches(self._settings, self._finder.fork)

    def _check_related(self) -> None:
        """Names that a related study shares may yet appear beneath a choice."""
        for place, study in enumerate(self._settings.related):
            if self._names.isdisjoint(study["params"]) and (
                done := [each for each in self._results if each.complete]
            ):
                kinds = done[0].distributions.values()
                if len(done) >= _TRIALS_TO_SHARE or all(isinstance(each, Numeric) for each in kinds):
                    raise ValueError(
                        f"related[{place}] shares no parameter with this study, as it has "
                        f"{list(study['params'])}: rename them, or leave it out"
                    )

    def _keep(self, result: FinishedTrial) -> None:
        # Told as a violation, a trial without constraints would drive the search out of feasible regions too.
        if not self._outcomes.lacks_constraints(result.outcome):
            self._results.append(result)
        elif not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"trial {result.number} has no constraint values while others have, so Optuna 4 takes it as "
                "infeasible, and SRDESampler leaves all such trials out. Give every worker constraints_func, "
                'and give added trials system_attrs={"constraints": [...]}',
                UnusedResultsWarning,
                stacklevel=2,
            )

    def _propose(self, trial: FrozenTrial, given: Mapping[str, Any]) -> Proposal:
        try:
            proposal = self._branches.propose(TrialRequest(trial.number, given, self._rule), self._running)
        except NoAllowedPointError:
            # Values that the user gave, or parameters yet to appear, may be the cause: go one by one.
            if (
                self._rule is not None
                and self._rule.has_seen_whole_trial
                and "fixed_params" not in trial.system_attrs
            ):
                raise
            return Proposal({}, {}, ProposalRecord(self._settings.algorithm))
        if self._rule is not None:
            self._rule.warn_of_unknown_names(self._names, len(self._results))
        return proposal
