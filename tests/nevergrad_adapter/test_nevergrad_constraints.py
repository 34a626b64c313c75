"""Violations told with the loss, and cheap constraints."""

import math
import pickle

import nevergrad as ng
import numpy as np
import pytest
from nevergrad_helpers import NAMES, QUICK, box, core_of, drive, make, sphere

from srde_asktell import Optimizer

pytestmark = pytest.mark.filterwarnings(
    "ignore::srde_asktell.SmallBudgetWarning", "ignore:Lambda as constraint"
)


def with_constraint(space, constraint, **options):
    space.register_cheap_constraint(constraint, **options)
    return space


@pytest.mark.parametrize("name", NAMES)
def test_violations_reach_the_algorithm_apart_from_the_loss(name):
    optimizer = make(box(), 100, name)
    optimizer.tell(optimizer.ask(), -5.0, [100.0])  # Nevergrad's penalty is zero here
    assert (core_of(optimizer).best.value, core_of(optimizer).best.violation) == (-5, 100)
    optimizer.tell(feasible := optimizer.ask(), 7.0, [-1.0])
    assert (core_of(optimizer).best.value, core_of(optimizer).best.violation) == (7, 0)
    assert optimizer.recommend() is feasible


@pytest.mark.parametrize("space", [box(), 2], ids=["bounded", "unbounded"])
def test_negative_losses_end_at_the_feasible_optimum(space):
    found = make(space, 80).minimize(
        lambda x: sphere(x, 3) - 100, constraint_violation=[lambda x: sum(x) - 2]
    )
    assert sum(found.value) <= 2
    assert found.loss == pytest.approx(-92, abs=0.1)


def test_with_nothing_feasible_the_least_violating_is_recommended_with_a_warning():
    optimizer = make(box(), 10)
    candidates = [optimizer.ask() for _ in range(3)]
    for candidate, violation in zip(candidates, [3.0, 1.0, math.nan], strict=True):
        optimizer.tell(candidate, -violation if violation > 0 else -9.0, violation)
    with pytest.warns(ng.errors.FailedConstraintWarning):
        assert optimizer.recommend() is candidates[1]


def test_violations_may_be_missing_or_change_in_number():
    optimizer = make(box(), 40)
    for number in range(40):
        candidate = optimizer.ask()
        optimizer.tell(candidate, sphere(candidate.value), [None, [], [-1], [-1, 1]][number % 4])
    assert optimizer.recommend().loss == core_of(optimizer).best.value


@pytest.mark.parametrize(
    ("constraint", "tolerance"),
    [(lambda x: bool(x.sum() <= 1), 0.1), (lambda x: float(1 - x.sum()), 0.01)],
    ids=["bool", "float"],
)
def test_cheap_constraints_cost_no_budget_and_few_checks(constraint, tolerance):
    checks = []
    optimizer = make(with_constraint(box(3), lambda x: checks.append(0) or constraint(x)), 80)
    assert np.sum(drive(optimizer, 80), axis=1).max() <= 1
    assert (core_of(optimizer).n_told, core_of(optimizer).pending) == (80, ())
    assert optimizer.recommend().loss == pytest.approx(4 / 3, abs=tolerance)
    assert len(checks) < 80 * 200


def test_no_candidate_breaks_a_constraint_that_leaves_a_corner_of_the_box():
    shares = with_constraint(ng.p.Array(shape=(8,), lower=0, upper=1), lambda x: float(1 - x.sum()))
    values = drive(make(shares, 30), 30, lambda x: sphere(x, 0.1))
    assert np.sum(values, axis=1).max() <= 1
    assert len(np.unique(values, axis=0)) == 30


def test_constraints_of_both_kinds_hold_at_every_depth():
    space = ng.p.Instrumentation(x=with_constraint(ng.p.Scalar(), lambda x: x - 1), y=ng.p.Scalar())
    with_constraint(space[1], lambda kwargs: bool(kwargs["y"] < -1))
    with_constraint(space, lambda value: 1 - value[1]["x"] - value[1]["y"])
    for _, point in drive(make(space, 15, QUICK), 15, lambda x, y: -x - y):
        assert (point["x"] >= 1, point["y"] < -1, point["x"] + point["y"] <= 1) == (True, True, True)


def test_a_cheap_constraint_may_be_registered_after_the_first_ask():
    optimizer = make(box(), 40)
    drive(optimizer, 15)
    optimizer.parametrization.register_cheap_constraint(lambda x: bool(x[0] < 0))
    assert np.array(drive(optimizer, 25))[:, 0].max() < 0


def test_a_tiny_feasible_region_is_found_and_searched():
    space = with_constraint(box(4), lambda x: 0.25 - sphere(x, 3))  # 0.003% of the box
    optimizer = make(space, 80)
    assert max(sphere(x, 3) for x in drive(optimizer, 80)) <= 0.25
    assert optimizer.recommend().loss == pytest.approx(3.5**2, abs=0.3)
    assert core_of(optimizer).n_told == 80


