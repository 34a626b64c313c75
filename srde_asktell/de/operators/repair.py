"""Bringing trials back into the box."""

from __future__ import annotations

from typing import Literal

import numpy as np

from srde_asktell.arrays import Floats, Rng, all_between
from srde_asktell.space.box import Box

Repair = Literal["midpoint", "redraw", "clip", "reflect"]


def repair(method: Repair, points: Floats, parents: Floats, box: Box, rng: Rng) -> Floats:
    """Mend each offending coordinate of one point or of each row.

    "midpoint" goes halfway between the parent and the violated bound, "redraw" anywhere between the bounds,
    "clip" to the violated bound, and "reflect" as far inside it as the point was outside. Points that need no
    mending may be returned as they are.
    """
    if all_between(box.common_low, points, box.common_high):
        return points
    clipped = np.minimum(np.maximum(points, box.low), box.high)
    outside = clipped != points
    if method == "clip" or not np.count_nonzero(outside):
        return clipped
    if method == "reflect":
        return box.clip(clipped + (clipped - points))
    if method == "midpoint":
        return np.where(outside, (clipped + parents) / 2, points)
    places = outside.ravel().nonzero()[0]
    axes = places % box.dimension
    clipped.put(places, np.minimum(box.low[axes] + box.width[axes] * rng.random(len(axes)), box.high[axes]))
    return clipped
