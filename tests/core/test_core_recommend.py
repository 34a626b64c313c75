"""`recommend` allows for noise, and is a function of the results alone."""

import pickle

import numpy as np
import pytest
from core_helpers import make, run
from hypothesis import given, settings
from hypothesis import strategies as st

from srde_asktell import SRDE, Categorical, Float, Int

SPACE = {"rate": Float(1e-9, 1, log=True), "depth": Int(1, 8)}
LINE = {"t": Float(0, 1)}


def told(rows, space=LINE, **options):
    optimizer = SRDE(space, seed=0, **options)
    optimizer.add_many(rows)
    return optimizer


def triplicates(rng, noise=0.03):
    return [{"t": t, "value": (t - 0.7) ** 2 + rng.normal(0, noise)} for t in np.linspace(0, 1, 11).repeat(3)]


def recipes(readings, **options):
    rows = [{"recipe": recipe, "value": value} for recipe, row in enumerate(readings) for value in row]
    return told(rows, {"recipe": Categorical(range(len(readings)))}, **options)


def test_without_noise_it_is_the_best(name):
    optimizer = make(name, budget=25)
    assert optimizer.recommend() is None
    run(optimizer, 25)
    before = pickle.dumps(optimizer)
    assert optimizer.recommend() == optimizer.best
    assert pickle.dumps(optimizer) == before


def test_every_algorithm_sees_through_a_lucky_reading(name):
    optimizer = make(name, LINE)
    optimizer.add_many([*triplicates(np.random.default_rng(0)), {"t": 0.1, "value": -1.0}])
    assert optimizer.best.params == {"t": 0.1}
    assert optimizer.recommend().params["t"] == pytest.approx(0.7, abs=0.11)


@pytest.mark.parametrize("sign", [1, -1])
def test_it_gives_an_exact_point_and_the_estimate_in_the_users_sign(sign):
    rng, rates = (
        np.random.default_rng(0),
        np.geomspace(1e-8, 0.1, 8).tolist(),
    )  # exp(log(rate)) is seldom rate
    rows = [
        {"rate": rate, "depth": 3, "value": sign * (5 + abs(place - 4) + rng.normal(0, 0.2))}
        for place, rate in enumerate(rates)
        for _ in range(6)
    ]
    recommended = told(rows, SPACE, maximize=sign < 0).recommend()
    assert recommended.params == {"rate": rates[4], "depth": 3}
    assert recommended.value == pytest.approx(sign * 5, abs=0.2)


@pytest.mark.parametrize(
    "noise",
    [lambda rng, size: rng.normal(0, 0.3, size), lambda rng, size: 0.2 * rng.standard_t(2, size)],
    ids=["normal", "heavy-tailed"],
)
def test_every_replicate_counts(noise):
    truth, ours, by_mean = np.linspace(0, 1, 8), [], []
    for seed in range(20):
        readings = truth[:, None] + noise(np.random.default_rng(seed), (8, 12))
        ours.append(truth[recipes(readings).recommend().params["recipe"]])
        by_mean.append(truth[readings.mean(axis=1).argmin()])
    assert np.mean(ours) <= np.mean(by_mean) + 0.01


def test_a_setting_that_stands_far_out_after_many_replicates_is_no_outlier():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        points, truth = rng.random((8, 4)), np.array([0.4, 0.8, 0.86, 0.97, 0.97, 0.98, 1, 1]).repeat(12)
        columns = {f"x{axis}": points[:, axis].repeat(12) for axis in range(4)}
        recommended = told(columns | {"value": truth + rng.normal(0, 0.1, 96)}, [(0, 1)] * 4).recommend()
        assert (recommended.x == points[0]).all() and recommended.value < 0.5


def test_later_readings_overturn_a_winner():
    rng = np.random.default_rng(0)
    optimizer = told(triplicates(rng))
    before = optimizer.recommend()
    optimizer.add_many([{**before.params, "value": 0.3 + rng.normal(0, 0.03)} for _ in range(9)])
    assert optimizer.recommend().params != before.params


