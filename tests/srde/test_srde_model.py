"""The model's algebra, against direct computation."""

import numpy as np
import pytest

from srde_asktell.surrogate.gaussian_process import GaussianProcess
from srde_asktell.surrogate.kernel import distances, inverse_cholesky, matern
from srde_asktell.surrogate.warping import ordinary, warpings

NOISE = 1e-3


@pytest.fixture
def sites():
    return np.random.default_rng(0).normal(size=(70, 3))


def bowl(sites):
    return ((sites - 0.3) ** 2) @ [1, 2, 3]


def fitted(sites, values, noise=NOISE):
    return GaussianProcess(sites, values, np.zeros((len(sites), 0)), noise)


def log_likelihood(sites, values, noise=NOISE):
    covariance = matern(distances(sites, sites)) + noise * np.eye(len(sites))
    precision, (warped, log_determinants) = np.linalg.inv(covariance), warpings(values)
    centred = warped - precision.sum(axis=0) @ warped / precision.sum()
    variances = np.einsum("ik,ij,jk->k", centred, precision, centred)
    return (log_determinants - len(sites) / 2 * np.log(variances)).max() - np.linalg.slogdet(covariance)[
        1
    ] / 2


def test_the_cholesky_factor_is_inverted(sites):
    covariance = matern(distances(sites, sites)) + NOISE * np.eye(len(sites))
    assert inverse_cholesky(covariance) @ np.linalg.cholesky(covariance) == pytest.approx(
        np.eye(70), abs=1e-9
    )


def test_the_gradient_matches_finite_differences(sites):
    values, step = bowl(sites), 1e-4
    gradient = fitted(sites, values).gradient(rotated=3)
    for row, column in np.ndindex(3, 3):
        change = np.zeros((3, 3))
        change[row, column] = step
        up, down = (log_likelihood(sites + sign * sites @ change, values) for sign in (1, -1))
        assert gradient.block[row, column] == pytest.approx((up - down) / (2 * step), rel=1e-3, abs=1e-3)
    assert gradient.columns == pytest.approx(np.diag(gradient.block))
    up, down = (log_likelihood(sites, values, NOISE * np.exp(sign * step)) for sign in (1, -1))
    assert gradient.noise == pytest.approx((up - down) / (2 * step), rel=1e-3)


def test_a_newton_step_lands_near_the_bottom_of_a_bowl(sites):
    start = np.array([0.6, 0.0, 0.5])
    process = fitted(sites / 5, bowl(sites), noise=1e-10)
    assert start + 5 * process.descents(start / 5, 3)[0] == pytest.approx([0.3] * 3, abs=0.02)


def test_a_pending_site_looks_worse_and_certain(sites):
    process, pending = fitted(sites, bowl(sites)), np.array([[3.0, 3.0, 3.0]])
    (mean,), (deviation,), _ = process.predict(pending)
    (assumed_mean,), (assumed_deviation,), _ = process.assuming(pending).predict(pending)
    assert assumed_mean == pytest.approx(mean + deviation, abs=0.01)
    assert assumed_deviation < 0.05 < deviation


@pytest.mark.parametrize(
    ("spoilt", "kept"),
    [([1e30], 6), ([1e30, 3e30], 6), ([1e6, 1e6], 6), ([1e6], 7), ([9, 9], 8), ([1e301], 6)],
)
def test_outliers_and_penalties_are_set_aside(spoilt, kept):
    values = np.array([0, 1, 2, 3, 4, 5.0, *spoilt])
    assert ordinary(values).tolist() == [True] * kept + [False] * (len(values) - kept)
