"""The model's algebra, against direct computation."""

import numpy as np
import pytest
from scipy import integrate, stats

from srde_asktell import analyze
from srde_asktell.gp.algebra import inverse_cholesky, log_normal
from srde_asktell.gp.encoding import Encoding
from srde_asktell.gp.kernel import distances, matern
from srde_asktell.gp.penalties import is_penalty, ordinary
from srde_asktell.gp.quick.fit import Fit, FitPrediction, Sample
from srde_asktell.gp.quick.gaussian_process import GaussianProcess, Kernel
from srde_asktell.gp.quick.hyperparameters import EXACT, HyperparameterLearner
from srde_asktell.gp.warping import BENDS, Warping
from srde_asktell.space.box import Axis, Box
from srde_asktell.srde.acquisition import LogExpectedImprovement
from srde_asktell.srde.settings import DOUBT

NOISE = 1e-3
KERNEL = Kernel(length=2.0, noise=NOISE, linear=0.3, bowl=0.2)


@pytest.fixture
def sites():
    return np.random.default_rng(0).normal(size=(70, 3))


def bowl(sites):
    return ((sites - 0.3) ** 2) @ [1, 2, 3]


def wavy(sites):
    return bowl(sites) + 5 * np.sin(sites.sum(axis=1))


def fitted(sites, values, kernel=KERNEL):
    return GaussianProcess(kernel, sites, values[:, None, None], np.zeros((1, 1)))


def log_expected_improvement(means, deviations, threshold):
    return LogExpectedImprovement(threshold)(None, [FitPrediction(means, deviations / DOUBT, None, None)])


def log_likelihood(sites, values, kernel=KERNEL):
    squares = sites**2
    covariance = matern(distances(sites, sites) * 5**0.5 / kernel.length) + kernel.noise * np.eye(len(sites))
    covariance += kernel.linear * sites @ sites.T
    covariance += kernel.bowl * np.outer(squares.sum(axis=1), squares.sum(axis=1))
    precision = np.linalg.inv(covariance)
    centred = values - precision.sum(axis=0) @ values / precision.sum()
    return -len(sites) / 2 * np.log(centred @ precision @ centred) - np.linalg.slogdet(covariance)[1] / 2


@pytest.mark.parametrize("count", [1, 64, 65, 257])
def test_the_cholesky_factor_is_inverted(count):
    sites = np.random.default_rng(0).normal(size=(count, 3))
    covariance = matern(distances(sites, sites)) + NOISE * np.eye(count)
    product = inverse_cholesky(covariance) @ np.linalg.cholesky(covariance)
    np.testing.assert_allclose(product, np.eye(count), atol=1e-9)


def test_the_log_density_is_the_normal_laws(sites):
    covariance, targets = matern(distances(sites, sites)) + NOISE * np.eye(len(sites)), wavy(sites)
    expected = stats.multivariate_normal(cov=covariance).logpdf(targets) + len(sites) / 2 * np.log(2 * np.pi)
    assert log_normal(covariance, targets) == pytest.approx(expected)
    assert log_normal(-covariance, targets) == -np.inf


@pytest.mark.parametrize("mean", [-15.0, 0.13, 1.0, 4.07, 35.0])
def test_the_expected_improvement_is_its_integral(mean):
    law = stats.norm(mean, 2.0)
    expected = integrate.quad(lambda value: (1 - value) * law.pdf(value), -40, 1, epsabs=0)[0]
    assert log_expected_improvement(np.array([mean]), np.array([2.0]), 1.0) == pytest.approx(np.log(expected))


def test_the_expected_improvement_ranks_points_however_far_they_are_from_the_threshold():
    means = np.sinh(np.linspace(-200, 200, 4001))
    assert (np.diff(log_expected_improvement(means, np.ones(len(means)), 0.0)) < 0).all()


def test_the_likelihood_gradient_matches_finite_differences(sites):
    values, step = wavy(sites), 1e-4
    gradient = fitted(sites, values).likelihood_gradient(rotated=3)
    for row, column in np.ndindex(3, 3):
        change = np.zeros((3, 3))
        change[row, column] = step
        up, down = (log_likelihood(sites + sign * sites @ change, values) for sign in (1, -1))
        assert gradient.block[row, column] == pytest.approx((up - down) / (2 * step), rel=1e-3, abs=1e-3)
    assert gradient.columns == pytest.approx(np.diag(gradient.block))
    for slope, change in zip(gradient.kernel, step * np.eye(4), strict=True):
        up, down = (
            log_likelihood(sites, values, Kernel(*np.exp(sign * change) * KERNEL)) for sign in (1, -1)
        )
        assert slope == pytest.approx((up - down) / (2 * step), rel=1e-3, abs=1e-3)


