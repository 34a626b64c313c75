"""What results at one point say of noise."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import HUGE, Bools, Floats, Rng
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.replicates import Replicates
from srde_asktell.gp.sites import SAME_SITE, Sites
from srde_asktell.space.box import Box
from srde_asktell.srde.settings import FEWEST_POINTS, MOST_POINTS
from srde_asktell.state import Stored


def same_site(box: Box, points: Floats, point: Floats) -> Bools:
    """Which of the points are as good as the given one."""
    return np.asarray((np.abs(points - point) <= SAME_SITE * box.width).all(axis=-1))


def replicate_of(box: Box, point: Floats, pending: Floats, rng: Rng) -> Floats | None:
    """The point, moved a little so that none is proposed twice; None on a grid, or if it is pending."""
    if len(box.discrete) == box.dimension or same_site(box, pending, point).any():
        return None
    return box.clip(point + SAME_SITE / 10 * (box.uniform(1, rng)[0] - point) * (box.step == 0))


class NoiseTest(Stored):
    """Keeps the latest replicates, and weighs them as `recommend` does.

    A model cannot tell noise from a rough landscape, nor a false result from a narrow basin. A replicate can.

    Attributes:
        noisy: Whether replicates usually disagree; None if there are too few to tell.
        is_unsure: Whether one or two false results could be all that makes them seem to.
        found_false: Whether some result is far better than the others at its point.
    """

    def __init__(self, box: Box, objectives: int) -> None:
        self._box = box
        self._points, self._readings = np.zeros((0, box.dimension)), np.zeros((0, objectives))
        self.noisy: bool | None = None
        self.found_false = self.is_unsure = False

    def __len__(self) -> int:
        return len(self._points)

    def means(self, points: Floats, readings: Floats, replicates: int) -> Floats:
        """The objectives at some points, given their readings and replicates. The last rows are new ones."""
        count, means = len(points) - replicates, readings[:-replicates].copy()
        points = np.vstack([points[:count], self._points, points[count:]])
        readings = np.vstack([readings[:count], self._readings, readings[count:]])
        for column, estimates in zip(readings.T, means.T, strict=True):
            if not len(rows := np.flatnonzero(np.abs(column) < HUGE)):
                continue
            sites = Sites(Encoding(self._box, points), points[rows])
            near = sites.with_replicates(sites.nearest(sites.of_row.item(-1)), FEWEST_POINTS)
            weighed, of_site = Replicates(sites, column[rows], near), sites.medians(column[rows])
            of_site[near] = weighed.means * weighed.unit
            estimates[rows[rows < count]] = of_site[sites.of_row[rows < count]]
            self.noisy, self.found_false = weighed.noisy, weighed.has_false_lows
            self.is_unsure = (
                bool(self.noisy)
                and weighed.disagreements.count(1) == sum(weighed.disagreements) <= 2
                and len(points) - count <= 4
            )
        self._points, self._readings = points[count:][-MOST_POINTS:], readings[count:][-MOST_POINTS:]
        return means
