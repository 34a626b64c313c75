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
        self._results: tuple[Floats, Floats, Floats] | None = None  # x, points and scores
        self._is_complete = True

    def note(self, x: Floats, points: Floats, scores: Floats) -> None:
        if self._results is not None:
            x, points, scores = map(np.concatenate, zip(self._results, (x, points, scores), strict=True))
        rows = scores.argsort(kind="stable")[: min(_MOST_RESULTS, _MOST_COORDINATES // x.shape[1])]
        self._is_complete &= len(rows) == len(scores)
        self._results = (x[rows], points[rows], scores[rows]) if len(rows) else None

    def find(self, point: Floats, box: Box) -> Floats | None:
        """The `x` of the result at a point, if any. Once results were dropped, the nearest will do."""
        if self._results is None:
            return None
        all_x, points, _ = self._results
        distances = np.abs((points - point) / box.width).sum(axis=1)
        row = distances.argmin()
        if self._is_complete and not distances[row] < _SAME_POINT:
            return None
        x: Floats = all_x[row].copy()
        x.setflags(write=False)
        return x
