"""Parameters of every kind, and spaces that change."""

import inspect
import json
import math

import numpy as np
import optuna
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna_helpers import SQUARE, all_differ, bowl, copied, late_quintile, mixed, new_study, points, sphere

from srde_asktell import ALGORITHMS
from srde_optuna import SRDESampler


class NeverIndependent(SRDESampler):
    """Optuna silently replaces a proposal that is off its range or grid; here that is an error."""

    def sample_independent(self, study, trial, param_name, param_distribution):
        assert trial.number == 0, f"the proposal for {param_distribution} was replaced"
        return super().sample_independent(study, trial, param_name, param_distribution)


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_both_directions_converge(direction, sign):
    study = new_study(direction=direction)
    study.optimize(lambda trial: sign * sphere(trial), n_trials=60)
    assert late_quintile(study, sign=sign) < 0.5


def test_mixed_parameters_are_optimized():
    study = optuna.create_study(sampler=NeverIndependent(100, seed=0))
    study.optimize(mixed, n_trials=100)
    assert late_quintile(study) < 1
    assert study.best_params["kind"] == "a"


@pytest.mark.filterwarnings("ignore::srde_asktell.SmallBudgetWarning")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_runs_by_name_and_resumes_exactly(algorithm):
    def objective(trial):
        return abs(trial.suggest_float("x", -5, 5) - 1)

    takes_size = "population_size" in inspect.signature(ALGORITHMS[algorithm]).parameters
    arguments = {"algorithm": algorithm} | ({"population_size": 12} if takes_size else {})
    study = new_study(400, **arguments)
    while not any(trial.system_attrs["srde"]["ticket"] for trial in study.get_trials(False)[-10:-9]):
        assert len(points(study)) < 300, "no trial was bred"
        study.optimize(objective, n_trials=10)
    reopened = copied(study, 400, **arguments)
    for each in study, reopened:
        each.optimize(objective, n_trials=5)
    assert points(reopened) == points(study)
    records = [trial.system_attrs for trial in study.get_trials(deepcopy=False)]
    assert all(record["srde"]["algorithm"] == algorithm for record in records)
    assert max(len(json.dumps(record, allow_nan=False)) for record in records) < 300


@st.composite
def distributions(draw):
    low, count = draw(st.integers(-1000, 1000)), draw(st.integers(0, 50))
    step = draw(st.sampled_from([0.1, 0.25, 1 / 3, 1e-3, 7.0]))
    return draw(
        st.sampled_from(
            [
                FloatDistribution(low / 7, low / 7 + count),
                FloatDistribution(10.0 ** (low / 10), 10.0 ** (low / 10 + count), log=True),
                FloatDistribution(low / 10, low / 10 + count * step, step=step),
                IntDistribution(low, low + 3 * count, step=3),
                IntDistribution(abs(low) + 1, abs(low) + 1 + count, log=True),
                CategoricalDistribution([None, math.nan, "a", 1.5, False][: count + 1]),
            ]
        )
    )


@pytest.mark.filterwarnings("ignore:The distribution is specified")
@pytest.mark.slow
@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(st.data())
def test_proposals_are_always_legal(data):
    space = {name: data.draw(distributions()) for name in "abc"}
    study = optuna.create_study(sampler=NeverIndependent(12, seed=0))
    for number in range(12):
        study.tell(study.ask(space), number % 5)
    for trial in study.get_trials(deepcopy=False):
        optuna.create_trial(params=trial.params, distributions=space, value=0)  # validates each value


@pytest.mark.parametrize(
    "distribution",
    [
        IntDistribution(0, 2**64),
        IntDistribution(1, 10**30, log=True),
        FloatDistribution(-1e308, 1e308),
        FloatDistribution(0, 1e18, step=1.0),
    ],
)
@pytest.mark.slow
def test_ranges_too_wide_for_the_core_are_still_searched(distribution):
    study = new_study(40)
    for _ in range(40):
        trial = study.ask({"huge": distribution, "x": SQUARE["x"]})
        assert type(trial.params["huge"]) is type(distribution.low)
        assert distribution.low <= trial.params["huge"] <= distribution.high
        study.tell(trial, abs(trial.params["x"] - 1))
    assert len({point["huge"] for point in points(study)}) > 5
    assert late_quintile(study) < 1


def test_a_space_of_constants_and_an_objective_without_parameters():
    study = new_study()
    study.optimize(lambda trial: 1.0, n_trials=2)
    study.optimize(lambda trial: trial.suggest_int("n", 3, 3) + trial.suggest_categorical("c", [1]), 3)
    study.optimize(lambda trial: trial.suggest_int("n", 3, 3) + sphere(trial), n_trials=3)
    assert [trial.value for trial in study.trials[:5]] == [1, 1, 4, 4, 4]
    assert points(study)[-1]["n"] == 3


