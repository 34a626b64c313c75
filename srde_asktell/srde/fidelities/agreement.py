"""How well the results of a rung agree with themselves, and with those of the rung below."""

from __future__ import annotations

import math
from collections.abc import Callable
from statistics import fmean

import numpy as np

from srde_asktell.arrays import HUGE, Floats
from srde_asktell.de.population import Results
from srde_asktell.gp.quick.fit import Fit, Sample
from srde_asktell.srde.fidelities import settings
from srde_asktell.srde.history import SearchHistory
from srde_asktell.srde.noise import same_site
from srde_asktell.srde.one_objective import OneObjective
from srde_asktell.state import Stored

_WILDEST_RATIO = 1e12
# A constraint that is NaN or infinite counts as huge, and a violation is the mean of several.
_UNMEASURABLE = HUGE / 1e9


class FirstReplicates(Stored):
    """How far the first replicates of a level's best point fall from it. Mere luck does not repeat."""

    def __init__(self, history: SearchHistory) -> None:
        self._history = history
        self._gaps: list[float] = []  # in spreads

    def __len__(self) -> int:
        return len(self._gaps)

    @property
    def is_noise(self) -> bool:
        return len(self._gaps) > 1 and fmean(self._gaps) > settings.MERE_NOISE

    @property
    def wants_more(self) -> bool:
        if not self._gaps:
            return int(np.count_nonzero(self._history.members.values < HUGE)) >= settings.NOISE_TEST_FROM
        is_open = fmean(self._gaps) > settings.SOUND and not self.is_noise
        return is_open and len(self._gaps) < settings.MOST_REPLICATES

    def note(self, results: Results) -> None:
        """Take results that the history does not have yet."""
        if not self.wants_more:
            return
        values = self._history.members.values[self._history.members.values < HUGE]
        spread = float(np.median(values) - values.min())
        for point, value in zip(results.points, results.values.tolist(), strict=True):
            for old in self._history.values_at(point):
                self._gaps.append(abs(value - old) / spread if spread and max(value, old) < HUGE else 0.0)
        del self._gaps[settings.MOST_REPLICATES :]


