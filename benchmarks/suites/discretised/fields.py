"""Heat, flow and sound on a grid of cells."""

from __future__ import annotations

import numpy as np

from benchmarks.problem import Array
from benchmarks.suites.discretised._grids import centres, profile

_CHIP_POWERS, _CHIP_RADII = np.array([1.0, 0.7, 0.5]), np.array([0.07, 0.05, 0.04])
_CONNECTOR = np.array([0.7, 0.62])
OVEN_STEPS_PER_CELL = 4
_WAVE_NUMBERS = np.linspace(3.0, 18.0, 24)


def board(point: Array, cells: int) -> list[float]:
    """The peak temperature of a square board with three chips and cold edges, plus a charge for wire."""
    chips, grid = point.reshape(3, 2), centres(cells)
    spots = np.exp(-0.5 * ((grid - chips[:, :, None]) / _CHIP_RADII[:, None, None]) ** 2)
    spots /= spots.mean(axis=2, keepdims=True)  # a chip gives off the same power on every grid
    heating = np.einsum("c,ci,cj->ij", _CHIP_POWERS, spots[:, 0], spots[:, 1])
    wires = np.diff(np.vstack([_CONNECTOR, chips]), axis=0)
    return [plate_temperatures(heating).max() + 0.6 * np.sum(wires**2)]


def plate_temperatures(heating: Array) -> Array:
    """Poisson's equation on the unit square with edges at 0: five-point cells, solved by their sine modes."""
    cells = len(heating)
    orders = np.arange(1, cells + 1)
    modes = np.sin(np.pi * np.outer(orders, centres(cells)))
    modes /= np.linalg.norm(modes, axis=1, keepdims=True)
    rates = (2 * cells * np.sin(np.pi * orders / (2 * cells))) ** 2
    temperatures: Array = modes.T @ (modes @ heating @ modes.T / np.add.outer(rates, rates)) @ modes
    return temperatures


def oven(point: Array, cells: int) -> list[float]:
    """The time and heat that it takes to cure a slab of resin to its core, without scorching its skin."""
    duration, air = point[0], profile(point[1:], OVEN_STEPS_PER_CELL * cells)
    history = slab_temperatures(air, duration, cells)
    cure = duration * np.exp((history[:, 0] - 120) / 25).mean()
    scorch = duration * np.exp((history[:, -1] - 165) / 15).mean()
    return [duration + air.mean() * duration / 200, 0.8 / cure, scorch / 0.5]


def slab_temperatures(air: Array, duration: float, cells: int, biot: float = 4.0) -> Array:
    """A row for each implicit Euler step, from core to skin, of a slab that starts at 20 degrees."""
    faces = np.diff(np.eye(cells), axis=0)
    conduction, skin = cells**2 * faces.T @ faces, cells / (1 / biot + 0.5 / cells)
    conduction[-1, -1] += skin
    step = duration / len(air)
    advance = np.linalg.inv(np.eye(cells) + step * conduction)
    inflow, history = step * skin * advance[:, -1], [np.full(cells, 20.0)]
    for outside in air:
        history.append(advance @ history[-1] + outside * inflow)
    return np.array(history[1:])


def reactor(point: Array, cells: int) -> list[float]:
    """The share of feed that a tube does not turn into B, where A -> B -> C, plus a charge for its size.

    Upwind cells mix the flow, and this numerical diffusion lowers the yield and favours a longer stay.
    """
    stay, coldness = point[0], 350 / profile(point[1:], cells) - 1
    forming, decaying = np.exp(-14 * coldness), 0.25 * np.exp(-24 * coldness)
    feed, product = 1.0, 0.0
    for forms, decays in (np.column_stack([forming, decaying]) * stay / cells).tolist():
        feed /= 1 + forms
        product = (product + forms * feed) / (1 + decays)
    return [1 - product + 0.015 * stay]


def horn(flares: Array, segments: int) -> list[float]:
    """The root mean square reflection of a stepped duct that joins pipes of radius 1 and 4, over a band.

    Each flare is the growth of the radius's logarithm along an equal part of the duct.
    """
    radii = np.exp(np.cumsum([0.0, *flares]))
    tangent = 1j * np.tan(_WAVE_NUMBERS / segments)
    impedance = np.full(len(_WAVE_NUMBERS), 1 / 4**2, dtype=complex)
    for own in profile(radii, segments)[::-1] ** -2:
        impedance = own * (impedance + own * tangent) / (own + impedance * tangent)
    return [np.sqrt(np.mean(np.abs((impedance - 1) / (impedance + 1)) ** 2))]
