"""The shared parts, against values worked out from the papers' equations."""

import itertools
import math

import numpy as np
import pytest

from srde_asktell.de.control.adaptation import (
    Feedback,
    LehmerMean,
    SuccessHistory,
    SuccessRateTanh,
    success_rate_rule,
    success_weights,
)
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy, TruncatedNormal
from srde_asktell.de.control.epsilon import EpsilonLevel
from srde_asktell.de.control.schedule import Clock, LinearShare, LinearSize, SuccessRateShare
from srde_asktell.de.operators.crossover import binomial
from srde_asktell.de.operators.donor_selection import DonorSelection, exponential_ranks
from srde_asktell.de.operators.indices import uniform_index, weighted_index
from srde_asktell.de.operators.repair import repair
from srde_asktell.de.population import FAILED, Population, Results, gains
from srde_asktell.de.restarts.archive import RestartArchive
from srde_asktell.de.two_populations.random_draws import RandomDraws
from srde_asktell.space.box import Axis, Box

DRAWS = 40_000
EVEN_FRACTIONS = (np.arange(1200) + 0.5) / 1200


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def members(values, violations):
    return Population(np.zeros((len(values), 1)), np.array(values, float), np.array(violations, float))


def test_the_success_rate_sets_scale_and_greed():
    scale = SuccessRateTanh(TruncatedNormal(0.02), base=0.4, height=0.25, slope=5)
    assert [scale.typical(rate) for rate in (0, 0.2, 1)] == pytest.approx([0.4, 0.590399, 0.649977], abs=1e-6)
    assert [SuccessRateShare(0.7, 7).at(0.5, rate) for rate in (0, 0.1)] == pytest.approx([0.7, 0.3476097])
    assert success_rate_rule(4, scale).typical(1 / 16) == 0.5
    assert success_rate_rule(None, scale) is scale
    assert LinearShare(0.3, 0.01).at(0.5, 0.9) == pytest.approx(0.155)


def test_weights_follow_the_gains():
    assert success_weights(np.array([1.0, 3.0, 0.0])).tolist() == pytest.approx([0.25, 0.75, 0])
    assert success_weights(np.array([5e-324, 5e-324])).tolist() == [0.5, 0.5]
    assert success_weights(np.array([FAILED, 2.0, 1.0])).tolist() == pytest.approx([0.4, 0.4, 0.2])
    assert success_weights(np.zeros(2)).tolist() == [0, 0]


def test_the_weighted_lehmer_mean():
    values, feedback = np.array([0.2, 0.8]), Feedback(np.array([0.25, 0.75]), 0.0)
    assert LehmerMean().of(values, feedback) == pytest.approx(0.49 / 0.65)
    assert LehmerMean(power=4).of(values, feedback) == pytest.approx(0.3076 / 0.386)
    assert LehmerMean().of(values, Feedback(np.zeros(2), 0.0)) == 1


def test_a_memory_moves_one_cell_for_each_generation_with_a_success(rng):
    memory = SuccessHistory(ClippedNormal(0.0), cells=2, start=1.0, mean=LehmerMean(), rate=0.5)
    for successful in ([0.5], [], [0.2], [0.25]):
        memory.learn(np.array(successful), Feedback(np.ones(len(successful)), 0.0))
    assert memory.draw(np.array([0.49, 0.5]), 0.5, rng).tolist() == pytest.approx([0.5, 0.6])


def test_the_laws(rng):
    clipped = ClippedNormal(0.1).draw(0.9, DRAWS, rng)
    assert clipped.max() == 1 and (clipped == 1).mean() == pytest.approx(0.1587, abs=0.006)
    truncated = TruncatedNormal(0.1).draw(np.zeros(DRAWS), DRAWS, rng)
    assert truncated.min() > 0 and truncated.mean() == pytest.approx(0.1 * math.sqrt(2 / math.pi), rel=0.015)
    # A quarter of Cauchy(0.1, 0.1) lies below 0, another below 0.1, and 0.0352 above 1.
    cauchy = PositiveCauchy(0.1).draw(0.1, DRAWS, rng)
    assert cauchy.min() > 0 and (cauchy < 0.1).mean() == pytest.approx(1 / 3, abs=0.008)
    assert (cauchy == 1).mean() == pytest.approx(0.0352 / 0.75, abs=0.004)


@pytest.mark.parametrize("rate", [0, 0.4, 1])
def test_binomial_crossover_always_takes_one_coordinate(rate, rng):
    mask = binomial(np.full(DRAWS, rate), 4, rng)
    assert mask.any(axis=1).all()
    assert mask.mean(axis=0) == pytest.approx([0.25 + 0.75 * rate] * 4, abs=0.01)


