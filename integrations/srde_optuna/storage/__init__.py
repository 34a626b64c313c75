"""What is read from a study's storage, and written to it."""

from srde_optuna.storage.access import TrialReader

__all__ = ["TrialReader"]
