"""Lay out three chips on a board so that it stays cool, with a choice of mesh and without.

The simulation is steady heat conduction in a square board with cold edges, by finite volumes. A coarse mesh
blurs the chips, so it misjudges the peak temperature, and prefers a somewhat different layout.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

from srde_asktell import Result, minimize

Array = NDArray[np.float64]

POWERS, RADII = np.array([1.0, 0.8, 0.6]), np.array([0.06, 0.05, 0.05])
CONNECTOR = np.array([0.25, 0.6])
SPACE = {f"{axis}{chip}": (0.15, 0.85) for chip in range(3) for axis in "xy"}
# Cells along each side, and their cost. A large solver's time grows at least with its number of cells.
MESHES = {side: side**2 for side in (8, 16, 48)}
FINEST, BUDGET = max(MESHES), 15


def badness(layout: dict[str, float], side: int = FINEST) -> float:
    """The peak temperature, plus a charge for long wires."""
    chips, centres = np.reshape(list(layout.values()), (3, 2)), (np.arange(side) + 0.5) / side
    profiles = np.exp(-0.5 * ((centres - chips[:, :, None]) / RADII[:, None, None]) ** 2)
    profiles /= profiles.mean(axis=2, keepdims=True)
    heating = (POWERS[:, None] * profiles[:, 0]).T @ profiles[:, 1]
    conduction = 2 * np.eye(side) - np.eye(side, k=1) - np.eye(side, k=-1)
    conduction[[0, -1], [0, -1]] = 3  # the cold edge is half a cell away
    rates, modes = np.linalg.eigh(conduction * side**2)
    temperatures = modes @ (modes.T @ heating @ modes / (rates[:, None] + rates)) @ modes.T
    return float(temperatures.max() + 0.4 * ((chips - CONNECTOR) ** 2).sum())


def best_by_cost(result: Result, costs: Array) -> Array:
    """The best value on the finest mesh once each cost had been spent; NaN before the first."""
    spent = np.cumsum([record.get("fidelity_cost", 1) for record in result.history])
    best = np.array([np.nan, *(record["best_value"] for record in result.history)])
    return best[spent.round(9).searchsorted(costs, side="right")]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20, help="runs of each kind")
    seeds = range(parser.parse_args().seeds)
    runs = {
        "finest mesh only": [minimize(badness, SPACE, BUDGET, seed=seed) for seed in seeds],
        "SRDE chooses the mesh": [minimize(badness, SPACE, BUDGET, seed=s, fidelity=MESHES) for s in seeds],
    }
    long_runs = [minimize(badness, SPACE, 15 * len(seeds), seed=seed) for seed in seeds[:3]]
    least = min(result.value for results in (long_runs, *runs.values()) for result in results)
    costs = np.arange(2.0, BUDGET + 1)
    print(f"Median error over {len(seeds)} runs, in per cent above the best layout known\n")
    print(f"{'cost':>21}", *(f"{cost:6.0f}" for cost in costs[1::3]))
    for label, results in runs.items():
        errors = 100 * (np.median([best_by_cost(result, costs) for result in results], axis=0) / least - 1)
        print(f"{label:>21}", *(f"{error:6.1f}" for error in errors[1::3]))
        plt.step(costs, errors, where="post", label=label)
    plt.gca().set(xlabel="Cost, in runs on the finest mesh", ylabel="Median error (%)", ylim=0)
    plt.legend()
    plt.savefig("coarse_mesh.png")
    print("\nThe plot is in coarse_mesh.png")
