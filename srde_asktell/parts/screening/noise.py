"""Finding out whether results are noisy, by evaluating the best point again."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Bools, Floats, Rng
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

# A replicate is moved by this share of each range, so that no point is proposed twice.
_NUDGE = 1e-9
_SAME_POINT = 1e-8
# Replicates agree if they differ by less than the first share of the spread of all values.
_AGREEMENT, _FAR_BETTER = 1e-4, 0.25
# The first is due when the best result has stood for so many results more than there are parameters.
PATIENCE = 4
# Counts stop here, so that a few new verdicts can outvote the old.
_MOST_AGREED, _MOST_DISAGREED = 3, 4


class NoiseTest(Stored):
    """Counts the replicates that agreed with their originals, and says when another is due.

    A model cannot tell noise from a rough landscape, nor a false result from a narrow basin. A replicate can.
    """

    def __init__(self, box: Box) -> None:
        self._box = box
        self._agreed = self._disagreed = 0
        self._best_was_checked = False
        self._standing = 0
        self._pairs, self._root_sum = 0, 0.0

    @property
    def noisy(self) -> bool | None:
        """Whether most replicates disagreed; None until there was one."""
        return self._disagreed > self._agreed if self._agreed or self._disagreed else None

    @property
    def deviation(self) -> float:
        """That of the noise, on the high side while there are few replicates; infinite with none."""
        if not self._pairs:
            return math.inf
        return self._root_sum * math.sqrt((1 + 1 / self._pairs) / (2 * self._pairs))

    def is_due(self, is_polishing: bool) -> bool:
        """Whether the best point should be evaluated again. On a grid it never is: that would repeat it."""
        if len(self._box.discrete) == self._box.dimension:
            return False
        if (
            self._disagreed == 1 and not self._agreed and self._standing
        ):  # either result may have been a single false one
            return True
        wait = PATIENCE + self._box.dimension
        if self.noisy is None:
            return self._standing >= (2 if is_polishing else wait)
        return not self._best_was_checked and self._standing >= (1 if self.noisy else 2) * wait

    def replicate(self, point: Floats, rng: Rng) -> Floats:
        box = self._box
        return np.where(box.step > 0, point, box.clip(point + _NUDGE * (box.uniform(1, rng)[0] - point)))

    def replicates(self, points: Floats, point: Floats) -> Bools:
        """Which of the points are as good as the given one."""
        return np.asarray((np.abs(points - point) <= _SAME_POINT * self._box.width).all(axis=-1))

    def note_result(self, is_best: bool) -> None:
        self._standing = 0 if is_best else self._standing + 1
        self._best_was_checked &= not is_best

    def note_replicate(self, excesses: Floats, spread: float, of_best: bool) -> Bools:
        """Take by how much a replicate is worse than each earlier result there; return which were false.

        A best result is so because it was lucky, and its replicate is a fair draw. So the replicate overrules
        one that was far better, or any better one if it agrees with the result before it.
        """
        self._pairs, self._root_sum = self._pairs + 1, math.hypot(self._root_sum, excesses.item(-1))
        agrees = abs(excesses.item(-1)) <= _AGREEMENT * spread
        if agrees:
            self._agreed = min(self._agreed + 1, _MOST_AGREED)
        else:
            self._disagreed, self._standing = min(self._disagreed + 1, _MOST_DISAGREED), self._standing + 1
        false: Bools = (excesses > (_AGREEMENT if agrees else _FAR_BETTER) * spread) & of_best
        self._best_was_checked |= of_best
        return false

    def note_failed_replicate(self, of_best: bool) -> None:
        """It says nothing of noise. The best point is tried again only after another wait."""
        if of_best:
            self._standing = 0
