"""Digests of the points that the published algorithms give for fixed seeds."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent / "core"))

from core_helpers import BOUNDS, MIXED, make, run, run_batches, sphere

from srde_asktell import ALGORITHMS, SmallBudgetWarning

PUBLISHED = [name for name in ALGORITHMS if name != "srde"]


def serial_past_the_budget(name):
    return run(make(name, budget=150), 220)


def batches_with_a_changed_budget(name):
    optimizer = make(name, budget=100, seed=1)
    points = [run_batches(optimizer, 100)]
    optimizer.budget = 260
    return np.concatenate([*points, run_batches(optimizer, 60, size=5), run_batches(optimizer, 120)])


def keyed_constrained_and_out_of_order(name):
    optimizer, points = make(name, MIXED, budget=120, seed=2), []
    for key in range(150):
        points.append(optimizer.ask(key=key).x)
        if len(pending := optimizer.pending) == 4:
            trial = pending[key % 4]
            optimizer.tell(trial, None if key % 13 == 0 else sphere(trial.x), [trial.x[2] - 2])
    return np.array(points)


def without_a_budget(name):
    return run(make(name, BOUNDS, seed=3), 120)


SCENARIOS = [
    serial_past_the_budget,
    batches_with_a_changed_budget,
    keyed_constrained_and_out_of_order,
    without_a_budget,
]


def digest(name):
    """A weighted sum for each scenario. Any other point changes it; another processor's last bits do not."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SmallBudgetWarning)
        runs = [scenario(name).ravel() for scenario in SCENARIOS]
    return [float(points @ np.cos(np.arange(len(points)))) for points in runs]


if __name__ == "__main__":
    lines = (f'"{name}": {json.dumps(digest(name))}' for name in sys.argv[1:] or PUBLISHED)
    print("{\n" + ",\n".join(lines) + "\n}")
