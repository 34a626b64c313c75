"""The residuals of a fit in a trial's attributes, and their number in the study's."""

from __future__ import annotations

import math

from optuna import Trial
from optuna.trial import FrozenTrial, TrialState

from srde_asktell.adapters import Floats, common_length, unpacked
from srde_optuna.storage.access import read_study_attributes, write_attribute, write_study_attribute

_KEY = "srde_residuals"


def store_residuals(trial: Trial, packed: str | None) -> None:
    earlier = read_study_attributes(trial.study).get(_KEY, 0)
    if (length := common_length(earlier, [packed])) != earlier:
        write_study_attribute(trial.study, _KEY, length)
    write_attribute(trial.study, trial, _KEY, packed)


def has_residuals(trial: FrozenTrial) -> bool:
    return trial.state == TrialState.COMPLETE and bool(trial.system_attrs.get(_KEY))


def read_residuals(trial: FrozenTrial) -> Floats | None:
    """None unless the trial's value is their sum of squares."""
    if not has_residuals(trial):
        return None
    residuals = unpacked(trial.system_attrs[_KEY])
    # MySQL keeps a value in single precision.
    return residuals if math.isclose(residuals @ residuals, trial.values[0], rel_tol=1e-5) else None