def test_bound_repair(rng):
    box = Box([Axis(0, 10), Axis(-4, 2), Axis(0, 1)])
    point, parent = np.array([-6, 3, 0.5]), np.array([4, 1, 0.1])
    assert repair("midpoint", point, parent, box, rng).tolist() == [2, 1.5, 0.5]
    assert repair("clip", point, parent, box, rng).tolist() == [0, 2, 0.5]
    redrawn = repair("redraw", np.tile(point, (DRAWS, 1)), parent, box, rng)
    quartiles = np.quantile(redrawn, [0, 0.25, 1], axis=0)
    assert quartiles == pytest.approx(np.array([[0, -4, 0.5], [2.5, -2.5, 0.5], [10, 2, 0.5]]), abs=0.08)


def test_indices_step_over_the_avoided_ones():
    avoided = [np.full(1200, index) for index in (3, 0, 9)]
    assert np.bincount(uniform_index(EVEN_FRACTIONS, 5, *avoided)).tolist() == [0, 400, 400, 0, 400]
    chosen = weighted_index(EVEN_FRACTIONS, np.array([9.0, 1, 2, 7, 3]), *avoided[:2])
    assert np.bincount(chosen).tolist() == [0, 200, 400, 0, 600]


@pytest.mark.parametrize("pressure", [0, 3])
def test_slots_have_the_law_of_redrawing_clashes(pressure, rng):
    order = np.array([2, 0, 3, 1])
    weights = np.exp(-pressure * order.argsort() / 4)
    expected = np.zeros((4, 4, 4, 4))
    for parent, pbest, a, b in itertools.product(range(4), range(2), range(4), range(4)):
        if pbest != parent and a != pbest and b not in (pbest, a):
            chance_of_a = weights[a] / (weights.sum() - weights[pbest])
            expected[parent, pbest, a, b] = DRAWS / 4 / (1 if parent < 2 else 2) * chance_of_a / 2
    picks = rng.random((4, DRAWS))
    picks[2] = exponential_ranks(picks[2], pressure)
    counts = np.zeros_like(expected)
    np.add.at(counts, tuple(DonorSelection((4, 2, 4, 4), None, order, pressure).choose(picks, rng)), 1)
    assert (np.abs(counts - expected) <= 4 * np.sqrt(expected)).all()


def test_numbers_drawn_ahead_are_used_once(rng):
    source = RandomDraws(dimension=100, pressure=3)
    draws = [source.ahead(count, rng) for count in [7, 50, 400] * 15]
    picks = np.concatenate([picks for picks, _ in draws], axis=1)
    assert len(np.unique(picks)) == picks.size == 5 * 457 * 15


def test_sizes_shrink_with_progress():
    assert [LinearSize(100, round_down=True).at(t) for t in (0, 0.001, 0.5, 1)] == [100, 99, 52, 4]
    assert [LinearSize(9).at(t) for t in (0.05, 0.5, 0.55)] == [9, 7, 6]


def test_a_stretched_clock_never_runs_backwards():
    clock = Clock(100)
    progress = []
    clock.used = 40
    clock.stretch(200)
    for clock.used in (40, 140, 240, 999):
        progress.append(clock.progress)
    assert progress == pytest.approx([0.4, 0.7, 1, 1])


def test_the_epsilon_level():
    violations = np.arange(20.0)[::-1]
    assert [EpsilonLevel().at(t, violations) for t in (0, 0.5, 0.75, 0.81)] == [16, 4, 1, 0]
    assert EpsilonLevel().at(0, np.array([2, FAILED, FAILED, FAILED])) == 2


def test_ranking_and_selection_under_epsilon():
    trials = members([1, 5, 3, FAILED, 0], [2, 0, 0.5, FAILED, 3])
    assert trials.order().tolist() == [1, 2, 0, 4, 3]
    assert trials.order(epsilon=0.5).tolist() == [2, 1, 0, 4, 3]
    parents = members([4, 4, 4, FAILED, 9], [2, 3, 0, FAILED, 2])
    assert gains(trials, parents.values, parents.violations).tolist() == [3, 3, -0.5, -1, -1]
    assert gains(trials, parents.values, parents.violations, epsilon=0.5).tolist() == [3, 3, 1, -1, -1]


@pytest.mark.parametrize("size", [7, 20])
def test_archive_spread_over_all_results(size):
    archive = RestartArchive(size, 1)
    for first in range(0, 5000, 50):
        times = np.arange(first, first + 50.0)
        archive.note(Results(times[:, None], -times, np.zeros(50), np.zeros((50, 1))))
    kept = np.sort(archive.kept().points[:, 0])
    assert len(kept) == size and np.diff([0, *kept, 5000]).max() < 3 * 5000 / size
