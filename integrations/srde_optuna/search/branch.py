"""The search of one branch of a space, or of all of it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from itertools import compress

from srde_asktell import NoAllowedPointError, non_dominated
from srde_optuna.search.edits import SpaceEdits
from srde_optuna.search.exchange import FinishedTrial, Proposal, TrialRequest
from srde_optuna.search.fixed_space import FixedSpaceSearch
from srde_optuna.search.settings import SamplerSettings
from srde_optuna.space.distributions import Distributions, Params, Point, count_values
from srde_optuna.space.ranges import MovingRange
from srde_optuna.storage.constraints import NamedPlaces
from srde_optuna.storage.record import ProposalRecord

_MOST_WARM_START_TRIALS = 500
# After an edit, so many trials take the values of the best earlier ones.
_CARRIED_OVER = 4


class Branch:
    """Folds results into an optimizer, and replays them into a new one when its space or constraints change.

    Attributes:
        bests: The rank of its best outcome after each of its trials.
    """

    def __init__(self, settings: SamplerSettings, fork: str | None = None) -> None:
        self.bests: list[tuple[float, float]] = []
        self._settings = settings
        self._fork = fork
        self._ranges: dict[str, MovingRange] = {}
        self._space: Distributions = {}
        self._places = NamedPlaces()
        self._results: list[FinishedTrial] = []
        self._edits = SpaceEdits()
        self._start = 0
        self._leaders: list[FinishedTrial] = []
        self._visited: set[int] = set()
        self._search: FixedSpaceSearch | None = None
        self._learned, self._is_fit = 0, False
        self._refusal: tuple[object, str] | None = None

    @property
    def dimension(self) -> int:
        return len(self._space)

    def is_covered(self, running: int) -> bool:
        """Whether no point is left to try. Until a trial succeeds, more parameters may show up."""
        if not self.bests or self.bests[-1][1] == math.inf:
            return False
        size = math.prod(map(count_values, self._space.values()))
        return len(self._visited) + running >= size

    def has_tried(self, point: Point) -> bool:
        return _digest(point) in self._visited

    def learn(self, result: FinishedTrial) -> None:
        for name, distribution in self._own(result.distributions).items():
            self._space[name] = self._ranges.setdefault(name, MovingRange(distribution)).see(distribution)
        if self._places.admit(result.outcome.constraints or ()):
            self._search = None
        if result.outcome.residuals is not None and self._settings.is_modelled and not self._is_fit:
            self._search, self._is_fit = None, True
        self._results.append(result)
        self._edits.learn(result, self._own(result.distributions).keys())
        self._visited.add(_digest(result.point))
        self.bests.append(min([result.outcome.rank(), *self.bests[-1:]]))

    def propose(self, request: TrialRequest, running: Mapping[int, Params]) -> Proposal:
        for trial in running.values():  # their new names give a first wave of workers a space
            self._space = self._own(trial.distributions) | self._space
        if not self.dimension:
            if request.rule is not None and self._fork is not None and request.rule.forbids(request.given):
                raise NoAllowedPointError(f"known_constraint cannot be met with {dict(request.given)}")
            return Proposal({}, {}, ProposalRecord(self._settings.algorithm))
        question = dict(self._space), repr(request.given)
        if self._refusal is not None and self._refusal[0] == question:  # finding that out again takes long
            raise NoAllowedPointError(self._refusal[1])
        search = self._caught_up_search()
        search.expect({number: trial.point for number, trial in running.items()})
        try:
            if 0 <= (turn := search.n_results + len(running) - 1) < len(self._leaders):
                with suppress(NoAllowedPointError):
                    return search.propose(request, like=self._leaders[turn].point)
            return search.propose(request)
        except NoAllowedPointError as error:
            self._refusal = question, str(error)
            raise

    def _own(self, distributions: Distributions) -> Distributions:
        return {name: each for name, each in distributions.items() if name != self._fork}

    def _caught_up_search(self) -> FixedSpaceSearch:
        """It learns from the trials since the latest edit, and begins at the best points before that."""
        removed, start = self._edits.removed, self._edits.start
        space = {name: each for name, each in self._space.items() if name not in removed} or self._space
        news, search = self._results[self._learned :], self._search
        if (
            search is None
            or search.distributions != space
            or start != self._start
            or search.is_outdated_by(news)
        ):
            objectives, self._start = self._settings.objectives, start
            earlier = (result for result in self._results if result.number < start and result.outcome.losses)
            self._leaders = _best_first(list(earlier), objectives)[:_CARRIED_OVER]
            news = _thinned([result for result in self._results if result.number >= start], objectives)
            search = self._search = FixedSpaceSearch(self._settings, space, self._places, self._is_fit)
        search.learn([result for result in news if result.number >= start])
        self._learned = len(self._results)
        return search


def _digest(point: Point) -> int:
    return hash(frozenset(point.items()))


def _thinned(results: list[FinishedTrial], objectives: int) -> list[FinishedTrial]:
    """Keep only the best of a long history from before this sampler's first trial."""
    first_own = next((place for place, result in enumerate(results) if result.record), len(results))
    return _best_first(results[:first_own], objectives)[:_MOST_WARM_START_TRIALS] + results[first_own:]


def _best_first(results: list[FinishedTrial], objectives: int) -> list[FinishedTrial]:
    if objectives == 1:
        return sorted(results, key=lambda result: result.outcome.rank())
    feasible = [result for result in results if result.outcome.is_feasible]
    on_front = non_dominated([result.outcome.losses for result in feasible]) if feasible else ()
    best = {result.number for result in compress(feasible, on_front)}
    return sorted(
        results, key=lambda result: (result.number not in best, result.outcome.rank()[0], -result.number)
    )
