"""Acquisition functions: what a candidate is worth, given the model's prediction for it."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.srde.settings import RAYS

# Below this, z Phi(z) + phi(z) is taken to fall as phi(z) does, since it would soon underflow.
_LOWEST_Z = -20.0


def log_expected_improvement(means: Floats, deviations: Floats, threshold: float) -> Floats:
    """The logarithm of how far a normal value is expected to fall below the threshold."""
    from scipy.special import ndtr

    z = ((threshold - means) / deviations).clip(-1e100, 1e100)
    near = np.maximum(z, _LOWEST_Z)
    gains = near * ndtr(near) + np.exp(-(near**2) / 2) / math.sqrt(math.tau)
    logarithms: Floats = np.log(deviations) + np.log(gains) - (z**2 - near**2) / 2
    return logarithms


def log_information(deviations: Floats, noise: float) -> Floats:
    """The logarithm of the share of a deviation that one more noisy result would remove."""
    shares: Floats = np.log(1 - noise / np.hypot(deviations, noise) + 1e-12)
    return shares


class HypervolumeGain:
    """What a point would add to the hypervolume of a front, estimated along rays from the reference point.

    Zhang and Golovin, "Random Hypervolume Scalarizations for Provable Multi-Objective Black Box
    Optimization". The cost is linear in the number of objectives.
    """

    def __init__(self, front: Floats, reference: float, rng: Rng) -> None:
        count = front.shape[1]
        if count == 2:
            angles = (np.arange(RAYS) + rng.random()) * (math.pi / 2 / RAYS)
            rays = np.array([np.cos(angles), np.sin(angles)])
        else:
            rays = np.abs(rng.standard_normal((count, RAYS)))
            rays /= np.sqrt(np.einsum("ij,ij->j", rays, rays))
        self._inverse_rays, self._reference = 1 / np.maximum(rays, 1e-6), reference
        self._power = min(count, 6)  # with more, a few rays would outweigh all the others
        self._covered = self._reaches(front).max(axis=0, initial=0.0)

    def of(self, points: Floats) -> Floats:
        """The gain of each point or, where there is none, minus its distance behind the front."""
        reaches = np.maximum(self._reaches(points), -1e6)
        ahead = np.maximum(reaches, self._covered)
        gains = (ahead**self._power).sum(axis=1) - (self._covered**self._power).sum()
        closest = (reaches - self._covered).max(axis=1)
        worth: Floats = np.where(closest > 0, np.maximum(gains, 0.0), closest)
        return worth

    def _reaches(self, points: Floats) -> Floats:
        """How far along each ray the region that each point dominates extends."""
        room = self._reference - points
        reaches: Floats = room[:, :1] * self._inverse_rays[0]
        for column in range(1, points.shape[1]):
            np.minimum(reaches, room[:, column, None] * self._inverse_rays[column], out=reaches)
        return reaches
