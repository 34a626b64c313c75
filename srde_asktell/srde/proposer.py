"""The part of a screened search that decides where trials go: what one and several objectives share."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum
from functools import partial

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.population import Results
from srde_asktell.de.restarts.design import covering_point
from srde_asktell.gp.quick.fit import Fit
from srde_asktell.srde import settings
from srde_asktell.srde.acquisition import Criteria
from srde_asktell.srde.candidates import Candidates, Request
from srde_asktell.srde.history import SearchHistory
from srde_asktell.srde.noise import replicate_of
from srde_asktell.srde.trust_region import TrustRegion
from srde_asktell.state import Stored

# A point and its ticket.
Proposal = tuple[Floats, Floats]


class Stage(Enum):
    """What the model is used for."""

    EVOLUTION = "to pick among a few trials of a large population"
    EXPLORATION = "to search near the best result and over the whole box"
    EXPLOITATION = "to make the most of the best basin before the run ends"


class Proposer(Stored):
    """Learns from a history of results, and chooses trials with models of it. Only results change it."""

    def __init__(self, history: SearchHistory) -> None:
        self.box, self.history = history.box, history

    def learn(self, results: Results, stage: Stage, share: float, rng: Rng) -> None:
        first_new = len(self.history)
        self.history.append(results)
        self.catch_up(first_new, len(results), stage, share, rng)

    def catch_up(self, first_new: int, count: int, stage: Stage, share: float, rng: Rng) -> None:
        """Learn the latest `count` results: the more they add, the more steps, each with chance `share`."""
        self.record(first_new, has_replicates=len(self.history) < first_new + count)
        news = min(1.0, count / len(self.history))
        for _ in range(1 + int(settings.MOST_STEPS * news) if share else 1):
            self.prepare(stage, rng.random() < share, rng)

    def record(self, first_new: int, has_replicates: bool) -> None:
        """Take in the rows that were appended to the history. Replicates may have changed the others."""
        raise NotImplementedError

    def prepare(self, stage: Stage, learn: bool, rng: Rng) -> None:
        """Decide what the next trial is for and, if `learn`, improve the model that it needs."""
        raise NotImplementedError

    def choose(self, request: Request, stage: Stage) -> Proposal:
        raise NotImplementedError

    def replicate(self, request: Request, point: Floats) -> Proposal | None:
        nudged = replicate_of(self.box, point, request.pending, request.rng)
        return None if nudged is None else (nudged, request.populations.breed(1, request.rng)[1][0])

    def is_lost(self, rows: Ints) -> bool:
        """Whether these results are all equally infeasible, as with a constraint that only says yes or no."""
        violations = self.history.members.violations[rows]
        return bool(0 < violations.min() == violations.max())

    def unscreened(
        self, request: Request, fits: Sequence[Fit | None], known: Floats, leader: Floats | None
    ) -> Proposal:
        """A point where little is known. If too few results worked for a fit, half stay near the leader."""
        populations, rng = request.populations, request.rng
        ticket = populations.breed(1, rng)[1][0]
        if leader is not None and not all(fits) and rng.random() < 0.5:
            return populations.vary(leader[None], 1, rng)[0], ticket
        for _ in range(3):  # now and then one still goes where trials have failed
            point = request.cheap(
                partial(covering_point, self.box, np.concatenate([known, request.pending]), rng)
            )
            if not any(fit and not fit.usable.all() and fit.predict(point[None]).failing[0] for fit in fits):
                break
        return point, ticket

    def screen(
        self,
        request: Request,
        fits: Sequence[Fit],
        criteria: Criteria,
        origins: Floats,
        region: TrustRegion | None,
        is_logarithmic: bool = False,
    ) -> Proposal:
        """The best of bred candidates and of steps from the origins, in a trust region or the whole box.

        Args:
            is_logarithmic: Whether the first of the criteria is the logarithm of a worth, which has a price.
        """
        confine = self.box.clip if region is None else region.pull_in
        radius = settings.REACH * math.sqrt(self.box.dimension) if region is None else region.radius
        shaping = fits[int(request.rng.integers(len(fits)))]

        def around(origins: Floats, shortest: float, longest: float) -> Floats:
            descents = [fit.descents(origins[0], longest, request.movable, request.rng) for fit in fits[:4]]
            points = confine(np.vstack([*descents, request.variants(shaping, origins, shortest, radius)]))
            return np.vstack(
                [points, request.projected(fits[0], self.history.inequality_count, region, points)]
            )

        candidates = Candidates(
            request, lambda points: request.priced(points, criteria(points), is_logarithmic), origins[0]
        )
        bred, tickets = request.populations.breed(request.count, request.rng)
        others = [request.far_flung(origins[0])] if region is None else []
        found = candidates.add(np.vstack([confine(bred), *others, around(origins, radius / 10, radius)]))
        candidates.add(around(candidates.leaders(), radius / 50, radius / 2))
        # The ticket of the best bred candidate stands for the trial.
        return candidates.leaders()[0], tickets[np.lexsort(found[:, : len(bred)])[0]]
