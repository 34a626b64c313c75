"""The search goes where it has not been: to the edges, into a widened range, and along pinned values."""

import numpy as np
import pytest
from optuna.samplers import PartialFixedSampler
from optuna_helpers import late_quintile, mixed, new_study, points, stop_below

pytestmark = pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")


def ridge(trial):
    """The others are best where they equal x0. With x0 at 0.8, the least value is 0.36."""
    x = np.array([trial.suggest_float(f"x{n}", 0, 1) for n in range(4)])
    return (x[0] - 0.2) ** 2 + ((x[1:] - x[0]) ** 2).sum()


@pytest.mark.parametrize("by", ["PartialFixedSampler", "enqueue_trial"])
def test_the_rest_is_optimized_for_a_value_pinned_halfway(by):
    study = new_study(100)
    study.optimize(ridge, n_trials=50)
    if by == "enqueue_trial":
        for _ in range(50):
            study.enqueue_trial({"x0": 0.8})
    else:
        study.sampler = PartialFixedSampler({"x0": 0.8}, study.sampler)
    study.optimize(ridge, n_trials=50)
    assert min(trial.value for trial in study.trials[50:]) < 0.36 + 0.03  # as good as random search, at least


@pytest.mark.filterwarnings("ignore:Fixed parameter")
@pytest.mark.parametrize("pinned", [0.25, 7.0])
def test_the_search_learns_under_a_value_pinned_off_its_grid_or_range(pinned):
    def objective(trial):
        return trial.suggest_float("pinned", 0, 1, step=0.5) + abs(trial.suggest_float("x", -5, 5) - 1)

    study = new_study(30)
    study.sampler = PartialFixedSampler({"pinned": pinned}, study.sampler)
    study.optimize(objective, n_trials=30)
    assert late_quintile(study, 10) < pinned + 0.5


def test_nested_samplers_pin_as_enqueued_values_of_every_kind_do():
    outer, inner = {"kind": None, "rate": 0.01}, {"kind": "a", "share": 0.3, "width": 20, "unused": 1}
    wrapped, enqueued = new_study(), new_study()
    for study in wrapped, enqueued:
        study.optimize(mixed, n_trials=15)
    wrapped.sampler = PartialFixedSampler(outer, PartialFixedSampler(inner, wrapped.sampler))
    enqueued.enqueue_trial(inner | outer)
    for study in wrapped, enqueued:
        study.optimize(mixed, n_trials=1)
    assert points(wrapped) == points(enqueued)


def test_a_range_widened_tenfold_is_explored():
    def two_basins(trial, limit):
        x, y = (trial.suggest_float(name, 0, limit) for name in "xy")
        return min((x - 0.5) ** 2 + (y - 0.5) ** 2, 0.2 * ((x - 7) ** 2 + (y - 6) ** 2) - 2)

    for seed in range(3):
        study = new_study(100, seed)
        study.optimize(lambda trial: two_basins(trial, 1), n_trials=40)
        study.optimize(lambda trial: two_basins(trial, 10), n_trials=40, callbacks=[stop_below(-1.9)])
        assert study.best_value < -1.9


@pytest.mark.slow
def test_a_model_that_learns_only_at_the_edge_of_a_wide_range_is_found():
    datasets, svm = pytest.importorskip("sklearn.datasets"), pytest.importorskip("sklearn.svm")
    images, digits = datasets.load_digits(return_X_y=True)
    rng = np.random.default_rng(0)

    def error(trial):
        fit, test = np.split(rng.permutation(len(digits))[:250], [150])
        params = {name: trial.suggest_float(name, 1e-3, 1e3, log=True) for name in ("C", "gamma")}
        return np.mean(svm.SVC(**params).fit(images[fit], digits[fit]).predict(images[test]) != digits[test])

    studies = [new_study(50, seed) for seed in range(8)]
    for study in studies:
        study.optimize(error, n_trials=50, callbacks=[stop_below(0.5)])
    assert sum(study.best_value > 0.5 for study in studies) <= 1
