"""Memories, means and schedules, against values worked out from their equations."""

import numpy as np
import pytest
from algorithm_helpers import generation_of, seeded, selection_of, unit_generation

from srde_asktell.algorithms.jso import PULL, RATE_FLOOR, SCALE_CAP
from srde_asktell.de.control.adaptation import Feedback, SuccessHistory, success_rate_rule
from srde_asktell.de.control.distributions import ClippedNormal, PositiveCauchy
from srde_asktell.de.control.schedule import NonlinearSize
from srde_asktell.de.generational.memories import (
    ZERO_MARK,
    ArithmeticMean,
    FixedCellHistory,
    LastingZeroMark,
    MarkedNormal,
    MovingLehmerMean,
    ResettingHistory,
    RestlessHistory,
    lehmer_mean,
)
from srde_asktell.de.generational.parameter_control import (
    InheritedControl,
    SemiAdaptiveControl,
    SharedControl,
    SortedRateControl,
    StagedControl,
)

VALUES, WEIGHTS = np.array([0.25, 1.0]), np.array([0.8, 0.2])
NORMAL = ClippedNormal(0.1)


def teach(control, *values):
    control.learn(np.array(values, dtype=float), Feedback(np.ones(len(values)) / max(1, len(values)), 0.0))


def history(distribution=NORMAL, mean=None):
    return SuccessHistory(distribution, cells=1, start=0.5, mean=mean or lehmer_mean(), rate=1)


def draw(control, success_rate=0.5, count=20_000):
    rng = seeded()
    return control.draw(rng.random(count), success_rate, rng)


@pytest.mark.parametrize(
    ("mean", "progress", "expected"),
    [
        (lehmer_mean(), 0, (0.05 + 0.2) / (0.2 + 0.2)),
        (ArithmeticMean(), 0, 0.2 + 0.2),
        (MovingLehmerMean(3.5, 1.5), 0, (0.8 / 128 + 0.2) / (0.8 / 16 + 0.2)),
        (MovingLehmerMean(3.5, 1.5), 0.5, (0.8 / 32 + 0.2) / (0.8 / 4 + 0.2)),
        (MovingLehmerMean(1.0, 1.5), 0, (0.8 / 4 + 0.2) / (0.8 * 2 + 0.2)),
        (MovingLehmerMean(1.0, 1.5), 1, 0.8 / 8 + 0.2),
    ],
)
def test_means(mean, progress, expected):
    assert mean.of(VALUES, Feedback(WEIGHTS, progress)) == pytest.approx(expected)


def test_one_zero_makes_a_mean_with_a_negative_power_zero():
    assert MovingLehmerMean(1.0, 1.5).of(np.array([0.0, 0.9]), Feedback(WEIGHTS, 0.3)) == 0


@pytest.mark.parametrize(("success_rate", "root", "centre"), [(1 / 16, 4, 0.5), (0.09, 2, 0.3), (0, 4, 0)])
def test_success_rate_rule_is_a_positive_cauchy_law_limited_to_one(success_rate, root, centre):
    def cauchy_below(x):
        return 0.5 + np.arctan((x - centre) / 0.1) / np.pi

    scales = draw(success_rate_rule(root, history()), success_rate)
    assert scales.min() > 0
    assert scales.max() == 1
    for x in (0.1, 0.3, 0.5, 0.7, 0.999):
        expected = (cauchy_below(x) - cauchy_below(0)) / (1 - cauchy_below(0))
        assert np.mean(scales < x) == pytest.approx(expected, abs=0.012)


@pytest.mark.parametrize(("visited", "expected"), [(3, [0.6, 0.4, 0.9]), (2, [0.6, 0.6, 0.9])])
def test_fixed_cell_swallows_an_update_only_if_visited(visited, expected):
    memory = FixedCellHistory(NORMAL, cells=3, visited=visited, start=0.2, mean=lehmer_mean())
    for value in (0.6, 0.6, 0.8, 0.8):
        teach(memory, value)
    assert memory.cells == pytest.approx(expected)


def test_generation_with_no_success():
    holding = FixedCellHistory(NORMAL, cells=3, visited=2, start=0.2, mean=lehmer_mean())
    restless = RestlessHistory(NORMAL, cells=3, visited=2, start=0.2, mean=lehmer_mean())
    resetting = ResettingHistory(NORMAL, cells=3, start=0.2, mean=lehmer_mean(), rate=0.5, reset=0.5)
    for memory in (holding, restless, resetting):
        teach(memory)
        teach(memory, 0.6)
    assert holding.cells == pytest.approx([0.4, 0.2, 0.9])
    assert restless.cells == pytest.approx([0.2, 0.4, 0.9])
    assert resetting.cells == pytest.approx([0.55, 0.2, 0.2])


