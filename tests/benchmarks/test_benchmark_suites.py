import math
import os
from pathlib import Path

import numpy as np
import pytest

from benchmarks.errors import UsageError
from benchmarks.suites import SUITES, fronts
from benchmarks.suites.cec2020_final import FORMULAS
from benchmarks.suites.gnbg import DIMENSION, Landscape


@pytest.fixture
def data():
    folder = os.environ.get("SRDE_BENCHMARK_DATA")
    if not folder:
        pytest.skip("set SRDE_BENCHMARK_DATA to compare with the organisers' check values")
    return Path(folder)


def assert_matches(actual, expected, tolerance=1e-9):
    assert actual.shape == expected.shape
    assert (np.abs(actual - expected) <= tolerance * np.maximum(1, np.abs(expected))).all()


@pytest.mark.parametrize("dimension", [10, 30])
def test_constrained_problems_match_the_check_values(data, dimension):
    checks = np.load(data / "cec2017-constrained/check_values.npz")
    for number in range(1, 29):
        key = f"c{number}_d{dimension}_"
        problem = SUITES[f"constrained-{dimension}d"].build(f"C{number}", 0, data)
        values, constraints = problem.evaluate(checks[key + "x"])
        assert_matches(values, checks[key + "f"], 1e-7 if number == 28 else 1e-9)
        assert_matches(constraints.inequalities, checks[key + "g"])
        assert_matches(constraints.equalities, checks[key + "h"])


def test_gnbg_matches_the_check_values(data):
    checks = np.load(data / "gnbg2024/check_values.npz")
    for number in range(1, 25):
        evaluate = SUITES["gnbg"].build(f"F{number}", 0, data).evaluate
        points, expected = checks[f"f{number}_x"], checks[f"f{number}_f"]
        assert_matches(evaluate(points).values, expected)
        assert_matches(np.concatenate([evaluate(point[None]).values for point in points]), expected)


def test_revised_cec2020_functions_match_the_check_values(data):
    pytest.importorskip("minionpy")
    checks = np.load(data / "cec2020/supplement.npz")
    for number, dimension in FORMULAS:
        key = f"f{number}_d{dimension}_check_"
        problem = SUITES[f"cec2020-{dimension}d"].build(f"F{number}", 0, data)
        assert_matches(problem.evaluate(checks[key + "x"]).values, checks[key + "f"])


def test_skipping_distant_gnbg_basins_changes_no_value():
    random = np.random.default_rng(0)
    arrays = {
        "center": random.uniform(-1, 1, (3, DIMENSION)),
        "floor": np.array([0.0, 1.0, 2.0]),
        "rotation": random.normal(size=(3, DIMENSION, DIMENSION)),
        "scale": random.uniform(1, 2, (3, DIMENSION)),
        "mu": random.uniform(0.1, 0.5, (3, 2)),
        "omega": random.uniform(5, 50, (3, 4)),
        "exponent": np.array([0.5, 0.4, 0.6]),
    }

    def height(basin, point):
        total = 0.0
        offsets = arrays["rotation"][basin] @ (point - arrays["center"][basin])
        for offset, scale in zip(offsets, arrays["scale"][basin], strict=True):
            if offset:
                side, log = int(offset < 0), math.log(abs(offset))
                waves = sum(math.sin(w * log) for w in arrays["omega"][basin, 2 * side : 2 * side + 2])
                total += scale * math.exp(log + arrays["mu"][basin, side] * waves) ** 2
        return arrays["floor"][basin] + total ** arrays["exponent"][basin]

    landscape = Landscape(arrays, "")
    for centre in arrays["center"]:
        for spread in (0, 0.01, 0.3, 3):
            point = centre + spread * random.normal(size=DIMENSION)
            expected = min(height(basin, point) for basin in range(3))
            assert landscape(point[None]).values[0] == pytest.approx(expected)


def test_bbob_boxes_are_off_centre_repeatable_and_hold_the_optimum():
    ioh = pytest.importorskip("ioh")
    for number in range(1, 25):
        problem, again = (SUITES["bbob-5d"].build(f"F{number}", 16, None) for _ in range(2))
        optimum = np.array(ioh.get_problem(number, 2, 5).optimum.x)
        assert problem.bounds == again.bounds
        assert (problem.lower < optimum).all() and (optimum < problem.upper).all()
        assert np.abs(problem.lower + problem.upper).max() > 0.5
        assert problem.evaluate(optimum[None]).values[0] == pytest.approx(problem.optimum)


