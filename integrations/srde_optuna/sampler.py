"""Optuna's sampler hooks."""

from __future__ import annotations

import secrets
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from optuna import Study, TrialPruned
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from srde_optuna.search.settings import SamplerSettings
from srde_optuna.search.study import StudySearch
from srde_optuna.space.known_constraint import Rule, TrialRule
from srde_optuna.storage import record
from srde_optuna.storage.access import locate, read_samplers, read_signs, write_attribute
from srde_optuna.storage.constraints import ConstraintsFunc, store_constraints

_PICKLE_FORMAT = 2
_PICKLED = "constraints_func", "known_constraint", "algorithm", "budget", "seed", "options"
# Enqueued and retried trials come with values of their own, which override a proposal.
_PRESET_MARKS = ("fixed_params", "failed_trial")


class SRDESampler(BaseSampler):
    """Success-rate adaptive differential evolution for studies with one objective or several.

    All that it knows comes from the study's stored trials, so any number of threads and processes form one
    search, and a reopened study goes on where it stopped.

    Args:
        budget: How many trials this sampler will propose in the whole study, over all workers and restarts.
            Optuna does not tell samplers `n_trials`. It paces the search and never stops it.
        seed: Makes a serial study repeatable. Workers may share one.
        algorithm: A name in `srde_asktell.ALGORITHMS`. Only the default takes several objectives.
        constraints_func: Gives a finished trial's constraints, each met when <= 0. From Optuna 5, call
            `trial.set_constraint` in the objective instead.
        known_constraint: A cheap function of a trial's parameters, as a dict, that no proposed point may
            break. It returns True for an allowed point, or one or more numbers that are all <= 0 for one.
        **options: The algorithm's own, such as `screening=False`.

    Examples:
        >>> study = optuna.create_study(sampler=SRDESampler(budget=100, seed=0))
        >>> study.optimize(lambda trial: trial.suggest_float("x", -5, 5) ** 2, n_trials=100)
    """

    def __init__(
        self,
        budget: int | None = None,
        seed: int | None = None,
        algorithm: str = "srde",
        *,
        constraints_func: ConstraintsFunc | None = None,
        known_constraint: Rule | None = None,
        **options: Any,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be a function of a trial, got {constraints_func!r}")
        if known_constraint is not None and not callable(known_constraint):
            raise TypeError(f"known_constraint must be a function of the params, got {known_constraint!r}")
        settings = SamplerSettings(algorithm, budget, seed, options, constraints_func, known_constraint)
        self._start(settings.checked())

    def _start(self, settings: SamplerSettings) -> None:
        self._settings = settings
        self._lock = threading.Lock()
        self._searches: WeakKeyDictionary[BaseStorage, dict[object, StudySearch]] = WeakKeyDictionary()

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        with self._search_of(study) as search:
            return dict(search.proposal(study, trial).distributions)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with self._search_of(study) as search:
            proposal = search.guarded_proposal(study, trial)
            written = proposal.record._replace(study=search.marks.mark(study))
        if any(mark in trial.system_attrs for mark in _PRESET_MARKS):
            written = written._replace(ticket=None)
        write_attribute(study, trial, record.KEY, written.to_json())
        return {name: search.value(trial.number, proposal, name, each) for name, each in search_space.items()}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        """Serve a parameter that is new, or whose range in this trial does not hold the proposal."""
        with self._search_of(study) as search:
            return search.allowed_value(study, trial, param_name, param_distribution)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        constraints_func = self._settings.constraints_func
        if constraints_func is not None and state in (TrialState.COMPLETE, TrialState.PRUNED):
            store_constraints(study, trial, constraints_func)
        was_proposed = state == TrialState.COMPLETE and record.KEY in trial.system_attrs
        if was_proposed and breaks_known_constraint(study, trial):
            warnings.warn(
                f"trial {trial.number} breaks known_constraint with {trial.params}, which could not be told "
                "in time. srde_optuna.recommend leaves it out, but study.best_trial does not. To avoid this, "
                "suggest single-valued parameters first, and read parameters by name in the rule",
                stacklevel=2,
            )

    @contextmanager
    def _search_of(self, study: Study) -> Iterator[StudySearch]:
        storage, key = locate(study)
        with self._lock:
            searches = self._searches.setdefault(storage, {})
            # Put back only on success: after Ctrl-C or a lost connection it is rebuilt from the storage.
            search = searches.pop(key, None)
            if search is None:
                seed = secrets.randbits(64) if self._settings.seed is None else self._settings.seed
                settings = replace(self._settings, seed=seed, objectives=len(study.directions))
                if settings.objectives > 1:
                    settings.checked()
                search = StudySearch(settings, read_signs(study))
            try:
                yield search
            except TrialPruned:
                searches[key] = search
                raise
            searches[key] = search

    def __getstate__(self) -> dict[str, Any]:
        """Only the arguments: the rest is in the study."""
        return {"format": _PICKLE_FORMAT} | {name: getattr(self._settings, name) for name in _PICKLED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise record.newer_format("this sampler", state["format"], _PICKLE_FORMAT)
        self._start(SamplerSettings(**{name: state[name] for name in _PICKLED if name in state}))


def breaks_known_constraint(study: Study, trial: FrozenTrial) -> bool:
    """Whether the study's sampler has a rule, and the trial breaks it."""
    sampler = read_samplers(study)[-1]
    rule = sampler._settings.known_constraint if isinstance(sampler, SRDESampler) else None
    return rule is not None and TrialRule(rule).is_broken_by(trial.params)
