"""A pruned trial is learnt from by its reports, and is never the best."""

import math

import numpy as np
import optuna
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from optuna.trial import TrialState
from optuna_helpers import SQUARE, bowl, finished, new_study, points, sphere, two_models

from srde_optuna.outcomes.reader import OutcomeReader


def training(trial):
    value = sphere(trial)
    for step in range(1, 10):
        trial.report(value + 1 / step, step)
        if trial.should_prune():
            raise optuna.TrialPruned
    return value


@pytest.mark.parametrize(
    "pruner",
    [
        optuna.pruners.MedianPruner(n_startup_trials=1),
        optuna.pruners.SuccessiveHalvingPruner(),
        optuna.pruners.HyperbandPruner(1, 9),
    ],
    ids=lambda pruner: type(pruner).__name__,
)
def test_pruners(pruner):
    study = new_study(80, pruner=pruner)
    study.optimize(training, n_trials=80)
    assert study.get_trials(deepcopy=False, states=[TrialState.PRUNED])
    assert study.best_value < 0.1


def test_hyperband_hides_no_bracket_from_the_search():
    plain, bracketed = new_study(), new_study(pruner=optuna.pruners.HyperbandPruner(1, 81))

    def objective(trial):
        trial.report(0, 0)
        trial.should_prune()  # sets the brackets up
        return sphere(trial)

    for study in plain, bracketed:
        study.optimize(objective, n_trials=30)
    assert points(bracketed) == points(plain)


@pytest.mark.parametrize(
    ("direction", "sign", "reported"),
    [("minimize", 1, -1e6), ("maximize", -1, -1e6), ("minimize", 1, math.nan), ("maximize", -1, None)],
)
def test_a_pruned_trial_never_attracts_the_search(direction, sign, reported):
    def objective(trial):
        value = sphere(trial)
        if trial.params["x"] < -1 or trial.number < 2:
            if reported is not None:
                trial.report(sign * reported, 0)
            raise optuna.TrialPruned
        return sign * value

    study = new_study(70, direction=direction)
    study.optimize(objective, n_trials=70)
    assert np.quantile([bowl(**point) for point in points(study)[-25:]], 0.2) < 0.5


def test_a_pruned_trial_without_constraints_does_not_pass_for_the_only_feasible_one():
    def objective(trial):
        value = sphere(trial)
        trial.report(value, 0)
        if trial.params["x"] < -1:
            raise optuna.TrialPruned
        trial.set_user_attr("violation", 6 - trial.params["x"])
        return value

    study = new_study(constraints_func=lambda trial: list(trial.user_attrs.values()))
    study.optimize(objective, n_trials=60)
    assert np.quantile([point["x"] for point in points(study)[-25:]], 0.7) > 4.5


def stopped(x, y, step, value):
    return optuna.create_trial(
        params={"x": x, "y": y},
        distributions=SQUARE,
        state=TrialState.PRUNED,
        intermediate_values={step: value},
    )


def estimates(trials, sign=1):
    """The losses that the search is given for the pruned ones among these trials."""
    reader = OutcomeReader([sign])
    outcomes = [reader.read(trial) for trial in trials]
    return [reader.estimated(outcome).losses[0] for outcome in outcomes if outcome.curve]


def complete_curves(report=lambda value: value):
    """Losses of 1 to 5, each 100 higher at step 1 and 10 higher at step 5."""
    return [
        finished(
            0, 0, loss, intermediate_values={1: report(loss + 100), 5: report(loss + 10), 9: report(loss)}
        )
        for loss in range(1, 6)
    ]


@pytest.mark.parametrize("report", [lambda v: v, lambda v: 1e3 * v + 7, lambda v: 1 - v / 200])
def test_a_report_is_compared_with_others_at_its_own_step_in_any_unit_or_direction(report):
    pruned = [stopped(0, 0, step, report(value)) for step, value in [(1, 104), (5, 14), (3, 59), (5, 104)]]
    *typical, dreadful = estimates(complete_curves(report) + pruned)
    assert typical == pytest.approx([4] * 3, abs=0.1)
    assert dreadful > 5


NUMBERS = st.floats(-10, 10) | st.floats(-1e99, 1e99)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(
    curves=st.lists(st.tuples(NUMBERS, NUMBERS), min_size=1, max_size=5),
    values=st.lists(NUMBERS, min_size=2, max_size=2),
)
def test_an_estimate_is_finite_keeps_the_order_of_reports_and_is_never_best(curves, values):
    complete = [finished(0, 0, loss, intermediate_values={1: early, 2: loss}) for early, loss in curves]
    better, worse = estimates(complete + [stopped(0, 0, 1, value) for value in sorted(values)])
    assert min(loss for _, loss in curves) < better <= worse < math.inf


