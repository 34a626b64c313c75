"""Told the residuals, SRDE fits a model twice as fast as DFO-LS, and gains from workers and under noise."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.fits import _noisy_solvers, _solvers
from benchmarks.checks.fits._problems import MODELS, Fit, chosen
from benchmarks.checks.fits._runs import final_sums
from benchmarks.material import Sample, Scale
from benchmarks.problem import Array
from benchmarks.runner import Bench

RUNS, RANDOM_RUNS = 4, 9
SPEED, SOLVED, MOST_AGAINST_THE_SUM, MOST_ROUNDS, NOISY_WINS = 2.0, 0.97, 2.0, 1 / 3, 0.7


class Effort(NamedTuple):
    """By problem and run. An unsolved run costs twice its budget."""

    cost: Array
    solved: Array

    def cells(self) -> list[str]:
        """The geometric mean cost and the share solved, for each problem and then for all."""
        groups = [*zip(self.cost, self.solved, strict=True), (self.cost, self.solved)]
        return [f"{_geometric(cost):.0f} ({solved.mean():.0%})" for cost, solved in groups]


def run(bench: Bench) -> Verdict:
    ours = effort(bench, _solvers.srde_residuals)
    parts = serial(bench, ours), workers(bench, ours), noise(bench)
    return Verdict("\n\n".join(part.report for part in parts), all(part.met for part in parts))


def serial(bench: Bench, ours: Effort | None = None) -> Verdict:
    """One trial at a time, against the peers and against SRDE told only the sum."""
    ours = ours or effort(bench, _solvers.srde_residuals)
    dfo_ls, scipy, plain = (
        effort(bench, solver, cached=True)
        for solver in (_solvers.dfo_ls, _solvers.scipy_least_squares, _solvers.srde_sum)
    )
    speeds, against_sum = _ratios(dfo_ls, ours), _ratios(ours, plain)
    worst = int(np.argmax(against_sum[:-1]))
    columns = {
        "SRDE": ours.cells(),
        "DFO-LS": dfo_ls.cells(),
        "SciPy": scipy.cells(),
        "SRDE told the sum": plain.cells(),
        "Speed": [f"{each:.2f}" for each in speeds],
        "Against the sum": [f"{each:.2f}" for each in against_sum],
    }
    lines = [
        f"Evaluations, and the share solved:\n\n{_table(bench, columns)}\n",
        f"- Speed: {speeds[-1]:.2f} times DFO-LS's (target {SPEED:g})",
        f"- Solved: {ours.solved.mean():.1%} (target {SOLVED:.0%})",
        f"- Worst against SRDE told the sum: {against_sum[worst]:.2f} times its evaluations, "
        f"on {chosen(bench.problems)[worst]} (at most {MOST_AGAINST_THE_SUM:g})",
    ]
    met = speeds[-1] >= SPEED and ours.solved.mean() >= SOLVED and against_sum[worst] <= MOST_AGAINST_THE_SUM
    return Verdict("\n".join(lines), bool(met))


def workers(bench: Bench, alone: Effort | None = None) -> Verdict:
    """Rounds with several workers, against one worker's evaluations."""
    alone = alone or effort(bench, _solvers.srde_residuals)
    together = effort(bench, _solvers.srde_in_rounds)
    rounds = together._replace(cost=np.ceil(together.cost / _solvers.WORKERS))
    shares = _ratios(rounds, alone)
    columns = {
        "Evaluations alone": alone.cells(),
        f"Rounds of {_solvers.WORKERS}": rounds.cells(),
        "Ratio": [f"{each:.2f}" for each in shares],
    }
    line = f"- Rounds: {shares[-1]:.2f} of one worker's evaluations (at most {MOST_ROUNDS:.2f})"
    return Verdict(f"{_table(bench, columns)}\n\n{line}", shares[-1] <= MOST_ROUNDS)


def noise(bench: Bench) -> Verdict:
    """A simulation with noise of its own, against DFO-LS's mode for that."""
    names, runs = chosen(bench.problems), bench.run_numbers(RUNS)
    ours = final_sums(bench, _noisy_solvers.noisy_srde, runs, cached=False)[0]
    theirs = final_sums(bench, _noisy_solvers.noisy_dfo_ls, runs, cached=True)[0]
    chance = final_sums(bench, _noisy_solvers.noisy_random, range(RANDOM_RUNS), cached=True)[0]
    ends = zip(theirs.min(axis=1), np.median(chance, axis=1), strict=True)
    margins = np.array([[Scale(best, middle, middle - best).margin] for best, middle in ends])
    points = np.where(np.abs(ours - theirs) <= margins, 0.5, ours < theirs)
    wins = Sample(dict(zip(names, points.tolist(), strict=True)))
    columns = {
        "SRDE's median excess": [*(f"{each:.3g}" for each in np.median(ours, axis=1)), ""],
        "DFO-LS's": [*(f"{each:.3g}" for each in np.median(theirs, axis=1)), ""],
        "Margin": [*(f"{each:.3g}" for each in margins.ravel()), ""],
        "Material wins": _shares(points),
        "Ties": _shares(points == 0.5),
        "Plain wins": _shares((ours < theirs).astype(float)),
    }
    line = f"- Material wins under noise: {wins} (target {NOISY_WINS:.0%})"
    return Verdict(f"{_table(bench, columns)}\n\n{line}", wins.mean >= NOISY_WINS)


def effort(bench: Bench, solver: Callable[[Fit, int], list[float]], *, cached: bool = False) -> Effort:
    """What it takes one of `_solvers` to solve the fits."""
    _, solved, evaluations = final_sums(bench, solver, bench.run_numbers(RUNS), cached=cached)
    return Effort(np.where(solved, evaluations, 2 * evaluations), solved)


def _geometric(numbers: Array) -> float:
    return float(np.exp(np.log(numbers).mean()))


def _ratios(first: Effort, second: Effort) -> list[float]:
    ratios = first.cost / second.cost
    return [*map(_geometric, ratios), _geometric(ratios)]


def _shares(points: Array) -> list[str]:
    return [markdown.percent(each) for each in (*points.mean(axis=1), points.mean())]


def _table(bench: Bench, columns: dict[str, list[str]]) -> str:
    names = chosen(bench.problems)
    sizes = [len(MODELS[name].unknowns) for name in names]
    rows = zip([*names, "All"], [*sizes, ""], *columns.values(), strict=True)
    return markdown.table(["Fit", "Parameters", *columns], rows)
