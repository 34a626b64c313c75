"""What SRDE promises beyond the contract. The bounds are loose: quality is measured in benchmarks/."""

import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from srde_helpers import BOX, CENTRE, drive, sphere

from srde_asktell import SRDE, Categorical, Float, Int, Ordinal


def every_fifth(value):
    calls = itertools.count()
    return lambda x: value if next(calls) % 5 == 2 else sphere(x)


def outside_a_corner(value):
    return lambda x: value if x[0] > 1.3 or x[1] > 0 else sphere(x)


@pytest.mark.parametrize("spoil", [every_fifth, outside_a_corner])
@pytest.mark.parametrize("value", [None, np.inf, 1e30, 1e6])
def test_the_model_survives_spoilt_results(spoil, value):
    optimizer = SRDE(BOX, budget=90, seed=0)
    drive(optimizer, spoil(value), 90)
    assert optimizer.best.value < 1e-2


def test_the_model_survives_noise():
    noise = np.random.default_rng(0)
    optimizer = SRDE(BOX, budget=90, seed=0)
    drive(optimizer, lambda x: sphere(x) + noise.normal(0, 0.5), 90)
    assert sphere(optimizer.best.x) < 1.5


def test_the_model_survives_plateaus():
    optimizer = SRDE(BOX, budget=90, seed=0)
    drive(optimizer, lambda x: sphere(x) // 1, 90)
    assert optimizer.best.value == 0


def test_copies_of_one_result_do_not_crowd_out_the_search():
    optimizer = SRDE(BOX, budget=50, seed=0)
    for _ in range(100):
        optimizer.add(CENTRE + 1, 3.0)
    drive(optimizer, sphere, 50)
    assert optimizer.best.value < 1e-2


@pytest.mark.parametrize("budget", [None, 1, 15, 5000])
def test_a_missing_or_wrong_budget_still_converges(budget):
    optimizer = SRDE(BOX, budget=budget, seed=0)
    drive(optimizer, sphere, 100)
    assert optimizer.best.value < 1e-4


def test_an_extension_keeps_what_was_learnt():
    optimizer = SRDE(BOX, budget=15, seed=0)
    drive(optimizer, sphere, 15)
    before = optimizer.best.value
    optimizer.budget = 2000
    drive(optimizer, sphere, 15)
    assert optimizer.best.value < before / 10


def test_a_warm_start_helps():
    cold, warm = SRDE(BOX, budget=12, seed=0), SRDE(BOX, budget=12, seed=0)
    history = np.random.default_rng(0).uniform(-5, 5, (40, 3))
    for point in history:
        warm.add(point, sphere(point))
    drive(cold, sphere, 12)
    drive(warm, sphere, 12)
    assert warm.best.value < min(cold.best.value, *map(sphere, history)) / 100


def test_pending_trials_keep_clear_of_each_other():
    optimizer = SRDE(BOX, budget=200, seed=0)
    drive(optimizer, sphere, 15)
    alone = np.array([pickle.loads(pickle.dumps(optimizer)).ask(key=key).x for key in range(12)])
    together = np.array([optimizer.ask(key=key).x for key in range(12)])

    def nearest_gap(points):
        gaps = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(len(points), np.inf))
        return np.median(gaps.min(axis=1))

    assert nearest_gap(together) > 2 * nearest_gap(alone)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    levels=st.integers(2, 9),
    choices=st.integers(1, 4),
    log=st.booleans(),
    in_flight=st.sampled_from([1, 5, 1000]),
    screening=st.booleans(),
    seed=st.integers(0, 99),
)
def test_a_grid_is_exhausted_before_any_point_repeats(levels, choices, log, in_flight, screening, seed):
    space = {"n": Int(1, levels, log=log), "c": Categorical(range(choices)), "s": Float(0, 0.2, step=0.1)}
    size = levels * choices * 3
    optimizer = SRDE(space, budget=30, seed=seed, screening=screening)
    asked = drive(optimizer, np.sum, size + 2, min(in_flight, size + 1))
    assert len(set(asked[:size])) == size


@pytest.mark.parametrize("screening", [True, False])
def test_a_large_grid_has_no_repeats_even_in_batches(screening):
    optimizer = SRDE({f"n{i}": Int(0, 9) for i in range(8)}, budget=320, seed=0, screening=screening)
    asked = []
    for count in (8, 152, 8, 152):
        batch = optimizer.ask_many(count)
        asked += map(tuple, batch.x)
        optimizer.tell_many(batch, ((batch.x - 4) ** 2).sum(axis=1))
    assert len(set(asked)) == 320


def test_an_abandoned_point_can_be_proposed_again():
    optimizer = SRDE({"n": Int(0, 4)}, seed=0)
    trials = list(optimizer.ask_many(5))
    optimizer.abandon(trials[2])
    assert optimizer.ask().params == trials[2].params


@pytest.mark.parametrize("screening", [True, False])
def test_floats_do_not_repeat_at_a_corner_or_in_a_small_population(screening):
    optimizer = SRDE([(0, 1)] * 2, budget=150, seed=0, screening=screening)
    asked = drive(optimizer, np.sum, 150, in_flight=8)
    assert len(set(asked)) == len(asked)


