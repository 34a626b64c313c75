"""What the parts of a generational algorithm see: the state before a generation, and its selection."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from srde_asktell.arrays import Floats, Ints, Rng
from srde_asktell.de.control.adaptation import success_weights
from srde_asktell.de.population import Population
from srde_asktell.space.box import Box
from srde_asktell.state import Stored

# The columns of a ticket. PART tells apart the searches that a hybrid is made of.
RUN, PART, GENERATION, LINEAGE, SCALE, RATE, OPERATOR = range(7)
TICKET_WIDTH = 7
MAX_OPERATORS = 4


@dataclass
class Generation(Stored):
    """What all trials of a generation are built from.

    Attributes:
        members: The population, best first, so that a member's row is its rank.
        size: The number of members (N).
        lineages: For each member, the number that it shares with its ancestors.
        points: The members' points followed by the archive's.
        progress: t when the generation began.
        success_rate: That of the generation before (SR).
    """

    box: Box
    members: Population
    size: int
    lineages: Ints
    points: Floats
    progress: float
    success_rate: float


class Selection(NamedTuple):
    """A generation's results, set against the members that they compete with.

    Attributes:
        points: Of each trial.
        tickets: Of each trial.
        rows: For each trial, its rival in `state.members`.
        gains: For each trial, its improvement on that rival; negative if it is worse.
        successes: The trials to learn from.
        winners: The trials that replace their rivals.
        progress: t when the generation ended.
    """

    state: Generation
    points: Floats
    tickets: Floats
    rows: Ints
    gains: Floats
    successes: Ints
    winners: Ints
    progress: float

    def gain_by_operator(self, count: int) -> Floats:
        """Each operator's part of the total gain, or all 0 if nothing was gained."""
        operators = self.tickets[self.successes, OPERATOR].astype(np.intp)
        parts = np.bincount(operators, success_weights(self.gains[self.successes]), count)
        return parts[:count].astype(float)


class Adaptive(Stored):
    """A part that may change between generations, and only then."""

    def learn(self, selection: Selection) -> None:
        """Take the results of a generation."""

    def prepare(self, state: Generation, rng: Rng) -> None:
        """Settle what holds for the whole coming generation."""