class Agreement(Stored):
    """The chances of each correlation between two rungs, which promotions move.

    Args:
        lower: The proposer of the rung below.
        replicates: That rung's test for noise.
        below: Its own agreement with the next, if there is one.

    Attributes:
        n_promoted: How many results were at a point that the lower rung has.
        success_rate: The recent share of its new best points that did no worse than the best result here.
    """

    def __init__(self, lower: OneObjective, replicates: FirstReplicates, below: Agreement | None) -> None:
        self.lower, self._replicates, self._below = lower, replicates, below
        self.n_promoted, self.success_rate = 0, 1.0
        self._first_change = math.nan  # of the first promoted value, in spreads
        self._chances = np.array(settings.CHANCES)
        self._factor = 1.0  # turns the lower rung's units into this one's

    @property
    def is_related(self) -> bool:
        """False if the lower rung tells points apart by chance or not at all, or its promotions belie it."""
        members = self.lower.history.members
        kept = (members.values < HUGE) & (members.violations < _UNMEASURABLE)
        says_nothing = len(members) and not kept.any()
        if len(members) >= settings.NOISE_TEST_FROM and np.count_nonzero(kept) > 1:
            says_nothing = not (np.ptp(members.values[kept]) or np.ptp(members.violations[kept]))
        return not (says_nothing or self._replicates.is_noise) and self._chances.item(-1) < settings.UNRELATED

    @property
    def is_exact(self) -> bool:
        """Whether the lower rung is so near to this one that a still cheaper level may do."""
        # An objective such as a mass may be exact on a mesh whose stresses are far off.
        return abs(self._first_change) < settings.EXACT and not self.lower.history.inequality_count

    @property
    def n_checks(self) -> int:
        """How many promotions must come before the lower rung may go on."""
        if self._has_kept_promise:
            return 1
        return settings.MOST_CHECKS if self._chances.item(-1) > settings.DOUBT else 2

    def trust(self, open_share: float) -> float:
        """The chance that the lower rung leaves at most this share of the variance unexplained."""
        shares = 1 - np.square(settings.CORRELATIONS[:-1])
        return float(np.interp(open_share, shares, self._chances[:-1].cumsum())) * self.is_related

    def joined(self, own: Sample, centre: Floats | None) -> Sample:
        """A sample with the results of the related rungs: near a point or, for None, all over the box."""
        if not self.is_related:
            return own
        correlation = float(np.average(settings.CORRELATIONS[:-1], weights=self._chances[:-1]))
        return _joined(own, self._lower_sample(own, centre), correlation, self._factor)

    def note(self, results: Results, best: tuple[float, float]) -> None:
        """Take results of the rung, whose best so far had this violation and value."""
        progress = self.lower.progress
        rows = zip(results.points, results.values.tolist(), results.violations.tolist(), strict=True)
        for point, value, violation in rows:
            for promised in self.lower.history.values_at(point):
                if not self.n_promoted and max(value, promised) < HUGE and progress.spread:
                    self._first_change = (value - promised) / progress.spread
                elif same_site(self.lower.box, progress.region.centre, point) and best[1] < HUGE:
                    # Breaking a limit is no failure, as the model corrects for that.
                    is_success = (
                        violation < best[0]
                        or value <= best[1] + settings.SLACK * progress.spread * self._factor
                    )
                    self.success_rate += settings.RATE_STEP * (is_success - self.success_rate)
                self.n_promoted += 1

    def weigh(self, own: Sample, fit_to: Callable[[Sample], Fit | None]) -> None:
        """Judge each correlation by how likely it makes a sample together with the lower rung's results."""
        if (lower := self._lower_sample(own, None)) is None:
            return
        factors = {1.0: 1 - settings.OTHER_UNITS}
        if (ratio := self._ratio(own)) is not None:
            factors[ratio] = settings.OTHER_UNITS
        logs = np.log(np.outer(list(factors.values()), settings.CHANCES))
        logs[:, -1] += math.log(settings.ODDS_IF_KEPT) * self._has_kept_promise
        for row, factor in enumerate(factors):
            for column, correlation in enumerate(settings.CORRELATIONS):
                if (fit := fit_to(_joined(own, lower, correlation, factor))) is None:
                    return
                logs[row, column] += fit.log_likelihood() + np.count_nonzero(lower.usable) * math.log(factor)
        chances = np.exp(logs - logs.max())
        self._chances = chances.sum(axis=0) / chances.sum()
        self._factor = list(factors)[chances[:, :-1].sum(axis=1).argmax()]

    @property
    def _has_kept_promise(self) -> bool:
        return settings.PROMISE[0] < self._first_change < settings.PROMISE[1]

    def _lower_sample(self, own: Sample, centre: Floats | None) -> Sample | None:
        """None if either rung has no values, or they measure different constraints."""
        if not own.usable.any() or not len(self.lower.history):
            return None
        lower = self.lower.sample_about(centre)
        usable = lower.usable & (np.abs(lower.constraints) < HUGE).all(axis=1)
        # A plateau of a rounded or saturated level says little of how flat this one is.
        firsts = np.unique(np.column_stack([lower.values, lower.constraints]), axis=0, return_index=True)[1]
        lower = lower._replace(usable=usable & np.isin(np.arange(len(usable)), firsts))
        if not lower.usable.any() or lower.constraints.shape[1] != own.constraints.shape[1]:
            return None
        return lower if self._below is None else self._below.joined(lower, centre)

    def _ratio(self, own: Sample) -> float | None:
        """Of the values at the points that both rungs have, if that suggests other units."""
        pairs = zip(own.points[own.usable], own.values[own.usable].tolist(), strict=True)
        ratios = sorted(
            value / lower for point, value in pairs for lower in self.lower.history.values_at(point) if lower
        )
        ratio = ratios[len(ratios) // 2] if ratios else 1.0
        return ratio if ratio > 0 and settings.LEAST_RATIO < max(ratio, 1 / ratio) < _WILDEST_RATIO else None


def _joined(own: Sample, lower: Sample | None, correlation: float, factor: float) -> Sample:
    if lower is None:
        return own
    kept = lower.usable
    level_distances = (
        np.zeros(len(kept)) if lower.level_distances is None else lower.level_distances
    ) - math.log(correlation)
    # The levels share one warping, which bends near the least value. The model finds what offset remains.
    excess = np.minimum(lower.values[kept] - lower.values[kept].min(), HUGE / max(factor, 1.0)) * factor
    return Sample(
        np.vstack([own.points, lower.points[kept]]),
        np.append(own.values, excess + own.values[own.usable].min()),
        np.vstack([own.constraints, lower.constraints[kept]]),
        np.append(own.usable, kept[kept]),
        np.append(np.zeros(len(own.values)), level_distances[kept]),
    )
