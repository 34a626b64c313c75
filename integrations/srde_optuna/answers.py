"""What a study's results mean, whichever sampler ran it."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from optuna import Study
from optuna.trial import FrozenTrial, TrialState

import srde_asktell
import srde_optuna
from srde_asktell import Analysis
from srde_asktell.adapters import HostRows, Parameter
from srde_optuna.outcomes.projection import projections
from srde_optuna.outcomes.reader import seconds_of
from srde_optuna.sampler import known_constraint_of
from srde_optuna.space.table import parameter_cells, space_of
from srde_optuna.storage.access import read_signs
from srde_optuna.storage.constraints import constraint_cells
from srde_optuna.storage.residuals import read_residuals


def analyze(study: Study, *, objective: int | str | None = None) -> Analysis:
    """Find out what a study's results mean, as `srde_asktell.analyze` does. The study is not changed.

    Each parameter has the widest range that any trial gave it. A pruned trial is never recommended, but the
    model learns from what its last report suggests, once three trials with reports are complete. User
    attributes that are single numbers or texts are kept as the trials' other outputs.

    When each conditional parameter applies is learnt from the trials, and `predict` needs only those that
    apply.

    Args:
        study: A study from any sampler.
        objective: With several objectives, the place or the metric name of the one that is meant by default.
    """
    trials = trials_of(study)
    if not any(trial.params for trial in trials):
        raise ValueError("study has no results yet, or no trial with a parameter: run some trials first")
    space, signs = space_of(trials), read_signs(study)
    estimates = [
        named_cells(trial, space) | {"value": value, "better_by": better, "worse_by": worse}
        for trial, value, better, worse in (projections(trials, signs[0]) if len(signs) == 1 else ())
    ]
    rows = _rows(study, trials, space)
    rows.estimates, rows.rule = estimates, known_constraint_of(study)
    return _analysis(study, space, rows, objective)


def recommend(study: Study) -> FrozenTrial:
    """Return the complete trial whose parameters are believed best, allowing for noise in the values.

    If the same parameters give different values from run to run, `study.best_trial` is usually a lucky trial.
    This picks by a model of the complete trials instead, and prefers one that probably meets a noisy
    constraint. If repeated parameters gave the same value, the answer is the best feasible trial; if none
    were repeated, it is among the best five. A trial that breaks the `known_constraint` of the study's
    sampler is not feasible. The study may come from any sampler.

    The trial's `value` is the one that was observed, so evaluate its parameters again before you quote a
    score.

    Args:
        study: A study with one objective.

    Raises:
        ValueError: No feasible trial is complete, or the study has several objectives.
    """
    trials = [trial for trial in trials_of(study) if trial.state == TrialState.COMPLETE]
    if len(study.directions) > 1:
        raise ValueError(f"study has {len(study.directions)} objectives: use study.best_trials")
    space = space_of(trials)
    rows = _rows(study, trials, space)
    feasible = [trial for trial, row in zip(trials, rows, strict=True) if _is_feasible(row)]
    if not feasible:
        raise ValueError("study has no feasible complete trial yet: run more trials")
    if space:
        believed = repr(_analysis(study, space, rows, None).recommend().params)
        feasible = [trial for trial in feasible if repr(parameter_cells(trial, space)) == believed]
    (sign,) = read_signs(study)
    return copy.deepcopy(min(feasible, key=lambda trial: sign * trial.values[0]))


def trials_of(study: Study) -> list[FrozenTrial]:
    if not isinstance(study, Study):
        raise TypeError(f"study must be an optuna.Study, got {type(study).__name__}")
    return [trial for trial in study.get_trials(deepcopy=False) if trial.state != TrialState.WAITING]


def _analysis(
    study: Study, space: dict[str, Parameter], rows: Sequence[Any], objective: int | str | None
) -> Analysis:
    title = None if study.study_name.startswith("no-name-") else study.study_name
    maximize = [bool(sign < 0) for sign in read_signs(study)]
    return srde_asktell.analyze(
        rows, space, maximize=maximize, objective=objective, names=study.metric_names, title=title
    )


def _rows(study: Study, trials: Sequence[FrozenTrial], space: dict[str, Parameter]) -> HostRows:
    nothing, allows = [None] * len(study.directions), known_constraint_of(study)
    rows = HostRows(
        {
            "number": trial.number,
            "state": trial.state.name,
            "values": _values(trial) if trial.state == TrialState.COMPLETE else nothing,
            "legal": trial.state != TrialState.COMPLETE or allows is None or allows(trial.params),
            **constraints,
            "message": trial.system_attrs.get("fail_reason"),
            **({"worker": 0, "started": 0.0, "finished": seconds} if (seconds := seconds_of(trial)) else {}),
            **named_cells(trial, space),
            **_other_outputs(trial),
        }
        for trial, constraints in zip(trials, constraint_cells(trials), strict=True)
    )
    rows.is_fit = any(isinstance(row["values"], np.ndarray) for row in rows)
    return rows


def _values(trial: FrozenTrial) -> Any:
    return trial.values if (residuals := read_residuals(trial)) is None else residuals


def named_cells(trial: FrozenTrial, space: dict[str, Parameter]) -> dict[str, Any]:
    return {f"params_{name}": value for name, value in parameter_cells(trial, space).items()}


def _other_outputs(trial: FrozenTrial) -> dict[str, Any]:
    return {f"user_attrs_{name}": value for name, value in trial.user_attrs.items() if np.isscalar(value)}


def _is_feasible(row: Mapping[str, Any]) -> bool:
    return bool(row["legal"]) and all(
        cell <= 0 for label, cell in row.items() if label.startswith("constraint_")
    )


def __getattr__(name: str) -> object:
    """Pickles of release 0.3.0 look for the evaluator here."""
    if name != "SRDEImportanceEvaluator":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(srde_optuna, name)
