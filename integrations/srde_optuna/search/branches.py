"""The searches of all the branches of a space."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import compress
from random import Random
from typing import Any

from srde_asktell import NoAllowedPointError, non_dominated
from srde_optuna.search.allocation import choose_branch
from srde_optuna.search.branch import Branch
from srde_optuna.search.exchange import FinishedTrial, Proposal, TrialRequest
from srde_optuna.search.fork import Fork
from srde_optuna.search.settings import SamplerSettings
from srde_optuna.space.distributions import Params, Point

_LARGEST_FRONT = 500


class Branches:
    """One search for each choice of the fork, or a single one if there is no fork."""

    def __init__(self, settings: SamplerSettings, fork: Fork | None) -> None:
        self.fork = fork
        self._settings = settings
        self._dealt = 0
        self._front: list[tuple[int, Sequence[float] | None]] = []  # each member's branch and losses
        if fork is None:
            self._branches = [Branch(settings)]
        else:
            seeds = (settings.seed_for(fork.name, place) for place in range(len(fork.distribution.choices)))
            self._branches = [Branch(replace(settings, seed=seed), fork.name) for seed in seeds]

    def catch_up(self, results: Sequence[FinishedTrial]) -> None:
        """Pass the results that are new since the last call to their branches."""
        for result in results[self._dealt :]:
            if (place := self._place(result.point)) is not None:
                self._branches[place].learn(result)
                if self.fork is not None and self._settings.objectives > 1 and result.outcome.is_feasible:
                    self._enter_front(place, result.outcome.losses)
        self._dealt = len(results)

    def propose(self, request: TrialRequest, running: Mapping[int, Params]) -> Proposal:
        if self.fork is None:
            return self._branches[0].propose(request, running)
        dealt: list[dict[int, Params]] = [{} for _ in self._branches]
        for number, other in running.items():
            if (place := self._place(other.point)) is not None:
                dealt[place][number] = other
        given = self._given_place(request.given)
        places = list(range(len(self._branches))) if given is None else [given]
        counts, members = [len(trials) for trials in dealt], self._members()
        draw = Random(self._settings.seed_for(request.number)).random()
        name, distribution = self.fork.name, self.fork.distribution
        while True:
            place = choose_branch(self._branches, places, counts, members, draw)
            on_branch = request._replace(given={**request.given, name: distribution.choices[place]})
            try:
                point, distributions, record = self._branches[place].propose(on_branch, dealt[place])
            except NoAllowedPointError:
                places.remove(place)
                if not places:
                    raise
            else:
                return Proposal(point | {name: place}, {**distributions, name: distribution}, record)

    def has_tried(self, point: Point) -> bool:
        return any(branch.has_tried(point) for branch in self._branches)

    def agree(self, given: Mapping[str, Any], point: Point) -> bool:
        """Whether a point is on the branch that a trial's given values bind it to, if they do."""
        return self._given_place(given) in (None, self._place(point))

    def choice_among(self, params: Mapping[str, Any]) -> dict[str, Any]:
        """The fork's parameter alone, if it is among these."""
        return {name: params[name] for name in list(params) if self.fork and name == self.fork.name}

    def _enter_front(self, place: int, losses: Sequence[float] | None) -> None:
        """When the front is full, its largest branch loses its oldest member."""
        rivals = [*self._front, (place, losses)]
        kept = non_dominated([losses for _, losses in rivals], settled=len(self._front))
        self._front = list(compress(rivals, kept))
        if len(self._front) > _LARGEST_FRONT:
            ((largest, _),) = self._members().most_common(1)
            del self._front[[branch for branch, _ in self._front].index(largest)]

    def _members(self) -> Counter[int]:
        return Counter(place for place, _ in self._front)

    def _place(self, point: Point) -> int | None:
        return 0 if self.fork is None else self.fork.place(point)

    def _given_place(self, given: Mapping[str, Any]) -> int | None:
        if self.fork is None:
            return None
        try:
            return int(self.fork.distribution.to_internal_repr(given[self.fork.name]))
        except (KeyError, ValueError):  # a choice that does not exist is that trial's own error
            return None
