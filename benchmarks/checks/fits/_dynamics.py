"""Simulations that step through time. They are plausible, but are not validated models."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.checks.fits._model import Model, linear, logs
from benchmarks.problem import Array

_WEATHER = np.random.default_rng(1)
_RAIN = (_WEATHER.exponential(14, 150) * (_WEATHER.random(150) < 0.3)).tolist()
_DRYING = (3 + 2 * np.sin(np.arange(150) / 24)).tolist()


def _midpoint_steps(
    slope: Callable[..., Sequence[float]], start: Sequence[float], end: float, steps: int
) -> Array:
    """The state after each step. Plain floats are several times faster than arrays this small."""
    state, step, path = list(start), end / steps, []
    for index in range(steps):
        half = [y + step / 2 * dy for y, dy in zip(state, slope(index * step, *state), strict=True)]
        state = [y + step * dy for y, dy in zip(state, slope((index + 0.5) * step, *half), strict=True)]
        path.append(state)
    return np.array(path)


def _first_order(rates: Array, start: Array, times: Array) -> Array:
    """Amounts by compartment and time, where `rates[i, j]` leads from j to i and the diagonal leads out."""
    matrix = rates - np.diag(rates.sum(axis=0) + rates.diagonal())
    values, vectors = np.linalg.eig(matrix)
    return np.asarray(((vectors * np.linalg.solve(vectors, start)) @ np.exp(np.outer(values, times))).real)


def _pinene(x: Array) -> Array:
    """Five isomers, linked by first-order reactions."""
    rates = np.zeros((5, 5))
    rates[[1, 2, 3, 4, 2], [0, 0, 2, 2, 4]] = x
    return _first_order(rates, np.eye(5)[0], np.geomspace(1, 40, 12)).ravel()


def _network(x: Array) -> Array:
    """Eight species in a reversible chain with two short cuts, started from either end."""
    rates = np.diag(x[:7], -1) + np.diag(x[7:14], 1)
    rates[[4, 2], [1, 6]] = x[14:]
    times = np.geomspace(0.2, 25, 10)
    return np.concatenate([_first_order(rates, np.eye(8)[end], times).ravel() for end in (0, 7)])


def _drug(x: Array) -> Array:
    """Two compartments: the logarithm of the plasma level, after a tablet and after an injection."""
    rates = np.zeros((3, 3))
    rates[[1, 1, 2, 1], [0, 1, 1, 2]] = x[:4]
    times = np.geomspace(0.1, 48, 16)
    oral, injected = (_first_order(rates, dose, times)[1] for dose in 100 * np.eye(3)[:2])
    return np.asarray(np.log(np.concatenate([x[5] * oral, injected]) / x[4] + 0.01))


def _epidemic(x: Array) -> Array:
    """Daily cases of an SEIR model, in which contacts fall on day 35."""
    contact, onset, recovery, seeded, later = x.tolist()
    healthy, exposed, ill, cases = 1.0, seeded, 0.0, []
    for day in range(100):
        caught = -healthy * math.expm1(-(contact if day < 35 else later) * ill)
        fallen, cured = -exposed * math.expm1(-onset), -ill * math.expm1(-recovery)
        healthy, exposed, ill = healthy - caught, exposed + caught - fallen, ill + fallen - cured
        cases.append(fallen)
    return np.asarray(np.sqrt(1e5 * np.array(cases)))  # the root evens out the errors of counts


def _predators(x: Array) -> Array:
    """Lotka and Volterra's cycles, in logarithms."""
    birth, eaten, death, fed, *start = x.tolist()

    def slope(_time: float, prey: float, hunters: float) -> tuple[float, float]:
        return birth - eaten * math.exp(min(hunters, 7)), fed * math.exp(min(prey, 7)) - death

    path = _midpoint_steps(slope, [math.log(each) for each in start], 20, 100)
    return np.asarray(np.logaddexp(path[3::4], -2).T.ravel())


