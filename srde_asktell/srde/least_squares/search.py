"""A fit's search: descents, and between them SRDE's own trials, which look for the next basin."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Floats, Rng
from srde_asktell.de.population import Results
from srde_asktell.de.restarts.seen_points import SeenPoints
from srde_asktell.de.search import Setting, Ticket
from srde_asktell.de.two_populations.mixed import MixedPopulations
from srde_asktell.space.region import Region
from srde_asktell.srde.least_squares.archive import LARGEST_SUM, ResidualArchive
from srde_asktell.srde.least_squares.descent import FIRST_STEP, Descent
from srde_asktell.srde.phases import ModelPhase
from srde_asktell.srde.settings import PENDING_IN_MODEL
from srde_asktell.state import Fields

# A descent has stalled if its latest steps, so many and more for each parameter, gained less than a share.
_WINDOW, _WINDOW_PER_PARAMETER = 4, 0.3
# That share is large in a basin that is not the best, or whose residuals follow one another so closely.
_STALLED_IF_POOR, _STALLED, _POLISHED, _SYSTEMATIC = 0.1, 1e-3, 1e-7, 0.4
# Between descents come so many trials for each parameter. This share is SRDE's, and the rest random.
_SURVEY, _SRDE_SHARE = 1.5, 0.3
# The steps along the axes that end a polish, and give the Jacobian at the best point.
_LAST_STENCIL = 1e-4
# The best basin is polished after so many descents did no better, or with this share of the budget left.
_FRUITLESS, _LAST_SHARE = 3, 0.2
# A survey's best trial must lie so far from the best point, in some share of a range, to be another basin.
_ELSEWHERE = 0.1


class FitSearch(ModelPhase):
    """One run, without end. Its own trials have blank tickets, as their meaning follows from the results.

    Attributes:
        archive: The results that its models rest on.
    """

    def __init__(self, setting: Setting, populations: MixedPopulations) -> None:
        super().__init__(setting, populations, share=1.0)
        self.archive = ResidualArchive(self.box)
        self._descent: Descent | None = None
        # Rows of the archive: the best result, and the best of the survey.
        self._best: int | None = None
        self._leader: int | None = None
        self._surveyed = self._fruitless = 0
        self._purpose, self._polished, self._record = "explore", (np.inf, np.inf), (np.inf, np.inf)

    def absorb(self, results: Results) -> None:
        vectors, results.residuals = results.residuals, None  # which no population is to keep
        super().absorb(results)
        kinds = [
            np.zeros((len(results), 0)) if k is None else k
            for k in (results.inequalities, results.equalities)
        ]
        for at, residuals in enumerate(vectors):
            is_legal = results.legal is None or results.legal[at]
            violation = results.violations.item(at) if is_legal else np.inf
            self._take(
                results.points[at], residuals, violation, [each[at].clip(-1e100, 1e100) for each in kinds]
            )

    def held(self) -> Fields:
        archive = self.archive
        kept = {name: getattr(archive, name) for name in ("points", "residuals", "violations", "constraints")}
        return super().held() | {"residuals": kept | {"n_inequalities": archive.n_inequalities}}

    def take_back(self, held: Fields) -> None:
        super().take_back(held)
        kept = held["residuals"]
        for *result, row in zip(
            kept["points"], kept["residuals"], kept["violations"], kept["constraints"], strict=True
        ):
            self.archive.append(*result, np.split(row, [kept["n_inequalities"]]))  # type: ignore[call-arg]
        if len(self.archive):
            self._best = min(range(len(self.archive)), key=self.archive.rank)
            self._begin(self._best, "explore")

    def _has_ended(self) -> bool:
        return False

    def _propose_singly(self, seen: SeenPoints, region: Region | None, rng: Rng) -> tuple[Floats, Ticket]:
        box, pending = self.box, seen.pending(PENDING_IN_MODEL + self.box.dimension)
        middle = box.snap(box.low + box.width / 2)
        is_pinned = region is not None and len(region.pinned) > 0
        if is_pinned or not len(self.archive.axes) or (self._best is None and self._surveyed):
            return super()._propose_singly(seen, region, rng)
        if self._best is None:
            point = self._before_any_result(middle, len(pending), rng)
        elif self._descent is not None and len(pending) < PENDING_IN_MODEL + box.dimension:
            point = self._descent.propose(pending, region, rng)
        elif self._populations.started and rng.random() < _SRDE_SHARE:
            return super()._propose_singly(seen, region, rng)
        else:
            point = box.snap(box.uniform(1, rng)[0])
            if len(box.categorical) and rng.random() < 0.5:  # the best numbers may suit other categories too
                point[self.archive.axes] = self.archive.points[self._best, self.archive.axes]
        return self._claim(seen, point, region, rng), self.blank_ticket

    def _before_any_result(self, middle: Floats, count: int, rng: Rng) -> Floats:
        """The middle, a step from it along each axis, and then anywhere."""
        axes, box = self.archive.axes, self.box
        if count > len(axes):
            return box.snap(box.uniform(1, rng)[0])
        if count:
            step = max(
                FIRST_STEP * box.width[axis := axes[count - 1]],
                box.step[axis] * (axis not in box.logarithmic),
            )
            middle[axis] += step * rng.choice([-1, 1])
        return box.snap(box.clip(middle))

    def _take(self, point: Floats, residuals: Floats | None, violation: float, kinds: list[Floats]) -> None:
        archive, descent, row = self.archive, self._descent, None
        promise = descent.foresee(point) if descent else None
        if residuals is not None and residuals @ residuals < LARGEST_SUM:
            self._make_room()
            archive.append(point, residuals, violation, kinds)
            row = len(archive) - 1
            if self._best is None or archive.rank(row) < archive.rank(self._best):
                self._best = row
        if descent is not None:
            descent.learn(point, row, promise)
            if self._has_stalled(descent):
                self._end(descent)
        else:
            self._survey(row)
        if self._purpose == "explore" and self._is_ending() and self._needs_polish():
            self._polish()

    def _survey(self, row: int | None) -> None:
        archive, self._surveyed = self.archive, self._surveyed + 1
        if row is not None and self._best is not None:
            gap = np.abs(archive.points[row] - archive.points[self._best]) / self.box.width
            is_new = (
                row == self._best
                or gap.max() > _ELSEWHERE
                or not archive.is_alike(archive.points[row], self._best)
            )
            if is_new and (self._leader is None or archive.rank(row) < archive.rank(self._leader)):
                self._leader = row
        if self._leader is not None and (self._surveyed >= _SURVEY * self.box.dimension or len(archive) == 1):
            self._begin(self._leader, "explore")

    def _begin(self, row: int, purpose: str, stencil: float = FIRST_STEP) -> None:
        self._descent = Descent(self.archive, row, stencil) if len(self.archive.axes) else None
        self._purpose, self._leader, self._surveyed = purpose, None, 0

    def _has_stalled(self, descent: Descent) -> bool:
        if self._purpose == "measure":
            return descent.has_begun
        window = _WINDOW + _WINDOW_PER_PARAMETER * len(self.archive.axes)
        earlier = [each for each in descent.progress if each[0] <= descent.progress[-1][0] - window]
        if not earlier:
            return False
        (_, old_violation, old), (_, violation, now) = earlier[-1], descent.progress[-1]
        if self._purpose == "polish":
            if descent.view.merit.model.noise:  # every further result still helps
                return descent.progress[-1][0] > 3 * window and not self._is_ending()
            share = _POLISHED
        else:
            share = _STALLED_IF_POOR if self._is_poor(descent.centre) else _STALLED
        return old_violation - violation <= share * violation and (old - now <= share * now or violation > 0)

    def _is_ending(self) -> bool:
        return 0 < self._budget - self.clock.used <= _LAST_SHARE * self._budget

    def _is_poor(self, row: int) -> bool:
        assert self._best is not None
        archive = self.archive
        residuals, total = archive.residuals[row], archive.sums[row]
        return bool(
            total > 1.2 * archive.sums[self._best] or residuals[1:] @ residuals[:-1] > _SYSTEMATIC * total
        )

    def _end(self, descent: Descent) -> None:
        assert self._best is not None
        archive, purpose = self.archive, self._purpose
        rank, is_noisy = archive.rank(self._best), purpose != "measure" and descent.view.merit.model.noise
        self._descent, self._purpose = None, "explore"
        if purpose == "explore":
            self._fruitless = 0 if rank < (self._record[0], 0.99 * self._record[1]) else self._fruitless + 1
            self._record = rank
            if self._needs_polish() and (self._fruitless >= _FRUITLESS or not self._is_poor(self._best)):
                self._polish()
        elif purpose == "polish" and not is_noisy:
            self._begin(self._best, "measure", _LAST_STENCIL)
        elif purpose == "measure":
            self._polished = rank

    def _needs_polish(self) -> bool:
        violation, total = self._polished
        return self._best is not None and self.archive.rank(self._best) < (violation, (1 - 1e-6) * total)

    def _polish(self) -> None:
        assert self._best is not None
        if self._descent is None or self._descent.centre != self._best:
            self._begin(self._best, "polish")
        self._purpose, self._fruitless = "polish", 0

    def _make_room(self) -> None:
        descent = self._descent
        needed = [
            each
            for each in (self._best, self._leader, descent.centre if descent else None)
            if each is not None
        ]
        if (spare := self.archive.spare_row(needed)) is not None:
            self.archive.remove(spare)
            self._best, self._leader = (each and each - (each > spare) for each in (self._best, self._leader))
            if descent is not None:
                descent.centre -= descent.centre > spare
                descent.forget()
