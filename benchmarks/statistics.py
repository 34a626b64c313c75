"""Comparisons of solvers' runs, as the papers and the CEC competitions make them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata, tiecorrect

from benchmarks.problem import SOLVED_ERROR, Array
from benchmarks.results import Result, Results

SIGNIFICANT_Z = 2.58  # p = 0.01, two-sided

Standing = tuple[float, ...]
"""What a run is ranked by; less is better."""


def rounded(violation: float, error: float) -> Standing:
    """Drop the last digits, so that runs which end in the same local optimum tie."""
    return float(f"{violation:.9g}"), round(error, 8)


def standing(result: Result, by_speed: bool = False) -> Standing:
    """Feasibility first, then the error, then, where a suite says so, the time to solve."""
    speed = (result.evaluations_to_target or 0) if by_speed else 0
    return (*rounded(result.violation, result.error), speed)


def standings(results: Results, by_speed: bool = False) -> dict[str, list[Standing]]:
    """The runs' standings, by problem."""
    grouped: dict[str, list[Standing]] = {}
    for (problem, _), result in results.items():
        grouped.setdefault(problem, []).append(standing(result, by_speed))
    return grouped


def common_runs(table: Mapping[str, Results]) -> dict[str, Results]:
    """Only the runs that every solver has."""
    first = next(iter(table.values()))
    pairs = [pair for pair in first if all(pair in results for results in table.values())]
    return {solver: {pair: results[pair] for pair in pairs} for solver, results in table.items()}


def share_won(ours: Results, theirs: Results) -> float:
    """The share of paired runs won, feasibility first; a difference within 1e-8 counts half."""
    points = [points_won(result, theirs[pair]) for pair, result in ours.items() if pair in theirs]
    return sum(points) / len(points) if points else math.nan


def points_won(ours: Result, theirs: Result, margin: float = SOLVED_ERROR) -> float:
    """1 for the better run, feasibility first, and a half if the errors are within the margin."""
    if (ours.violation == 0) != (theirs.violation == 0):
        return float(ours.violation == 0)
    leads = (theirs.violation - ours.violation, SOLVED_ERROR), (theirs.error - ours.error, margin)
    for lead, tie in leads:
        if abs(lead) > tie:
            return float(lead > 0)
    return 0.5


def _ranks(pooled: Sequence[Standing]) -> Array:
    places = {key: place for place, key in enumerate(sorted(set(pooled)))}
    ranks: Array = rankdata([places[key] for key in pooled])
    return ranks


def mann_whitney_z(ours: Sequence[Standing], theirs: Sequence[Standing]) -> float:
    """The normal approximation with tie correction; positive when ours are better."""
    ranks = _ranks([*ours, *theirs])
    pairs = len(ours) * len(theirs)
    variance = tiecorrect(ranks) * pairs * (len(ranks) + 1) / 12
    lead = len(ours) * (len(ranks) + 1) / 2 - ranks[: len(ours)].sum()
    return float(lead / math.sqrt(variance)) if variance else 0.0


@dataclass(frozen=True)
class Tally:
    """Mann-Whitney tests of one solver against another, a Z for each problem."""

    scores: dict[str, float]

    @property
    def wins(self) -> list[str]:
        """The problems on which the first is significantly better."""
        return [problem for problem, z in self.scores.items() if z >= SIGNIFICANT_Z]

    @property
    def losses(self) -> list[str]:
        """The problems on which the first is significantly worse."""
        return [problem for problem, z in self.scores.items() if z <= -SIGNIFICANT_Z]

    def __str__(self) -> str:
        ties = len(self.scores) - len(self.wins) - len(self.losses)
        return f"{len(self.wins)}/{ties}/{len(self.losses)} ({sum(self.scores.values()):+.1f})"


def tally(ours: Mapping[str, list[Standing]], theirs: Mapping[str, list[Standing]]) -> Tally:
    """Test every problem that both have run."""
    shared = [problem for problem in ours if problem in theirs]
    return Tally({problem: mann_whitney_z(ours[problem], theirs[problem]) for problem in shared})


def friedman_ranks(table: Mapping[str, Results], by_speed: bool = False) -> dict[str, float]:
    """Each solver's rank within a run, summed over the runs that all have; less is better."""
    common = list(common_runs(table).values())
    ranks = (_ranks([standing(results[pair], by_speed) for results in common]) for pair in common[0])
    return _totals(table, ranks)


def u_scores(table: Mapping[str, Results], by_speed: bool = False) -> dict[str, float]:
    """The other solvers' runs on the same problem that each one's runs beat; ties count half."""
    grouped = [standings(results, by_speed) for results in common_runs(table).values()]

    def scores(problem: str) -> Array:
        pooled = [key for by_problem in grouped for key in by_problem[problem]]
        beaten = (len(pooled) - _ranks(pooled)).reshape(len(grouped), -1)
        runs = len(pooled) // len(grouped)
        own_runs_beaten = runs * (runs - 1) / 2
        return np.array(beaten.sum(axis=1) - own_runs_beaten)

    return _totals(table, map(scores, grouped[0]))


def _totals(table: Mapping[str, Results], rows: Iterable[Array]) -> dict[str, float]:
    return dict(zip(table, sum(rows, np.zeros(len(table))).tolist(), strict=True))
