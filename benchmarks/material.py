"""Material wins, flops and regret: comparisons that ignore differences too small to matter."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from statistics import fmean, median, stdev
from typing import NamedTuple

import numpy as np

from benchmarks.problem import SOLVED_ERROR
from benchmarks.results import Result, Results
from benchmarks.statistics import points_won

RANDOM_SEARCH = "random"
MARGIN_SHARE = 0.01
REGRET_RANGE = -1.0, 2.0  # so that one wild run cannot decide a mean
RESAMPLES = 2000


class Scale(NamedTuple):
    """What the results on one problem are measured against.

    Attributes:
        best: The best result of any peer.
        random_median: Random search's median result; infinite if most of its runs found nothing feasible.
        span: The distance between the two, or else from the best to the worst feasible result.
    """

    best: float
    random_median: float
    span: float

    @property
    def margin(self) -> float:
        """The largest difference that is a tie."""
        return max(MARGIN_SHARE * self.span, SOLVED_ERROR)


@dataclass(frozen=True)
class Sample:
    """A number for each run or pair of runs, by problem. It prints as a share with its interval."""

    by_problem: dict[str, list[float]]

    @property
    def count(self) -> int:
        """How many numbers there are."""
        return sum(map(len, self.by_problem.values()))

    @property
    def mean(self) -> float:
        """The mean of all the numbers; NaN if there is none."""
        return sum(map(sum, self.by_problem.values())) / self.count if self.count else math.nan

    @property
    def standard_error(self) -> float:
        """Of the mean. Differences between problems count as chance too, so it errs on the high side."""
        numbers = [number for group in self.by_problem.values() for number in group]
        return stdev(numbers) / math.sqrt(len(numbers)) if len(numbers) > 1 else math.nan

    def mean_on(self, problem: str) -> float:
        """The mean on one problem; NaN if it has no runs."""
        return fmean(self.by_problem.get(problem, [math.nan]))

    def interval(self) -> tuple[float, float]:
        """A 95% bootstrap interval of the mean, drawing problems and then runs within each."""
        random = np.random.default_rng(0)
        groups = list(self.by_problem.values())
        shape = (RESAMPLES, len(groups))
        drawn = random.integers(len(groups), size=shape)
        sums, counts = np.zeros(shape), np.zeros(shape)
        for index, values in enumerate(groups):
            places = drawn == index
            sums[places] = random.choice(values, (places.sum(), len(values))).sum(axis=1)
            counts[places] = len(values)
        low, high = np.quantile(sums.sum(axis=1) / counts.sum(axis=1), [0.025, 0.975])
        return float(low), float(high)

    def __str__(self) -> str:
        if not self.count:
            return ""
        low, high = self.interval()
        return f"{self.mean:.0%} ({100 * low:.0f} to {100 * high:.0f})"


def scales_from(random: Results, peers: Iterable[Results]) -> dict[str, Scale]:
    """The scale of each problem on which random search has run and some peer has a feasible result."""
    chance = _grouped((run.problem, _value(run)) for run in random.values()).by_problem
    runs = [run for results in (random, *peers) for run in results.values()]
    feasible = _grouped((run.problem, run.error) for run in runs if math.isfinite(_value(run))).by_problem
    scales = {}
    for problem in chance:
        if problem in feasible:
            best, middle = min(feasible[problem]), median(chance[problem])
            scales[problem] = Scale(best, middle, min(middle, max(feasible[problem])) - best)
    return scales


def material_wins(ours: Results, theirs: Results, scales: Mapping[str, Scale]) -> Sample:
    """For each pair of runs with the same problem and seed: 1 if ours is better, a half within the margin."""
    return _grouped(
        (run.problem, points_won(run, theirs[pair], scales[run.problem].margin))
        for pair, run in ours.items()
        if pair in theirs and run.problem in scales
    )


def crossed_wins(
    ours: Results, theirs: Results, scales: Mapping[str, Scale], redrawn: Container[str]
) -> Sample:
    """Material wins, in which each run meets every run of the other side, unless its problem is `redrawn`.

    Both sides must have the same runs. A seed's number is what its two runs add to the problem's mean, so
    the numbers scatter as that mean does (DeLong's method).
    """
    by_problem = material_wins(ours, theirs, scales).by_problem
    for problem in by_problem:
        if problem not in redrawn:
            pairs, margin = [pair for pair in ours if pair[0] == problem], scales[problem].margin
            won = np.array([[points_won(ours[a], theirs[b], margin) for b in pairs] for a in pairs])
            by_problem[problem] = (won.mean(axis=1) + won.mean(axis=0) - won.mean()).tolist()
    return Sample(by_problem)


def plain_wins(ours: Results, theirs: Results) -> Sample:
    """The same with no margin but 1e-8."""
    return material_wins(ours, theirs, {problem: Scale(0.0, 0.0, 0.0) for problem, _ in ours})


def flops(results: Results, scales: Mapping[str, Scale]) -> Sample:
    """For each run: 1 if it ended worse than random search's median by more than the margin."""
    return _grouped(
        (run.problem, float(_value(run) > scales[run.problem].random_median + scales[run.problem].margin))
        for run in results.values()
        if run.problem in scales
    )


def regret(results: Results, scales: Mapping[str, Scale]) -> Sample:
    """For each run: where it ended, from 0 at the best peer result to 1 at random search's median."""

    def of(run: Result) -> float:
        best, _, span = scales[run.problem]
        return float(np.clip((_value(run) - best) / max(span, SOLVED_ERROR), *REGRET_RANGE))

    return _grouped((run.problem, of(run)) for run in results.values() if run.problem in scales)


def _value(run: Result) -> float:
    return math.inf if run.violation else run.error


def _grouped(numbers: Iterable[tuple[str, float]]) -> Sample:
    by_problem: dict[str, list[float]] = {}
    for problem, number in numbers:
        by_problem.setdefault(problem, []).append(number)
    return Sample(by_problem)
