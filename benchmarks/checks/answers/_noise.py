"""Small functions on the unit box, and the kinds of noise that measurements have."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from benchmarks.problem import Array

DIMENSION = 4
SPOILT_SHARE = 0.08

# Of the offset from the optimum, where each is 0. A random point gives about 1.
FUNCTIONS: dict[str, Callable[[Array], float]] = {
    "bowl": lambda z: 2 * float(z @ z),
    "valley": lambda z: float(((4 * (z[1:] - 2 * z[:-1] ** 2)) ** 2).sum() + z @ z) / 8,
    "peak": lambda z: 1 - float(np.exp(-6 * z @ z)),
    "cone": lambda z: float(np.abs(z) @ [2, 1, 0.3, 0]),
    "ripples": lambda z: float((z * z + 0.1 * (1 - np.cos(50 * z))).sum()),
}

# A reading, from the true value, the point and a source of randomness.
Noise = Callable[[float, Array, np.random.Generator], float]
NOISES: dict[str, Noise] = {
    "none": lambda value, x, rng: value,
    "faint": lambda value, x, rng: value + rng.normal(0, 0.002),
    "normal": lambda value, x, rng: value + rng.normal(0, 0.1),
    "skewed": lambda value, x, rng: value + 0.06 * (rng.lognormal() - np.exp(0.5)),
    "skewed the other way": lambda value, x, rng: value - 0.1 * (rng.exponential() - 1),
    "heavy-tailed": lambda value, x, rng: value + 0.05 * rng.standard_t(2),
    "uneven": lambda value, x, rng: value + rng.normal(0, 0.01 + 0.25 * x[0] ** 2),
    "proportional": lambda value, x, rng: value + (0.1 + value) * rng.normal(0, 0.2),
    "8% spoilt": lambda value, x, rng: value + rng.normal(0, 0.005) + 3 * (rng.random() < SPOILT_SHARE),
    "8% falsely good": lambda value, x, rng: value - rng.uniform(0.5, 2) * (rng.random() < SPOILT_SHARE),
}
