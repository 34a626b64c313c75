"""The searcher."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import optuna
from optuna.trial import TrialState
from ray import cloudpickle
from ray.tune.search.optuna import OptunaSearch

from srde_asktell.adapters import as_result, check_format
from srde_optuna import SRDESampler
from srde_ray.constraints import store_constraints, stored_constraints
from srde_ray.endings import ITERATION, Endings, Result
from srde_ray.nesting import HIDDEN, apply_rule, flattened, holds_domain, holds_placeholder, read_constants
from srde_ray.rules import check_names

_FORMAT = 1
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
        max_t: The length of a full training, in `time_attr`. Without it, a trial that Ray stops counts as cut
            short if another was let go further. One that returns by itself, meets a `stop` criterion or ends
            on the best value so far never does. With several objectives, one cut short counts as a failure.
        time_attr: The metric that measures the length of a training, as in the scheduler.
        **options: Passed to `SRDESampler`, such as `algorithm`.
    """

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
        self._least_loss = math.inf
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

    def suggest(self, trial_id: str) -> dict[str, Any] | None:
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
                    check_names(self._rule, config, self._ot_trials[trial_id].params, callable(self._space))
                return config
            except optuna.TrialPruned:
                self.study.tell(self._ot_trials.pop(trial_id), state=TrialState.PRUNED)
        raise ValueError("no config was found that the space and known_constraint allow: loosen the rule")

    def on_trial_result(self, trial_id: str, result: Result) -> None:
        if trial_id not in self._completed_trials:
            self._report(trial_id, result)
            self._endings.note(trial_id, result)

    def on_trial_complete(self, trial_id: str, result: Result | None = None, error: bool = False) -> None:
        if trial_id in self._completed_trials:
            return
        is_record = self._report(trial_id, result or {})
        metrics, is_cut = self._endings.end(trial_id, result)
        is_cut = is_cut and not is_record  # then it was a stopper that saw its goal reached
        self._completed_trials.add(trial_id)
        trial = self._ot_trials[trial_id]
        for name, value in metrics.items():
            with suppress(TypeError):  # a metric may be of any type
                if not name.startswith("config/") and not math.isnan(number := as_result(name, value)):
                    trial.set_user_attr(name, number)
        values = [as_result(repr(name), metrics.get(name)) for name in np.atleast_1d(self.metric).tolist()]
        # With no metrics at all, Ray has taken back a trial that never ran.
        if error or (metrics and any(map(math.isnan, values))):
            self.study.tell(trial, state=TrialState.FAIL)
            return
        try:
            if self._constraints is not None:
                store_constraints(trial, self._constraints, metrics, is_cut)
        finally:
            self.study.tell(trial, None if is_cut else values, TrialState.PRUNED if is_cut else None)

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
            cloudpickle.dump(vars(self) | {"format": _FORMAT}, file)

    def restore(self, checkpoint_path: str) -> None:
        """Read what `save` wrote, whose settings and constraints replace this searcher's.

        Loading a pickle runs code, so restore only files that you trust.
        """
        with open(checkpoint_path, "rb") as file:
            state = cloudpickle.load(file)
        check_format(checkpoint_path, state.pop("format", _FORMAT), _FORMAT)
        self.__dict__.update(state)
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

    def _report(self, trial_id: str, result: Result) -> bool:
        """Extend the trial's learning curve, and say whether no trial has yet reported so good a value."""
        if not isinstance(self.metric, str) or self.metric not in result:
            return False  # Optuna has no curves for several objectives
        value = as_result(repr(self.metric), result[self.metric])
        if (step := self._endings.new_step(trial_id, result)) is not None:
            self._ot_trials[trial_id].report(value, step)
        loss = value if self.mode == "min" else -value
        is_record, self._least_loss = loss < self._least_loss, min(self._least_loss, loss)
        return is_record