def test_a_spoilt_reading_does_not_cost_the_best_setting_its_place():
    rows = triplicates(np.random.default_rng(0), noise=0.002)
    rows[21]["value"] += 3
    recommended = told(rows).recommend()
    assert recommended.params["t"] == pytest.approx(0.7) and abs(recommended.value) < 0.01


def test_without_replicates_it_stays_among_the_best_few_of_a_rough_function():
    for seed in range(5):
        x = np.random.default_rng(seed).uniform(-5, 5, (80, 3))
        values = (x**2 - 10 * np.cos(2 * np.pi * x)).sum(axis=1)
        columns = {f"x{axis}": x[:, axis] for axis in range(3)} | {"value": values}
        recommended = told(columns, [(-5, 5)] * 3).recommend()
        assert recommended.x.tolist() in x[values.argsort()[:5]].tolist()


def test_it_prefers_a_point_that_probably_meets_a_noisy_limit():
    ours, luckiest = [], []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        points = np.linspace(0, 1, 41).repeat(2)
        optimizer = told(
            {"t": points, "value": -points, "constraint_0": points - 0.6 + rng.normal(0, 0.1, 82)}
        )
        assert optimizer.recommend().feasible
        ours.append(optimizer.recommend().params["t"])
        luckiest.append(optimizer.best.params["t"])
    assert 0.5 < np.median(ours) <= 0.6 < np.median(luckiest)


@pytest.mark.hosts
def test_a_search_along_a_noisy_limit_does_not_end_on_its_luckiest_reading():
    met = 0
    for seed in range(20):
        rng, optimizer = np.random.default_rng(seed), SRDE([(0, 3)] * 2, budget=50, seed=seed)
        while not optimizer.done:
            trial = optimizer.ask()
            optimizer.tell(trial, trial.x.sum(), constraints=[1 - trial.x.prod() + rng.normal(0, 0.05)])
        met += optimizer.recommend().x.prod() >= 1
    assert met >= 14


def test_an_exact_limit_is_taken_as_told():
    points = np.linspace(0, 1, 41)
    optimizer = told({"t": points, "value": -points, "constraint_0": points - points[24]})
    assert optimizer.recommend() == optimizer.best


@pytest.mark.parametrize(
    "fault", [{"depth": 2.5}, {"rate": 1.5}, {"constraint_0": 1.0}, {"value": None}, {"depth": 8}]
)
def test_a_result_that_cannot_be_best_is_never_recommended(fault):
    good = [{"rate": 0.5, "depth": 1, "value": value, "constraint_0": 0.0} for value in (2.9, 3.0, 3.1)]
    others = [row | {"rate": 0.1, "value": row["value"] - 3} | fault for row in good]
    optimizer = told(good + others, SPACE, known_constraint=lambda params: params["depth"] < 8)
    assert optimizer.recommend().params == {"rate": 0.5, "depth": 1}


@settings(max_examples=15)
@given(st.randoms(use_true_random=True), st.sampled_from([1e-200, 1, 1e200]))
def test_neither_the_order_nor_the_unit_of_the_results_matters(random, unit):
    rows = triplicates(np.random.default_rng(random.randrange(100)), noise=0.1)
    expected = told(rows).recommend()
    random.shuffle(rows)
    recommended = told([row | {"value": unit * row["value"]} for row in rows]).recommend()
    assert recommended.params == expected.params
    assert recommended.value / unit == pytest.approx(expected.value, abs=0.01)


def test_the_results_to_choose_from_are_bounded_and_the_best_is_never_forgotten():
    optimizer, sizes = make("jde"), []
    optimizer.add([1, 1, 1], -1.0)
    for _ in range(3):
        batch = optimizer.ask_many(3000)
        optimizer.tell_many(batch, batch.x[:, 0] + 5)
        sizes.append(len(pickle.dumps(optimizer)))
    assert sizes[2] < 1.05 * sizes[0]
    assert optimizer.recommend().x.tolist() == [1, 1, 1]
