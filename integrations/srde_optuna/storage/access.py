"""Reads and writes a study's storage. Every use of Optuna's private names is here.

The public `get_trials` will not do: under `HyperbandPruner` it shows one bracket only.
"""

from __future__ import annotations

import threading
from collections import ChainMap
from collections.abc import Callable, Iterable, Mapping
from itertools import chain, count, takewhile
from typing import Any

from optuna import Study, Trial
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, PartialFixedSampler
from optuna.storages import BaseStorage
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

# Listing this many trials costs about as much as fetching one by its number.
_LISTED_PER_FETCH = 1000
_ALWAYS_FETCHED = 2
# A trial is dormant, and probably dead, once one with a number this much higher has finished.
_OVERTAKEN = 100
_DORMANT_CHECKS_PER_READ = 32
_DIVERTING = threading.Lock()


def locate(study: Study) -> tuple[BaseStorage, tuple[int, str]]:
    """A study's storage, and what tells it from the other studies there."""
    return study._storage, (study._study_id, study.study_name)


def write_attribute(study: Study, trial: FrozenTrial | Trial, key: str, value: Any) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, key, value)


def write_parameter(
    study: Study, trial: FrozenTrial, name: str, value: Any, distribution: BaseDistribution
) -> None:
    study._storage.set_trial_param(trial._trial_id, name, distribution.to_internal_repr(value), distribution)


def read_signs(study: Study) -> list[int]:
    """For each objective, the factor that turns its values into losses."""
    return [-1 if direction == StudyDirection.MAXIMIZE else 1 for direction in study.directions]


def read_samplers(study: Study) -> list[BaseSampler]:
    """The study's sampler, and those that it wraps."""
    samplers = [study.sampler]
    while isinstance(samplers[-1], PartialFixedSampler):
        samplers.append(samplers[-1]._base_sampler)
    return samplers


def read_presets(study: Study, trial: FrozenTrial) -> dict[str, Any]:
    """The values that `PartialFixedSampler` and `enqueue_trial` put in place of the sampler's."""
    pinned = [each._fixed_params for each in read_samplers(study) if isinstance(each, PartialFixedSampler)]
    return dict(ChainMap(trial.system_attrs.get("fixed_params", {}), *pinned))


def is_optimizing(study: Study) -> bool:
    """Whether this thread is in `study.optimize`, and not asking and telling by itself."""
    return getattr(study, "_study", study)._thread_local.in_optimize_loop  # Hyperband wraps the study


def watch_params(trial: FrozenTrial, watcher: Callable[[Mapping[str, Any]], None]) -> None:
    """Call the watcher after each `suggest`, which writes to the trial that `sample_relative` was given.

    No hook of a sampler sees a single-valued parameter before the objective has used it.
    """

    class WatchedParams(dict[str, Any]):
        def __setitem__(self, name: str, value: Any) -> None:
            super().__setitem__(name, value)
            watcher(self)

        def __reduce__(self) -> tuple[Any, ...]:  # copies and pickles are plain
            return dict, (dict(self),)

    trial.params = WatchedParams(trial.params)


def end_as_pruned(study: Study, trial: FrozenTrial) -> None:
    """From `after_trial`, have the trial stored as pruned, with its values.

    Optuna writes the state right after that hook, and raises if the hook has. So that write is diverted.
    """
    with _DIVERTING:
        diversion = vars(study._storage).setdefault("set_trial_state_values", _Diversion(study._storage))
        diversion.trial_ids.add(trial._trial_id)


class _Diversion:
    """Stands in for a storage's method until these trials have ended. Other threads' trials pass through."""

    def __init__(self, storage: BaseStorage) -> None:
        self.trial_ids: set[int] = set()
        self._storage = storage

    def __call__(self, trial_id: int, state: TrialState, values: Any = None) -> bool:
        with _DIVERTING:
            if trial_id in self.trial_ids:
                state = TrialState.PRUNED
                self.trial_ids.remove(trial_id)
                if not self.trial_ids:
                    del self._storage.set_trial_state_values
        return type(self._storage).set_trial_state_values(self._storage, trial_id, state, values)


def write_study_attribute(study: Study, key: str, value: Any) -> None:
    study._storage.set_study_system_attr(study._study_id, key, value)


def read_study_attributes(study: Study) -> dict[str, Any]:
    return dict(study._storage.get_study_system_attrs(study._study_id))


class TrialReader:
    """Hands out each finished trial once, by keeping a cursor and the numbers still unfinished.

    Dormant trials are not reported as running, and are checked less often as they pile up.
    """

    def __init__(self) -> None:
        self._cursor = self._reads = 0
        self._newest_finished = -1
        self._active: list[int] = []
        self._dormant: list[int] = []

    def read(self, study: Study, asking: FrozenTrial) -> tuple[list[FrozenTrial], list[FrozenTrial]]:
        """The trials that finished since the last call, and the others that are running."""
        self._reads += 1
        numbers, self._active = self._active, []
        if self._reads * _DORMANT_CHECKS_PER_READ >= len(self._dormant):
            numbers, self._dormant, self._reads = self._dormant + numbers, [], 0
        trials = self._fetch(study, numbers, asking)
        self._cursor = max([self._cursor, *(trial.number + 1 for trial in trials)])

        finished: list[FrozenTrial] = []
        unfinished: list[FrozenTrial] = []
        for trial in trials:
            (finished if trial.state.is_finished() else unfinished).append(trial)
        self._newest_finished = max([self._newest_finished, *(trial.number for trial in finished)])
        running = []
        for trial in unfinished:
            if trial.number + _OVERTAKEN <= self._newest_finished:
                self._dormant.append(trial.number)
                continue
            self._active.append(trial.number)
            if trial.state == TrialState.RUNNING and trial.number != asking.number:
                running.append(trial)
        return finished, running

    def _fetch(self, study: Study, numbers: list[int], asking: FrozenTrial) -> list[FrozenTrial]:
        """The trials of these numbers, and all from the cursor on."""
        storage, study_id = study._storage, study._study_id
        at_hand = {asking.number: asking} if asking.state == TrialState.RUNNING else {}

        def fetch(number: int) -> FrozenTrial | None:
            if number in at_hand:
                return at_hand[number]
            try:
                return storage.get_trial(storage.get_trial_id_from_study_id_trial_number(study_id, number))
            except KeyError:
                return None

        new: Iterable[FrozenTrial | None]
        expected = len(numbers) + max(0, asking.number - self._cursor)
        if expected > _ALWAYS_FETCHED + self._cursor // _LISTED_PER_FETCH:
            # A database's cached list can skip a trial of another process, so a place in it is no number.
            at_hand = {trial.number: trial for trial in storage.get_all_trials(study_id, deepcopy=False)}
            new = map(fetch, range(self._cursor, max(at_hand, default=-1) + 1))
        elif type(storage).get_n_trials is not BaseStorage.get_n_trials:
            # Dask's storage counts cheaply, and logs an error if asked for a trial past the last.
            new = map(fetch, range(self._cursor, storage.get_n_trials(study_id)))
        else:
            new = takewhile(lambda trial: trial is not None, map(fetch, count(self._cursor)))
        return [trial for trial in chain(map(fetch, numbers), new) if trial is not None]