def _fermenter(x: Array) -> Array:
    """Cells, sugar and product under Monod's law."""
    fastest, saturation, harvest, decay, product, cells = x.tolist()
    sugar, made, path = 10.0, 0.0, []
    for _ in range(120):
        used = min(sugar, 0.2 * fastest * sugar / (saturation + sugar) * cells / harvest)
        cells, sugar = (cells + harvest * used) * math.exp(-0.2 * decay), sugar - used
        made += 0.2 * product * cells
        path.append((cells, sugar, made))
    return np.array(path)[5::6].T.ravel()


def _pendulum(x: Array) -> Array:
    """A driven pendulum that swings far enough to have several responses."""
    stiffness, damping, drive, angle = x.tolist()

    def slope(time: float, at: float, speed: float) -> tuple[float, float]:
        return speed, drive * math.cos(1.3 * time) - damping * speed - stiffness * math.sin(at)

    return _midpoint_steps(slope, [angle, 0.0], 15, 120)[1::2, 0]


def _neuron(x: Array) -> Array:
    """FitzHugh and Nagumo's spikes."""
    offset, leak, pace = x.tolist()
    voltage, recovery, path = -1.0, 1.0, []
    for _ in range(400):
        # The cubic term is implicit, so that no setting blows up.
        voltage = (voltage + 0.05 * pace * (voltage + recovery)) / (1 + 0.05 * pace * voltage**2 / 3)
        recovery -= 0.05 * (voltage - offset + leak * recovery) / pace
        path.append(voltage)
    return np.array(path[4::5])


def _catchment(x: Array) -> Array:
    """Daily flow from a soil store that feeds a quick and a slow reservoir, with a threshold between them."""
    capacity, shape, drying, seepage, quick_time, slow_time = x.tolist()
    soil, quick, slow, flows = capacity / 2, 0.0, 10.0, []
    for rain, demand in zip(_RAIN, _DRYING, strict=True):
        runoff = max(rain * (soil / capacity) ** shape, soil + rain - capacity)
        soil = min(capacity, soil + rain - runoff) * math.exp(-drying * demand / capacity)
        down = min(quick + runoff, seepage)
        quick, slow = quick + runoff - down, slow + down
        flows.append(quick / (1 + quick_time) + slow / (1 + slow_time))
        quick, slow = quick * quick_time / (1 + quick_time), slow * slow_time / (1 + slow_time)
    return np.array(flows)


def _wall(x: Array) -> Array:
    """Heat entering a wall of ten layers, each with its own conductance and a sensor."""
    inner = x[1:]
    matrix = np.diag(x + np.append(inner, 0.3)) - np.diag(inner, 1) - np.diag(inner, -1)
    values, vectors = np.linalg.eigh(matrix)
    rise = -np.expm1(-np.outer(values, np.geomspace(0.3, 60, 12))) / values[:, None]
    return np.asarray((vectors * vectors[0] * x[0]) @ rise).ravel()


DYNAMICS = {
    "isomers": Model(_pinene, logs(0.059, 0.03, 0.02, 0.27, 0.04), 0.02),
    "reaction-network": Model(
        _network, logs(1.2, 0.5, 0.9, 0.3, 1.5, 0.7, 0.4, 0.3, 0.8, 0.2, 0.6, 0.5, 0.25, 1.0, 0.2, 0.35)
    ),
    "drug": Model(_drug, logs(1.1, 0.25, 0.6, 0.2, 12) + linear(0.6, widest=5)),
    "epidemic": Model(_epidemic, logs(0.7, 0.3, 0.18, widest=10) + logs(1e-4, 0.12)),
    "predators": Model(_predators, logs(0.6, 0.03, 0.8, 0.025, 30, 5, widest=10), 0.1),
    "fermenter": Model(_fermenter, logs(0.45, 2, 0.5, 0.04, 0.08, 0.1, widest=30)),
    "pendulum": Model(_pendulum, logs(3, widest=10) + logs(0.2) + linear(0.8, 1.2, widest=5), 0.08),
    "neuron": Model(_neuron, linear(0.2, 0.3) + logs(3, widest=10), 0.1),
    "catchment": Model(_catchment, logs(120, 2, 0.9, 1.5, 2, 25, widest=30), 0.1),
    "wall": Model(_wall, logs(2, 1.2, 3, 0.8, 1.5, 2.5, 0.6, 1.8, 1, 2.2), 0.02),
}
