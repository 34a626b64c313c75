"""The importance of each parameter, in the form that Optuna's own functions take."""

from __future__ import annotations

import warnings
from collections.abc import Callable

from optuna import Study
from optuna.importance import BaseImportanceEvaluator
from optuna.trial import FrozenTrial, TrialState

import srde_asktell
from srde_optuna.answers import analyze, named_cells, trials_of
from srde_optuna.space.table import space_of

Target = Callable[[FrozenTrial], float]


class SRDEImportanceEvaluator(BaseImportanceEvaluator):
    """Has `optuna.importance.get_param_importances`, and Optuna's plot of them, use `analyze`.

    It warns if the trials cannot tell any two parameters apart. The intervals, which Optuna has no place for,
    are in `analyze(study).importance`.
    """

    def evaluate(
        self, study: Study, params: list[str] | None = None, *, target: Target | None = None
    ) -> dict[str, float]:
        """Return each parameter's share, from most to least important.

        Args:
            study: A study from any sampler.
            params: Which parameters to list; by default all, conditional ones included.
            target: Gives the number to explain from a trial; by default its value.
        """
        trials = [trial for trial in trials_of(study) if trial.state == TrialState.COMPLETE]
        if target is None and len(study.directions) > 1:
            raise ValueError(
                "study has several objectives: pass a target, such as lambda trial: trial.values[0]"
            )
        if not trials:
            raise ValueError("study has no complete trial yet: run some trials first")
        space = space_of(trials)
        if params is not None and (isinstance(params, str) or not set(params) <= space.keys()):
            raise ValueError(f"params is {params!r}: give a list of names from {list(space)}")
        if not space:
            return {}
        effects = _analysis(study, trials, target).importance
        if len(effects) > 1 and max(e.low for e in effects.values()) <= min(e.high for e in effects.values()):
            warnings.warn("these trials cannot tell what matters: all the intervals overlap", stacklevel=3)
        return {name: effect.share for name, effect in effects.items() if params is None or name in params}


def _analysis(study: Study, trials: list[FrozenTrial], target: Target | None) -> srde_asktell.Analysis:
    """Optuna's plot passes each objective as a target, which then keeps its direction."""
    if target is None:
        return analyze(study)
    values, space = [target(trial) for trial in trials], space_of(trials)
    for objective in range(len(study.directions)):
        if values == [trial.values[objective] for trial in trials]:
            return analyze(study, objective=objective)
    rows = [named_cells(trial, space) | {"value": value} for trial, value in zip(trials, values, strict=True)]
    return srde_asktell.analyze(rows, space, maximize=False)


# Pickles name the public path, so that this file can move.
SRDEImportanceEvaluator.__module__ = "srde_optuna"
