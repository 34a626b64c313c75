"""SRDE on what real tuning throws at it: edges, plateaus, several basins, noise and changed spaces."""

import itertools

import numpy as np
import pytest
from srde_helpers import BOX, CENTRE, drive, sphere

from srde_asktell import SRDE, Categorical, Float, Int


@pytest.mark.parametrize("elsewhere", [None, 1.0, "noise"])
def test_a_good_strip_at_the_edge_is_found_as_fast_as_by_chance(elsewhere):
    space = {"dt": Float(1e-6, 1, log=True), "a": Float(0, 1), "b": Float(0, 1), "c": Float(0, 1)}
    waits, noise = [], np.random.default_rng(0)
    for seed in range(20):
        optimizer = SRDE(space, budget=60, seed=seed)
        while not optimizer.done and (trial := optimizer.ask()).params["dt"] > 1e-5:
            optimizer.tell(trial, noise.normal(1, 0.01) if elsewhere == "noise" else elsewhere)
        waits.append(optimizer.n_told + 1)
    assert np.mean(waits) <= 8 and max(waits) < 30  # uniform points need 6 on average


def test_the_deeper_of_two_basins_is_found_and_little_is_spent_on_polishing():
    missed, repeats = 0, []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        shallow, deep = rng.uniform(0.35, 0.65, 2), np.where(rng.random(2) < 0.5, 0.12, 0.88)

        def two_basins(x, shallow=shallow, deep=deep):
            return min(0.2 + ((x - shallow) ** 2).sum(), 8 * ((x - deep) ** 2).sum())

        optimizer = SRDE([(0, 1)] * 2, budget=100, seed=seed)
        points = np.array(drive(optimizer, two_basins, 100))
        repeats.append(sum(abs(points[:row] - points[row]).max(1).min() < 1e-4 for row in range(1, 100)))
        missed += optimizer.best.value > 0.19
    assert missed == 0 and np.median(repeats) <= 30


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "optimum", [[1, -2, 3, 0.5, -4], [4.99, -4.999, 4.9, 0, 0]], ids=["inside", "by bounds"]
)
def test_a_sphere_ends_precise(optimum, seed):
    optimizer = SRDE([(-5, 5)] * 5, budget=100, seed=seed)
    drive(optimizer, lambda x: ((x - optimum) ** 2).sum(), 100)
    assert optimizer.best.value < 1e-8


def test_a_constraint_that_only_says_no_does_not_hold_the_search_in_an_infeasible_corner():
    waits = []
    for seed in range(8):
        optimizer = SRDE(BOX, budget=100, seed=seed)
        while sphere((trial := optimizer.ask()).x) > 6 and not optimizer.done:
            optimizer.tell(trial, trial.x.sum(), [1])
        waits.append(optimizer.n_told + 1)
    assert np.mean(waits) <= 20  # uniform points need 17 on average


@pytest.mark.parametrize("when", [[2], [9], [14], [20], [2, 5]], ids=str)
def test_falsely_good_results_do_not_trap_the_search(when):
    calls = itertools.count()
    optimizer = SRDE(BOX, budget=100, seed=when[0])
    asked = drive(optimizer, lambda x: -50.0 if next(calls) in when else sphere(x), 100)
    assert optimizer.best.value == -50
    assert min(sphere(np.array(point)) for point in asked) < 1e-6
    assert sphere(optimizer.recommend().x) < 1e-3
    assert optimizer.recommend().value == pytest.approx(0, abs=0.1)


def test_under_noise_the_recommendation_beats_the_luckiest_result():
    recommended, luckiest = [], []
    for seed in range(4):
        noise, optimizer = np.random.default_rng(seed), SRDE(BOX, budget=100, seed=seed)
        asked = drive(optimizer, lambda x, noise=noise: sphere(x) + noise.normal(0, 3), 100)
        choice = optimizer.recommend()
        assert tuple(choice.x) in asked
        assert abs(choice.value - sphere(choice.x)) < abs(optimizer.best.value - sphere(optimizer.best.x))
        recommended.append(sphere(choice.x))
        luckiest.append(sphere(optimizer.best.x))
    assert np.mean(recommended) < min(0.5, np.mean(luckiest))


