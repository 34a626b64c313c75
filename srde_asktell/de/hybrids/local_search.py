"""The method of Davies, Swann and Campey: sweeps of line searches, along directions that rotate."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.de.hybrids.line_search import LineSearch, Score
from srde_asktell.space.box import Box
from srde_asktell.state import Stored


class LocalSearch(Stored):
    """Read `line.probe` and `record` its score until `done`. Lengths are shares of the box's widths.

    Args:
        step: The first stride of each line search (s), which shrinks as sweeps gain less.
        smallest_step: The search ends when the step is down to this.
        allowance: It also ends after so many probes.
    """

    def __init__(
        self, box: Box, point: Floats, score: Score, step: float, smallest_step: float, allowance: int
    ) -> None:
        self.box = box
        self.step = step
        self.smallest_step = smallest_step
        self.allowance = allowance
        self.directions = np.eye(box.dimension)
        # The line being searched: one of the directions or, after the last, the sweep's progress.
        self.index = 0
        self.sweep_start = self.sweep_end = point
        self._search(point, score, self.directions[0])
        self._skip_finished_lines()

    @property
    def done(self) -> bool:
        return self.allowance <= 0 or self.step <= self.smallest_step

    def record(self, score: Score) -> None:
        self.allowance -= 1
        self.line.record(score)
        self._skip_finished_lines()

    def _skip_finished_lines(self) -> None:
        dimension = self.box.dimension
        while self.line.phase == "done" and not self.done:
            point, score = self.line.best()
            self.index += 1
            if self.index > dimension:
                self._end_sweep(point)
            if self.index == dimension:
                self.sweep_end = point
                progress, length = self._progress()
                if length:
                    self._search(point, score, progress / length)
                    continue
                self.step *= 0.1
                self.index = 0
            self._search(point, score, self.directions[self.index])

    def _end_sweep(self, point: Floats) -> None:
        progress, length = self._progress()
        if length < self.step:
            self.step *= 0.75
            self.sweep_start, self.index = point, 0
        else:
            # Gram-Schmidt, with the progress first. The line just searched is then the next sweep's first.
            basis, triangle = np.linalg.qr(np.vstack((progress, self.directions)).T)
            self.directions = (basis * np.copysign(1.0, triangle.diagonal())).T.copy()
            self.sweep_start, self.index = self.sweep_end, 1

    def _progress(self) -> tuple[Floats, float]:
        move = self.sweep_end - self.sweep_start
        progress = np.divide(move, self.box.width, out=np.zeros_like(move), where=self.box.width > 0)
        return progress, float(np.linalg.norm(progress))

    def _search(self, point: Floats, score: Score, direction: Floats) -> None:
        self.line: LineSearch = LineSearch(self.box, point, score, self.step * direction * self.box.width)
