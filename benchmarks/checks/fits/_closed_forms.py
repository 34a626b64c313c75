"""Simulations that a formula solves. They are plausible, but are not validated models."""

from __future__ import annotations

import numpy as np
from scipy.special import exp1, wrightomega

from benchmarks.checks.fits._model import Model, linear, logs, places
from benchmarks.problem import Array

_NIGHTS = np.sort(np.random.default_rng(3).uniform(-30, 30, 50))
_RAYS = np.random.default_rng(2).random((2, 150, 1, 2))
_ALONG = _RAYS[0] + np.linspace(0, 1, 30)[:, None] * (_RAYS[1] - _RAYS[0])
_CELLS = (_ALONG * [5, 4]).astype(int) @ np.array([4, 1])
_PATHS = (_CELLS[..., None] == np.arange(20)).mean(axis=1) * np.linalg.norm(_RAYS[1] - _RAYS[0], axis=-1)


def _well(x: Array) -> Array:
    """Theis's drawdown at two distances from a pumped well."""
    argument = np.outer([30**2, 90**2], x[1] / (4 * x[0] * np.geomspace(0.002, 2, 15)))
    return np.asarray(800 / (4 * np.pi * x[0]) * exp1(argument)).ravel()


def _ring_down(x: Array) -> Array:
    """Damped tones. Each cycle gained or lost over the record is another basin."""
    height, frequency, damping, phase = x.reshape(4, -1, 1)
    time = np.linspace(0, 8, 120)
    return np.asarray((height * np.exp(-damping * time) * np.cos(frequency * time + phase)).sum(axis=0))


def _lines(x: Array) -> Array:
    """Overlapping Gaussian lines on a sloping background."""
    height, width, centre = x[:-2].reshape(3, -1, 1)
    at = np.linspace(0, 10, 140)
    return np.asarray((height * np.exp(-0.5 * ((at - centre) / width) ** 2)).sum(axis=0) + x[-2] + x[-1] * at)


def _multiplet(x: Array) -> Array:
    """Ten Lorentzian lines."""
    height, width, centre = x.reshape(3, -1, 1)
    return np.asarray((height / (1 + ((np.linspace(0, 21, 300) - centre) / width) ** 2)).sum(axis=0))


def _lifetimes(x: Array) -> Array:
    """The root of the counts of three decays, which are hard to tell apart."""
    return np.asarray(np.sqrt(x[:3] @ np.exp(-np.geomspace(0.02, 60, 80) / x[3:6, None]) + x[6]))


def _battery(x: Array) -> Array:
    """The impedance of a lead, a film, a double layer with diffusion, and an inductance."""
    lead, film, film_capacity, transfer, layer, diffusion, inductance, exponent = x
    s = 1j * np.geomspace(0.03, 1e5, 40)
    electrode = 1 / (1 / (transfer + diffusion / np.sqrt(s)) + layer * s**exponent)
    impedance = lead + inductance * s + film / (1 + s * film * film_capacity) + electrode
    return np.concatenate([impedance.real - 10, impedance.imag])


def _solar_cell(x: Array) -> Array:
    """The current of one diode with series and shunt resistances."""
    light, dark, series, shunt, ideality = x
    voltage, thermal, share = np.linspace(-0.2, 0.62, 40), 0.0264 * ideality, shunt / (series + shunt)
    power = np.log(series * dark * share / thermal) + share * (series * (light + dark) + voltage) / thermal
    return np.asarray(share * (light + dark - voltage / shunt) - thermal / series * wrightomega(power))


def _coating(x: Array) -> Array:
    """The fringes in the reflectance of two films on silicon."""
    wavelength = np.linspace(400, 900, 80)
    indices = [1.0, x[2], x[3], 3.9]
    echo = np.full(80, (indices[2] - indices[3]) / (indices[2] + indices[3]), complex)
    for layer in (2, 1):
        face = (indices[layer - 1] - indices[layer]) / (indices[layer - 1] + indices[layer])
        echo = echo * np.exp(4j * np.pi * indices[layer] * x[layer - 1] / wavelength)
        echo = (face + echo) / (1 + face * echo)
    return np.asarray(np.abs(echo) ** 2)


def _plume(x: Array) -> Array:
    """Two chimneys' smoke at a grid of sensors downwind."""
    east, north = (each.ravel() for each in np.meshgrid(np.linspace(3, 12, 6), np.linspace(-4, 4, 12)))
    strength, across = x[:4].reshape(2, 2, 1)
    spread = x[4] * east ** x[5]
    smoke = strength / spread * np.exp(-0.5 * ((north - across - x[6] * east) / spread) ** 2)
    return np.asarray(smoke.sum(axis=0))


def _building(x: Array) -> Array:
    """The logarithm of how far three of six storeys sway when the roof is shaken."""
    above = x[1:6]
    stiffness = np.diag(x[:6] + np.append(above, 0)) - np.diag(above, 1) - np.diag(above, -1)
    squares, modes = np.linalg.eigh(stiffness)
    shaking = np.linspace(1, 24, 50)[:, None]
    response = modes[-1] / (squares - shaking**2 + 2j * x[6] * np.sqrt(squares) * shaking)
    return np.asarray(np.log(np.abs(modes[1::2] @ response.T) + 1e-4)).ravel()