@pytest.mark.parametrize("results", [10, 25, 80])
@pytest.mark.parametrize("ripple", [0, 10])
def test_without_noise_the_recommendation_is_the_best_result(ripple, results):
    optimizer = SRDE(BOX, budget=80, seed=0)
    drive(optimizer, lambda x: sphere(x) + ripple * np.sin(40 * x).sum(), results)
    assert optimizer.recommend() == optimizer.best


def test_a_widened_range_is_explored():
    def narrow_and_deep(x):
        return min(1 + ((x - 0.4) ** 2).sum(), 0.2 * ((x - 7) ** 2).sum())

    narrow, wide = SRDE([(0, 1)] * 2, budget=40, seed=0), SRDE([(0, 10)] * 2, budget=60, seed=0)
    for point in drive(narrow, narrow_and_deep, 40):
        wide.add(point, narrow_and_deep(np.array(point)))
    asked = np.array(drive(wide, narrow_and_deep, 60))
    assert np.count_nonzero(asked.max(axis=1) > 1) > 30 and wide.best.value < 0.01


def test_the_rest_is_optimized_for_a_pinned_value():
    def coupled(x):
        return (x[0] - 0.2) ** 2 + ((x[1:] - x[0]) ** 2).sum()

    optimizer, pinned = SRDE([(0, 1)] * 4, budget=100, seed=0), []
    drive(optimizer, coupled, 50)
    for _ in range(40):
        trial = optimizer.ask(fixed={"x0": 0.8})
        pinned.append(coupled(trial.x))
        optimizer.tell(trial, pinned[-1])
    assert min(pinned) == pytest.approx(0.36, abs=1e-3)


@pytest.mark.parametrize(("as_margin", "tolerance"), [(True, 0.01), (False, 0.1)])
def test_an_optimum_on_a_known_constraint_is_approached(as_margin, tolerance):
    def rule(params):
        return sum(params.values()) if as_margin else sum(params.values()) <= 0

    optimizer = SRDE(BOX, budget=80, seed=0, known_constraint=rule)
    assert np.sum(drive(optimizer, sphere, 80), axis=1).max() <= 1e-12
    assert optimizer.best.value < CENTRE.sum() ** 2 / 3 + tolerance


def test_the_allowed_part_of_a_grid_is_exhausted_before_any_point_repeats():
    space = {"a": Categorical(range(6)), "b": Int(0, 5)}
    optimizer = SRDE(space, budget=21, seed=0, known_constraint=lambda params: params["a"] + params["b"] <= 5)
    assert len(set(drive(optimizer, lambda x: ((x - 5) ** 2).sum(), 21))) == 21


def test_an_overstated_budget_costs_nothing_at_first():
    stated, overstated = SRDE(BOX, budget=100, seed=0), SRDE(BOX, budget=100_000, seed=0)
    assert drive(stated, sphere, 50) == drive(overstated, sphere, 50)


def test_a_batch_too_large_to_check_is_refused_at_once():
    with pytest.raises(ValueError, match="pass a smaller count"):
        SRDE(BOX).ask_many(10**7)


@pytest.mark.filterwarnings("ignore::srde_asktell.MissingConstraintsWarning")
@pytest.mark.parametrize("told_before", [0, 3])
@pytest.mark.parametrize(("seed", "blanks"), [(0, {}), (1, {}), (0, {"constraint_0": [np.nan] * 30})])
def test_known_results_without_constraints_do_not_hold_the_search_where_it_is_infeasible(
    seed, blanks, told_before
):
    optimizer = SRDE([(-5, 5)] * 2, 30, seed)
    points = np.random.default_rng(seed).uniform(-5, 5, (30, 2))
    for told in range(30):
        if told == told_before:
            optimizer.add_many(
                {"x0": points[:, 0], "x1": points[:, 1], "value": (points**2).sum(axis=1)} | blanks
            )
        trial = optimizer.ask()
        optimizer.tell(trial, trial.x @ trial.x, [3 - trial.x[0]])
    assert optimizer.best.feasible and optimizer.best.value < 9.5  # the least feasible value is 9


