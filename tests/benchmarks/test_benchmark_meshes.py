"""Each simulation converges as its mesh is refined, to a closed form where there is one."""

import math

import numpy as np
import pytest

from benchmarks.parameters import Parameter
from benchmarks.suites.designs import STEEL_MODULUS
from benchmarks.suites.discretised import dynamics, fields, sampling, structures
from benchmarks.suites.meshes import SIMULATIONS, build


def random_points(name, count):
    parameters = SIMULATIONS[name].parameters.values()
    random = np.random.default_rng(0)
    return np.array([[each.from_unit(random.random()) for each in parameters] for _ in range(count)])


@pytest.mark.parametrize("name", SIMULATIONS)
def test_the_cheapest_level_errs_far_more_than_the_full_one(name):
    model, _, levels, *_ = SIMULATIONS[name]
    cheapest, *_, full = (levels.low, levels.high) if isinstance(levels, Parameter) else levels.values()
    coarse, fine, finer = (
        np.array([model(point, resolution) for point in random_points(name, 7)])
        for resolution in (cheapest, full, 3 * full)
    )
    assert np.isfinite(fine).all()
    coarse_error, fine_error = (np.nanmedian(np.abs(rows / finer - 1), axis=0) for rows in (coarse, fine))
    assert coarse_error.max() > 0.02 and fine_error.max() < min(0.1, coarse_error.max() / 3)


def test_a_uniform_beam_bends_as_the_handbook_says():
    load, span, width, height = structures.LINE_LOAD, structures.SPAN, structures.WIDTH, 0.2
    _, deflection, stress = structures.beam(np.full(4, height), 48)
    rigidity = STEEL_MODULUS * width * height**3 / 12
    assert deflection * structures.DEFLECTION_LIMIT == pytest.approx(load * span**4 / 184.6 / rigidity, 1e-3)
    assert stress * structures.STRESS_LIMIT == pytest.approx(load * span**2 / 8 / (width * height**2 / 6))


def test_a_uniform_bar_rings_at_the_roots_of_its_frequency_equation():
    exact = (np.array([4.73004, 7.85320, 10.99561]) / 0.5) ** 2 * structures.WOOD_SOUND_SPEED * 0.02
    found = structures.bar_frequencies(0.5, np.full(50, 0.02))
    assert found == pytest.approx(exact / math.sqrt(12) / (2 * math.pi), 1e-4)


def test_an_evenly_heated_plate_peaks_at_the_sum_of_its_series():
    assert fields.plate_temperatures(np.ones((48, 48))).max() == pytest.approx(0.073671, 1e-3)


def test_a_slab_s_core_warms_by_its_first_mode():
    root = 0.8603  # of x tan x = 1
    left = 4 * math.sin(root) / (2 * root + math.sin(2 * root)) * math.exp(-(root**2))
    core = fields.slab_temperatures(np.full(400, 120.0), 1.0, 24, biot=1.0)[-1, 0]
    assert 120 - core == pytest.approx(100 * left, 2e-3)


def test_an_isothermal_reactor_tends_to_plug_flow():
    made = (math.exp(-0.25 * 2) - math.exp(-2)) / 0.75
    assert fields.reactor(np.array([2.0, 350, 350, 350]), 2000) == pytest.approx([1 - made + 0.03], 1e-3)


def test_a_straight_duct_reflects_as_a_sudden_widening():
    assert fields.horn(np.zeros(10), 120) == pytest.approx([15 / 17])


def test_the_true_rates_fit_the_counts_to_first_order():
    coarse, fine = (dynamics.predators(dynamics.TRUE_RATES, steps)[0] for steps in (250, 1000))
    assert coarse / fine == pytest.approx(4, 0.1)


def test_a_ball_in_a_vacuum_flies_a_parabola():
    landing = dynamics.landing(np.array([50.0, 0.6, 0.0, 0.2]), 4000, air=0.0)
    assert landing == pytest.approx((50**2 * math.sin(1.2) / dynamics.GRAVITY, 0), 1e-3)


def test_sales_tend_to_the_mean_of_a_capped_lognormal():
    stock, spreads = sampling.MEDIAN_DEMANDS, sampling.VOLATILITIES
    tails = np.array([math.erfc(spread / math.sqrt(2)) / 2 for spread in spreads])
    sales = stock * (np.exp(spreads**2 / 2) * tails + 0.5)
    loss = sampling.shop(stock, 50_000, switching=0.0)
    assert loss == pytest.approx([stock.sum() - sales @ sampling.PRICES], 3e-3)


def test_the_controller_s_long_step_is_unstable_in_part_of_the_box():
    values = build("controller").fidelity.evaluate(random_points("controller", 50), "coarse").values
    assert 0.1 < np.isnan(values).mean() < 0.5
