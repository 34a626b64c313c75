"""One core optimizer, kept in step with a study's trials."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from srde_asktell import NoAllowedPointError, Trial
from srde_asktell.adapters import Floats, Uniform
from srde_optuna.search.exchange import FinishedTrial, Proposal, TrialRequest
from srde_optuna.search.settings import SamplerSettings
from srde_optuna.search.tried import Key, TriedPoints
from srde_optuna.space.distributions import Distributions, Point, to_nearest, to_parameter, to_params
from srde_optuna.space.ranges import DependentRanges
from srde_optuna.storage.constraints import NamedPlaces
from srde_optuna.storage.record import ProposalRecord, checksum


class FixedSpaceSearch:
    """An optimizer over a fixed space. Its own proposals reach it as any others do, through the study."""

    def __init__(
        self, settings: SamplerSettings, distributions: Distributions, places: NamedPlaces, is_fit: bool
    ) -> None:
        self.distributions = {name: distributions[name] for name in sorted(distributions)}
        space = {name: to_parameter(each) for name, each in self.distributions.items()}
        self._optimizer = settings.create(space, is_fit)
        self._is_fit, self._time_budget, self._seconds = is_fit, self._optimizer.time_budget, 0.0
        self._algorithm, self._budget = settings.algorithm, settings.budget
        self._avoids_repeats = settings.avoids_repeats
        self._checksum, self._places = checksum(space), places
        self._pending: dict[int, tuple[Point, Trial | None]] = {}
        self._filler = Uniform(space, self._checksum)
        self._tried = TriedPoints(self.distributions)
        self._exhausted: object = None
        self._dependent = DependentRanges()
        self.n_results = 0

    def propose(self, request: TrialRequest, like: Point | None = None) -> Proposal:
        """`like` has values to keep to, where the request gives none."""
        known = {name: number for name, number in (like or {}).items() if name in self.distributions}
        pinned = self._pinned({**to_params(self.distributions, known), **request.given})
        trial, question = self._ask(request, pinned), (pinned, repr(request.given))
        if self._avoids_repeats and self._tried.is_conditional and self._exhausted != question:
            running = {self._tried.key(point) for point, _ in self._pending.values()}
            try:
                if self._repeats_unawares(trial, running):
                    trial = self._ask(
                        request, pinned, lambda each: self._tried.repeated(each, running) is None
                    )
            except NoAllowedPointError:
                self._exhausted = None if running else question  # finding that out again takes long
        record = ProposalRecord(self._algorithm, self._checksum, trial.ticket)
        return Proposal(self._point(trial.x), self.distributions, record)

    def is_outdated_by(self, results: Sequence[FinishedTrial]) -> bool:
        """Whether one of them measures a point of which the optimizer has an estimate."""
        return self._tried.has_estimate_of(result.point for result in results if result.complete)

    def learn(self, results: Sequence[FinishedTrial]) -> None:
        """A pruned trial counts as failed if its point has another result, or it would pass for noise."""
        keyed = [(self._tried.key(result.point), result) for result in results]
        measured = {key for key, result in keyed if result.complete}
        for key, result in keyed:
            if result.outcome.curve and (key in measured or self._tried.first_trial(key) is not None):
                result = result._replace(outcome=result.outcome._replace(losses=None))
            self._tried.note(key, result)
            self._learn(result)
        self.n_results += len(results)

    def _learn(self, result: FinishedTrial) -> None:
        """Take a result, unless it lies outside the space. Only the sampler's own are charged."""
        self._release(result.number)
        losses, named, _, is_allowed, residuals = result.outcome
        loss: Any = losses[0] if losses and len(losses) == 1 else losses
        if self._is_fit and losses:
            loss = {"value": loss} if residuals is None else residuals
        constraints: Any = self._places.cells(named) if losses and named else []
        vector = self._vector(result.number, result.point)
        if (record := result.record) is None:
            with suppress(ValueError):
                self._optimizer.add(vector, loss, constraints, allowed=is_allowed)
        else:
            is_same_search = (record.algorithm, record.space) == (self._algorithm, self._checksum)
            learn = partial(
                self._optimizer.learn, vector, loss, constraints, allowed=is_allowed, seconds=result.seconds
            )
            with suppress(ValueError):
                try:
                    learn(ticket=record.ticket if is_same_search else None)
                except ValueError:  # a damaged ticket must not cost the result
                    learn()
                self._seconds += result.seconds
                if is_allowed:
                    self._add_mirror_image(result, loss, constraints)
        if self._budget is not None and result.spent < self._budget:
            # Trials of other branches and of former ranges are not told here, yet they were paid for.
            self._optimizer.budget = self._optimizer.n_told + self._budget - result.spent
        if self._time_budget is not None:
            self._optimizer.time_budget = max(self._seconds + self._time_budget - result.seconds_spent, 1e-9)

    def _add_mirror_image(self, result: FinishedTrial, loss: Any, constraints: Any) -> None:
        if self._dependent.see(result.distributions):
            anywhere = self._point(self._vector(result.number, {}))
            if (image := self._dependent.mirror_image(result.point, anywhere)) != result.point:
                self._optimizer.add(self._vector(result.number, image), loss, constraints)

    def expect(self, running: Mapping[int, Point]) -> None:
        """Make these trials the pending ones."""
        for number, (point, _) in list(self._pending.items()):
            if running.get(number) != point:
                self._release(number)
        for number, point in running.items():
            if number not in self._pending:
                self._pending[number] = point, None
                with suppress(ValueError):  # it lies outside the space
                    self._pending[number] = point, self._optimizer.adopt(self._vector(number, point))

    def _ask(
        self, request: TrialRequest, pinned: Point, is_new: Callable[[Point], bool] | None = None
    ) -> Trial:
        number, given, rule = request

        def allows(point: Point) -> Any:
            if is_new is not None and not is_new(point):
                return False
            return rule is None or rule({**to_params(self.distributions, point), **given})

        self._optimizer.known_constraint = None if rule is None and is_new is None else allows
        try:
            trial = self._optimizer.ask(key=number, fixed=pinned or None)
        finally:
            self._optimizer.known_constraint = None
        self._optimizer.abandon(trial)
        return trial

    def _repeats_unawares(self, trial: Trial, running: Set[Key]) -> bool:
        """Whether it differs from an earlier trial only in parameters that will not be used.

        If it does not even differ in those, the optimizer means to try that point again.
        """
        if (used := self._tried.repeated(point := self._point(trial.x), running)) is None:
            return False
        filled = self._point(self._vector(0, used))
        return self._tried.key(filled) != self._tried.key(point)

    def _point(self, vector: Floats) -> Point:
        return dict(zip(self.distributions, vector.tolist(), strict=True))

    def _pinned(self, given: Mapping[str, Any]) -> Point:
        pinned = {}
        for name, distribution in self.distributions.items():
            if name in given and not distribution.single():
                with suppress(TypeError, ValueError):  # a value that cannot be used is that trial's own error
                    pinned[name] = to_nearest(distribution, given[name])
        return pinned

    def _release(self, number: int) -> None:
        _, trial = self._pending.pop(number, (None, None))
        if trial is not None:
            self._optimizer.abandon(trial)

    def _vector(self, number: int, point: Point) -> Floats:
        """Absent parameters get random values, the same for all trials at one point, which are replicates.

        One fixed value would leave no differences to breed from.
        """
        if not point.keys() >= self.distributions.keys():
            first = self._tried.first_trial(self._tried.key(point))
            point = self._point(self._filler.draw(number if first is None else first)) | point
        return np.array([point[name] for name in self.distributions], dtype=float)
