"""`Tuner.restore` can run a failed trial again, under its old id or a new one. Optuna reopens no trial."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable
from typing import Any

import optuna
from optuna.trial import Trial, TrialState

from srde_ray.endings import Result
from srde_ray.nesting import flattened, is_plain


def has_failed(trial: Trial) -> bool:
    return trial.storage.get_trial(trial._trial_id).state == TrialState.FAIL


def find_failed(trials: Iterable[Trial], result: Result, config_of: Callable[[Any], Result]) -> Trial | None:
    """The failed trial whose config a result shows. None if Ray hides what tells several apart."""
    found = {
        repr(trial.params): trial
        for trial in filter(has_failed, trials)
        if _shows(result, flattened(config_of(trial.params), {}, "config/"))
    }
    return found.popitem()[1] if len(found) == 1 else None


def run_again(trial: Trial) -> Trial:
    """A new trial with the same parameters. `enqueue_trial` would put it behind the configs that wait."""
    again = optuna.create_trial(
        state=TrialState.RUNNING, params=trial.params, distributions=trial.distributions
    )
    return Trial(trial.study, trial.storage.create_new_trial(trial.study._study_id, again))


def _shows(result: Result, config: Result) -> bool:
    """Compared as JSON, in which Ray stores trials, and a tuple is a list."""
    plain = {name: value for name, value in config.items() if is_plain(value)}
    return json.dumps({name: result.get(name) for name in plain}, default=repr) == json.dumps(plain)
