"""A fit's standard errors match NIST's, and its 90% intervals hold the truth, with correlated errors too."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.fits._nist import FORMULAS, certified_fit
from benchmarks.checks.fits._problems import MODELS, Fit, chosen, fit_of
from benchmarks.checks.fits._solvers import budget_of
from benchmarks.problem import Array
from benchmarks.runner import Bench
from benchmarks.suites.suite import data_file, paired_seed
from srde_asktell import analyze, minimize

RUNS, NIST_RUNS = 10, 4
TOLERANCE, COVERAGE, CORRELATIONS = 0.1, (0.85, 0.95), (0.0, 0.7)
IDENTIFIABLE = [name for name, model in MODELS.items() if not model.interchangeable]


def run(bench: Bench) -> Verdict:
    parts = [certified(bench), coverage(bench)]
    # Without NIST's data, a miss is still a miss, but a pass says too little.
    met = all(part.met is not False for part in parts) and (True if bench.data else None)
    return Verdict("\n\n".join(part.report for part in parts if part.report), met)


def certified(bench: Bench) -> Verdict:
    """Our standard errors over NIST's."""
    if bench.data is None:
        return Verdict("NIST's regressions are left out: they need --data.")
    if not (names := _selected(bench, list(FORMULAS))):
        return Verdict("")
    cases = product([data_file(bench.data, "nist.json")], names, bench.run_numbers(NIST_RUNS))
    found = np.reshape(bench.measure(_against_nist, cases), (len(names), -1, 3))
    close = (np.abs(found[..., :2] - 1) <= TOLERANCE).all(axis=2)
    rows = [
        [name, f"{runs[:, 0].min():.3f}", f"{runs[:, 1].max():.3f}"]
        + [markdown.percent(each.mean()) for each in (within, runs[:, 2])]
        for name, runs, within in zip(names, found, close, strict=True)
    ]
    header = ["Regression", "Least error over NIST's", "Greatest", f"Runs within {TOLERANCE:.0%}", "Solved"]
    return Verdict(markdown.table(header, rows), bool(close.all()))


def coverage(bench: Bench) -> Verdict:
    """The share of intervals that hold the truth. Each problem weighs the same, whatever its size."""
    if not (names := _selected(bench, IDENTIFIABLE)):
        return Verdict("")
    cases = product(names, CORRELATIONS, bench.run_numbers(RUNS))
    shares = np.reshape(bench.measure(_held, cases), (len(names), len(CORRELATIONS), -1, 3)).mean(axis=2)
    overall = shares.mean(axis=0)
    rows = [
        [name, *map(markdown.percent, each.ravel())]
        for name, each in [*zip(names, shares, strict=True), ("All", overall)]
    ]
    header = [
        title for each in CORRELATIONS for title in (f"Held, correlation {each:g}", "Cautioned", "Solved")
    ]
    lines = [
        f"- With correlation {correlation:g}: {held.mean():.1%} held (target {COVERAGE[0]:.0%} to "
        f"{COVERAGE[1]:.0%}), and {held.min():.0%} on the worst problem, {names[held.argmin()]}"
        for correlation, held in zip(CORRELATIONS, shares[..., 0].T, strict=True)
    ]
    met = all(COVERAGE[0] <= each <= COVERAGE[1] for each in overall[:, 0])
    return Verdict("\n".join([markdown.table(["Fit", *header], rows), "", *lines]), met)


def _selected(bench: Bench, names: list[str]) -> list[str]:
    return [name for name in chosen(bench.problems, [*FORMULAS, *IDENTIFIABLE]) if name in names]


def _against_nist(path: Path, name: str, run: int) -> tuple[float, float, bool]:
    fit, deviations = certified_fit(path, name, run)
    fitted, solved = _fitted(fit, paired_seed(name, run))
    ratios = np.array([each.error for each in fitted], float) / deviations
    return ratios.min(), ratios.max(), solved


def _held(name: str, correlation: float, run: int) -> tuple[float, float, bool]:
    fit = fit_of(name, run, correlation)
    fitted, solved = _fitted(fit, paired_seed(name, run))
    held = [each.low <= truth <= each.high for each, truth in zip(fitted, fit.truth, strict=True)]
    return float(np.mean(held)), float(np.mean([bool(each.caution) for each in fitted])), solved


def _fitted(fit: Fit, seed: int) -> tuple[list[Any], bool]:
    """The parameters as a user gets them, after the whole budget, and whether the search solved the fit."""
    sums = []

    def model(params: dict[str, float]) -> Array:
        values = fit.model(np.array([params[name] for name in fit.space]))
        sums.append(np.square(values - fit.observed).sum())
        return values

    result = minimize(model, fit.space, budget_of(fit.dimension), observed=fit.observed, seed=seed)
    parameters = analyze(result).parameters
    return [parameters[name] for name in fit.space], bool(np.nanmin(sums) <= fit.solved_at)