def test_a_table_minimises_and_repeats_its_noise_for_each_solver():
    pytest.importorskip("hpo_benchmarks")
    points = np.full((20, 6), 3.0)
    first, second = (SUITES["tables"].build("cifar10", 0, None).evaluate(points).values for _ in range(2))
    assert first.tolist() == second.tolist()
    assert SUITES["tables"].build("cifar10", 0, None).optimum <= first.min() < first.max() < -80


def test_missing_data_is_named(tmp_path):
    with pytest.raises(UsageError, match=r"--data .* gnbg2024/instances\.npz"):
        SUITES["gnbg"].build("F1", 0, tmp_path)


def test_harder_bbob_settings_keep_the_optimum():
    ioh = pytest.importorskip("ioh")
    for number in range(1, 25):
        optimum = np.array(ioh.get_problem(number, 1, 5).optimum.x)
        faces, noisy = (SUITES[f"bbob-5d-{kind}"].build(f"F{number}", 0, None) for kind in ("faces", "noisy"))
        gaps = np.minimum(optimum - faces.lower, faces.upper - optimum)
        assert (gaps >= 0).all() and (gaps <= 0.5).sum() >= 2
        assert noisy.true_value(optimum) == pytest.approx(0, abs=1e-9)


def test_noise_is_a_quarter_of_the_spread():
    pytest.importorskip("ioh")
    problem = SUITES["bbob-5d-noisy"].build("F8", 0, None)
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (1000, 5))
    exact = np.array([problem.true_value(point) for point in points])
    assert (problem.evaluate(points).values - exact).std() / exact.std() == pytest.approx(0.25, abs=0.04)


def test_five_of_fifty_parameters_matter():
    pytest.importorskip("ioh")
    evaluate = SUITES["bbob-5-of-50"].build("F1", 0, None).evaluate
    assert (evaluate(np.eye(50)).values != evaluate(np.zeros((1, 50))).values).sum() == 5


@pytest.mark.parametrize("name", SUITES["designs"].budgets)
def test_a_design_is_feasible_somewhere_but_not_where_it_is_lightest(name):
    problem = SUITES["designs"].build(name, 0, None)
    points = np.random.default_rng(0).uniform(problem.lower, problem.upper, (5000, problem.dimension))
    values, constraints = problem.evaluate(points)
    feasible = constraints.violations() == 0
    assert values.min() > 0 and feasible.any() and not feasible[values.argmin()]


@pytest.mark.parametrize("name", SUITES["wide-ranges"].budgets)
def test_a_model_fits_at_both_ends_of_its_ranges_and_repeats_its_splits_for_each_solver(name):
    pytest.importorskip("sklearn")
    problem, again = (SUITES["wide-ranges"].build(name, 0, None) for _ in range(2))
    corners = np.array([problem.lower, problem.upper])
    values = problem.evaluate(corners).values
    assert values[0] > 0 and values[0] != values[1]
    assert again.evaluate(corners[:1]).values[0] == values[0]


def test_each_trial_has_a_new_split_and_the_score_has_fixed_ones():
    pytest.importorskip("sklearn")
    problem, point = SUITES["wide-ranges"].build("elastic_net-sparse", 0, None), np.array([1.0, 0.5])
    before = problem.true_value(point)
    assert len(set(problem.evaluate(np.array([point] * 3)).values)) == 3
    assert problem.true_value(point) == before


def test_yahpo_keeps_to_even_tasks():
    names = [*SUITES["yahpo"].budgets, *SUITES["lcbench-pruned"].budgets, *fronts.YAHPO_TASKS]
    assert {int(name.split("-")[1]) % 2 for name in names} == {0}


def test_a_learning_curve_ends_at_the_value_of_the_whole_training(data):
    pytest.importorskip("onnxruntime")
    problem = SUITES["lcbench-pruned"].build("median-4", 0, data)
    point = np.array([64, 0.01, 0.9, 1e-3, 2, 256, 0.2])
    curve = problem.training.curve(point)
    assert 0 < curve[-1] < curve[0] < 1
    assert curve[-1] == pytest.approx(problem.evaluate(point[None]).values[0], abs=1e-5)
