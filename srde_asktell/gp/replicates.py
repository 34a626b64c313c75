"""What repeated readings say before any model is fitted: each site's mean, and whether there is noise."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats, Ints
from srde_asktell.gp.kernel import distances
from srde_asktell.gp.sites import Sites

# A reading further than so many deviations from its site's middle one has less and less weight.
_FULL_WEIGHT = 3.0
_REFUTED = 0.2  # as a weight
# A site's own scatter is mixed with that of all sites, which counts as so many readings.
POOLED_READINGS = 8.0
# Readings that were not taken at the very same point may differ by so many times the slope nearby.
_STEEPEST = 1e3
# Between very close sites, noise looks like a slope of any size.
_STEEPEST_IN_RANGES = 10.0
_ROUNDING = 1e-12
_CHANCE_AGREEMENT = 0.002
_NEIGHBOURS = 5
# With fewer replicates than this, and more single readings, differences between neighbours bound the noise.
_FEW = 10
_MEDIAN_TO_DEVIATION = 1.4826
# How lopsided the readings of a site are by chance, and how lopsided when the short side tells all.
_CHANCE_SKEW, _FULL_SKEW = 1.0, 0.3
# Sites differ in their scatter if the F ratio of that is above this.
_UNEVEN = 2.0
# In units of the typical difference between readings. It keeps their squares finite.
_LARGEST = 1e100


class _Repeated(NamedTuple):
    """The readings of one site, rising, as offsets from the middle one. Those within `slack` agree."""

    rows: Ints
    middle: float
    offsets: Floats
    slack: float

    @property
    def differences(self) -> Floats:
        """Of the other readings, each on the scale of the noise."""
        sizes = np.sort(np.abs(self.offsets))[1:]
        differences: Floats = np.where(sizes > self.slack, sizes, 0.0) / math.sqrt(1 + 2 / len(self.rows))
        return differences

    def weights(self, pooled: float) -> Floats:
        others = len(self.rows) - 1
        own = _MEDIAN_TO_DEVIATION * np.append(0.0, self.differences)[others // 2]
        mixed = math.sqrt((others * own**2 + POOLED_READINGS * pooled**2) / (others + POOLED_READINGS))
        reach = max(_FULL_WEIGHT * max(mixed, pooled), self.slack, 1 / _LARGEST)
        weights: Floats = np.square(reach / np.maximum(np.abs(self.offsets), reach))
        return weights


class Replicates:
    """The readings of some sites, summed up with outliers weighed down.

    Args:
        is_all: Whether these are all the readings of a search, so that their range limits any slope.

    Attributes:
        chosen: Those sites, rising. The arrays below have an entry for each.
        unit: What `means` and `squares` are measured in.
        counts: The sum of the readings' weights.
        squares: The weighted sum of their squared differences from their mean.
        disputed: Whether any of the readings disagree.
        noisy: Whether replicates usually disagree; None if there are too few to tell.
        disagreements: For each site that has replicates, how many of them disagree with its middle reading.
        has_false_lows: Whether some reading is far lower than the others at its site.
        furthest: How far any reading lies below its site's middle one, and how far above.
    """

    def __init__(self, sites: Sites, readings: Floats, chosen: Ints, is_all: bool = False) -> None:
        self.sites, self.chosen, self.unit = sites, chosen, _unit_of(readings)
        self._given = readings, is_all
        readings = readings.clip(-_LARGEST * self.unit, _LARGEST * self.unit) / self.unit
        self._steepest = _STEEPEST_IN_RANGES * float(np.ptp(readings)) if is_all else math.inf
        self.means = sites.medians(readings)[chosen]
        self.counts, self.squares = np.ones(len(chosen)), np.zeros(len(chosen))
        self.disputed = np.zeros(len(chosen), dtype=bool)
        self.noisy: bool | None = None
        self.disagreements: list[int] = []
        self.has_false_lows, self.furthest = False, (0.0, 0.0)
        self._columns = sites.columns[chosen]
        places = np.flatnonzero(sites.counts[chosen] > 1)
        if len(places):
            self._sum_up(places, [self._gather(place, readings) for place in places.tolist()])

    def at(self, chosen: Ints) -> Replicates:
        """The same readings at other sites."""
        readings, is_all = self._given
        return Replicates(self.sites, readings, chosen, is_all)

    def fingerprint(self) -> tuple[object, ...]:
        """All that a model of the readings depends on."""
        arrays = self._columns, self.means, self.counts, self.squares
        return (
            self.unit,
            self.noisy,
            self.has_false_lows,
            self.furthest,
            *(array.tobytes() for array in arrays),
        )

    def _gather(self, place: int, readings: Floats) -> _Repeated:
        rows = self.sites.rows(self.chosen[place])
        rows = rows[readings[rows].argsort(kind="stable")]
        offsets = np.abs(self._columns - self._columns[place])
        near = (gaps := offsets.max(axis=1)).argsort(kind="stable")[1 : 1 + _NEIGHBOURS]
        middles = readings[rows[(len(rows) - 1) // 2 : len(rows) // 2 + 1]]
        # Where the readings are split evenly, the neighbours have the casting vote.
        middle = middles.item(np.abs(middles - np.median(self.means[near])).argmin() if len(near) else 0)
        # On a bound, the nearest may all share a parameter's value, and so hide the slope along it.
        along = offsets / np.square(np.maximum(gaps, _ROUNDING))[:, None]
        near = np.union1d(near, along.argmax(axis=0)[along.any(axis=0)])
        slope = (np.abs(self.means[near] - middle) / np.maximum(gaps[near], _ROUNDING)).max(initial=0.0)
        slope = min(slope, self._steepest)
        slack = _ROUNDING * abs(middle) + _STEEPEST * slope * self.sites.diameter(self.chosen[place])
        return _Repeated(rows, middle, readings[rows] - middle, slack)

    def _sum_up(self, places: Ints, groups: list[_Repeated]) -> None:
        pooled, unevenness = self._pooled_deviation(groups), _unevenness(groups)
        self.noisy = pooled > 0 or unevenness > 0
        offsets = np.concatenate([group.offsets * (np.abs(group.offsets) > group.slack) for group in groups])
        self.furthest = -float(offsets.min()), float(offsets.max())
        self.disagreements = [int(np.count_nonzero(group.differences)) for group in groups]
        if not any(group.differences.any() for group in groups) and self._may_agree_by_chance(groups):
            self.noisy = None
        for place, group in zip(places.tolist(), groups, strict=True):
            # What is an accident anywhere is weighed down. What befalls some sites only belongs to them.
            weights = unevenness + (1 - unevenness) * group.weights(pooled)
            shift = weights @ group.offsets / weights.sum()
            self.means[place], self.counts[place] = group.middle + shift, weights.sum()
            self.squares[place] = weights @ np.square(group.offsets - shift) if self.noisy else 0.0
            self.disputed[place] = group.differences.any()
            self.has_false_lows |= weights.item(0) < _REFUTED
        if pooled:
            self.means[places] -= (1 - unevenness) * _skew_corrections(groups, self.means[places])

    def _may_agree_by_chance(self, groups: list[_Repeated]) -> bool:
        """Counts and rounded readings are often equal at different sites too."""
        counts = np.unique(self.means, return_counts=True)[1]
        chance = float(counts @ (counts - 1)) / max(len(self.means) * (len(self.means) - 1), 1)
        return chance ** sum(len(group.rows) - 1 for group in groups) > _CHANCE_AGREEMENT

    def _pooled_deviation(self, groups: list[_Repeated]) -> float:
        differences = np.concatenate([group.differences for group in groups])
        deviation = _MEDIAN_TO_DEVIATION * float(np.median(differences))
        single = self.sites.counts[self.chosen] == 1
        if deviation and len(differences) < _FEW < np.count_nonzero(single):
            gaps = distances(self._columns[single], self._columns[single])
            np.fill_diagonal(gaps, np.inf)
            steps = np.abs(self.means[single] - self.means[single][gaps.argmin(axis=1)])
            deviation = min(deviation, _MEDIAN_TO_DEVIATION * float(np.median(steps)) or deviation)
        # Counts and ratings often agree by chance, so a reading one step off is noise, and no outlier.
        levels = np.unique(np.concatenate([self.means[single], *(g.middle + g.offsets for g in groups)]))
        if (
            not deviation
            and differences.any()
            and differences[differences > 0].min() <= np.diff(levels).min()
        ):
            return float(np.diff(levels).min()) / 2
        return deviation


def _unit_of(readings: Floats) -> float:
    """A power of two, so that dividing by it loses nothing."""
    offsets = np.abs(readings - np.median(readings))
    return 2.0 ** math.frexp(np.median(offsets[offsets > 0]))[1] if offsets.any() else 1.0


def _unevenness(groups: list[_Repeated]) -> float:
    """From 0 to 1, how sure it is that some sites scatter more than others, by Brown and Forsythe's test."""
    sizes = [np.abs(group.offsets) * (np.abs(group.offsets) > group.slack) for group in groups]
    overall, count = np.concatenate(sizes).mean(), sum(map(len, sizes))
    between = sum(len(each) * (each.mean() - overall) ** 2 for each in sizes) / max(len(sizes) - 1, 1)
    within = sum(len(each) * each.var() for each in sizes) / (count - len(sizes))
    return max(0.0, 1 - _UNEVEN * float(within / between)) if between else 0.0


def _skew_corrections(groups: list[_Repeated], means: Floats) -> Floats:
    """Where noise has one long tail, the reading at the other end is the surest guide to a site's mean.

    How far that reading lies from the mean is much the same at all sites with as many readings. So a mean
    that lies further from it is probably off by the difference.
    """
    counts = np.array([len(group.rows) for group in groups])
    ends = np.array([group.middle + group.offsets[[0, -1]] for group in groups])
    plain = np.array([group.middle + group.offsets.mean() for group in groups])
    corrections, telling = np.zeros(len(groups)), (counts > 2) & (ends[:, 0] < ends[:, 1])
    if telling.any():
        sizes = counts[telling]
        leanings = (ends.sum(axis=1) - 2 * plain)[telling] / np.ptp(ends[telling], axis=1) / (1 - 2 / sizes)
        skew = np.average(leanings, weights=sizes)
        share = np.clip((abs(skew) - _CHANCE_SKEW / math.sqrt(sizes.sum())) / _FULL_SKEW, 0, 1)
        gaps = means - ends[:, int(skew < 0)]
        for count in np.unique(counts[telling]):
            alike = counts == count
            corrections[alike] = share * (gaps[alike] - np.median(gaps[alike]))
    return corrections
