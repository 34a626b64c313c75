"""Euler-Bernoulli beams by finite elements, each of which has the section found at its middle."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from benchmarks.problem import Array
from benchmarks.suites.designs import STEEL_DENSITY, STEEL_MODULUS
from benchmarks.suites.discretised._grids import centres, profile

# A cubic element's matrices. The unknowns at each end are the deflection, and the slope times its length.
_STIFFNESS = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]], dtype=float)
_MASS = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) / 420
_LOAD = np.array([6, 1, 6, -1]) / 12

SPAN, WIDTH, LINE_LOAD = 4.0, 0.05, 20e3
DEFLECTION_LIMIT, STRESS_LIMIT = 0.012, 180e6
WOOD_SOUND_SPEED, BAR_THICKNESS = 4000.0, 0.02
_CHORD = 262.0 * np.array([1, 4, 10])


def beam(heights: Array, elements: int) -> list[float]:
    """The mass of a tapered steel beam under an even load, clamped at one end and propped at the other."""
    height, length = profile(heights, elements), SPAN / elements
    rigidity = STEEL_MODULUS * WIDTH * height**3 / 12 / length**3
    unknowns, load = _unknowns(elements), LINE_LOAD * length * _LOAD
    forces = np.bincount(unknowns.ravel(), np.tile(load, elements))
    free = np.delete(np.arange(len(forces)), [0, 1, -2])
    shape = np.zeros(len(forces))
    shape[free] = np.linalg.solve(_assemble(_STIFFNESS, rigidity)[np.ix_(free, free)], forces[free])
    moments = length * (rigidity[:, None] * (shape[unknowns] @ _STIFFNESS) - load)[:, 1::2]
    stress = 6 * np.abs(moments).max(axis=1) / (WIDTH * height**2)
    mass = STEEL_DENSITY * WIDTH * length * height.sum()
    return [mass, shape[::2].max() / DEFLECTION_LIMIT, stress.max() / STRESS_LIMIT]


def marimba(point: Array, elements: int) -> list[float]:
    """How far, in semitones, an undercut wooden bar's first three modes are from middle C and 1 : 4 : 10."""
    length, depth, reach, power = point
    arch = np.maximum(1 - (np.abs(2 * centres(elements) - 1) / reach) ** power, 0)
    semitones = 12 * np.log2(bar_frequencies(length, BAR_THICKNESS * (1 - depth * arch)) / _CHORD)
    return [np.sqrt(np.mean(semitones**2))]


def bar_frequencies(length: float, thickness: Array) -> Array:
    """The first three frequencies, in hertz, of a free bar with an element for each thickness."""
    whiten = np.linalg.inv(np.linalg.cholesky(_assemble(_MASS, thickness)))
    # The first two modes are those of a rigid body.
    squares = np.linalg.eigvalsh(whiten @ _assemble(_STIFFNESS, thickness**3 / 12) @ whiten.T)[2:5]
    frequencies: Array = WOOD_SOUND_SPEED * np.sqrt(squares) * (len(thickness) / length) ** 2 / (2 * np.pi)
    return frequencies


def _unknowns(elements: int) -> NDArray[np.int_]:
    return 2 * np.arange(elements)[:, None] + np.arange(4)


def _assemble(element: Array, factors: Array) -> Array:
    unknowns, matrix = _unknowns(len(factors)), np.zeros((2 * len(factors) + 2,) * 2)
    np.add.at(matrix, (unknowns[:, :, None], unknowns[:, None, :]), factors[:, None, None] * element)
    return matrix