def test_an_optimum_on_the_bounds_is_reached_exactly():
    optimizer = SRDE({"a": Float(1e-3, 7, log=True), "b": Float(-1, 2)}, budget=50, seed=0)
    drive(optimizer, lambda x: x[1] - np.log(x[0]), 50)
    assert optimizer.best.params == {"a": 7, "b": -1}


def test_a_mixed_space_is_solved():
    space = {"rate": Float(1e-5, 1, log=True), "depth": Int(1, 8), "kind": Categorical(range(20))}
    optimizer = SRDE(space, budget=150, seed=0)
    drive(optimizer, lambda x: (np.log10(x[0]) + 3) ** 2 + abs(x[1] - 6) + (x[2] * 7 + 3) % 20 / 5, 150)
    assert optimizer.best.params["depth"] == 6
    assert optimizer.best.params["rate"] == pytest.approx(1e-3, rel=0.2)
    assert optimizer.best.value < 0.3


@pytest.mark.parametrize(
    "constraints",
    [
        lambda x: [3 - x[0]],
        lambda x: [max(0, 3 - x[0])],
        lambda x: [3 - x[0]] + [-1] * int(x[1] > -2),
    ],
    ids=["signed", "zero when met", "of varying number"],
)
def test_an_active_constraint_is_met_closely(constraints):
    optimizer = SRDE(BOX, budget=120, seed=0)
    drive(optimizer, lambda x: (sphere(x), constraints(x)), 120)
    assert optimizer.best.feasible and optimizer.best.value < 4.5  # the least feasible value is 4


def test_an_equality_is_met():
    optimizer = SRDE(BOX, budget=150, seed=0)
    drive(optimizer, lambda x: (sphere(x), None, [x.sum() - 5]), 150)
    assert optimizer.best.feasible and optimizer.best.value == pytest.approx(3, abs=0.1)


def test_a_converged_search_restarts_and_finds_another_basin():
    def two_basins(x):
        return min(1 + (x**2).sum(), 2 * ((x - 3.5) ** 2).sum())

    optimizer = SRDE([(-5, 5)] * 2, budget=20_000, seed=0)
    for point in np.random.default_rng(0).normal(0, 0.01, (40, 2)):
        optimizer.add(point, two_basins(point))
    while not optimizer.done and optimizer.best.value > 1e-6:
        drive(optimizer, two_basins, 100)
    assert optimizer.best.value <= 1e-6


@pytest.mark.parametrize("elsewhere", [None, 1.0])
def test_a_late_discovery_guides_the_search(elsewhere):
    optimizer = SRDE(BOX, budget=190, seed=0)
    drive(optimizer, lambda x: elsewhere, 8)
    slow = optimizer.ask()

    def pit(x):
        distance = np.linalg.norm(x - slow.x)
        return distance - 1 if distance < 1 else elsewhere

    drive(optimizer, lambda x: elsewhere, 50)
    optimizer.tell(slow, pit(slow.x))
    asked = np.array(drive(optimizer, pit, 50))
    assert np.count_nonzero(np.linalg.norm(asked - slow.x, axis=1) < 1) >= 10


def test_a_late_result_joins_the_next_run_only_if_it_beats_the_last():
    optimizer = SRDE(BOX, budget=700, seed=0)
    drive(optimizer, sphere, 20)
    ordinary, breakthrough = optimizer.ask(), optimizer.ask()
    while (trial := optimizer.ask()).ticket is not None:  # until a new run begins with unbred points
        optimizer.tell(trial, sphere(trial.x))
    wanted = optimizer.status.remaining
    optimizer.tell(ordinary, sphere(ordinary.x))
    assert optimizer.status.remaining == wanted
    optimizer.tell(breakthrough, -100)
    assert optimizer.status.remaining == wanted - 1


@pytest.mark.parametrize("dimension", [1, 40, 300])
def test_any_dimension_makes_progress(dimension):
    optimizer = SRDE([(-5, 5)] * dimension, budget=60, seed=0)
    values = [np.sum(point) for point in drive(optimizer, np.sum, 60)]
    assert min(values[12:]) < min(values[:6])


def test_screening_must_be_a_flag():
    with pytest.raises(TypeError, match="screening must be True or False"):
        SRDE(BOX, screening="no")


def test_listed_values_are_searched_in_their_order():
    levels = [1, 2, 3, 5, 8, 12, 20, 30, 50, 80, 120, 200]
    listed, indexed = (SRDE(dict.fromkeys("abc", kind), 20, 0) for kind in (Ordinal(levels), Int(0, 11)))
    assert drive(listed, sphere, 20) == drive(indexed, sphere, 20)
    assert listed.best.params == {name: levels[place] for name, place in indexed.best.params.items()}
    assert listed.add_many([{"a": 4, "b": 1, "c": 1, "value": -1}]) == 1 and listed.best.value >= 0


def test_a_penalty_that_grows_with_the_violation_does_not_blunt_the_search():
    def penalized(x):
        return 1e9 + x[0] if x[0] > 1.5 else sphere(x)

    optimizers = [SRDE(BOX, 50, seed) for seed in range(5)]
    for optimizer in optimizers:
        drive(optimizer, penalized, 50)
    assert np.median([optimizer.best.value for optimizer in optimizers]) < 1e-7
