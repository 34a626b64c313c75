"""On LCBench, importance is in the right place and the intervals hold. Pure noise gets no claim."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import markdown
from benchmarks.checks import Verdict
from benchmarks.problem import Array
from benchmarks.runner import Bench
from benchmarks.solvers.ours import space_of
from benchmarks.suites import find_suite
from benchmarks.suites.suite import paired_seed
from benchmarks.suites.yahpo import NETWORK, NETWORK_TASKS
from srde_asktell import analyze, minimize

TRIALS, RUNS, NOISE_RUNS = 60, 3, 40
SETTINGS_FOR_TRUTH, SETTINGS_TO_PREDICT = 1000, 200
LEAST_OVERLAP, COVERAGE, MOST_FALSE_CLAIMS = 0.62, (0.8, 0.97), 0.05


def run(bench: Bench) -> Verdict:
    cases = product([bench.data], NETWORK_TASKS, bench.run_numbers(RUNS))
    overlap, even, held, covered = np.mean(bench.measure(_on_a_network, cases), axis=0).tolist()
    claims = float(np.mean(bench.measure(_claims_on_noise, product(bench.run_numbers(NOISE_RUNS)))))
    rows = [
        ["True importance that is in the right place", f"{overlap:.2f}"],
        ["The same, if all parameters got equal shares", f"{even:.2f}"],
        ["True shares inside their 90% intervals", f"{held:.0%}"],
        ["Random settings inside their 90% intervals", f"{covered:.0%}"],
        ["Searches of pure noise in which a pattern is claimed", f"{claims:.0%}"],
    ]
    met = overlap >= LEAST_OVERLAP and COVERAGE[0] <= covered <= COVERAGE[1] and claims <= MOST_FALSE_CLAIMS
    return Verdict(markdown.table(["Measure", "Mean"], rows), met)


def _on_a_network(data: Path | None, task: int, run: int) -> list[float]:
    name = f"network-{task}"
    problem, seed = find_suite("yahpo").build(name, run, data), paired_seed(name, run)

    def error(params: dict[str, Any]) -> float:
        return float(problem.evaluate(problem.point(params)[None]).values[0])

    found, rng = analyze(minimize(error, space_of(problem), TRIALS, seed=seed)), np.random.default_rng(seed)
    # Total Sobol effects, by Jansen's estimator.
    first, second = _random_settings(SETTINGS_FOR_TRUTH, rng), _random_settings(SETTINGS_FOR_TRUTH, rng)
    values = np.array([error(each) for each in first])
    moved = [[error(a | {key: b[key]}) for a, b in zip(first, second, strict=True)] for key in NETWORK]
    truth = np.square(moved - values).mean(axis=1)
    truth /= truth.sum()
    effects = [found.importance[key] for key in NETWORK]
    estimates = found.predict(first[:SETTINGS_TO_PREDICT])
    return [
        np.minimum(truth, [each.share for each in effects]).sum(),
        np.minimum(truth, 1 / len(truth)).sum(),
        _share_inside(truth, effects),
        _share_inside(values[:SETTINGS_TO_PREDICT], estimates),
    ]


def _share_inside(values: Array, intervals: list[Any]) -> float:
    return float(np.mean([each.low <= at <= each.high for at, each in zip(values, intervals, strict=True)]))


def _random_settings(count: int, rng: np.random.Generator) -> list[dict[str, Any]]:
    columns = {}
    for name, parameter in NETWORK.items():
        low, high = parameter.low - parameter.integer / 2, parameter.high + parameter.integer / 2
        shares = rng.random(count)
        draws = low * (high / low) ** shares if parameter.log else low + (high - low) * shares
        columns[name] = [parameter.value(draw) for draw in draws.tolist()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _claims_on_noise(run: int) -> bool:
    """Whether a prediction comes without a caution, or some parameter is said to matter more than another."""
    rng = np.random.default_rng(seed := paired_seed("pure noise", run))
    found = analyze(minimize(lambda _: rng.normal(), [(0, 1)] * len(NETWORK), TRIALS, seed=seed))
    effects = found.importance.values()
    is_ranked = max(each.low for each in effects) > min(each.high for each in effects)
    return is_ranked or found.predict(rng.random(len(NETWORK))).caution is None
