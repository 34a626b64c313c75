"""What a model to be fitted consists of, and how a box is drawn about its true parameters."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from benchmarks.problem import Array
from srde_asktell import Float

FACTORS = 3.0, 100.0
# The truth keeps this share of the range from each face, so that the optimum is seldom on one.
CLEARANCE = 0.03


class Unknown(NamedTuple):
    """A true value. Its range spans a factor of up to `widest`, or else has a fixed `width`."""

    truth: float
    log: bool
    widest: float = FACTORS[1]
    width: float | None = None

    def drawn_range(self, rng: np.random.Generator) -> Float:
        """A range in which the truth lies anywhere, on the range's own scale."""
        place = rng.uniform(CLEARANCE, 1 - CLEARANCE)
        if self.width is not None:
            return Float(self.truth - place * self.width, self.truth + (1 - place) * self.width)
        factor = FACTORS[0] * (self.widest / FACTORS[0]) ** rng.random()
        low = self.truth / (factor**place if self.log else 1 + place * (factor - 1))
        return Float(min(low, low * factor), max(low, low * factor), log=self.log)


class Model(NamedTuple):
    """A simulation with its true parameters.

    Attributes:
        noise: The deviation of the measurements' errors, as a share of that of the true outputs.
        interchangeable: Whether parameters can swap roles, so that a perfect fit need not be near the truth.
    """

    simulate: Callable[[Array], Array]
    unknowns: list[Unknown]
    noise: float = 0.03
    interchangeable: bool = False


def logs(*truths: float, widest: float = FACTORS[1]) -> list[Unknown]:
    """Rates and the like, of which only the order of magnitude is known."""
    return [Unknown(truth, True, widest) for truth in truths]


def linear(*truths: float, widest: float = FACTORS[1]) -> list[Unknown]:
    """Amounts, on a plain scale."""
    return [Unknown(truth, False, widest) for truth in truths]


def places(*truths: float, width: float) -> list[Unknown]:
    """Positions and phases, whose zero is arbitrary, so that a factor would mean nothing."""
    return [Unknown(truth, False, width=width) for truth in truths]
