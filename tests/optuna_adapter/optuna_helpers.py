"""Objectives and probes that the adapter's tests share."""

import numpy as np
import optuna
import pytest
from optuna.storages import JournalStorage
from optuna.storages.journal import JournalFileBackend

from srde_optuna import SRDESampler

IS_OPTUNA_5 = hasattr(optuna.Trial, "set_constraint")
needs_optuna_5 = pytest.mark.skipif(not IS_OPTUNA_5, reason="set_constraint came with Optuna 5")
SQUARE = {name: optuna.distributions.FloatDistribution(-5, 5) for name in "xy"}


def bowl(x, y):
    return (x - 1) ** 2 + (y + 2) ** 2


def sphere(trial):
    return bowl(trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5))


def mixed(trial):
    rate = trial.suggest_float("rate", 1e-5, 1, log=True)
    share = trial.suggest_float("share", 0, 1, step=0.1)
    depth = trial.suggest_int("depth", 1, 64, log=True)
    width = trial.suggest_int("width", 10, 100, step=10)
    kind = trial.suggest_categorical("kind", [None, "a", 2.5])
    return (np.log10(rate) + 2) ** 2 + (share - 0.3) ** 2 + abs(depth - 8) / 8 + width / 100 + (kind != "a")


def two_models(trial):
    if trial.suggest_categorical("model", ["line", "plane"]) == "line":
        return 1 + trial.suggest_float("slope", -1, 1) ** 2
    return sphere(trial)


def new_study(budget=60, seed=0, *, storage=None, direction=None, pruner=None, **arguments):
    """A study named "study", opened anew if the storage has it."""
    return optuna.create_study(
        storage=storage,
        sampler=SRDESampler(budget, seed, **arguments),
        pruner=pruner,
        study_name="study",
        direction=direction,
        load_if_exists=True,
    )


def open_storage(address):
    return address if "://" in address else JournalStorage(JournalFileBackend(address))


def points(study):
    return [trial.params for trial in study.get_trials(deepcopy=False)]


def all_differ(study):
    return len({tuple(sorted(point.items())) for point in points(study)}) == len(points(study))


def late_quintile(study, count=25, sign=1):
    """The value that the best fifth of the last trials reach: about 6 for random points on `sphere`.

    The median would not do, since about half of the late trials of a solved problem explore.
    """
    trials = study.get_trials(deepcopy=False, states=[optuna.trial.TrialState.COMPLETE])
    return np.quantile([sign * trial.value for trial in trials[-count:]], 0.2, method="higher")


def stop_below(value):
    """A callback that ends a study once it has got there."""
    return lambda study, trial: study.stop() if trial.value < value else None


def finished(x, y, value=None, **arguments):
    value = bowl(x, y) if value is None else value
    return optuna.create_trial(params={"x": x, "y": y}, distributions=SQUARE, value=value, **arguments)


def copied(study, *arguments, **keywords):
    """A copy of a study, opened by a new sampler."""
    storage = optuna.storages.InMemoryStorage()
    optuna.copy_study(from_study_name="study", from_storage=study._storage, to_storage=storage)
    return new_study(*arguments, storage=storage, **keywords)


def next_points(trials, budget=60, count=3, objective=sphere, **arguments):
    """What a new sampler proposes after these trials are added to a new study."""
    study = new_study(budget, **arguments)
    study.add_trials(trials)
    study.optimize(objective, n_trials=count)
    return points(study)[-count:]
