"""Crossover, as masks of the coordinates that a trial takes from its mutant."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Bools, Floats, Rng


def binomial(rates: Floats, dimension: int, rng: Rng) -> Bools:
    """Each coordinate with probability Cr, and a uniformly chosen one always."""
    return binomial_thresholds(len(rates), dimension, rng) < rates[:, None]


def binomial_thresholds(count: int, dimension: int, rng: Rng) -> Floats:
    """Uniform numbers to compare with Cr. One in each row is negative, so that it always crosses over."""
    thresholds = rng.random((count, dimension))
    forced = (rng.random(count) * dimension).astype(np.intp)
    forced += np.arange(0, count * dimension, dimension)
    thresholds.ravel()[forced] = -1.0
    return thresholds


def exponential(rates: Floats, dimension: int, rng: Rng) -> Bools:
    """A uniformly chosen coordinate, then each following one while U < Cr, with no wrapping round."""
    count = len(rates)
    offsets = np.arange(dimension) - (rng.random((count, 1)) * dimension).astype(np.intp)
    going = (rng.random((count, dimension)) < rates[:, None]) | (offsets <= 0)
    mask: Bools = np.logical_and.accumulate(going, 1) & (offsets >= 0)
    return mask
