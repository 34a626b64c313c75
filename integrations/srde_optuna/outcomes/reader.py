"""What a finished trial is worth, as losses and constraints for the core."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from optuna.trial import FrozenTrial, TrialState

from srde_asktell.adapters import Floats
from srde_optuna.outcomes.curves import Curve
from srde_optuna.outcomes.pruning import CurveModel
from srde_optuna.storage.constraints import Constraints, demands_constraints, read_constraints
from srde_optuna.storage.residuals import read_residuals

# Pruned trials are estimated again when this many are complete. Each time costs a replay of the study.
_REVISED_AT = frozenset({1, 2, 4, 8, 16})


class TrialOutcome(NamedTuple):
    """A trial's result.

    Attributes:
        losses: One to minimise for each objective; None for a failure.
        constraints: Each is met when <= 0, or when it is absent. None if the trial has none.
        curve: The reports of a pruned trial, whose loss is an estimate.
        is_allowed: False if its parameters break the known constraint.
        residuals: In a fit, those whose sum of squares is the loss.
    """

    losses: tuple[float, ...] | None
    constraints: Constraints | None = None
    curve: Curve | None = None
    is_allowed: bool = True
    residuals: Floats | None = None

    @property
    def violation(self) -> float:
        excesses = (max(value, 0.0) for value in (self.constraints or {}).values())
        return sum(excesses) if self.is_allowed else math.inf

    @property
    def is_feasible(self) -> bool:
        return self.losses is not None and not self.violation

    def rank(self) -> tuple[float, float]:
        """A sort key that puts the best first, by the first objective."""
        return (math.inf, math.inf) if self.losses is None else (self.violation, self.losses[0])


_FAILURE = TrialOutcome(None)


def seconds_of(trial: FrozenTrial) -> float:
    return max(trial.duration.total_seconds(), 0.0) if trial.duration else 0.0


class OutcomeReader:
    """Turns trials into outcomes, in the order in which they finish.

    Args:
        signs: For each objective, -1 if it is maximised and otherwise 1.

    Attributes:
        revision: Rises when earlier outcomes must be estimated and judged again.
    """

    def __init__(self, signs: Sequence[float]) -> None:
        self.revision = 0
        self._signs = signs
        self._model, self._completed, self._best = CurveModel(), 0, _FAILURE.rank()
        self._any_pruned = self._needs_constraints = False

    def read(self, trial: FrozenTrial, is_allowed: bool = True) -> TrialOutcome:
        if not self._needs_constraints and demands_constraints(trial):
            self._needs_constraints = True
            self._model, self._completed, self._best = CurveModel(), 0, _FAILURE.rank()  # they all had none
            self.revision += 1
        curve = Curve.of(trial, self._signs[0]) if len(self._signs) == 1 else None
        if trial.state == TrialState.PRUNED and curve is not None:
            self._any_pruned = True
            self._model.learn_pruned(curve)
            return self.estimated(TrialOutcome(None, None, curve, is_allowed))
        if trial.state != TrialState.COMPLETE or trial.values is None or any(map(math.isnan, trial.values)):
            return _FAILURE
        losses = tuple(sign * value for sign, value in zip(self._signs, trial.values, strict=True))
        outcome = TrialOutcome(losses, read_constraints(trial), None, is_allowed, read_residuals(trial))
        if self.lacks_constraints(outcome):
            return outcome
        if curve is not None:
            self._model.learn_complete(curve, losses[0])
        if losses[0] < math.inf:
            self._best = min(self._best, outcome.rank())
            self._completed += 1
            if self._any_pruned and self._completed in _REVISED_AT:
                self.revision += 1
                self._model.predict_again(self._best[1])
        return outcome

    def lacks_constraints(self, outcome: TrialOutcome) -> bool:
        """Whether Optuna takes it as infeasible for want of constraints, given the trials read so far."""
        return self._needs_constraints and outcome.losses is not None and outcome.constraints is None

    def estimated(self, outcome: TrialOutcome) -> TrialOutcome:
        """The same outcome, with the present estimate of its loss if it was pruned."""
        if (curve := outcome.curve) is None:
            return outcome
        if not self._completed:
            return outcome._replace(losses=(curve.provisional_loss(),), constraints=curve.constraints)
        if (estimate := self._model.estimate(curve, self._best[1])) is None:
            return outcome._replace(losses=None)
        # Without constraints it would pass for feasible.
        constraints = curve.constraints or estimate.constraints
        return outcome._replace(losses=(estimate.loss,), constraints=constraints)
