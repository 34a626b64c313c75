"""`set_residuals`."""

from __future__ import annotations

from typing import Any

from optuna import Trial

from srde_asktell.adapters import Observations
from srde_optuna.sampler import SRDESampler
from srde_optuna.storage.access import read_samplers, read_signs
from srde_optuna.storage.residuals import store_residuals


def set_residuals(trial: Trial, residuals: Any) -> float:
    """Store the residuals of a fit with a trial, and return their sum of squares for the objective to return.

    `SRDESampler` then searches as `SRDE` does with `least_squares=True`, and `analyze` gives the errors of
    the parameters, whichever sampler ran. If the objective returns another value, the residuals are not used.
    Each residual takes 11 bytes in the storage, and MySQL has room for about 6,000.

    Args:
        trial: The objective's trial.
        residuals: The model's value less the measured one, for each measurement. A NaN fails the trial.

    Raises:
        ValueError: Earlier trials had another number of residuals, or the study does not minimize one value.
    """
    total, packed = Observations().read("residuals", residuals)
    if not isinstance(trial, Trial):  # as when an objective is tried on the best trial
        return total
    if read_signs(trial.study) != [1]:
        raise ValueError("a fit minimizes one sum of squares: create the study with direction='minimize'")
    if isinstance(sampler := read_samplers(trial.study)[-1], SRDESampler):
        sampler._settings.check_for_fit()
    store_residuals(trial, packed)
    return total
