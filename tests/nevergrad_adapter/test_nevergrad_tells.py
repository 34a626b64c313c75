"""Budgets, odd losses, outside results, workers and composite optimizers."""

import math
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction

import nevergrad as ng
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nevergrad_helpers import NAMES, QUICK, box, core_of, drive, make, mixed, sphere

pytestmark = pytest.mark.filterwarnings(
    "ignore::srde_asktell.SmallBudgetWarning", "ignore:Clipping very high"
)
SRDE = ng.optimizers.registry["SRDE"]


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("budget", [None, 1])
def test_asks_go_on_without_or_past_the_budget(name, budget):
    optimizer = make(mixed(), budget, name)
    candidates = [optimizer.ask() for _ in range(5)]
    for loss, candidate in enumerate(reversed(candidates)):
        optimizer.tell(candidate, loss)
    assert optimizer.recommend() is candidates[-1]


def test_srde_converges_without_a_budget():
    optimizer = make(3)
    drive(optimizer, 100, lambda x: sphere(x, 10))
    assert optimizer.recommend().loss < 0.01


def test_a_larger_budget_continues_a_finished_run():
    optimizer = make(box(), 20)
    first = optimizer.minimize(sphere)
    optimizer.budget = 80
    assert optimizer.minimize(sphere).loss < first.loss
    assert (core_of(optimizer).budget, core_of(optimizer).n_told) == (80, 80)


@pytest.mark.parametrize("loss", [math.nan, None, 5e20, [math.nan], np.array([math.nan])], ids=repr)
def test_a_failure_spends_budget_and_is_never_best(loss):
    optimizer = make(box(), 10)
    optimizer.tell(optimizer.ask(), loss)
    assert core_of(optimizer).n_told == 1
    assert core_of(optimizer).best is None
    optimizer.tell(candidate := optimizer.ask(), 1e30)
    optimizer.tell(optimizer.ask(), loss)
    assert optimizer.recommend() is candidate


def test_losses_that_nevergrad_clips_keep_their_order():
    assert sphere(make(box(), 60).minimize(lambda x: 1e30 * (1 + sphere(x))).value) < 0.1


def test_minus_infinity_is_best_and_poisons_nothing():
    optimizer = make(box(), 30)
    optimizer.tell(candidate := optimizer.ask(), -math.inf)
    assert np.isfinite(drive(optimizer, 29)).all()
    assert optimizer.recommend() is candidate


@pytest.mark.parametrize("loss", [2, [2], (2.0,), np.float32(2), np.array(2), np.array([[2.0]]), Fraction(2)])
def test_any_single_number_is_a_loss(loss):
    optimizer = make(box())
    optimizer.tell(optimizer.ask(), loss)
    assert optimizer.recommend().loss == core_of(optimizer).best.value == 2


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"loss": [1.0, "2.0"]}, TypeError, "loss must be"),
        ({"loss": "1.0"}, TypeError, "loss must be"),
        ({"loss": []}, TypeError, "loss must be"),
        ({"loss": 1j}, TypeError, "loss must be"),
        ({"constraint_violation": ["a"]}, TypeError, "constraint_violation must be"),
        ({"candidate": np.zeros(2)}, TypeError, "spawn_child"),
        ({"candidate": ng.p.Scalar()}, ValueError, "no point of this parametrization"),
        ({"candidate": ng.p.Dict(a=ng.p.Scalar())}, ValueError, "no point of this parametrization"),
    ],
)
def test_a_bad_tell_is_refused_and_loses_nothing(arguments, error, message):
    optimizer = make(box())
    candidate = optimizer.ask()
    with pytest.raises(error, match=message):
        optimizer.tell(**{"candidate": candidate, "loss": 1.0, **arguments})
    optimizer.tell(candidate, 3.0)
    assert optimizer.num_tell == core_of(optimizer).n_told == 1
    assert optimizer.recommend().loss == 3


def test_suggestions_come_last_in_first_out_and_spend_budget():
    optimizer = make(box(), 10)
    optimizer.suggest([1.0, 1.0])
    optimizer.suggest([2.0, 2.0])
    assert np.array(drive(optimizer, 2)).tolist() == [[2, 2], [1, 1]]
    assert core_of(optimizer).n_told == 2
    assert core_of(optimizer).best.x.tolist() == [1, 1]


def test_a_second_tell_and_a_rebuilt_candidate_inform_but_spend_nothing():
    optimizer = make(mixed(), 10)
    optimizer.tell(candidate := optimizer.ask(), 3.0)
    optimizer.tell(candidate, 2.0)
    assert core_of(optimizer).best.value == 2
    optimizer.tell(optimizer.parametrization.spawn_child(new_value=optimizer.ask().value), 1.0)
    assert core_of(optimizer).best.value == 1
    assert (optimizer.num_tell_not_asked, core_of(optimizer).n_told) == (2, 1)


