"""Covariance adaptation and the local search, against their equations."""

import math

import numpy as np
import pytest
from algorithm_helpers import cube, generation_of, seeded, selection_of, unit_generation

from srde_asktell.de.generational.mutation import ClassicMutation
from srde_asktell.de.hybrids.covariance import Gaussian, GaussianMix, recombination_weights
from srde_asktell.de.hybrids.line_search import LineSearch
from srde_asktell.de.hybrids.local_search import LocalSearch


def test_recombination_weights():
    # ln 2.5 and ln 1.25 over their sum
    assert recombination_weights(4) == pytest.approx([0.80416, 0.19584], abs=1e-5)


@pytest.mark.parametrize(("spread", "steady"), [(0.3, 1), (3, 0)])
def test_gaussian_follows_the_cma_equations(spread, steady):
    n, size, rng = 3, 8, seeded()
    w = recombination_weights(size)
    mass = 1 / (w @ w)
    cc, cs = (4 + mass / n) / (n + 4 + 2 * mass / n), (mass + 2) / (n + mass + 5)
    c1, cmu = 2 / ((n + 1.3) ** 2 + mass), 2 * (mass - 2 + 1 / mass) / ((n + 2) ** 2 + mass)
    chi = math.sqrt(n) * (1 - 1 / (4 * n) + 1 / (21 * n * n))
    m, sigma, c, pc, ps = np.zeros(n), 0.5, np.eye(n), np.zeros(n), np.zeros(n)
    gaussian = Gaussian(m, sigma, size)
    for generation in (2, 3, 4):
        ranked = m + spread * sigma * rng.normal(size=(size, n)) + (1 - steady) * sigma * 3
        assert gaussian.update(ranked, generation * size)
        ys = (ranked[:4] - m) / sigma
        y = w @ ys
        m = m + sigma * y
        variances, axes = np.linalg.eigh(c)
        ps = (1 - cs) * ps + math.sqrt(cs * (2 - cs) * mass) * axes @ np.diag(variances**-0.5) @ axes.T @ y
        h = ps @ ps / (n * (1 - (1 - cs) ** (2 * generation))) < 2 + 4 / (n + 1)
        assert h == steady
        pc = (1 - cc) * pc + h * math.sqrt(cc * (2 - cc) * mass) * y
        rank_mu = sum(weight * np.outer(row, row) for weight, row in zip(w, ys, strict=True))
        c = (1 - c1 - cmu) * c + c1 * (np.outer(pc, pc) + (1 - h) * cc * (2 - cc) * c) + cmu * rank_mu
        sigma *= math.exp(cs / (1 + cs) * (np.linalg.norm(ps) / chi - 1))
    assert gaussian.mean == pytest.approx(m)
    assert gaussian.step == pytest.approx(sigma)
    assert gaussian.covariance == pytest.approx(c)
    assert np.cov(gaussian.sample(40_000, rng).T) / sigma**2 == pytest.approx(c, abs=0.03 * c.max())


def gaussian_mix(state):
    mix = GaussianMix(ClassicMutation("rand/1"), cells=2, rate=0.2, limits=(0.2, 0.8))
    mix.prepare(state, seeded())
    return mix


def sampled_share(mix, state, pick):
    return np.mean(mix.mutants(state, np.zeros(5000, int), np.full(5000, pick), np.ones(5000), seeded())[1])


def test_share_of_differential_mutants_follows_their_gain():
    state = unit_generation(4)
    mix = gaussian_mix(state)
    mix.learn(selection_of(state, [3, -1, 1, -1], operators=[0, 0, 1, 1]))
    assert mix.shares == pytest.approx([0.8 * 0.5 + 0.2 * 0.75, 0.5])
    for _ in range(20):
        mix.learn(selection_of(state, [-1, -1, 1, -1], operators=[0, 0, 1, 1]))
    assert mix.shares.tolist() == [0.2, 0.2]
    assert sampled_share(mix, state, 0.0) == pytest.approx(0.8, abs=0.02)


def test_degenerate_gaussian_is_dropped():
    state = generation_of(np.full((4, 2), 9.0))
    mix = gaussian_mix(state)
    mix.gaussian.step = 1e-10
    mix.prepare(state, seeded())
    assert sampled_share(mix, state, 0.0) == 0


def probes_along(function, start=0.0, half_width=100):
    line = LineSearch(cube(1, half_width), np.array([start]), (0.0, function(start)), np.ones(1))
    probes = []
    while line.phase != "done":
        probes.append(line.probe.item())
        line.record((0.0, function(probes[-1])))
    return probes, line.best()[0].item()


@pytest.mark.parametrize(
    ("minimum", "probes"),
    [
        (5.5, [1, 3, 7, 15, 11, 5.5]),
        (10, [1, 3, 7, 15, 11, 10]),
        (-2.5, [1, -1, -3, -7, -5, -2.5]),
        (0.25, [1, -1, 0.25]),
        (0, [1, -1]),
    ],
)
def test_line_search_ends_on_a_parabolas_vertex(minimum, probes):
    assert probes_along(lambda x: (x - minimum) ** 2) == (probes, minimum)


def test_line_search_stops_at_a_bound_and_turns_back_from_it():
    assert probes_along(lambda x: -x, half_width=5) == ([1, 3, 5], 5)
    assert probes_along(lambda x: (x - 3) ** 2, start=5.0, half_width=5)[1] == 3


def test_line_search_gives_up_on_a_plateau():
    probes, best = probes_along(lambda x: 1.0, half_width=1e30)
    assert (len(probes), best) == (50, 0)


def refine(function, dimension, allowance):
    start = np.full(dimension, -3.0)
    search = LocalSearch(cube(dimension), start, (0.0, function(start)), 1 / 50, 1e-9, allowance)
    values = []
    while not search.done:
        values.append(function(search.line.probe))
        search.record((0.0, values[-1]))
    return values


def rosenbrock(x):
    return float((100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum())


def test_local_search_follows_a_curved_valley_and_ends_by_its_step():
    values = refine(rosenbrock, 2, allowance=3000)
    assert min(values) < 1e-12
    assert len(values) < 1500


def test_local_search_keeps_to_its_allowance():
    assert len(refine(rosenbrock, 3, allowance=37)) == 37


def test_local_search_in_one_dimension():
    assert min(refine(lambda x: abs(x.item() - 2.1), 1, allowance=1000)) < 1e-6