@pytest.mark.parametrize("how", ["rule", "pinned"])
def test_the_first_trials_spread_out_even_if_the_middle_is_ruled_out(how):
    rule = (lambda params: sum(params.values()) - 100) if how == "rule" else None
    optimizer = SRDE([(0, 100)] * 3, 50, 0, known_constraint=rule)
    points = np.array([optimizer.ask(fixed={"x2": 5} if how == "pinned" else None).x for _ in range(7)])
    gaps = np.abs(points[:, None] - points).max(axis=2)
    assert np.median(np.sort(gaps, axis=1)[:, 1]) > 10


@pytest.mark.hosts
@pytest.mark.parametrize("as_margins", [True, False])
@pytest.mark.parametrize(("results", "in_flight"), [(60, 1), (1, 200)], ids=["singly", "in a batch"])
def test_shares_that_must_sum_to_a_total_are_not_repeated(as_margins, results, in_flight):
    def rule(params):
        excess = sum(params.values()) - 40
        return [excess, -excess] if as_margins else excess == 0

    optimizer = SRDE({name: Int(0, 40) for name in "abc"}, 60, seed=0, known_constraint=rule)
    asked = drive(optimizer, sphere, results) + list(map(tuple, optimizer.ask_many(in_flight).x))
    assert len(set(asked)) == len(asked) and set(map(sum, asked)) == {40}


def test_a_choice_is_not_judged_by_its_flat_corners():
    space, wrong = {"kernel": Categorical([0, 1]), "c": Float(0, 1), "gamma": Float(1e-5, 1e5, log=True)}, 0
    for seed in range(12):
        centres = np.random.default_rng(seed).uniform(0.3, 0.7, (2, 2))

        def error(x, centres=centres):
            offsets = (np.array([x[1], 0.5 + np.log10(x[2]) / 10]) - centres[int(x[0])]) / [0.3, 0.13]
            return 1 - (0.8, 0.9)[int(x[0])] * np.exp(
                -((offsets @ offsets) ** 2) / 2 - offsets @ offsets / 10
            )

        optimizer = SRDE(space, budget=45, seed=seed)
        drive(optimizer, error, 45)
        wrong += optimizer.best.params["kernel"] == 0
    assert wrong <= 1


@pytest.mark.parametrize("seed", range(3))
def test_the_search_moves_on_along_a_curved_constraint(seed):
    """The lightest beam of five sections that is stiff enough."""
    loads = np.array([50.0, 30, 15, 6, 2])
    optimizer = SRDE([(0.2, 40)] * 5, budget=130, seed=seed)
    drive(optimizer, lambda x: (x.sum(), [(loads / x**3).sum() - 1]), 130)
    assert optimizer.best.feasible and optimizer.best.value < 1.1 * (loads**0.25).sum() ** (4 / 3)


def test_replicates_count_by_their_mean_however_many_there_are():
    """The first three results at the decoy look best of all, but it is poor on the whole."""
    optimizer, points = SRDE(BOX, budget=20, seed=0), np.random.default_rng(0).uniform(-5, 5, (20, 3))
    for value in [-30, -31, -29, *range(100, 110)]:
        optimizer.add(-CENTRE, value)
    for point in points:
        optimizer.add(point, sphere(point))
    asked = np.array(drive(optimizer, sphere, 20))
    assert np.linalg.norm(asked + CENTRE, axis=1).min() > 1.5 and min(map(sphere, asked)) < 0.5


def test_a_point_that_failed_and_then_worked_is_searched_around():
    optimizer = SRDE(BOX, budget=25, seed=0)
    optimizer.add(CENTRE + 0.2, None)
    optimizer.add(CENTRE + 0.2, sphere(CENTRE + 0.2))
    drive(optimizer, sphere, 25)
    assert optimizer.best.value < 1e-3


@pytest.mark.parametrize("seed", range(2))
def test_a_forbidden_best_result_does_not_hold_the_search(seed):
    optimizer = SRDE(BOX, budget=60, seed=seed, known_constraint=lambda params: -2 - params["x0"])
    optimizer.add([-4.0, 4, -4], -10.0)
    drive(optimizer, sphere, 60)
    assert optimizer.best.value < 0.5


def test_all_shares_of_a_small_total_are_tried_before_any_repeats():
    optimizer = SRDE(
        {name: Int(0, 10) for name in "abc"}, 66, 0, known_constraint=lambda p: sum(p.values()) == 10
    )
    assert len(set(drive(optimizer, sphere, 66))) == 66
