"""Optuna's sampler hooks."""

from __future__ import annotations

import secrets
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from optuna import Study, TrialPruned
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler
from optuna.storages import BaseStorage
from optuna.trial import FrozenTrial, TrialState

from srde_asktell.adapters import Studies, check_format, read_related
from srde_optuna.search.settings import SamplerSettings
from srde_optuna.search.study import StudySearch
from srde_optuna.space.known_constraint import Rule, TrialRule
from srde_optuna.storage import record
from srde_optuna.storage.access import (
    end_as_pruned,
    locate,
    read_presets,
    read_samplers,
    read_signs,
    write_attribute,
)
from srde_optuna.storage.constraints import ConstraintsFunc, store_constraints
from srde_optuna.storage.related import related_of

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
            `trial.set_constraint` in the objective instead. If it raises an error, its trial is stored with
            the constraint `inf`, and so is infeasible. To have an added trial judged by its constraints, pass
            `system_attrs={"constraints": [...]}` to `optuna.create_trial`. Under Optuna 4 the search leaves
            out a trial without them, with a warning.
        known_constraint: A cheap function of a trial's parameters, as a dict, that no proposed point may
            break. It returns True for an allowed point, or one or more numbers that are all <= 0 for one.
        related: Earlier studies of similar problems, which guide the search as in `srde_asktell.SRDE`. They
            are never added to the study. It keeps what it needs of them, so you can leave them out to resume.
        time_budget: The seconds that this sampler's trials may take together, over all workers and restarts.
            It learns their costs from their durations. Like `budget`, it never stops the study.
        **options: The algorithm's own, such as `screening=False`.

    What it learns from a trial:
        - A complete trial gives its value, which may be infinite. One that failed, gave NaN or was marked
            stale by Optuna's heartbeat is a failure, which ranks below every value. Both spend budget.
        - A trial that was retried, or enqueued with some parameters, counts at the values that it really had,
            and spends budget.
        - A trial that was added, enqueued with every parameter, or proposed by another sampler spends none.
            Of those before this sampler's first trial, the best 500 are used. A study from
            `optuna.copy_study` is different: it resumes the search where the original stands.
        - A running or killed trial holds its point until a trial 100 numbers later has finished. The sampler
            never waits for it, and still uses a late result.
        - A pinned value should lie within its range and on its steps. The trial uses any value that you pin,
            but the search learns the result as if it had come from the nearest legal value.

    Pruned trials:
        - Reports are compared only at the same step. During a streak of pruned trials, early reports count
            for more again, so that the search finds points that the pruner lets through.
        - An estimate is always worse than the best complete trial's value. It is not compared with another
            result at the same point, so pruning is never taken for noise.
        - While no trial is complete, a trial that reached a later step ranks higher, and the reported value
            breaks ties.
        - A pruned trial is a failure if it reported nothing, if its last report is NaN or infinite, or if the
            study has several objectives, since Optuna then takes no reports.
        - One that set no constraints is given those of the most similar complete trial.

    The known constraint:
        - If no point meets it, the study stops with `srde_asktell.NoAllowedPointError`.
        - Its dict may also hold conditional parameters that the trial will not use. A name that ten trials
            have not had gets a warning, as it may be misspelt.
        - Enqueued values are never changed, and their trial is pruned if they leave no allowed point. The
            search learns from an enqueued or added trial that breaks the rule, but never takes it for its
            best.
        - If a single-valued parameter is new or has changed, the values chosen before it may break the rule.
            Under `study.optimize`, `suggest_...` then raises `TrialPruned`, which costs the first trial and
            several more whenever the value changes. Under `study.ask`, the trial goes on.
        - A proposed trial that turns out to break the rule only when it ends is stored as pruned, with its
            value and a warning. That can also befall the first trials if the rule loops over its dict.

    The space:
        - A parameter gets a random value only the first time that it appears. Integers past 2^53, and grids
            finer than floats, are searched as continuous and rounded.
        - Each of several models gets a share of the trials, which shrinks as the study grows. With several
            objectives, the rest go to the models on the front.
        - Where parameters are searched together, as with a count of layers or a choice inside a model, one
            that a trial lacks counts as having had a random value. The search avoids a trial that would
            differ from an earlier one only in those.
        - After a parameter is added or removed, the next four trials take the best earlier settings. The
            parameter counts as conditional instead if the change is undone, and until eight results lie on
            one side of it.
        - A changed range is followed after one trial, or a few more if it changed recently.
        - If a range depends on other values, a value outside the trial's own range is mirrored back into it,
            and each result is learnt from at the mirrored places too. On a grid the search steps aside from
            earlier trials, but some can still repeat, above all where a range shrinks to one value.
        - The stored trials are learnt again whenever the space changes, and up to five more times early in a
            study with a pruner.

    Workers:
        - With the same seed, each process can work out what the others are about to propose, and avoid it.
            Threads of one process never get the same point.
        - You need not pickle the sampler in order to resume. If something else does, as Dask does,
            `known_constraint` and `constraints_func` must be functions at the top level of a module.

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
        related: Sequence[Any] | None = None,
        time_budget: float | None = None,
        **options: Any,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func must be a function of a trial, got {constraints_func!r}")
        if known_constraint is not None and not callable(known_constraint):
            raise TypeError(f"known_constraint must be a function of the params, got {known_constraint!r}")
        options |= {} if time_budget is None else {"time_budget": time_budget}
        settings = SamplerSettings(algorithm, budget, seed, options, constraints_func, known_constraint)
        # A table that states no direction has that of the study, which is not known yet.
        studies = [read_related(() if related is None else related, None, up) for up in (False, True)]
        self._start(replace(settings, related=studies[0]).checked(), studies)

    def _start(self, settings: SamplerSettings, related: Sequence[Sequence[dict[str, Any]]]) -> None:
        self._settings, self._related = settings, list(map(list, related))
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
        if state != TrialState.COMPLETE or (allows := known_constraint_of(study)) is None:
            return
        was_proposed = record.KEY in trial.system_attrs and trial.params.keys() - read_presets(study, trial)
        if was_proposed and not allows(trial.params):
            end_as_pruned(study, trial)
            warnings.warn(
                f"trial {trial.number} breaks known_constraint with {trial.params}, which could not be told "
                "in time, so it is stored as pruned. To save such evaluations, suggest single-valued "
                "parameters first, and read parameters by name in the rule",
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
                signs = read_signs(study)
                given = Studies(self._related[signs[0] < 0])
                settings = replace(self._settings, seed=seed, objectives=len(signs), related=given)
                if settings.objectives > 1:
                    settings.checked()
                if settings.is_modelled:
                    settings = replace(settings, related=related_of(study, given))
                search = StudySearch(settings, signs)
            try:
                yield search
            except TrialPruned:
                searches[key] = search
                raise
            searches[key] = search

    def __getstate__(self) -> dict[str, Any]:
        """Only the arguments: the rest is in the study."""
        arguments = {name: getattr(self._settings, name) for name in _PICKLED}
        return {"format": _PICKLE_FORMAT, **arguments} | (
            {"related": self._related} if self._related[0] else {}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        check_format("this sampler", state["format"], _PICKLE_FORMAT)
        self._start(
            SamplerSettings(**{name: state[name] for name in _PICKLED if name in state}),
            state.get("related", [[], []]),
        )


def known_constraint_of(study: Study) -> Callable[[dict[str, Any]], bool] | None:
    """Whether some parameters keep to the rule of the study's sampler, if that has one."""
    sampler = read_samplers(study)[-1]
    rule = sampler._settings.known_constraint if isinstance(sampler, SRDESampler) else None
    return None if rule is None else lambda params: not TrialRule(rule).is_broken_by(params)
