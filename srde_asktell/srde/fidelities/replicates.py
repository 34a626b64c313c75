"""A cheap test of whether a level is mere noise."""

from __future__ import annotations

from statistics import fmean

import numpy as np

from srde_asktell.arrays import HUGE
from srde_asktell.de.population import Results
from srde_asktell.srde.fidelities import settings
from srde_asktell.srde.history import SearchHistory
from srde_asktell.srde.noise import same_site
from srde_asktell.state import Stored


class FirstReplicates(Stored):
    """How far the first replicates of a level's best point fall from it. Mere luck does not repeat."""

    def __init__(self, history: SearchHistory) -> None:
        self._history = history
        self._gaps: list[float] = []  # in spreads

    def __len__(self) -> int:
        return len(self._gaps)

    @property
    def is_noise(self) -> bool:
        return len(self._gaps) > 1 and fmean(self._gaps) > settings.MERE_NOISE

    @property
    def wants_more(self) -> bool:
        if not self._gaps:
            return int(np.count_nonzero(self._history.members.values < HUGE)) >= settings.NOISE_TEST_FROM
        is_open = fmean(self._gaps) > settings.SOUND and not self.is_noise
        return is_open and len(self._gaps) < settings.MOST_REPLICATES

    def note(self, results: Results) -> None:
        """Take results that the history does not have yet."""
        if not self.wants_more:
            return
        members = self._history.members
        values = members.values[members.values < HUGE]
        spread = float(np.median(values) - values.min())
        for point, value in zip(results.points, results.values.tolist(), strict=True):
            for old in members.values[same_site(self._history.box, members.points, point)].tolist():
                self._gaps.append(abs(value - old) / spread if spread and max(value, old) < HUGE else 0.0)
        del self._gaps[settings.MOST_REPLICATES :]