def test_a_feasible_region_outside_the_first_box():
    optimizer = make(with_constraint(ng.p.Array(shape=(2,)), lambda x: float(x[0] - 40)), 80)
    found = optimizer.minimize(lambda x: sphere(x, 50))
    np.testing.assert_allclose(found.value, 50, atol=0.5)


def test_discrete_parameters_under_a_cheap_constraint_are_not_repeated():
    space = with_constraint(ng.p.Tuple(ng.p.Choice(6), ng.p.TransitionChoice(6)), lambda x: sum(x) <= 5)
    values = drive(make(space, 18), 18, lambda x: sphere(x, 5))  # of 21 feasible points
    assert max(map(sum, values)) <= 5
    assert len(set(values)) == 18


@pytest.mark.parametrize("space", [box(1), ng.p.Array(shape=(1,))], ids=["bounded", "unbounded"])
def test_a_run_under_an_impossible_constraint_ends_with_warnings_in_nevergrads_terms(space):
    optimizer = make(with_constraint(space, lambda x: False), 2)
    optimizer._constraints_manager.update(max_trials=10)
    with pytest.warns(ng.errors.FailedConstraintWarning, match=r"cheap constraints.*0 or more"):
        drive(optimizer, 2)
    assert (optimizer.num_tell, core_of(optimizer).pending) == (2, ())
    with pytest.warns(ng.errors.FailedConstraintWarning, match="No candidate has met"):
        optimizer.recommend()


def test_an_initial_value_that_breaks_a_cheap_constraint_is_recommended_only_with_a_warning():
    with pytest.warns(ng.errors.FailedConstraintWarning, match="No candidate has met"):
        make(with_constraint(box(), lambda x: float(x[0] - 1))).recommend()


@pytest.mark.parametrize("budget", [None, 10])
@pytest.mark.parametrize("deterministic", [True, False])
def test_candidates_sent_in_spite_of_a_cheap_constraint_lose_to_any_that_meets_it(budget, deterministic):
    optimizer = make(with_constraint(box(1), lambda x: bool(x[0] == 1.25)), budget)
    optimizer.parametrization.function.deterministic = deterministic
    optimizer._constraints_manager.update(max_trials=10)
    with pytest.warns(ng.errors.FailedConstraintWarning):
        optimizer.tell(optimizer.ask(), -9.0)
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=[1.25]), 5.0)
    assert optimizer.recommend().value == [1.25]


def test_an_outside_result_that_breaks_a_cheap_constraint_is_not_recommended():
    optimizer = make(with_constraint(box(), lambda x: bool(x[0] <= 0)))
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=[1.0, 1.0]), -9.0)
    drive(optimizer, 3)
    assert optimizer.recommend().value[0] <= 0


def test_a_constraint_that_raises_leaves_nothing_pending():
    optimizer = make(with_constraint(box(), lambda x: 1 / 0))
    with pytest.raises(ZeroDivisionError):
        optimizer.ask()
    assert core_of(optimizer).pending == ()


def test_candidates_that_the_tabu_list_drops_are_abandoned():
    space = ng.p.TransitionChoice(8)
    space.specify_tabu_length(4)
    optimizer = make(space, 30, QUICK)
    drive(optimizer, 30)
    assert (core_of(optimizer).n_told, core_of(optimizer).pending) == (30, ())


def test_a_constraint_layer_teaches_the_point_that_it_made():
    layer = ng.ops.constraints.Constraint(lambda x: float(x.sum()), optimizer="OnePlusOne")
    optimizer = make(layer(box()), 20)
    found = optimizer.minimize(sphere)
    assert found.value.sum() <= 0
    np.testing.assert_allclose(core_of(optimizer).best.x, found.value)


@pytest.mark.filterwarnings("error::srde_asktell.MissingConstraintsWarning")
def test_a_longer_list_of_violations_leaves_earlier_and_pending_candidates_feasible():
    optimizer = make(box(), 10)
    first, longer, pending = (optimizer.ask() for _ in range(3))
    optimizer.tell(first, 2.0, [-1])
    optimizer = pickle.loads(pickle.dumps(optimizer))
    optimizer.tell(longer, 3.0, [-1, -1])
    assert (core_of(optimizer).best.value, core_of(optimizer).best.feasible) == (2, True)
    optimizer.tell(pending, 1.0, [-1])
    core = core_of(optimizer)
    assert (core.best.value, core.best.feasible, core.budget - core.n_told) == (1, True, 7)


@pytest.mark.filterwarnings("error::srde_asktell.MissingConstraintsWarning")
def test_the_bounds_on_the_losses_keep_their_places_beside_any_number_of_violations(monkeypatch):
    optimizer = make(box(), 10)
    optimizer.tell(ng.p.MultiobjectiveReference(), [5, 5])
    rows = []
    monkeypatch.setattr(Optimizer, "tell", lambda core, trial, value, constraints: rows.append(constraints))
    for losses, violations in ([1, 3], [-6]), ([2, 2], None), ([3, 1], [-7, -8]):
        optimizer.tell(optimizer.ask(), losses, violations)
    assert [row[:4] for row in rows] == [[-6, -4, -2], [0, -3, -3], [-7, -2, -4, -8]]
