"""Simulations that can be run on a coarser mesh, with longer steps or from fewer samples."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.parameters import Parameter, integer, logarithmic
from benchmarks.problem import Array, Constraints, Fidelity, Level, Outcome, Problem, box_of
from benchmarks.suites.discretised import Model, dynamics, fields, sampling, structures
from benchmarks.suites.suite import Suite


class Simulation(NamedTuple):
    """A model with its parameters and resolutions.

    Attributes:
        resolutions: A range, with cost in proportion, or the resolution of each named level.
        cost: The work at a named level's resolution: cells, steps or their product.
    """

    model: Model
    parameters: Mapping[str, Parameter]
    resolutions: Parameter | Mapping[str, int]
    cost: Callable[[int], float] = float
    constrained: bool = False


def _numbered(name: str, count: int, parameter: Parameter) -> dict[str, Parameter]:
    return {f"{name}_{number}": parameter for number in range(count)}


SIMULATIONS = {
    "beam": Simulation(
        structures.beam, _numbered("height", 4, logarithmic(0.04, 0.5)), integer(3, 48), constrained=True
    ),
    "marimba": Simulation(
        structures.marimba,
        {
            "length": Parameter(0.25, 0.7),
            "depth": Parameter(0.0, 0.85),
            "reach": Parameter(0.15, 1.0),
            "power": logarithmic(1.0, 8.0),
        },
        {"coarse": 5, "medium": 12, "fine": 50},
    ),
    "board": Simulation(
        fields.board,
        {f"{axis}_{chip}": Parameter(0.15, 0.85) for chip in range(3) for axis in "xy"},
        {"draft": 6, "coarse": 12, "medium": 24, "fine": 48},
        cost=lambda cells: cells**2,
    ),
    "oven": Simulation(
        fields.oven,
        {"duration": logarithmic(0.5, 8.0), **_numbered("air", 4, Parameter(80.0, 240.0))},
        {"coarse": 3, "medium": 8, "fine": 24},
        cost=lambda cells: cells * fields.OVEN_STEPS_PER_CELL * cells,
        constrained=True,
    ),
    "reactor": Simulation(
        fields.reactor,
        {"stay": logarithmic(0.1, 20.0), **_numbered("temperature", 3, Parameter(300.0, 440.0))},
        integer(2, 100),
    ),
    "horn": Simulation(fields.horn, _numbered("flare", 10, Parameter(-0.3, 0.3)), integer(4, 120)),
    "predators": Simulation(
        dynamics.predators,
        dict.fromkeys(["birth", "predation", "death", "feeding"], logarithmic(0.15, 2.0)),
        integer(20, 1000),
    ),
    "golf": Simulation(
        dynamics.golf,
        {
            "speed": Parameter(40.0, 80.0),
            "loft": Parameter(0.3, 1.1),
            "aim": Parameter(-0.4, 0.5),
            "lift": Parameter(0.0, 0.5),
        },
        {"coarse": 20, "fine": 400},
    ),
    "controller": Simulation(
        dynamics.controller,
        {
            "proportional": logarithmic(0.1, 20.0),
            "integral": logarithmic(0.02, 5.0),
            "derivative": logarithmic(0.05, 10.0),
            "filter_time": logarithmic(0.02, 2.0),
        },
        {"coarse": 80, "fine": 1000},
    ),
    "shop": Simulation(sampling.shop, _numbered("stock", 6, Parameter(0.0, 150.0)), integer(5, 500)),
}


def suite() -> Suite:
    """All of them, at the cost of 15 runs on the finest mesh."""
    return Suite("meshes", dict.fromkeys(SIMULATIONS, 15), 20, build, tuning_runs=10, peers=("srde-full",))


def build(name: str, _run: int = 0, _data: Path | None = None) -> Problem:
    """A simulation as a problem."""
    model, parameters, resolutions, cost, constrained = SIMULATIONS[name]

    def evaluate(points: Array, level: Level) -> Outcome:
        resolution = int(level) if isinstance(resolutions, Parameter) else resolutions[str(level)]
        rows = np.array([model(point, resolution) for point in points])
        return Outcome(rows[:, 0], Constraints(rows[:, 1:] - 1, rows[:, :0]) if constrained else None)

    if isinstance(resolutions, Parameter):
        fidelity = Fidelity(resolutions, evaluate)
    else:
        fidelity = Fidelity({level: cost(each) for level, each in resolutions.items()}, evaluate)
    return Problem(
        *box_of(parameters),
        fidelity.in_full,
        parameters=parameters,
        constrained=constrained,
        fidelity=fidelity,
    )
