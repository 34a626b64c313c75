"""The searcher."""

from __future__ import annotations

import math
import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import optuna
from optuna.trial import FixedTrial, TrialState
from ray import cloudpickle
from ray.tune.search.optuna import OptunaSearch

from srde_asktell.adapters import as_result, check_format, is_met
from srde_optuna import SRDESampler
from srde_ray.constraints import store_constraints, stored_constraints
from srde_ray.endings import ITERATION, Endings, Report, Result
from srde_ray.nesting import HIDDEN, apply_rule, flattened, holds_domain, holds_placeholder, read_constants
from srde_ray.reruns import find_failed, has_failed, run_again
from srde_ray.rules import check_names

_FORMAT = 2
# Only the first trials of a study can run into a rule, before all the ranges are known.
_MOST_DEAD_ENDS = 100


class SRDESearch(OptunaSearch):  # type: ignore[misc]
    """Ray's `OptunaSearch` with SRDE, which also learns from trials that are stopped early or give NaN.

    Args:
        space: As for `OptunaSearch`: usually None, to take the tuner's `param_space`, or else a function of
            an Optuna trial, which needs `metric` and `mode` here too.
        metric: The name of the objective, or a list of several. By default the tuner's.
        mode: "min" or "max", or a list of them. By default the tuner's.
        points_to_evaluate: Configs to try first.
        sampler: An Optuna sampler to use as it is, instead of one made from the arguments here. Its
            `constraints_func` finds the reported numbers in `trial.user_attrs`.
        study_name: The name of the Optuna study.
        storage: An Optuna storage for it. By default it is in memory, and saved with Ray's checkpoints.
        seed: Makes the search repeatable, given the same order of results.
        evaluated_rewards: The known results of `points_to_evaluate`, which are then not run. They must be of
            the same objective, and Optuna 5 takes them as feasible.
        budget: How many trials are planned. By default the tuner's `num_samples`, which Ray passes on only if
            `param_space` is not empty. Inside a `Repeater`, give the number of distinct configs.
        constraints: A function of a trial's last reported metrics that returns one or more numbers, each at
            most 0 when it is met. Nested metrics have names such as "val/memory". Ray's `Repeater` passes on
            the objective alone.
        known_constraint: A cheap function of a config that no trial may break; see `SRDESampler`. Where
            `space` is a function, it may read what that suggests, but not what it returns.
        max_t: The length of a full training, in `time_attr`. By default the longest so far.
        time_attr: The metric that measures the length of a training, as in the scheduler.
        **options: Passed to `SRDESampler`, such as `algorithm`.

    Trials that end early:
        - Ray does not say whether a trial was stopped or reported `done`. It counts as cut short if it ends
            before `max_t`, and a better one was let go on. With several objectives, that is a failure.
        - It is complete if its function returns, it meets a `stop` criterion, or one of its parameters is its
            length. Without `max_t`, it also is if its last two reports brought no gain.
        - Once a paused trial has been stopped, as under HyperBand, any past half of `max_t` is complete.

    Trials that `Tuner.restore` runs again:
        - Each becomes a new trial of the study, beside its failure, and spends no budget.
        - A `ConcurrencyLimiter` would withhold their ends, so this searcher applies the limit in its place.
            The limiter's `batch` then has no effect.
    """

    _max_concurrent = math.inf
    _live: frozenset[str] = frozenset()

    def __init__(
        self,
        space: Any = None,
        metric: str | list[str] | None = None,
        mode: str | list[str] | None = None,
        points_to_evaluate: list[dict[str, Any]] | None = None,
        sampler: optuna.samplers.BaseSampler | None = None,
        study_name: str | None = None,
        storage: optuna.storages.BaseStorage | None = None,
        seed: int | None = None,
        evaluated_rewards: list[Any] | None = None,
        *,
        budget: int | None = None,
        constraints: Callable[[Result], Any] | None = None,
        known_constraint: Callable[[Any], Any] | None = None,
        max_t: float | None = None,
        time_attr: str = ITERATION,
        **options: Any,
    ) -> None:
        for name, function in (("constraints", constraints), ("known_constraint", known_constraint)):
            if function is not None and not callable(function):
                raise TypeError(f"{name} must be a function of a dict, got {function!r}")
        if max_t is not None and not (isinstance(max_t, Real) and max_t > 0):
            raise ValueError(f"max_t must be the scheduler's positive number or None, got {max_t!r}")
        if constraints is not None:
            if "constraints_func" in options:
                raise ValueError("constraints and constraints_func are both given: keep one")
            options["constraints_func"] = stored_constraints
        settings = {"budget": budget, "seed": seed, "known_constraint": known_constraint, **options}
        if sampler is not None and any(value is not None for value in settings.values()):
            raise ValueError("sampler is used as it is: leave it out, or give the search's settings to it")
        self._settings = settings if sampler is None else None
        self._constraints = constraints
        self._endings = Endings(time_attr, max_t)
        self._rule: Callable[[dict[str, Any]], Any] | None = None
        sampler = sampler or self._new_sampler(None, {})
        rewards = None if evaluated_rewards is None else list(evaluated_rewards)
        super().__init__(space, metric, mode, points_to_evaluate, sampler, study_name, storage, None, rewards)

    @property
    def study(self) -> optuna.Study:
        """The trials so far, for `srde_optuna.recommend` and `srde_optuna.analyze`."""
        if self._ot_study is None:
            raise RuntimeError("there is no study until the search has a space: run the tuner first")
        study: optuna.Study = self._ot_study
        return study

    def set_search_properties(self, metric: Any, mode: Any, config: dict[str, Any], **spec: Any) -> bool:
        self._endings.stop = spec.get("stop") or {}
        if self._settings is not None:
            self._sampler = self._new_sampler(spec.get("num_samples"), read_constants(config))
            if self._ot_study is not None:
                self._ot_study.sampler = self._sampler
        return bool(super().set_search_properties(metric, mode, config, **spec))

    def set_max_concurrency(self, max_concurrent: int) -> bool:
        # Ray calls this as a run begins, before it restores one. The trials of any other run will never end.
        self._max_concurrent, self._live = max_concurrent, frozenset()
        return True

    def suggest(self, trial_id: str) -> dict[str, Any] | None:
        if len(self._live) >= self._max_concurrent:
            return None
        for _ in range(_MOST_DEAD_ENDS):
            try:
                if isinstance(self._space, dict) and self._space and self._metric and self._mode:
                    # As `Study.ask` would, but it loses the trial if a rule prunes it.
                    if trial_id not in self._ot_trials:
                        self._ot_trials[trial_id] = self.study.ask()
                    # Optuna sets a single value without asking the sampler, so a rule must see those first.
                    for name, distribution in sorted(self._space.items(), key=lambda it: not it[1].single()):
                        self._ot_trials[trial_id]._suggest(name, distribution)
                config: dict[str, Any] = super().suggest(trial_id)
                if self._rule is not None:
                    params = self._ot_trials[trial_id].params
                    check_names(self._rule, config, params, callable(self._space))
                    with suppress(KeyError):  # the rule does not apply without a conditional parameter
                        if not is_met(self._rule(params)) and params not in self._points_to_evaluate:
                            raise optuna.TrialPruned
                self._live |= {trial_id}
                return config
            except optuna.TrialPruned:
                self.study.tell(self._ot_trials.pop(trial_id), state=TrialState.PRUNED)
        raise ValueError("no config was found that the space and known_constraint allow: loosen the rule")

    def on_trial_result(self, trial_id: str, result: Result) -> None:
        if self._open(trial_id, result):
            self._live |= {trial_id}
            self._report(trial_id, result)
            losses = self._losses(self._endings.latest.get(trial_id, {}) | dict(result))
            self._endings.note(trial_id, result, losses, self._ot_trials[trial_id].params)

    def on_trial_complete(self, trial_id: str, result: Result | None = None, error: bool = False) -> None:
        self._live -= {trial_id}
        if not self._open(trial_id, result):
            return
        self._report(trial_id, result or {})
        trial, metrics = (
            self._ot_trials[trial_id],
            {**self._endings.latest.get(trial_id, {}), **(result or {})},
        )
        # An error has no result, unless a `Repeater` has a mean of the other repeats. With no metrics at all,
        # Ray has taken back a trial that never ran.
        losses = self._losses(metrics)
        is_failure = (error and not result) or (metrics and any(map(math.isnan, losses)))
        is_cut = not is_failure and self._endings.end(trial_id, result, losses, trial.params)
        self._endings.latest.pop(trial_id, None)
        self._completed_trials.add(trial_id)
        for name, value in metrics.items():
            with suppress(TypeError):  # a metric may be of any type
                if not name.startswith("config/") and not math.isnan(number := as_result(name, value)):
                    trial.set_user_attr(name, number)
        if is_failure:
            self.study.tell(trial, state=TrialState.FAIL)
            return
        try:
            if self._constraints is not None:
                store_constraints(trial, self._constraints, metrics, is_cut)
        finally:
            self.study.tell(
                trial, None if is_cut else self._values(metrics), TrialState.PRUNED if is_cut else None
            )

    def add_evaluated_point(
        self,
        parameters: dict[str, Any],
        value: float | list[float],
        error: bool = False,
        pruned: bool = False,
        intermediate_values: list[float] | None = None,
    ) -> None:
        if callable(self._space):
            raise TypeError("known results need space as a dict: leave evaluated_rewards out to run them")
        values = [as_result("value", each) for each in np.atleast_1d(value).tolist()]
        has_values = not error and not any(map(math.isnan, values))
        state = TrialState.PRUNED if pruned else TrialState.COMPLETE if has_values else TrialState.FAIL
        self.study.add_trial(
            optuna.create_trial(
                state=TrialState.FAIL if error else state,
                values=values if has_values else None,
                params=self._flat(parameters),
                distributions=self._space,
                intermediate_values=dict(enumerate(intermediate_values or ())),
            )
        )

    def save(self, checkpoint_path: str) -> None:
        """Write the whole search with cloudpickle, which takes lambdas too."""
        with open(checkpoint_path, "wb") as file:
            state = {name: value for name, value in vars(self).items() if name != "_max_concurrent"}
            cloudpickle.dump(state | {"format": _FORMAT}, file)

    def restore(self, checkpoint_path: str) -> None:
        """Read what `save` wrote, whose settings and constraints replace this searcher's.

        Loading a pickle runs code, so restore only files that you trust.
        """
        with open(checkpoint_path, "rb") as file:
            state = cloudpickle.load(file)
        check_format(checkpoint_path, found := state.pop("format", _FORMAT), _FORMAT)
        state.pop("_least_loss", None)
        self.__dict__.update(state)
        if found == 1:  # it has no curves, but each trial's last metrics
            for trial_id, trial in self._ot_trials.items():
                if last := self._endings.latest.get(trial_id, trial.user_attrs):
                    self._endings.curves[trial_id] = [Report(self._endings.time(last), self._losses(last))]
        if self._ot_study is not None:  # a database also has the trials that ended after the checkpoint
            running = {each.number for each in self.study.get_trials(False, [TrialState.RUNNING])}
            self._completed_trials.update(
                trial_id for trial_id, trial in self._ot_trials.items() if trial.number not in running
            )

    def _setup_study(self, mode: Any) -> None:
        if isinstance(mode, list) and "obs" in mode:
            raise ValueError('mode holds "obs", which would be maximised: leave that metric out')
        for name, distribution in self._space.items() if isinstance(self._space, dict) else ():
            if holds_domain(getattr(distribution, "choices", ())):
                raise ValueError(
                    f"{name!r} has a range inside tune.choice, which would reach the trial unresolved: "
                    "give space as a function of an Optuna trial"
                )
        self._points_to_evaluate: list[dict[str, Any]] = [
            self._flat(each) for each in self._points_to_evaluate
        ]
        super()._setup_study(mode)

    def _new_sampler(self, num_samples: int | None, constants: Mapping[str, Any]) -> SRDESampler:
        settings: dict[str, Any] = dict(self._settings or {})
        if settings["budget"] is None and num_samples and 0 < num_samples < sys.maxsize:  # else unlimited
            settings["budget"] = num_samples
        if (rule := settings["known_constraint"]) is not None:
            self._rule = settings["known_constraint"] = partial(apply_rule, rule, constants)
        return SRDESampler(**settings)

    def _flat(self, config: Mapping[str, Any]) -> dict[str, Any]:
        """A config's parameters by their names in the study, without its constants."""
        if not isinstance(self._space, dict):
            return flattened(config, {})
        flat = flattened(config, self._space)
        if missing := [name for name in self._space if name not in flat]:
            raise ValueError(f"the config {config} lacks {missing}: give a value for each parameter")
        for name, distribution in self._space.items():
            if holds_placeholder(choices := getattr(distribution, "choices", ())) and not any(
                repr(flat[name]) == repr(choice) for choice in choices
            ):
                raise ValueError(f"the config {config} cannot be tried, as {name!r} {HIDDEN}")
        return {name: flat[name] for name in self._space}

    def _open(self, trial_id: str, result: Result | None) -> bool:
        """Whether the id has a running trial in the study. One that Ray runs again is given a new one."""
        earlier = self._ot_trials.get(trial_id)
        if earlier is not None and trial_id not in self._completed_trials:
            return True
        # A `Repeater` sends a new mean, which has no iteration, when a repeat has run again.
        if not result or (earlier is not None and ITERATION in result and not has_failed(earlier)):
            return False
        if (earlier := earlier or find_failed(self._ot_trials.values(), result, self._config_of)) is None:
            warnings.warn(
                f"the results of trial {trial_id} are left out, as its config matches no single failed "
                "trial: restore with resume_errored, which keeps the ids",
                stacklevel=3,
            )
            return False
        self._ot_trials[trial_id] = run_again(earlier)
        self._completed_trials.discard(trial_id)
        self._endings.curves.pop(trial_id, None)
        return True

    def _config_of(self, params: dict[str, Any]) -> dict[str, Any]:
        return params | ((self._space(FixedTrial(params)) or {}) if callable(self._space) else {})

    def _values(self, metrics: Result) -> list[float]:
        return [as_result(repr(name), metrics.get(name)) for name in np.atleast_1d(self.metric).tolist()]

    def _losses(self, metrics: Result) -> list[float]:
        modes = np.atleast_1d(self.mode)
        return [
            each if mode == "min" else -each for each, mode in zip(self._values(metrics), modes, strict=True)
        ]

    def _report(self, trial_id: str, result: Result) -> None:
        """Extend the trial's learning curve. Optuna has none for several objectives."""
        step = self._endings.new_step(trial_id, result)
        if isinstance(self.metric, str) and self.metric in result and step is not None:
            self._ot_trials[trial_id].report(self._values(result)[0], step)
