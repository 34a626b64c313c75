"""The two-population scheme for several objectives."""

from __future__ import annotations

import numpy as np

from srde_asktell.arrays import Bools, Floats, Ints
from srde_asktell.de.operators.survival import survivors
from srde_asktell.de.population import FAILED, Population, Results
from srde_asktell.de.search import Setting, Ticket
from srde_asktell.de.two_populations.mixed import MixedPopulations
from srde_asktell.de.two_populations.scheme import RATE, SCALE, TwoPopulationRules
from srde_asktell.state import Fields

_ROWS_AT_ONCE = 100


class FrontPopulations(MixedPopulations):
    """The top population is a well-spread front, and a trial succeeds if it survives into that.

    "Dominates its parent" would starve the success rate, and "is not dominated by it" would saturate it.
    Both populations begin with `first_size` members and grow to the sizes of the rules. The value of a top
    member is its rank; the newest ones all rank alike.
    """

    def __init__(self, setting: Setting, rules: TwoPopulationRules, first_size: int) -> None:
        super().__init__(setting, rules, start_width=1.0)
        self.initial_size = self.remaining = first_size
        self._elite = Population(np.zeros((0, self.box.dimension)), np.zeros(0), np.zeros(0))
        self._objectives = np.zeros((0, setting.objectives))

    def absorb(self, results: Results) -> None:
        for first in range(0, len(results), _ROWS_AT_ONCE):
            part = results[first : first + _ROWS_AT_ONCE]
            # From here on a result's value only says whether it survived.
            values = np.where(self._survive(part), 0.0, 1.0)
            super().absorb(Results(part.points, values, part.violations, part.tickets))

    def absorb_one(self, point: Floats, value: float, ticket: Ticket) -> None:
        raise AssertionError("a result with several objectives is never a single value")

    def held(self) -> Fields:
        newest = self.newest if self.started else None
        return {"top": self._elite, "objectives": self._objectives, "newest": newest}

    def take_back(self, held: Fields) -> None:
        top, tickets = held["top"], np.full((len(held["top"]), self.ticket_width), np.nan)
        values = np.where(top.violations < FAILED, 0.0, FAILED)
        self.absorb(Results(top.points, values, top.violations, tickets, objectives=held["objectives"]))
        if self.started and held.get("newest"):
            self.newest = held["newest"].part(slice(-self.rules.newest_size.initial, None))
            self.remaining = len(self.newest)
            self._rank()

    def start(self, members: Population) -> int:
        self.newest = Population(members.points, np.zeros(len(members)), members.violations)
        self.success_records = np.zeros((3, self.rules.newest_size.initial))
        self._rank()
        return len(members)

    def select(self, results: Results) -> None:
        rows = np.flatnonzero(results.values == 0)
        records = self.success_records[:, self.successes : self.successes + len(rows)]
        records[0], records[1], records[2] = 1.0, results.tickets[rows, SCALE], results.tickets[rows, RATE]
        self.successes += len(rows)
        self.admit(results)

    def admit(self, results: Results) -> None:
        newest = self.newest.joined(results.part(results.values == 0))
        self.newest = newest.take(np.arange(len(newest))[-self.rules.newest_size.initial :])
        self._rank()

    def _survive(self, results: Results) -> Bools:
        """Put the results into the top population, and say which survived.

        Until it is full, only those in its better half count.
        """
        assert results.objectives is not None
        everyone, old = self._elite.joined(results), len(self._elite)
        objectives = np.concatenate((self._objectives, results.objectives))
        rows: Ints = survivors(objectives, everyone.violations, self.rules.top_size.initial)
        self._elite, self._objectives = everyone.take(rows), objectives[rows]
        self._elite.values = np.arange(len(rows), dtype=float)
        is_full = len(rows) < len(everyone)
        survived = np.isin(np.arange(old, len(everyone)), rows if is_full else rows[: len(rows) // 2 + 1])
        survived[results.values == FAILED] = False
        return survived

    def _merge_successes(self, top_size: int) -> None:
        """They joined as they came."""

    def _rank(self) -> None:
        self.top = self._elite
        super()._rank()
