"""What a finished trial is worth, as losses and constraints for the core."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from optuna.trial import FrozenTrial, TrialState

from srde_optuna.constraints import read_constraints
from srde_optuna.curves import Curves, Report, last_report, provisional_loss

# Pruned trials are estimated again when this many are complete. Each time costs a replay of the study.
_REVISED_AT = frozenset({1, 2, 4, 8, 16})


class Outcome(NamedTuple):
    """A trial's result.

    Attributes:
        losses: One to minimise for each objective; None for a failure.
        constraints: Each is met when <= 0.
        pruned_at: The last report of a pruned trial, whose loss is an estimate.
    """

    losses: tuple[float, ...] | None
    constraints: Sequence[float] = ()
    pruned_at: Report | None = None

    @property
    def violation(self) -> float:
        return sum(max(value, 0.0) for value in self.constraints)

    def rank(self) -> tuple[float, float]:
        """A sort key that puts the best first, by the first objective."""
        return (math.inf, math.inf) if self.losses is None else (self.violation, self.losses[0])


_FAILURE = Outcome(None)


class OutcomeReader:
    """Turns trials into outcomes, in the order in which they finish.

    Args:
        signs: For each objective, -1 if it is maximised and otherwise 1.

    Attributes:
        revision: Rises when enough has been learnt for earlier pruned trials to be estimated again.
    """

    def __init__(self, signs: Sequence[float]) -> None:
        self.revision = 0
        self._signs = signs
        self._curves = Curves(signs[0])
        self._completed = 0
        self._any_pruned = False
        self._always_constrained = True

    def read(self, trial: FrozenTrial) -> Outcome:
        if trial.state == TrialState.PRUNED and len(self._signs) == 1:
            report = last_report(trial, self._signs[0])
            self._any_pruned |= report is not None
            return self.estimated(Outcome(None, read_constraints(trial), report))
        if trial.state != TrialState.COMPLETE or trial.values is None or any(map(math.isnan, trial.values)):
            return _FAILURE
        losses = tuple(sign * value for sign, value in zip(self._signs, trial.values, strict=True))
        outcome = Outcome(losses, read_constraints(trial))
        self._always_constrained &= bool(outcome.constraints)
        self._curves.learn(trial, losses[0])
        self._completed += 1
        self.revision += self._any_pruned and self._completed in _REVISED_AT
        return outcome

    def estimated(self, outcome: Outcome) -> Outcome:
        """The same outcome, with the present estimate of its loss if it was pruned."""
        if outcome.pruned_at is None:
            return outcome
        loss: float | None
        if not self._completed:
            loss = provisional_loss(outcome.pruned_at)
        elif self._always_constrained and not outcome.constraints:
            loss = None  # it would pass for feasible
        else:
            loss = self._curves.estimate(outcome.pruned_at)
        return outcome._replace(losses=None if loss is None else (loss,))
