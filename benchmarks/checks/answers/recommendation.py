"""`recommend()` is no worse than the best single result or the best mean, under any kind of noise."""

from __future__ import annotations

from itertools import product

import numpy as np

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.checks.answers._noise import DIMENSION, FUNCTIONS, NOISES
from benchmarks.problem import Array
from benchmarks.runner import Bench
from benchmarks.suites.suite import paired_seed
from srde_asktell import SRDE, analyze, minimize

RUNS, LIMIT_RUNS = 16, 60
BOX = [(0.0, 1.0)] * DIMENSION
SEARCH, SEARCH_TRIALS = "SRDE, 80", 80
# So many random settings, each measured so many times.
SCREENS = {"60 once": (60, 1), "30 thrice": (30, 3), "8 twelve times": (8, 12)}
LIMIT_DESIGNS, MOST_BROKEN = ("SRDE, 20", "SRDE, 80", "Random, 25", "Random, 100"), 0.07
LIMIT, LIMIT_NOISE, LIMIT_CENTRE = 1.5, 0.1, np.array([0.25, 0.7, 0.35, 0.8])


def run(bench: Bench) -> Verdict:
    """A loss counts if it exceeds two standard errors of the paired difference, over all the designs."""
    designs, runs = [SEARCH, *SCREENS], bench.run_numbers(RUNS)
    regrets = 1000 * np.array(bench.measure(_regrets, product(NOISES, designs, FUNCTIONS, runs)))
    rows, met = [], True
    for noise, table in zip(NOISES, regrets.reshape(len(NOISES), len(designs), -1, 3), strict=True):
        losses = (table[..., :1] - table[..., 1:]).reshape(-1, 2)
        is_level = bool((losses.mean(axis=0) <= 2 * losses.std(axis=0) / np.sqrt(len(losses))).all())
        means = [*table.mean(axis=1), table.mean(axis=(0, 1))]
        rows.append([noise, *(" / ".join(f"{each:.0f}" for each in mean) for mean in means), is_level])
        met &= is_level
    cases = product(LIMIT_DESIGNS, bench.run_numbers(LIMIT_RUNS))
    verdicts = np.reshape(bench.measure(_verdicts, cases), (len(LIMIT_DESIGNS), -1, 4))
    by_design = [*zip(LIMIT_DESIGNS, verdicts, strict=True), ("All", np.concatenate(verdicts))]
    limit_rows = [[name, *map(markdown.percent, np.nanmean(each, axis=0))] for name, each in by_design]
    limit_header = [
        "A noisy limit",
        "Called feasible",
        "Of those, truly broken",
        "Mean chance",
        "Best broken",
    ]
    held = np.mean(bench.measure(_is_held, product(FUNCTIONS, runs)))
    return Verdict(
        "Mean regret in thousandths, of recommend() / the best result / the best mean.\n\n"
        f"{markdown.table(['Noise', *designs, 'All', 'No worse'], rows)}\n\n"
        f"{markdown.table(limit_header, limit_rows)}\n\n"
        f"Under normal noise, the 90% interval of SRDE's recommendation holds its true value in {held:.0%} "
        "of runs.",
        bool(met and np.nanmean(verdicts[..., 1]) <= MOST_BROKEN),
    )


def _regrets(noise: str, design: str, function: str, run: int) -> Array:
    """How much worse each way of choosing is than the truly best of the settings that were tried."""
    seed = paired_seed(f"{noise} {design} {function}", run)
    rng = np.random.default_rng(seed)
    optimum, optimizer = rng.uniform(0.2, 0.8, DIMENSION), SRDE(BOX, budget=SEARCH_TRIALS, seed=seed)
    readings: dict[tuple[float, ...], list[float]] = {}

    def truth(x: Array) -> float:
        return FUNCTIONS[function](x - optimum)

    def measure(x: Array) -> float:
        # Rounded, since SRDE moves a replicate by a hair.
        readings.setdefault(tuple(x.round(6)), []).append(value := NOISES[noise](truth(x), x, rng))
        return value

    if design == SEARCH:
        while not optimizer.done:
            optimizer.tell(trial := optimizer.ask(), measure(trial.x))
    else:
        settings, copies = SCREENS[design]
        for x in rng.permutation(rng.random((settings, DIMENSION)).repeat(copies, axis=0)):
            optimizer.add(x, measure(x))
    recommended, best = optimizer.recommend(), optimizer.best
    assert recommended is not None and best is not None
    by_mean = min(readings, key=lambda setting: float(np.mean(readings[setting])))
    values = np.array([truth(x) for x in (recommended.x, best.x, np.array(by_mean))])
    regrets: Array = values - min(truth(np.array(setting)) for setting in readings)
    return regrets.clip(0)


def _is_held(function: str, run: int) -> bool:
    rng = np.random.default_rng(seed := paired_seed(f"interval {function}", run))
    optimum, truth, noise = rng.uniform(0.2, 0.8, DIMENSION), FUNCTIONS[function], NOISES["normal"]
    found = analyze(minimize(lambda x: noise(truth(x - optimum), x, rng), BOX, SEARCH_TRIALS, seed=seed))
    estimate = found.predict(x := found.recommend().x)
    return bool(estimate.low <= truth(x - optimum) <= estimate.high)


def _verdicts(design: str, run: int) -> list[float]:
    """The figures of the table, for a limit that the optimum lies on."""
    (searcher, count), seed = design.split(", "), paired_seed(f"limit {design}", run)
    rng, optimizer, rows = np.random.default_rng(seed), SRDE(BOX, budget=int(count), seed=seed), []
    for _ in range(int(count)):
        trial = optimizer.ask() if searcher == "SRDE" else None
        x = trial.x if trial else rng.random(DIMENSION)
        value = np.square(x - LIMIT_CENTRE).sum() + rng.normal(0, 0.01)
        excess = x.sum() - LIMIT + rng.normal(0, LIMIT_NOISE)
        optimizer.tell(trial, value, [excess]) if trial else optimizer.add(x, value, [excess])
        rows.append({f"x{axis}": at for axis, at in enumerate(x)} | {"value": value, "constraint_0": excess})
    choice, best = (found := analyze(rows, BOX)).recommend(), optimizer.best
    assert best is not None
    is_broken = choice.x.sum() > LIMIT if choice.feasible else np.nan
    return [choice.feasible, is_broken, found.predict(choice.x).chance_feasible, best.x.sum() > LIMIT]
