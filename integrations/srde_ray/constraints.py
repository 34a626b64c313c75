"""Carries constraints from a trial's reported metrics to the sampler."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from optuna.trial import FrozenTrial, Trial

from srde_ray.endings import Result

_KEY = "srde:constraints"


def store_constraints(
    trial: Trial, constraints: Callable[[Result], Any], metrics: Result, is_cut: bool
) -> None:
    """Note the function's answer on the trial. If it raises, the trial is not feasible."""
    margins = [math.inf]
    try:
        margins = _as_margins(constraints(metrics))
    except KeyError as error:
        if not is_cut:
            raise KeyError(f"constraints reads {error}, but the searcher got only {list(metrics)}") from error
        margins = []  # the metric may come only with the last result
    finally:
        trial.set_user_attr(_KEY, margins)


def stored_constraints(trial: FrozenTrial) -> list[float]:
    """The sampler's `constraints_func`."""
    margins: list[float] = trial.user_attrs.get(_KEY, [])
    return margins


def _as_margins(returned: Any) -> list[float]:
    values = list(returned) if np.iterable(returned) else [returned]
    # True would read as 1, which is a violation.
    if any(isinstance(value, bool | np.bool_) or not hasattr(value, "__float__") for value in values):
        raise TypeError(f"constraints must return numbers, each at most 0 when met, got {returned!r}")
    return [math.inf if math.isnan(value) else float(value) for value in values]
