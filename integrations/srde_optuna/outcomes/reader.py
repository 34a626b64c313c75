"""What a finished trial is worth, as losses and constraints for the core."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from optuna.trial import FrozenTrial, TrialState

from srde_optuna.outcomes.curves import Curve
from srde_optuna.outcomes.pruning import CurveModel
from srde_optuna.storage.constraints import read_constraints

# Pruned trials are estimated again when this many are complete. Each time costs a replay of the study.
_REVISED_AT = frozenset({1, 2, 4, 8, 16})


class TrialOutcome(NamedTuple):
    """A trial's result.

    Attributes:
        losses: One to minimise for each objective; None for a failure.
        constraints: Each is met when <= 0.
        curve: The reports of a pruned trial, whose loss is an estimate.
    """

    losses: tuple[float, ...] | None
    constraints: Sequence[float] = ()
    curve: Curve | None = None

    @property
    def violation(self) -> float:
        return sum(max(value, 0.0) for value in self.constraints)

    @property
    def is_feasible(self) -> bool:
        return self.losses is not None and not self.violation

    def rank(self) -> tuple[float, float]:
        """A sort key that puts the best first, by the first objective."""
        return (math.inf, math.inf) if self.losses is None else (self.violation, self.losses[0])


_FAILURE = TrialOutcome(None)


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
        self._model = CurveModel()
        self._completed = 0
        self._any_pruned = False
        self._best = _FAILURE.rank()

    def read(self, trial: FrozenTrial) -> TrialOutcome:
        curve = Curve.of(trial, self._signs[0]) if len(self._signs) == 1 else None
        if trial.state == TrialState.PRUNED and curve is not None:
            self._any_pruned = True
            self._model.learn_pruned(curve)
            return self.estimated(TrialOutcome(None, curve=curve))
        if trial.state != TrialState.COMPLETE or trial.values is None or any(map(math.isnan, trial.values)):
            return _FAILURE
        losses = tuple(sign * value for sign, value in zip(self._signs, trial.values, strict=True))
        outcome = TrialOutcome(losses, read_constraints(trial))
        if curve is not None:
            self._model.learn_complete(curve, losses[0])
        if losses[0] < math.inf:
            self._best = min(self._best, outcome.rank())
            self._completed += 1
            if self._any_pruned and self._completed in _REVISED_AT:
                self.revision += 1
                self._model.predict_again(self._best[1])
        return outcome

    def estimated(self, outcome: TrialOutcome) -> TrialOutcome:
        """The same outcome, with the present estimate of its loss if it was pruned."""
        if (curve := outcome.curve) is None:
            return outcome
        if not self._completed:
            return TrialOutcome((curve.provisional_loss(),), curve.constraints, curve)
        if (estimate := self._model.estimate(curve, self._best[1])) is None:
            return TrialOutcome(None, curve=curve)
        # Without constraints it would pass for feasible.
        return TrialOutcome((estimate.loss,), curve.constraints or estimate.constraints, curve)
