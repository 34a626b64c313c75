"""Constrained engineering designs, written for this suite from textbook formulas, in SI units.

A constraint is a load over its limit, less 1. The usual published designs are kept unseen, as a test set.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.problem import Array, Constraints, Outcome, Problem
from benchmarks.suites.suite import Suite

Design = tuple[Array, list[Array]]
"""The objective, and each load over its limit."""

STEEL_DENSITY, STEEL_MODULUS, STEEL_SHEAR_MODULUS = 7850.0, 210e9, 80e9


def _drive_shaft(diameter: Array, wall: Array, overhang: Array) -> Design:
    """The mass of a 2 m hollow shaft on two bearings, carrying 3 kN m at 6,000 turns a minute."""
    torque, bore, span = 3000.0, diameter - 2 * wall, 2.0 - 2 * overhang
    area, inertia = np.pi / 4 * (diameter**2 - bore**2), np.pi / 64 * (diameter**4 - bore**4)
    shear, bending = torque * diameter / (4 * inertia), 4000.0 * overhang * diameter / (2 * inertia)
    twist = torque * 2.0 / (STEEL_SHEAR_MODULUS * 2 * inertia)
    whirling = (np.pi / span) ** 2 * np.sqrt(STEEL_MODULUS * inertia / (STEEL_DENSITY * area))
    buckling = 0.25 * STEEL_MODULUS * (2 * wall / diameter) ** 1.5
    loads = [
        np.sqrt(bending**2 + 3 * shear**2) / 250e6,
        twist / 0.06,
        1.4 * 628 / whirling,
        4 * shear / buckling,
    ]
    return 2.0 * STEEL_DENSITY * area, loads


def _heat_sink(height: Array, thickness: Array, gap: Array, length: Array, speed: Array) -> Design:
    """The mass of aluminium fins on a base 0.1 m wide that sheds 150 W into forced air."""
    fins = 0.1 / (thickness + gap)
    transfer = 3.9 * np.sqrt(speed / length)
    slenderness = height * np.sqrt(2 * transfer / (200.0 * thickness))
    conductance = transfer * 2 * fins * height * length * np.tanh(slenderness) / slenderness
    flow = speed * fins * gap * height
    warming = 150.0 / (1200.0 * flow * -np.expm1(-conductance / (1200.0 * flow)))
    pressure = 12 * 1.8e-5 * speed * length / gap**2 + 0.9 * speed**2
    mass = 2700.0 * length * (fins * thickness * height + 0.1 * 0.004)
    return mass, [warming / 45, pressure / 60, pressure * flow / 0.6, height / thickness / 60]


def _sandwich_panel(top: Array, bottom: Array, core: Array, density: Array) -> Design:
    """The mass of a square metre of aluminium faces on foam, spanning 2 m under 10 kPa."""
    pressure, span, modulus = 1e4, 2.0, 70e9
    core_modulus, depth = 70e6 * (density / 80) ** 1.5, core + (top + bottom) / 2
    stiffness, moment = modulus * depth**2 * top * bottom / (top + bottom), pressure * span**2 / 8
    sag = 5 * pressure * span**4 / (384 * stiffness) + moment / (0.38 * core_modulus * depth)
    wrinkling = 0.5 * np.cbrt(modulus * 0.38 * core_modulus**2)
    loads = [
        sag / 0.01,
        moment / (depth * bottom) / 120e6,
        2 * moment / (depth * top) / wrinkling,
        pressure * span / depth / (0.9e6 * (density / 80) ** 1.3),
    ]
    return 2700.0 * (top + bottom) + density * core, loads


def _electromagnet(radius: Array, depth: Array, length: Array, wire: Array, current: Array) -> Design:
    """The mass of an iron core and its winding, pulling 200 N over a 2 mm gap from a 24 V supply."""
    permeability, section = 4e-7 * np.pi, np.pi / 4 * wire**2
    turns = 0.6 * depth * length / section
    wire_length = turns * np.pi * (2 * radius + depth)
    resistance = 1.9e-8 * wire_length / section
    field = permeability * turns * current / (0.002 + length / 500)
    force = field**2 * np.pi * radius**2 / (2 * permeability)
    surface = 2 * np.pi * (radius + depth) * (length + radius + depth)
    mass = 8960.0 * wire_length * section + 2 * STEEL_DENSITY * np.pi * radius**2 * length
    return mass, [
        200 / force,
        field / 1.4,
        current * resistance / 24,
        current**2 * resistance / (900 * surface),
    ]


def _mast(*sizes: Array) -> Design:
    """The mass of a mast of four steel tubes, each 5 m long, with 4 kN of wind at its top."""
    diameters, walls = np.array(sizes[:4]), np.array(sizes[4:])
    arms = np.array([[20.0], [15.0], [10.0], [5.0]])
    inertias = np.pi / 8 * diameters**3 * walls
    stresses = 4000.0 * arms * diameters / (2 * inertias)
    sway = (4000.0 * (arms**3 - (arms - 5) ** 3) / (3 * STEEL_MODULUS * inertias)).sum(axis=0)
    mass = (5 * STEEL_DENSITY * np.pi * diameters * walls).sum(axis=0)
    return mass, [sway / 0.35, *(stresses / 160e6), *(diameters / walls / 90)]


def _valve_spring(wire: Array, coil: Array, turns: Array) -> Design:
    """The mass of a spring that gives 300 N to 700 N over a lift of 12 mm, in a bore of 70 mm."""
    index = coil / wire
    rate = STEEL_SHEAR_MODULUS * wire**4 / (8 * coil**3 * turns)
    stress = (1 + 1.5 / index) * 8 * 700.0 * coil / (np.pi * wire**3)
    surge = wire / (np.pi * turns * coil**2) * np.sqrt(STEEL_SHEAR_MODULUS / (8 * STEEL_DENSITY))
    mass = STEEL_DENSITY * np.pi**2 / 4 * wire**2 * coil * (turns + 2)
    return mass, [stress / 700e6, rate * 0.012 / 400, 150 / surge, (coil + wire) / 0.07, 4 / index]


def _gear_pair(module: Array, teeth: Array, face: Array, shaft: Array) -> Design:
    """The mass of a pinion and a wheel four times its size, passing on 200 N m at 3,000 turns a minute."""
    torque, pitch = 200.0, module * teeth
    force = 2 * torque / pitch * (1 + 157 * pitch / 6)
    bending = force / (face * module * (0.48 - 2.9 / teeth))
    contact = 190e3 * 2.5 * np.sqrt(1.25 * force / (face * pitch))
    sag = force * (face + 0.08) ** 3 / (48 * STEEL_MODULUS * np.pi / 64 * shaft**4)
    mass = STEEL_DENSITY * np.pi / 4 * (17 * pitch**2 * face + shaft**2 * 0.3)
    return mass, [
        bending / 300e6,
        contact / 1100e6,
        sag / 2e-5,
        face / (12 * module),
        1.8 * shaft / pitch,
        17 / teeth,
    ]


Bounds = list[tuple[float, float]]
DESIGNS: dict[str, tuple[Callable[..., Design], Bounds]] = {
    "drive-shaft": (_drive_shaft, [(0.04, 0.2), (5e-4, 0.015), (0.02, 0.6)]),
    "heat-sink": (_heat_sink, [(0.01, 0.1), (3e-4, 3e-3), (1e-3, 0.01), (0.03, 0.3), (0.5, 10.0)]),
    "sandwich-panel": (_sandwich_panel, [(2e-4, 4e-3), (2e-4, 4e-3), (0.01, 0.15), (25.0, 250.0)]),
    "electromagnet": (_electromagnet, [(0.005, 0.04), (0.005, 0.05), (0.02, 0.2), (2e-4, 2e-3), (0.1, 5.0)]),
    "mast": (_mast, [(0.1, 0.7)] * 4 + [(0.002, 0.015)] * 4),
}
# Posed as by someone who has no idea of the answer: the ranges are wide, so little of the box is feasible.
ROUGH_DESIGNS: dict[str, tuple[Callable[..., Design], Bounds]] = {
    "valve-spring": (_valve_spring, [(1e-3, 0.03), (0.01, 0.1), (2.0, 20.0)]),
    "gear-pair": (_gear_pair, [(5e-4, 0.012), (10.0, 100.0), (0.005, 0.2), (0.005, 0.1)]),
    "drive-shaft": (_drive_shaft, [(0.04, 0.6), (2e-4, 0.019), (0.01, 0.9)]),
    "heat-sink": (_heat_sink, [(0.005, 0.3), (1e-4, 0.01), (5e-4, 0.03), (0.01, 1.0), (0.2, 30.0)]),
    "sandwich-panel": (_sandwich_panel, [(1e-4, 0.02), (1e-4, 0.02), (0.005, 0.5), (10.0, 800.0)]),
    "electromagnet": (_electromagnet, [(0.002, 0.1), (0.002, 0.15), (0.01, 0.5), (1e-4, 5e-3), (0.05, 20.0)]),
    "mast": (_mast, [(0.05, 2.0)] * 4 + [(0.001, 0.04)] * 4),
}
# In every other run of those, the constraints' units differ by these factors, as those of real ones do.
_UNITS = (1e3, 1.0, 1e-2)


def suites() -> list[Suite]:
    """Both kinds, at 150 evaluations."""
    return [
        Suite("designs", dict.fromkeys(DESIGNS, 150), 6, build, tuning_runs=4, peers=("tpe",)),
        Suite(
            "designs-rough",
            dict.fromkeys(ROUGH_DESIGNS, 150),
            10,
            _build_rough,
            tuning_runs=8,
            peers=("tpe",),
        ),
    ]


def build(name: str, _run: int = 0, _data: Path | None = None) -> Problem:
    """A design as a problem."""
    return _problem(*DESIGNS[name], units=(1.0,))


def _build_rough(name: str, run: int, _data: Path | None) -> Problem:
    return _problem(*ROUGH_DESIGNS[name], units=_UNITS if run % 2 else (1.0,))


def _problem(formula: Callable[..., Design], bounds: Bounds, units: tuple[float, ...]) -> Problem:
    def evaluate(points: Array) -> Outcome:
        values, loads = formula(*points.T)
        excesses = (np.column_stack(loads) - 1) * np.resize(units, len(loads))
        return Outcome(values, Constraints(excesses, np.empty((len(points), 0))))

    lower, upper = np.array(bounds).T
    return Problem(lower, upper, evaluate, constrained=True)
