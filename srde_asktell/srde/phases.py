"""The two kinds of phase in SRDE's runs: one that the model leads, and one that evolution leads."""

from __future__ import annotations

from srde_asktell.de.search import Setting
from srde_asktell.de.two_populations.mixed import MixedPopulations
from srde_asktell.srde.one_objective import OneObjective
from srde_asktell.srde.proposer import Stage
from srde_asktell.srde.search import ScreenedSearch
from srde_asktell.srde.settings import EXPLOITATION_SHARE, FULLY_SCREENED, UNSCREENED


class ModelPhase(ScreenedSearch):
    """The model leads after a small design. Its clock is set to what that needs to settle one basin."""

    starts_central = True

    def _screened_share(self) -> float:
        return self._share * min(1.0, (FULLY_SCREENED / (1 + self.clock.used)) ** 2)

    def _stage(self) -> Stage:
        end, timing = self._planned_end(), self._binding_timing()
        if timing and timing.left <= EXPLOITATION_SHARE * timing.seconds:
            return Stage.EXPLOITATION
        return (
            Stage.EXPLOITATION if 0 < end - self.clock.used <= EXPLOITATION_SHARE * end else Stage.EXPLORATION
        )

    def _planned_end(self) -> int:
        """Where the budget ends, unless enough is left for an evolution phase."""
        length = self.clock.end
        if self._budget < self.clock.used or not self._budget:
            return 3 * length
        return self._budget if self._budget < 3 * length else length

    def _has_ended(self) -> bool:
        if not isinstance(self._proposer, OneObjective):  # several objectives have one run
            return False
        progress, used, length = self._proposer.progress, self.clock.used, self.clock.end
        left, end = self._budget - used, self._planned_end()
        if used < end or 0 < left < length:
            return False
        # While nothing was found, this run covers the box better than chance.
        has_settled = bool(progress.spread) and (progress.stall >= length // 4 or used >= end + length)
        return has_settled or left >= UNSCREENED


class EvolutionPhase(ScreenedSearch):
    """A large population evolves until its clock runs out or it stagnates.

    Args:
        exploit_from: Until this progress the model only picks among a few bred trials; then it exploits.
        patience: How many checks for stagnation may find no change.
    """

    starts_central = False

    def __init__(
        self,
        setting: Setting,
        populations: MixedPopulations,
        share: float,
        exploit_from: float,
        patience: int,
    ) -> None:
        super().__init__(setting, populations, share)
        self._exploit_from, self._patience, self._reviewed = exploit_from, patience, 0

    def replan(self, left: int | None) -> bool:
        clock, before = self.clock, max(0, self._budget - self.clock.used)
        super().replan(left)
        if left is None or self._over:
            return True
        if left > before or not clock.used:
            self.resumes = True
            return False
        if clock.used + left < clock.end:
            clock.stretch(left)
        return True

    def _stage(self) -> Stage:
        return Stage.EVOLUTION if self.clock.progress < self._exploit_from else Stage.EXPLOITATION

    def _has_ended(self) -> bool:
        populations, has_stagnated = self._populations, self._over
        if populations.generation != self._reviewed:
            self._reviewed = populations.generation
            has_stagnated = self._stagnation.has_stagnated(populations.top, self.box, self._patience)
        return has_stagnated or self.clock.used >= self.clock.end
