"""What the results of a search with a fidelity have cost, and where a ticket holds a trial's cost."""

from __future__ import annotations

import math

import numpy as np

from srde_asktell.arrays import Floats
from srde_asktell.de.search import Ticket
from srde_asktell.space.fidelity import Fidelity, rounded
from srde_asktell.state import Stored

# In place of the run that bred a trial. A ticket with a cost cannot be blank, or hosts would not store it.
_NOT_BRED = -1.0


class Spending(Stored):
    """The cost of the results so far, in full evaluations."""

    def __init__(self, fidelity: Fidelity) -> None:
        self.fidelity, self._total = fidelity, 0.0

    @property
    def spent(self) -> float:
        return rounded(self._total)

    @property
    def used(self) -> int:
        """The evaluations of the budget that are spent or begun."""
        return math.ceil(self.spent)

    def pay(self, costs: Floats) -> int:
        """Add some costs, and return how far that moves `used`."""
        before = self.used
        for share in self.fidelity.shares(costs).tolist():  # one by one, so that batches round alike
            self._total += share
        return self.used - before


def with_cost(ticket: Ticket, cost: float) -> list[float]:
    """A search's own ticket, followed by the cost of the trial's level."""
    return [*([_NOT_BRED] * len(ticket) if math.isnan(ticket[0]) else ticket), cost]


def without_costs(tickets: Floats) -> Floats:
    """The inverse of `with_cost`, for a table of tickets."""
    return np.where(tickets[:, :1] == _NOT_BRED, np.nan, tickets[:, :-1])
