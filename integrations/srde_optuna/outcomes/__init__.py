"""What finished trials are worth, pruned ones included."""

from srde_optuna.outcomes.reader import OutcomeReader, TrialOutcome

__all__ = ["OutcomeReader", "TrialOutcome"]
