"""On cliffs, plateaus, valleys and real models, the intervals hold and the headline is true."""

from __future__ import annotations

import hashlib
import tempfile
from fnmatch import fnmatch
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import optuna

import srde_optuna
from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.answers import _searches, _shapes
from benchmarks.checks.answers._searches import SEARCHERS, trials_of, truth_of
from benchmarks.checks.answers._shapes import SHAPES
from benchmarks.problem import Array
from benchmarks.runner import Bench
from srde_asktell import Analysis

RUNS, NEAR, SETTINGS_NEAR, SETTINGS_ANYWHERE = 4, 0.05, 10, 100
COVERAGE, LEAST_ON_THE_WORST = (0.85, 0.97), 0.7
FAR_OUTSIDE, MOST_FAR_OUTSIDE, MOST_FALSE_HEADLINES = 0.3, 0.03, 0.05
# A setting stands out if it beats a typical one by so many deviations of the noise.
STANDS_OUT = 3.0


class Scores(NamedTuple):
    """Of one search. The overlap is that of the true importance with ours, and NaN does not apply."""

    held_at_best: float
    held_near: float
    held_anywhere: float
    share_far_outside: float
    false_headline: float
    overlap: float
    width: float


def run(bench: Bench) -> Verdict:
    source = b"".join(Path(str(module.__file__)).read_bytes() for module in (_shapes, _searches))
    folder = bench.cache.folder / f"calibration-{hashlib.sha256(source).hexdigest()[:8]}"
    names = [name for name in SHAPES if any(fnmatch(name, each) for each in bench.problems or ["*"])]
    bench.measure(truth_of, product([folder], names))
    cases = product([folder], names, SEARCHERS, bench.run_numbers(RUNS))
    scores = np.reshape(bench.measure(_scores, cases), (len(names), len(SEARCHERS), -1, len(Scores._fields)))
    by_problem, overall = (_mean(scores, axes) for axes in ((1, 2), (0, 1, 2)))
    worst = np.where([0, 0, 0, 1, 1, 0, 1], np.nanmax(by_problem, axis=0), np.nanmin(by_problem, axis=0))
    rows = [
        *zip(names, by_problem, strict=True),
        *zip((f"All by {each}" for each in SEARCHERS), _mean(scores, (0, 2)), strict=True),
        ("All", overall),
        ("The worst problem", worst),
    ]
    header = ["Searches", "Held at the best", "Near it", "Anywhere", "A share far outside", "False headline"]
    table = markdown.table(
        [*header, "Importance in its place", "Width, in deviations"],
        [[name, *map(markdown.percent, row[:-1]), f"{row[-1]:.2f}".replace("nan", "")] for name, row in rows],
    )
    met = (
        all(COVERAGE[0] <= each <= COVERAGE[1] for each in overall[:3])
        and worst[:3].min() >= LEAST_ON_THE_WORST
        and overall[3] <= MOST_FAR_OUTSIDE
        and overall[4] <= MOST_FALSE_HEADLINES
    )
    return Verdict(table, bool(met))


def _mean(scores: Array, axes: tuple[int, ...]) -> Array:
    """Of those that apply."""
    return np.asarray(np.ma.masked_invalid(scores).mean(axes).filled(np.nan))


def _scores(folder: Path, name: str, searcher: str, run: int) -> Scores:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    shape, truth, trials = SHAPES[name], truth_of(folder, name), trials_of(folder, name, searcher, run)
    study = optuna.create_study()
    study.add_trials(trials)
    found = srde_optuna.analyze(study)
    best = found.recommend().x
    near = (best + np.random.default_rng(run).uniform(-NEAR, NEAR, (SETTINGS_NEAR, len(best)))).clip(0, 1)
    at_best, *at_near = map(shape.truth, (best, *near))
    effects = [found.importance[f"x{place}"] for place in range(shape.dimension)]
    shares, low, high = np.array([(each.share, each.low, each.high) for each in effects]).T
    page, lead = _page(found), np.median(truth.values) - at_best
    says_take = "<h2>Take this setting" in page
    anywhere = found.predict(truth.x[:SETTINGS_ANYWHERE])
    return Scores(
        _held([found.predict(best)], [at_best]),
        _held(found.predict(near), at_near),
        _held(anywhere, truth.values[:SETTINGS_ANYWHERE]),
        float(np.maximum(low - truth.shares, truth.shares - high).max() > FAR_OUTSIDE),
        float(lead <= 0 if says_take else lead > STANDS_OUT * shape.noise),
        np.minimum(shares, truth.shares).sum(),
        float(np.median([each.high - each.low for each in anywhere]) / (truth.values.std() or np.nan)),
    )


def _held(estimates: list[Any], values: Any) -> float:
    slack = 1e-9 * np.abs(values).max()  # a replicate is moved by a hair
    pairs = zip(estimates, values, strict=True)
    return float(np.mean([each.low - slack <= value <= each.high + slack for each, value in pairs]))


def _page(found: Analysis) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return Path(found.report(Path(folder, "report.html"))).read_text("utf-8")
