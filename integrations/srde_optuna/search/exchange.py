"""What searches take and give: finished trials, requests and proposals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from srde_optuna.outcomes.reader import TrialOutcome
from srde_optuna.space.distributions import Distributions, Point, to_params
from srde_optuna.space.known_constraint import TrialRule
from srde_optuna.storage.record import ProposalRecord


class FinishedTrial(NamedTuple):
    """A finished trial.

    Attributes:
        record: None if this sampler did not propose it.
        spent: How much of the budget the study had spent with it.
        seconds: How long it took.
        seconds_spent: Likewise of the time budget.
    """

    number: int
    point: Point
    distributions: Distributions
    complete: bool
    outcome: TrialOutcome
    record: ProposalRecord | None
    spent: int
    seconds: float
    seconds_spent: float


class TrialRequest(NamedTuple):
    """What a trial asks of a search.

    Attributes:
        given: Values that the trial has already or must have, as the objective sees them.
    """

    number: int
    given: Mapping[str, Any]
    rule: TrialRule | None


class Proposal(NamedTuple):
    """Values for a trial, the distributions that they were searched in, and what to store with them."""

    point: Point
    distributions: Distributions
    record: ProposalRecord

    def params(self) -> dict[str, Any]:
        """The values as the objective sees them."""
        return to_params(self.distributions, self.point)