def test_where_early_reports_mislead_the_estimate_follows_the_neighbours():
    complete = [
        finished(x, 0, 5 + x, intermediate_values={1: 5 - x, 9: 5 + x}) for x in np.linspace(-5, 5, 9)
    ]
    slow_starter, quick_starter = estimates([*complete, stopped(-3, 0, 1, 8), stopped(3, 0, 1, 2)])
    assert (slow_starter, quick_starter) == pytest.approx((2, 8), abs=0.5)

    # While the pruner lets nothing through, its measure counts again: the search must find what passes.
    *_, passable, hopeless = estimates([*complete, *[stopped(-3, 0, 1, 8)] * 41, stopped(-3, 0, 1, 20)])
    assert hopeless > passable + 1


def test_a_pruned_trial_without_constraints_takes_those_of_the_nearest_complete_one():
    reader = OutcomeReader([1])
    for x in -4, 4:
        reader.read(finished(x, 0, intermediate_values={1: 1.0}, system_attrs={"constraints": [x]}))
    assert [reader.read(stopped(x, 1, 1, 2.0)).constraints for x in (-1, 1)] == [{"0": -4}, {"0": 4}]


def test_with_nothing_complete_a_later_step_beats_any_value_at_an_earlier_one():
    losses = estimates([stopped(0, 0, 2, 1e6), stopped(0, 0, 1, -5), stopped(0, 0, 1, 5)])
    assert losses == sorted(set(losses))


def test_reports_lead_to_the_few_points_that_a_strict_pruner_lets_through():
    study = new_study(pruner=optuna.pruners.ThresholdPruner(upper=1.05))
    study.optimize(training, n_trials=50)
    assert all(trial.state == TrialState.PRUNED for trial in study.trials[:8])
    assert study.best_value < 0.05


def test_quick_starters_that_finish_badly_do_not_hold_the_search():
    def objective(trial):
        final = sphere(trial)
        for step in range(3):
            trial.report(final + (2 - step) * 5 * (5 - trial.params["x"]), step)  # a large x starts well
            if step == trial.number % 3 < 2 and trial.number > 5:
                raise optuna.TrialPruned
        return final

    study = new_study(70)
    study.optimize(objective, n_trials=70)
    assert study.best_value < 0.3


def test_a_conditional_study_under_a_pruner():
    def objective(trial):
        value = two_models(trial)
        trial.report(100 * value, 0)
        if trial.should_prune():
            raise optuna.TrialPruned
        return value

    study = new_study(pruner=optuna.pruners.MedianPruner(n_startup_trials=3))
    study.optimize(objective, n_trials=60)
    assert study.best_value < 0.5


def test_a_pruned_study_goes_on_exactly_wherever_it_is_reopened():
    storage, pruner = optuna.storages.InMemoryStorage(), optuna.pruners.ThresholdPruner(upper=3)
    unbroken = new_study(pruner=pruner)
    unbroken.optimize(training, n_trials=36)
    for _ in range(9):
        reopened = new_study(storage=storage, pruner=pruner)
        reopened.optimize(training, n_trials=4)
    assert points(reopened) == points(unbroken)
    assert {trial.state for trial in unbroken.trials} == {TrialState.COMPLETE, TrialState.PRUNED}


@pytest.mark.parametrize("is_pruned_first", [True, False])
def test_an_estimate_beside_a_measurement_is_no_sign_of_noise(is_pruned_first):
    """The search would keep its steps long if it took the two for replicates."""
    pruned = optuna.create_trial(
        params={"x": 1.5, "y": -2.5},
        distributions=SQUARE,
        intermediate_values={0: 40.0},
        state=TrialState.PRUNED,
    )
    pair = [pruned, finished(1.5, -2.5, intermediate_values={0: 0.5})]

    def objective(trial):
        """The pruner stops every replicate."""
        value, point = sphere(trial), np.array(list(trial.params.values()))
        is_replicate = any(np.abs(point - list(other.values())).max() < 1e-7 for other in points(study)[:-1])
        trial.report(value + 40 * is_replicate, 0)
        if is_replicate:
            raise optuna.TrialPruned
        return value

    study = new_study(45)
    study.optimize(objective, n_trials=3)
    for trial in pair if is_pruned_first else pair[::-1]:
        study.add_trial(trial)
        study.optimize(objective, n_trials=1)
    study.optimize(objective, n_trials=40)
    assert study.best_value < 1e-7
