"""Ordinary differential equations, by first-order steps of a fixed length."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from benchmarks.problem import Array

TRUE_RATES = np.array([0.9, 0.35, 0.45, 0.3])
_YEARS, _CENSUSES = 10.0, np.linspace(0.05, 1, 20)
GRAVITY, LONGEST_FLIGHT = 9.81, 12.0
_HOLE = 150.0, 25.0
_HORIZON, _BLOWN_UP = 15.0, 1e6


def predators(rates: Array, steps: int) -> list[float]:
    """The misfit of Lotka and Volterra's equations to twenty counts of prey and predators."""
    return [np.sqrt(np.mean((_log_populations(rates, steps) - _log_counts()) ** 2))]


@cache
def _log_counts() -> Array:
    return _log_populations(TRUE_RATES, 50_000)


def _log_populations(rates: Array, steps: int) -> Array:
    birth, predation, death, feeding = (rates * _YEARS / steps).tolist()
    prey, hunters = [4.0], [1.0]
    for _ in range(steps):  # losses are implicit, which keeps both populations positive
        prey.append(prey[-1] * (1 + birth) / (1 + predation * hunters[-1]))
        hunters.append(hunters[-1] * (1 + feeding * prey[-2]) / (1 + death))
    return np.array([np.interp(_CENSUSES * steps, range(steps + 1), np.log(row)) for row in (prey, hunters)])


def golf(point: Array, steps: int) -> list[float]:
    """The metres by which a ball misses the hole in a cross wind, plus a charge for its speed."""
    return [math.dist(landing(point, steps), _HOLE) + 0.5 * point[0]]


def landing(point: Array, steps: int, air: float = 0.019) -> tuple[float, float]:
    """Where a ball with drag and backspin comes down. `air` is density times area over twice its mass."""
    speed, loft, aim, lift = point.tolist()
    step, x, y, z = LONGEST_FLIGHT / steps, 0.0, 0.0, 0.0
    u, v = speed * math.cos(loft) * math.cos(aim), speed * math.cos(loft) * math.sin(aim)
    w = speed * math.sin(loft)
    drag = 0.2 + lift**2
    for _ in range(steps):
        # A wind that grows with height makes the landing depend on the whole arc.
        across = v + 2.0 * math.log1p(z)
        level = math.hypot(u, across)
        push = step * air * math.hypot(level, w)
        slowing = push * (drag + lift * w / level)
        share = min(1.0, -z / (step * w)) if w < 0 else 1.0
        x, y, z = x + share * step * u, y + share * step * v, z + step * w
        if z < 0:
            break
        u, v = u - slowing * u, v - slowing * across
        w += push * (lift * level - drag * w) - step * GRAVITY
    return x, y


def controller(point: Array, steps: int) -> list[float]:
    """The error and effort of a PID loop round three lags, after a step and then a load.

    Explicit Euler blows up once a step is over twice the derivative's filter time; the result is then NaN.
    """
    proportional, integral, derivative, filter_time = point.tolist()
    step = _HORIZON / steps
    first = second = output = filtered = summed = cost = 0.0
    for index in range(steps):
        error, slope = 1 - output, (output - filtered) / filter_time
        if abs(slope) > _BLOWN_UP:
            return [math.nan]
        drive = max(-4.0, min(4.0, proportional * error + integral * summed - derivative * slope))
        load = 1.0 if 2 * index >= steps else 0.0
        cost += step * (abs(error) + 0.02 * drive**2)
        summed, filtered = summed + step * error, filtered + step * slope
        output += step * (second - output) / 0.5
        second += step * (first - second)
        first += step * (drive - load - first) / 1.5
    # A faster filter lets more of the sensor's noise through to the valve.
    return [math.log(cost + 0.005 * derivative / filter_time)]