def test_the_derivatives_of_the_mean_match_finite_differences(sites):
    process, site, steps = fitted(sites, wavy(sites)), np.array([0.6, 0.0, 0.5]), 1e-4 * np.eye(3)
    gradient, hessian = process.derivatives(site, 3, diagonal=False)
    slopes = (process.predict(site + steps)[0] - process.predict(site - steps)[0])[:, 0] / 2e-4
    unit = slopes[0] / gradient[0]  # derivatives are in units of the prior deviation
    assert unit > 0 and gradient * unit == pytest.approx(slopes, rel=1e-4)
    for row, step in zip(hessian, steps, strict=True):
        up, down = (process.derivatives(site + sign * step, 3, diagonal=False)[0] for sign in (1, -1))
        assert row == pytest.approx((up - down) / 2e-4, rel=1e-3, abs=1e-6)
    assert process.derivatives(site, 3, diagonal=True)[1] == pytest.approx(np.diag(hessian))


def test_a_newton_step_lands_near_the_bottom_of_a_bowl(sites):
    encoding = Encoding(Box([Axis(-5, 5)] * 3), sites)
    learner, start = HyperparameterLearner(encoding), np.array([0.6, 0.0, 0.5])
    sample = Sample(sites, bowl(sites), np.zeros((70, 0)), np.ones(70, dtype=bool))
    for _ in range(10):
        fit = Fit(encoding, learner.hyperparameters, sample, start)
        learner.step(fit.likelihood_gradient(), EXACT, rotate=True)
    rng = np.random.default_rng(0)
    assert fit.descents(start, 1.0, np.ones(3, dtype=bool), rng)[0] == pytest.approx([0.3] * 3, abs=0.02)
    assert fit.descents(start, 1.0, np.array([True, False, True]), rng)[0, 1] == 0.0


def test_a_pending_site_looks_worse_and_certain(sites):
    process, pending = fitted(sites, wavy(sites)), np.array([[3.0, 3.0, 3.0]])
    mean, deviation = (column.item() for column in process.predict(pending))
    fantasy = process.fantasize(pending, pessimism=1.0).predict(pending)
    assert fantasy[0].item() == pytest.approx(mean + deviation, abs=0.01 * deviation)
    assert fantasy[1].item() < 0.05 * deviation


def test_rounding_errors_about_zero_make_no_outliers_of_the_rest():
    assert ordinary(np.array([0, 1e-17, 6e-17, 8e-17, 0.3, 0.5, 1.2])).all()


@pytest.mark.parametrize("column", range(len(BENDS)))
def test_a_warping_can_be_undone(column):
    values = np.array([-3.0, -2.5, 0.0, 4.0, 50.0])
    warping = Warping(values)
    warping.choose(column)
    assert warping.backward(warping.columns[:, column]) == pytest.approx(values)


@pytest.mark.parametrize(
    ("spoilt", "kept"),
    [([1e30], 6), ([1e30, 3e30], 6), ([1e6, 1e6], 6), ([1e6], 6), ([1234567], 7), ([9, 9], 8), ([1e301], 6)],
)
def test_outliers_and_penalties_are_set_aside(spoilt, kept):
    values = np.array([0, 1, 2, 3, 4, 5.0, *spoilt])
    assert ordinary(values).tolist() == [True] * kept + [False] * (len(values) - kept)


@pytest.mark.parametrize("high", [[1e9], [1e9, 1e9], [1e9 + 0.3, 1e9 + 7], [3.4e38], [np.inf]])
def test_the_search_and_the_analysis_agree_on_a_penalty(high):
    values = np.array([0, 1, 2, 3, 4, 5.0, *high])
    assert is_penalty(values).tolist() == (~ordinary(values)).tolist() == [False] * 6 + [True] * len(high)
    found = analyze([{"x0": x, "value": value} for x, value in enumerate(values)], [(0, 9)])
    assert found.predict([5.5]).value == pytest.approx(5.5, abs=0.5)


@pytest.mark.parametrize("high", [[1234567], [1234567, 2345678], [900, 900]])
def test_a_steep_rise_or_a_plateau_is_no_penalty(high):
    assert not is_penalty(np.array([0, 1, 2, 3, 4, 5.0, *high])).any()


@pytest.mark.parametrize(
    "form", [lambda ratio: ratio - 1, lambda ratio: 1 - 1 / ratio], ids=["load", "limit"]
)
def test_a_constraint_that_spans_many_powers_of_ten_is_predicted_near_zero(sites, form):
    encoding, powers = Encoding(Box([Axis(-5, 5)] * 3), sites), np.array([3.0, -2.0, 1.0])
    sample = Sample(
        sites[:25], sites[:25, 0], form(np.exp(sites[:25] @ powers))[:, None], np.ones(25, dtype=bool)
    )
    fit = Fit(encoding, HyperparameterLearner(encoding).hyperparameters, sample, np.zeros(3))
    assert np.mean((fit.predict(sites[25:]).constraints[:, 0] > 0) == (sites[25:] @ powers > 0)) > 0.9
