"""The results that may be recommended."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

_MOST_RESULTS, _MOST_COORDINATES = 500, 100_000
_SAME_POINT = 1e-9


class Shortlist(Stored):
    """The best few hundred results that are legal and feasible.

    A search knows points only. This says whether one may be reported, and what exactly its `x` was.
    """

    def __init__(self) -> None:
        self._x, self._points, self._scores = np.zeros((0, 0)), np.zeros((0, 0)), np.zeros(0)
        self._is_complete = True

    def note(self, x: Floats, points: Floats, scores: Floats) -> None:
        if len(self._scores):
            x, points = np.vstack([self._x, x]), np.vstack([self._points, points])
            scores = np.concatenate([self._scores, scores])
        rows = scores.argsort(kind="stable")[: min(_MOST_RESULTS, _MOST_COORDINATES // x.shape[1])]
        self._is_complete &= len(rows) == len(scores)
        self._x, self._points, self._scores = x[rows], points[rows], scores[rows]

    def find(self, point: Floats, box: Box) -> Floats | None:
        """The `x` of the result at a point, if any. Once results were dropped, the nearest will do."""
        if not len(self._scores):
            return None
        distances = np.abs((self._points - point) / box.width).sum(axis=1)
        row = distances.argmin()
        if self._is_complete and not distances[row] < _SAME_POINT:
            return None
        x: Floats = self._x[row].copy()
        x.setflags(write=False)
        return x
