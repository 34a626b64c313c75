"""One core optimizer, kept in step with a study's trials."""

from __future__ import annotations

import warnings
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import NDArray

from srde_asktell import MissingConstraintsWarning, Trial
from srde_optuna.search.exchange import FinishedTrial, Proposal, TrialRequest
from srde_optuna.search.settings import SamplerSettings
from srde_optuna.space.distributions import Distributions, Point, Uniform, to_nearest, to_parameter, to_params
from srde_optuna.storage.record import ProposalRecord


class FixedSpaceSearch:
    """An optimizer over a fixed space. Its own proposals reach it as any others do, through the study."""

    def __init__(self, settings: SamplerSettings, distributions: Distributions) -> None:
        self.distributions = {name: distributions[name] for name in sorted(distributions)}
        space = {name: to_parameter(each) for name, each in self.distributions.items()}
        self._optimizer = settings.create(space)
        self._algorithm, self._budget = settings.algorithm, settings.budget
        fields = [(name, *astuple(parameter)) for name, parameter in space.items()]
        self._checksum = zlib.crc32(ascii(fields).encode())
        self._pending: dict[int, tuple[Point, Trial | None]] = {}
        self._constraint_counts: set[int] = set()
        self._filler = Uniform(space, self._checksum)

    def propose(self, request: TrialRequest) -> Proposal:
        number, given, rule = request
        if rule is not None:
            self._optimizer.known_constraint = lambda point: rule(
                {**to_params(self.distributions, point), **given}
            )
        trial = self._optimizer.ask(key=number, fixed=self._pinned(given) or None)
        self._optimizer.abandon(trial)
        self._optimizer.known_constraint = None  # it holds this trial's given values
        point = dict(zip(self.distributions, trial.x.tolist(), strict=True))
        record = ProposalRecord(self._algorithm, self._checksum, trial.ticket)
        return Proposal(point, self.distributions, record)

    def learn(self, result: FinishedTrial) -> None:
        """Take a result, unless it lies outside the space. Only the sampler's own are charged."""
        self._release(result.number)
        losses, constraints, _, is_allowed = result.outcome
        loss = losses[0] if losses and len(losses) == 1 else losses
        constraints = constraints if losses and constraints else []
        # `add` learns from a point that its rule forbids, but never takes it for the best.
        self._optimizer.known_constraint = None if is_allowed else lambda point: False
        self._constraint_counts.add(len(constraints))
        with _any_number_of_constraints() if len(self._constraint_counts - {0}) > 1 else nullcontext():
            if result.record is None or not is_allowed:
                with suppress(ValueError):
                    self._optimizer.add(self._vector(result.number, result.point), loss, constraints)
            elif (trial := self._adopt(result.number, result.point, result.record)) is not None:
                self._optimizer.tell(trial, loss, constraints)
        self._optimizer.known_constraint = None
        if self._budget is not None and result.spent < self._budget:
            # Trials of other branches and of former ranges are not told here, yet they were paid for.
            self._optimizer.budget = self._optimizer.n_told + self._budget - result.spent

    def expect(self, running: Mapping[int, Point]) -> None:
        """Make these trials the pending ones."""
        for number, (point, _) in list(self._pending.items()):
            if running.get(number) != point:
                self._release(number)
        for number, point in running.items():
            if number not in self._pending:
                self._pending[number] = point, self._adopt(number, point, None)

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

    def _adopt(self, number: int, point: Point, record: ProposalRecord | None) -> Trial | None:
        vector = self._vector(number, point)
        if record is not None and (record.algorithm, record.space) == (self._algorithm, self._checksum):
            with suppress(ValueError):
                return self._optimizer.adopt(vector, record.ticket)
        with suppress(ValueError):
            return self._optimizer.adopt(vector)
        return None

    def _vector(self, number: int, point: Point) -> NDArray[np.float64]:
        """Absent parameters get random values. One fixed value would leave no differences to breed from."""
        if not point.keys() >= self.distributions.keys():
            point = dict(zip(self.distributions, self._filler.draw(number), strict=True)) | point
        return np.array([point[name] for name in self.distributions], dtype=float)


@contextmanager
def _any_number_of_constraints() -> Iterator[None]:
    """Optuna allows trials to differ in it. This is entered only if they do, as it is not safe in threads."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", MissingConstraintsWarning)
        yield
