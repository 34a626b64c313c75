"""The distributions that F and Cr are drawn from, around centres that adaptation moves."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from srde_asktell.arrays import Floats, Rng, all_between
from srde_asktell.state import Stored


@dataclass
class Distribution(Stored):
    spread: float

    def draw(self, centres: Floats | float, count: int, rng: Rng) -> Floats:
        raise NotImplementedError


class ClippedNormal(Distribution):
    """Normal, clipped to [0, 1]."""

    def draw(self, centres: Floats | float, count: int, rng: Rng) -> Floats:
        return np.minimum(np.maximum(centres + rng.normal(0, self.spread, count), 0.0), 1.0)


class TruncatedNormal(Distribution):
    """Normal, redrawn outside (0, 1). Centres must lie in [0, 1]."""

    def draw(self, centres: Floats | float, count: int, rng: Rng) -> Floats:
        drawn = rng.normal(centres, self.spread, count)
        while not all_between(0.0, drawn, 1.0):
            np.copyto(drawn, rng.normal(centres, self.spread, count), where=(drawn <= 0) | (drawn >= 1))
        return drawn


class PositiveCauchy(Distribution):
    """Cauchy, redrawn at or below 0 (here by inverting its distribution function), then limited to 1."""

    def draw(self, centres: Floats | float, count: int, rng: Rng) -> Floats:
        angles = math.pi / 2 - rng.random(count) * (math.pi / 2 + np.arctan(centres / self.spread))
        return np.minimum(centres + self.spread * np.tan(angles), 1.0)
