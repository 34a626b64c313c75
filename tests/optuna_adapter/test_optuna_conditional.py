"""Parameters that exist only on some branches are optimized too."""

import math

import numpy as np
import optuna
import pytest
from optuna_helpers import all_differ, bowl, new_study, points, sphere, stop_below, two_models


def best_of_last(study, count):
    return min(trial.value for trial in study.get_trials(deepcopy=False)[-count:])


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_a_branch_that_is_poor_until_tuned_takes_over(direction, sign):
    study = new_study(80, direction=direction)
    study.optimize(lambda trial: sign * two_models(trial), n_trials=80)
    assert sign * study.best_value < 0.01
    assert sum(point["model"] == "plane" for point in points(study)[-30:]) > 18


@pytest.mark.slow
def test_one_name_with_a_range_for_each_branch():
    def objective(trial):
        if trial.suggest_categorical("solver", ["sgd", "adam"]) == "sgd":
            return 1 + trial.suggest_float("rate", 0.1, 1, log=True) + trial.suggest_float("momentum", 0, 1)
        rate = trial.suggest_float("rate", 1e-6, 1e-2, log=True)
        return bowl(math.log10(rate) + 5, trial.suggest_float("beta", -5, 5))

    study = new_study(80)
    study.optimize(objective, n_trials=80)
    assert study.best_params["rate"] == pytest.approx(1e-4, rel=0.2)


@pytest.mark.slow
def test_a_count_that_decides_how_many_parameters_follow():
    def objective(trial):
        layers = trial.suggest_int("layers", 1, 3)
        widths = [trial.suggest_float(f"width {layer}", -5, 5) for layer in range(layers)]
        return 10 * (3 - layers) + sum((width - 2) ** 2 for width in widths)

    studies = [new_study(100, seed) for seed in range(3)]
    for study in studies:
        study.optimize(objective, n_trials=100, callbacks=[stop_below(0.1)])
    assert sum(study.best_value < 0.1 for study in studies) >= 2


def test_a_branch_without_parameters_is_not_tried_again_and_again():
    def objective(trial):
        return -1.0 if trial.suggest_categorical("model", [None, "plane"]) is None else sphere(trial)

    study = new_study(40)
    study.optimize(objective, n_trials=40)
    assert 1 <= sum(point["model"] is None for point in points(study)) <= 4
    assert best_of_last(study, 10) < 0.5


@pytest.mark.parametrize("ending", [ArithmeticError, optuna.TrialPruned])
@pytest.mark.slow
def test_a_branch_that_never_completes_gets_few_trials(ending):
    def objective(trial):
        if trial.suggest_categorical("model", ["broken", "plane"]) == "broken":
            trial.suggest_float("slope", -1, 1)
            raise ending
        return sphere(trial)

    study = new_study(70)
    study.optimize(objective, n_trials=70, catch=[ArithmeticError])
    assert sum(point["model"] == "broken" for point in points(study)) < 25
    assert study.best_value < 0.01


@pytest.mark.slow
def test_a_feasible_branch_is_preferred_to_a_lower_infeasible_one():
    study = new_study(constraints_func=lambda trial: [float(trial.params["model"] == "plane")])
    study.optimize(two_models, n_trials=60)
    assert sum(point["model"] == "line" for point in points(study)[-20:]) > 12


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
@pytest.mark.parametrize("by", ["enqueue_trial", "PartialFixedSampler"])
def test_a_forced_choice_gets_that_branch_s_search(by):
    study = new_study(90)
    study.optimize(lambda trial: two_models(trial) - 10 * (trial.params["model"] == "line"), n_trials=40)
    if by == "enqueue_trial":
        for _ in range(35):
            study.enqueue_trial({"model": "plane"})
    else:
        study.sampler = optuna.samplers.PartialFixedSampler({"model": "plane"}, study.sampler)
    study.optimize(two_models, n_trials=35)
    assert min(trial.value for trial in study.trials[40:]) < 0.01  # its last trials explore


def test_an_enqueued_choice_that_does_not_exist_harms_only_its_trial():
    study = new_study()
    study.optimize(two_models, n_trials=10)
    study.enqueue_trial({"model": "cube"})
    with pytest.raises(ValueError, match="cube"):
        two_models(study.ask())
    study.optimize(two_models, n_trials=2)
    assert all(trial.value is not None for trial in study.trials[-2:])


@pytest.mark.slow
def test_branches_with_trials_in_flight():
    study, running = new_study(120), []
    for _ in range(120):
        trial = study.ask()
        running.append((trial, two_models(trial)))
        if len(running) == 8:
            study.tell(*running.pop(0))
    assert all_differ(study)
    assert study.best_value < 0.1


@pytest.mark.slow
def test_a_choice_of_model_added_to_a_study_under_way():
    study = new_study(65)
    study.optimize(lambda trial: 1 + trial.suggest_float("slope", -1, 1) ** 2, n_trials=15)
    study.optimize(two_models, n_trials=50)
    assert study.best_value < 0.05
    # The old model keeps its trials. If it began anew, it would be owed about half of the next ones.
    assert sum("slope" in point for point in points(study)[15:35]) <= 4


@pytest.mark.slow
def test_a_choice_nested_in_another():
    def objective(trial):
        if trial.suggest_categorical("model", ["line", "kernel"]) == "line":
            return 2 + trial.suggest_float("slope", -1, 1) ** 2
        if trial.suggest_categorical("kernel", ["cubic", "plane"]) == "cubic":
            return 20 + trial.suggest_float("degree", 0, 1)
        return sphere(trial)

    study = new_study(100)
    study.optimize(objective, n_trials=100)
    assert study.best_value < 0.1


def layers(trial):
    units = [trial.suggest_int(f"units_{layer}", 1, 8) for layer in range(trial.suggest_int("layers", 1, 3))]
    return sum(0.2 + (count - 3) ** 2 / 10 for count in units)


@pytest.mark.parametrize("seed", range(2))
def test_a_trial_is_not_repeated_for_the_sake_of_parameters_that_it_lacks(seed):
    study = new_study(50, seed)
    study.optimize(layers, n_trials=50)
    assert len({tuple(sorted(point.items())) for point in points(study)}) >= 49  # one before all names show
    assert study.best_value == 0.2


def test_a_conditional_study_is_not_spent_on_copies_of_its_best_point():
    study = new_study(70)
    study.optimize(lambda trial: layers(trial) + trial.suggest_float("rate", -1, 2) ** 2, n_trials=70)
    assert len({tuple(np.round(list(point.values()), 8)) for point in points(study)}) >= 66


def test_a_conditional_grid_goes_on_once_it_is_covered():
    def objective(trial):
        return trial.suggest_int("a", 0, 1) and trial.suggest_int("b", 1, 3)

    study = new_study(10)
    study.optimize(objective, n_trials=10)
    assert len(study.trials) == 10 and len({tuple(point.items()) for point in points(study)[:5]}) == 4
