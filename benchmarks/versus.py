"""One version of SRDE against another, on all the suites with small budgets."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

from benchmarks import markdown
from benchmarks.material import Sample, crossed_wins, flops, regret, scales_from
from benchmarks.results import Results
from benchmarks.runner import Bench
from benchmarks.statistics import common_runs
from benchmarks.suites import find_suite
from benchmarks.versions import Version

# The runs per problem: more where they are cheap.
RUNS = {
    "wide-ranges": 8,
    "lcbench-pruned": 4,
    "yahpo": 3,
    "tables": 12,
    "bbob-5d-noisy": 2,
    "bbob-5d-30": 5,
    "bbob-5d": 3,
    "bbob-5d-faces": 2,
    "bbob-10d": 2,
    "bbob-10d-parallel": 1,
    "bbob-40d": 1,
    "bbob-5-of-50": 1,
    "simulators": 3,
    "designs": 8,
    "designs-rough": 8,
    "fronts": 2,
}
HEADER = [
    "Suite",
    "Runs",
    "Material wins of the new",
    "Flops: old",
    "new",
    "Regret: old",
    "new",
    "New time / old",
]


class Row(NamedTuple):
    """The figures of one suite. The pairs are of the old version and the new."""

    wins: Sample
    flops: tuple[float, ...]
    regrets: tuple[float, ...]
    time: float


def versus(bench: Bench, old: Version, new: Version, suites: Sequence[str], repeat: int) -> str:
    """A row for each suite, and their mean. `repeat` multiplies the runs."""
    rows = {suite: row for suite in suites if (row := _row(bench, suite, old, new, repeat * RUNS[suite]))}
    lines = [
        _cells(
            suite, row.wins.count, row.wins.mean, row.wins.standard_error, *row.flops, *row.regrets, row.time
        )
        for suite, row in rows.items()
    ]
    return markdown.table(HEADER, [*lines, _overall(rows)] if rows else [])


def _row(bench: Bench, name: str, old: Version, new: Version, runs: int) -> Row | None:
    """The old version is the peer that sets the scale, so that no other optimizer has to run."""
    suite = find_suite(name)
    sides: dict[str, Results] = {
        side: bench.results(name, [version.solver], runs, version=version)[version.solver]
        for side, version in (("old", old), ("new", new))
    }
    before, after = common_runs(sides).values()
    scales = scales_from(bench.random_runs(name), [before])
    wins = crossed_wins(after, before, scales, suite.redrawn)
    if not wins.count:
        return None
    return Row(
        wins,
        tuple(flops(results, scales).mean for results in (before, after)),
        tuple(regret(results, scales).mean for results in (before, after)),
        sum(run.seconds for run in after.values()) / sum(run.seconds for run in before.values()),
    )


def _overall(rows: Mapping[str, Row]) -> list[object]:
    wins = [row.wins for row in rows.values()]
    error = math.hypot(*(each.standard_error for each in wins)) / len(wins)
    means = map(fmean, zip(*((*row.flops, *row.regrets, row.time) for row in rows.values()), strict=True))
    return _cells("Mean", sum(each.count for each in wins), fmean(each.mean for each in wins), error, *means)


def _cells(title: str, runs: int, wins: float, error: float, *figures: float) -> list[object]:
    old_flops, new_flops, *others = figures
    shares = f"{wins:.1%} ± {100 * error:.1f}", f"{old_flops:.1%}", f"{new_flops:.1%}"
    return [title, runs, *shares, *(f"{figure:.3f}" for figure in others)]