def _tomography(x: Array) -> Array:
    """Travel times of straight rays through twenty cells of unknown speed."""
    return np.asarray(_PATHS @ (1 / x))


def _dose_response(x: Array) -> Array:
    """Hill's curve."""
    return np.asarray(x[0] + x[1] / (1 + (x[2] / np.geomspace(0.01, 100, 24)) ** x[3]))


def _planet(x: Array) -> Array:
    """A star's speed along the line of sight on irregular nights, which leaves many false periods."""
    period, swing, eccentricity, phase, angle, drift = x
    anomaly = mean = 2 * np.pi * _NIGHTS / period + phase
    for _ in range(6):  # Newton's method on Kepler's equation
        excess = anomaly - eccentricity * np.sin(anomaly) - mean
        anomaly = anomaly - excess / (1 - eccentricity * np.cos(anomaly))
    true = 2 * np.arctan(np.sqrt((1 + eccentricity) / (1 - eccentricity)) * np.tan(anomaly / 2))
    return np.asarray(drift + swing * (np.cos(true + angle) + eccentricity * np.cos(angle)))


def _echoes(x: Array) -> Array:
    """Two ultrasound echoes. A delay that is off by a whole cycle fits nearly as well."""
    height, delay = x[:4].reshape(2, 2, 1)
    lag = np.linspace(0, 12, 160) - delay
    return np.asarray((height * np.exp(-((lag / x[4]) ** 2)) * np.cos(x[5] * lag)).sum(axis=0))


def _refraction(x: Array) -> Array:
    """First arrivals of sound through three layers. A layer that no arrival crosses leaves a plateau."""
    offset, slowness, times = np.linspace(2, 150, 50), 1 / x[:3], []
    for layer in range(3):
        vertical = np.sqrt(np.maximum(slowness[:layer] ** 2 - slowness[layer] ** 2, 0))
        faster = (slowness[:layer] > slowness[layer]).all()
        times.append(offset * slowness[layer] + (2 * x[3 : 3 + layer] @ vertical if faster else np.inf))
    return np.asarray(np.min(times, axis=0))


CLOSED_FORMS = {
    "planet": Model(
        _planet,
        logs(17, widest=10) + linear(40) + places(0.35, width=0.35) + places(1, -0.6, 3, width=6),
        0.1,
    ),
    "echoes": Model(_echoes, linear(2, 1.1) + places(3.5, 8, width=4) + logs(0.9, 6, widest=5), 0.15),
    "refraction": Model(_refraction, logs(0.5, 1.4, 3.5, 5, 18, widest=10), 0.02),
    "well": Model(_well, logs(450, 2e-4)),
    "dose-response": Model(_dose_response, linear(8, 90) + logs(1.5) + linear(1.4, widest=10), 0.05),
    "ring-down": Model(_ring_down, linear(2) + logs(5, 0.2, widest=10) + places(0.7, width=6), 0.1),
    "beats": Model(
        _ring_down,
        linear(2, 1.3) + logs(3, 7.5, widest=4) + logs(0.25, 0.4, widest=10) + places(0.7, -1, width=4),
        0.1,
        interchangeable=True,
    ),
    "spectrum": Model(
        _lines,
        linear(3, 5, 2, 4)
        + logs(0.4, 0.55, 0.35, 0.7, widest=10)
        + places(2, 3.8, 5.5, 7.5, width=1.6)
        + linear(0.8, 0.1),
        0.05,
    ),
    "multiplet": Model(
        _multiplet,
        linear(3, 5, 2, 4, 6, 2.5, 3.5, 1.5, 4.5, 3, widest=10)
        + logs(0.4, 0.3, 0.5, 0.35, 0.6, 0.3, 0.45, 0.4, 0.25, 0.5, widest=10)
        + places(1.5, 3.4, 5.1, 7.4, 9.2, 11.5, 13.2, 15.4, 17.1, 19.3, width=1.5),
        0.05,
    ),
    "lifetimes": Model(_lifetimes, logs(5000, 2000, 400, 0.3, 2, 11, 20), 0.01, interchangeable=True),
    "battery": Model(
        _battery, logs(10, 8, 2e-5, 25, 2e-3, 5, 3e-5, widest=30) + places(0.82, width=0.3), 0.02
    ),
    "solar-cell": Model(
        _solar_cell, linear(0.76, widest=3) + logs(3e-7, 0.036, 12) + places(1.48, width=0.8), 0.005
    ),
    "coating": Model(_coating, linear(420, 180, widest=4) + places(1.46, 2.1, width=0.4), 0.05),
    "plume": Model(
        _plume,
        logs(5, 3) + places(-1.5, 1.5, width=3) + logs(0.25, widest=10) + places(0.8, 0.05, width=0.5),
        0.08,
    ),
    "building": Model(_building, logs(180, 150, 160, 110, 90, 70, widest=6) + logs(0.04), 0.05),
    "tomography": Model(_tomography, logs(*(2 + np.sin(1.7 * np.arange(20))).tolist(), widest=30), 0.02),
}