def test_a_small_grid_is_covered_without_a_repeat():
    study = new_study(24)
    study.optimize(lambda t: t.suggest_int("n", 1, 8) + t.suggest_categorical("c", [0, 1, 2]), n_trials=24)
    assert all_differ(study)


@pytest.mark.parametrize(("low", "high", "least"), [(0, 2, 0), (-50, 50, 0), (3, 5, 4), (10, 20, 81)])
@pytest.mark.slow
def test_a_range_may_narrow_widen_or_move_away(low, high, least):
    study = new_study(100)
    study.optimize(sphere, n_trials=30)
    study.optimize(lambda t: bowl(t.suggest_float("x", low, high), t.suggest_float("y", -5, 5)), n_trials=70)
    assert all(low <= point["x"] <= high for point in points(study)[30:])
    assert min(trial.value for trial in study.trials[30:]) < least + 0.01


def test_a_range_that_depends_on_another_parameter():
    def objective(trial):
        y = trial.suggest_float("y", -5, 5)
        return bowl(trial.suggest_float("x", y, y + 5), y)

    study = new_study(80)
    study.optimize(objective, n_trials=80)
    assert all(point["y"] <= point["x"] <= point["y"] + 5 for point in points(study))
    assert late_quintile(study) < 0.5


@pytest.mark.slow
def test_a_parameter_may_be_added_and_dropped():
    study = new_study(120)
    study.optimize(lambda t: 5 + bowl(t.suggest_float("x", -5, 5), t.suggest_float("old", -5, 5)), 20)
    study.optimize(sphere, n_trials=40)
    assert study.best_value < 1e-4


def with_depth(trial, constant=None):
    return (
        sphere(trial)
        + 30 * ((trial.suggest_float("depth", 0, 1) if constant is None else constant) - 0.8) ** 2
    )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("before", "after"), [(0.1, None), (0.8, None), (None, 0.1)])
def test_a_constant_may_become_a_parameter_and_the_reverse(before, after, seed):
    study = new_study(55, seed)
    study.optimize(lambda trial: with_depth(trial, before), n_trials=30)
    leader = study.best_params
    study.optimize(lambda trial: with_depth(trial, after), n_trials=25)
    assert [points(study)[31][name] for name in "xy"] == [leader[name] for name in "xy"]
    assert min(trial.value for trial in study.trials[30:]) < (14.7 if after else 0) + 0.01


def test_a_parameter_that_shows_up_late_and_goes_again_is_conditional():
    study = new_study(40)
    study.optimize(lambda trial: with_depth(trial, None if trial.number == 20 else 0.8), n_trials=40)
    assert np.median([trial.value for trial in study.trials[22:30]]) < 1  # a new design would be far worse


@pytest.mark.parametrize("seed", range(3))
def test_an_optimum_at_the_end_of_a_dependent_range_is_found(seed):
    def objective(trial):
        most = trial.suggest_float("most", 0, 1)
        return most / 2 - trial.suggest_float("share", 0, most)

    study = new_study(50, seed)
    study.optimize(objective, n_trials=50)
    assert study.best_value < -0.45


@pytest.mark.filterwarnings("ignore::optuna.exceptions.ExperimentalWarning")
def test_partial_fixed_sampler_leaves_the_rest_to_be_optimized():
    study = optuna.create_study(sampler=optuna.samplers.PartialFixedSampler({"y": 0}, SRDESampler(60, 0)))
    study.optimize(sphere, n_trials=60)
    assert {point["y"] for point in points(study)} == {0}
    assert late_quintile(study) < 4.2


def test_a_parameter_that_was_renamed_at_once_does_not_hold_the_search():
    study = new_study(45)
    study.optimize(
        lambda t: bowl(t.suggest_float("x", -5, 5), t.suggest_float("old", -5, 5)) - 99, n_trials=5
    )
    study.optimize(sphere, n_trials=40)
    assert min(trial.value for trial in study.trials[5:]) < 1e-4


def test_a_dependent_range_of_integers_is_hardly_repeated():
    def objective(trial):
        least = trial.suggest_int("least", 1, 30)
        return (least - 12) ** 2 + (trial.suggest_int("most", least, 30) - 17) ** 2

    study = new_study(50)
    study.optimize(objective, n_trials=50)
    assert len({tuple(point.values()) for point in points(study)}) >= 48 and study.best_value == 0