def test_a_good_result_from_far_away_draws_the_search_and_a_bad_one_does_not():
    def asked_after(x):
        optimizer = make(2, 80)
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=[1.0, 1.0]), sphere([1, 1], x))
        optimizer.tell(optimizer.parametrization.spawn_child(new_value=[1e3, 1e3]), sphere([1e3, 1e3], x))
        return np.array(drive(optimizer, 8, lambda value: sphere(value, x)))

    assert asked_after(1001).max() > 500
    assert asked_after(0.5).max() < 50


def test_a_noisy_function_is_judged_by_the_mean_of_repeated_evaluations():
    space = box()
    space.function.deterministic = False
    optimizer = make(space)
    lucky, steady = optimizer.ask(), optimizer.ask()
    for candidate, loss in [(lucky, 0.0), (lucky, 9.0), (steady, 1.0), (steady, 1.0)]:
        optimizer.tell(candidate, loss)
    assert optimizer.recommend() is steady


def test_a_noisy_function_gets_the_candidate_believed_best_and_its_estimate():
    def regrets(seed):
        space, rng = box(), np.random.default_rng(seed)
        space.function.deterministic = False
        optimizer = make(space, 60, seed=seed)
        values = drive(optimizer, 60, lambda x: sphere(x) + rng.normal(0, 3))
        believed, luckiest = optimizer.recommend(), optimizer.current_bests["minimum"].parameter
        assert any(np.array_equal(believed.value, value) for value in values)
        return [(sphere(c.value), abs(c.loss - sphere(c.value))) for c in (believed, luckiest)]

    believed, luckiest = np.mean([regrets(seed) for seed in range(3)], axis=0)
    assert (believed < luckiest).all()


@pytest.mark.parametrize(("pool", "batch_mode"), [(ThreadPoolExecutor, False), (ProcessPoolExecutor, True)])
def test_workers_with_an_executor(pool, batch_mode):
    optimizer = make(box(), 60, num_workers=4)
    with pool(2) as executor:
        assert optimizer.minimize(sphere, executor=executor, batch_mode=batch_mode).loss < 0.01
    assert (core_of(optimizer).n_told, core_of(optimizer).pending) == (60, ())


def test_pending_candidates_outlive_the_growth_of_the_box():
    optimizer = make(2, 200)
    late = [optimizer.ask() for _ in range(30)]  # far more than num_workers
    drive(optimizer, 60, lambda x: sphere(x, 100))
    assert optimizer.recommend().value.min() > 10
    assert [trial.x.tolist() for trial in core_of(optimizer).pending] == [c.value.tolist() for c in late]
    for candidate in late:
        optimizer.tell(candidate, -1.0)
    assert core_of(optimizer).pending == ()
    assert core_of(optimizer).best.value == -1
    assert core_of(optimizer).budget - core_of(optimizer).n_told == 110


def test_inside_a_portfolio_every_result_informs_and_only_its_own_spend():
    portfolio = ng.optimizers.ConfPortfolio(optimizers=["SRDE", "RandomSearch"])
    optimizer = make(box(), 100, portfolio)
    found = optimizer.minimize(sphere)
    member = optimizer.optims[0]
    assert (member.num_tell, core_of(member).n_told, core_of(member).budget) == (100, 50, 50)
    assert core_of(member).best.value == found.loss < 0.01


@pytest.mark.parametrize("first_budget", [30, 97])
def test_a_later_stage_of_a_chain_starts_warm_with_its_whole_budget(first_budget):
    optimizer = make(box(), 100, ng.optimizers.Chaining([ng.optimizers.RandomSearch, SRDE], [first_budget]))
    drive(optimizer, first_budget)
    stage = optimizer.optimizers[1]
    assert core_of(stage).n_told == 0
    assert core_of(stage).best.value == optimizer.recommend().loss
    assert optimizer.minimize(sphere).loss < (0.01 if first_budget == 30 else 1)
    assert core_of(stage).n_told == 100 - first_budget


def test_a_first_stage_hands_mixed_candidates_on():
    optimizer = make(mixed(), 30, ng.optimizers.Chaining([SRDE, ng.optimizers.TwoPointsDE, SRDE], [10, 10]))
    values = drive(optimizer, 30, lambda x, **_: sphere(x))
    assert len({repr(value) for value in values[:10] + values[20:]}) == 20


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from("aattso"), st.floats(-1e3, 1e3) | st.just(math.nan)), max_size=40))
def test_any_mix_of_calls_recommends_the_least_loss_told(steps):
    optimizer = make(ng.p.Scalar(), 20, QUICK)
    pending, losses = [], []
    for action, number in steps:
        place = 0.0 if math.isnan(number) else number
        if action == "s":
            optimizer.suggest(place)
        elif action == "a":
            pending.append(optimizer.ask())
        elif action == "o" or pending:
            outside = optimizer.parametrization.spawn_child(new_value=place)
            optimizer.tell(outside if action == "o" else pending.pop(int(place) % len(pending)), number)
            losses += [] if math.isnan(number) else [number]
    if losses:
        # After the suggestions, the initial value and a scout, the box has grown to hold the best.
        for _ in range(3 + sum(action == "s" for action, _ in steps)):
            optimizer.ask()
        assert optimizer.recommend().loss == core_of(optimizer).best.value == min(losses)
