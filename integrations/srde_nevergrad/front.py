"""Subsets of the Pareto front of a run with several losses."""

from __future__ import annotations

from collections.abc import Callable
from numbers import Integral

import nevergrad as ng
import numpy as np
from nevergrad.optimization.multiobjective.hypervolume import HypervolumeIndicator

from srde_asktell.adapters import Floats
from srde_nevergrad.outcomes import CLIPPED_LOSS

Front = list[ng.p.Parameter]

SUBSETS = "random", "loss-covering", "domain-covering", "hypervolume", "EPS"
# Without the user's bounds, hypervolume is measured up to this share of the front's extent past its worst.
_REFERENCE_MARGIN = 0.1


def subset_of(
    front: Front, size: int | None, subset: str, tentatives: int, bounds: Floats | None, seed: int
) -> Front:
    """The best of some random subsets of different candidates, by the measure that `subset` names."""
    if subset not in SUBSETS:
        raise ValueError(f"subset must be one of {', '.join(map(repr, SUBSETS))}; got {subset!r}")
    for name, count in (("size", 1 if size is None else size), ("subset_tentatives", tentatives)):
        if not isinstance(count, Integral) or count < 1:
            raise ValueError(f"{name} must be a whole number of at least 1, got {count!r}")
    if size is None or size >= len(front):
        return list(front)
    rng = np.random.default_rng(seed)
    draws = [np.sort(rng.choice(len(front), size, replace=False)) for _ in range(tentatives)]
    chosen = draws[0] if subset == "random" else min(draws, key=_cost(front, subset, bounds))
    return [front[place] for place in chosen]


def _cost(front: Front, subset: str, bounds: Floats | None) -> Callable[[np.ndarray], float]:
    """How badly the candidates at some places stand for the whole front."""
    points = np.array([member.losses for member in front]).clip(-CLIPPED_LOSS, CLIPPED_LOSS)
    if subset == "hypervolume":
        reference = points.max(axis=0) + _REFERENCE_MARGIN * np.ptp(points, axis=0)
        if bounds is not None:
            reference = np.where(np.isfinite(bounds), bounds, reference)
        volume = HypervolumeIndicator(reference).compute
        return lambda places: -volume([point for point in points[places] if (point < reference).all()])
    if subset == "EPS":  # the least shift after which the subset dominates the front
        return lambda places: float((points[places, None] - points).max(axis=2).min(axis=0).max())
    if subset == "domain-covering":
        points = np.array([member.get_standardized_data(reference=front[0]) for member in front])
    return lambda places: float(((points[places, None] - points) ** 2).sum(axis=2).min(axis=0).sum())