@pytest.mark.parametrize(
    ("memory", "later"),
    [(history(MarkedNormal(0.1), lehmer_mean(ZERO_MARK)), 0.7), (LastingZeroMark(history()), 0.0)],
)
def test_zero_mark_gives_exact_zeros_until_erased(memory, later):
    teach(memory, 0, 0)
    assert not draw(memory).any()
    teach(memory, 0.7)
    assert draw(memory).mean() == pytest.approx(later, abs=0.005)


@pytest.mark.parametrize(
    ("weighting", "expected"), [("gain", 0.75 * 0.2 + 0.25), ("distance", (0.2 + 5) / 6), ("equal", 0.6)]
)
@pytest.mark.parametrize("unit", [1.0, 1e-200, 1e200])
def test_weights_of_successes(weighting, expected, unit):
    control = SharedControl(history(), history(mean=ArithmeticMean()), weighting)
    points = unit * np.array([[1, 0], [3, 4], [9, 9]])
    control.learn(
        selection_of(generation_of(np.zeros((3, 2))), [3, 1, -1], rates=[0.2, 1.0, 0.0], points=points)
    )
    assert control.rate.cells == pytest.approx([expected])


@pytest.mark.parametrize(
    ("progress", "pull", "cap", "floor"),
    [
        (0.19, 0.7, 0.7, 0.7),
        (0.2, 0.8, 0.7, 0.7),
        (0.25, 0.8, 0.7, 0.6),
        (0.4, 1.2, 0.7, 0.6),
        (0.5, 1.2, 0.7, 0.0),
        (0.6, 1.2, 1.0, 0.0),
    ],
)
def test_stages_of_jso(progress, pull, cap, floor):
    control = StagedControl(
        history(PositiveCauchy(0.1)), history(ClippedNormal(1)), cap=SCALE_CAP, floor=RATE_FLOOR
    )
    trials = unit_generation(4, progress=progress), np.zeros(500, dtype=int), np.zeros(500), seeded()
    assert (PULL.at(progress), control.scales(*trials).max(), control.rates(*trials).min()) == (
        pull,
        cap,
        floor,
    )


def test_sorted_rates_rise_with_rank_also_one_at_a_time():
    control, state = SortedRateControl(history(), history()), unit_generation(30)
    whole = control.rates(state, np.arange(30), np.zeros(30), seeded())
    assert (np.diff(whole) > 0).all()
    assert control.rates(state, np.array([7]), np.zeros(1), seeded()) == whole[7]


def test_semi_adaptive_scale_is_uniform_in_the_first_half():
    control = SemiAdaptiveControl(history(PositiveCauchy(0.1)), history())
    trials = np.zeros(2000, dtype=int), np.zeros(2000), seeded()
    early, late = (control.scales(unit_generation(4, progress=progress), *trials) for progress in (0.5, 0.51))
    assert (early.min(), early.max()) == pytest.approx((0.45, 0.55), abs=0.001)
    assert late.max() == 1


def test_inherited_parameters_are_renewed_one_time_in_ten_and_kept_by_winners():
    control = InheritedControl(4, scale=0.5, rate=0.9, renewal=0.1, lowest_scale=0.1)
    state = unit_generation(4)
    state.lineages = np.array([2, 0, 3, 1])
    control.learn(selection_of(state, [1, -1, -1, -1], scales=0.7, rates=0.3))
    assert control.own_scales.tolist() == [0.5, 0.5, 0.7, 0.5]
    trials = state, np.zeros(20_000, dtype=int), np.zeros(20_000), seeded()
    scales, rates = control.scales(*trials), control.rates(*trials)
    assert (np.mean(scales == 0.7), np.mean(rates == 0.3)) == pytest.approx((0.9, 0.9), abs=0.01)
    assert (scales.min(), scales.max(), rates.min()) == pytest.approx((0.1, 1, 0), abs=0.01)


def test_nonlinear_size():
    # 0.25^0.75 = 0.354 and 0.5^0.5 = 0.707
    assert [NonlinearSize(104).at(progress) for progress in (0, 0.25, 0.5, 1)] == [104, 69, 33, 4]
